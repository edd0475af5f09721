"""An export as its users build it: with their own tools, and no neurofix."""

import json
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import neurofix

TOOLS = Path(sys.executable).parent


@pytest.fixture(scope="module")
def model():
    trials = neurofix.synthetic_trials(n_trials=40, ch_names=("C3", "Cz", "C4"))
    settings = {"sfreq": 250, "ch_names": trials.ch_names, "window": (0.5, 1.1), "selection": "none"}
    return neurofix.quantize(neurofix.recipe("fft-ar", **settings).fit(trials.X, trials.y), trials.X, adc="ads1299")


@pytest.fixture(scope="module")
def exported(model, tmp_path_factory):
    folder = tmp_path_factory.mktemp("standalone")
    return neurofix.export(model, folder / "first", name="left", rtl_name="core", vectors="synthetic")


@pytest.fixture(scope="module")
def without_python(tmp_path_factory):
    """An environment whose path has the C tools and Icarus alone."""
    folder = tmp_path_factory.mktemp("bin")
    for tool in ("make", "cc", "ar", "as", "ld", "mkdir", "rm", "iverilog", "vvp"):
        (folder / tool).symlink_to(shutil.which(tool))
    return {"PATH": str(folder)}


@pytest.fixture(scope="module")
def built(exported, without_python):
    copy = shutil.copytree(exported, exported.with_name("a copy"))
    assert run(copy, "make", "selftest", "CFLAGS=-O0", env=without_python) == (0, "PASSED")
    return copy


def run(folder, *command, env=None):
    done = subprocess.run(command, cwd=folder, env=env, capture_output=True, text=True, timeout=200)
    verdict = re.search(r"PASSED|FAILED.*", done.stdout)
    return done.returncode, verdict[0] if verdict else done.stdout[-500:] + done.stderr[-1500:]


def edited(folder, to, file, pattern, change):
    copy = shutil.copytree(folder, to / "copy")
    text, edits = re.subn(pattern, lambda found: found[1] + change(found[2]), (copy / file).read_text(), count=1)
    assert edits
    (copy / file).write_text(text)
    return copy


@pytest.mark.parametrize(
    ("pattern", "stage"),
    [
        (r"(coefficients\[\d+\] = {\s+)(-?\d+)", "lanes"),
        (r"(spectrum0_twiddles\[\d+\] = {\s+)(-?\d+)", "raw"),
        (r"(\.gain = )(-?\d+)", "features"),
        (r"(linear0_weights\[\d+\] = {\s+)(-?\d+)", "scores"),
        (r"(score_centres\[\d+\] = {\s+)(-?\d+)", "tables"),
    ],
)
def test_make_selftest_names_the_first_stage_that_an_edited_table_changes(
    built, without_python, pattern, stage, tmp_path
):
    step = 2**12 if stage == "features" else 1
    copy = edited(built, tmp_path, "firmware/left_model.c", pattern, lambda number: str(int(number) - step))
    status, verdict = run(copy, "make", "selftest", "CFLAGS=-O0", env=without_python)
    assert status and verdict.endswith(f": {stage}")


def test_the_verilog_testbench_passes_and_sees_a_wrong_program(built, without_python, tmp_path):
    assert run(built, "make", "rtl-selftest", env=without_python) == (0, "PASSED")
    copy = edited(built, tmp_path, "rtl/core_program.mem", r"(\A(?:.*\n){4}.)(.)", lambda digit: "4")
    status, verdict = run(copy, "make", "rtl-selftest", env=without_python)
    assert status and verdict.startswith("FAILED: lane")


def test_a_cmake_project_links_the_library_from_cpp(exported, tmp_path):
    (tmp_path / "CMakeLists.txt").write_text(
        f'cmake_minimum_required(VERSION 3.16)\nproject(own C CXX)\nadd_subdirectory("{exported}" decoder)\n'
        "add_executable(own own.cpp)\ntarget_link_libraries(own left)\n"
    )
    (tmp_path / "own.cpp").write_text(
        '#include "left_selftest.h"\nnf_word memory[LEFT_TRIAL_WORDS];\n'
        "int main() { return left_selftest(memory, LEFT_TRIAL_WORDS, 0) || !left_selftest(memory, 1, 0); }\n"
    )
    for command in ((TOOLS / "cmake", "-B", "build"), (TOOLS / "cmake", "--build", "build"), ("build/own",)):
        status, output = run(tmp_path, *command)
        assert status == 0, output


def test_fusesoc_runs_the_testbench(exported, tmp_path):
    env = os.environ | {"HOME": str(tmp_path), "XDG_CACHE_HOME": str(tmp_path)}
    command = [TOOLS / "fusesoc", "--cores-root", exported, "run", "--target", "sim", "neurofix:eeg:core"]
    assert run(tmp_path, *command, env=env) == (0, "PASSED")


def test_litex_builds_a_soc_around_the_core(exported, tmp_path):
    status, output = run(tmp_path, sys.executable, exported / "examples/litex_soc.py")
    assert status == 0, output
    assert "core_wishbone core_wishbone(" in next(tmp_path.glob("build/litex/gateware/*.v")).read_text()
    base = re.search(r"#define CORE_BASE (0x\w+?)L", next(tmp_path.glob("build/litex/**/mem.h")).read_text())
    assert int(base[1], 16) >= 0x80000000  # A VexRiscv does not cache those.


def test_synthetic_vectors_leave_no_eeg_in_the_export(model, exported):
    stored = json.loads((exported / "testbench/vectors.json").read_text())["vectors"]["counts"]
    for trials in (np.array(stored), neurofix.load(exported / "model.json").vectors):
        assert len(trials) >= len(model.vectors)
        assert not any((trials == trial).all(axis=2).any() for trial in model.vectors)
    with pytest.raises(neurofix.InputError, match="unknown `vectors=` 'none'"):
        neurofix.export(model, exported, vectors="none")
