"""`neurofix filter` and its export, as their users meet them."""

import json
import re
import shutil
import subprocess

import numpy as np
import pytest
from scipy import signal

import neurofix
from neurofix.cli import main
from neurofix.exporter.filter_contents import filter_files
from neurofix.exporter.manifest import open_export
from neurofix.exporter.stress import filter_cases
from neurofix.fixedpoint import integer_filter
from neurofix.host.outputs import replace_folder
from neurofix.sim.builds import VERILATOR_ROOT
from neurofix.sim.filter_core import check_core
from neurofix.sim.filter_firmware import check_host, check_soc
from neurofix.sim.runner import run
from tests.firmware.test_runtime import STRICT
from tests.models import random_filter

QUICK = ("--no-verify", "--target", "none")
THREE = {
    "low-pass": (
        "--type elliptic --order 6 --sfreq 16000 --lowpass 1000 --input-bits 16",
        signal.ellip(6, 0.5, 60, 1000, fs=16000, output="sos"),
    ),
    "high-pass": ("--sfreq 500 --highpass 0.5 --channels 3", signal.butter(4, 0.5, "highpass", fs=500, output="sos")),
    "notch": ("--sfreq 500 --notch 50 --channels 2", signal.tf2sos(*signal.iirnotch(50, 30, 500))),
}


def call(capsys, *args, status=0):
    assert main([*map(str, args), "--json"]) == status
    out, err = capsys.readouterr()
    return json.loads(out) if status < 2 else err


def tool(folder, *command):
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True, timeout=200)
    return done.returncode, done.stdout + done.stderr


@pytest.fixture(scope="module")
def exported(tmp_path_factory):
    """With all that an export can have."""
    folder = tmp_path_factory.mktemp("filter") / "a hum"
    options = {"channels": 3, "input_bits": 13, "bits": {"coefficient": 20, "output": 13}, "frac_bits": 0}
    options["description"] = "/* A hum\n*/ at 50 Hz, in \udce9.csv"
    report = neurofix.export_filter(
        THREE["notch"][1], folder, sfreq_hz=500, name="hum", bus=True, target=None, **options
    )
    assert report["verify"]["passed"], report["verify"]
    return folder


@pytest.mark.parametrize("name", THREE)
def test_the_verilog_is_within_90_db_of_sosfilt_behind_third_party_stream_models(name, capsys, tmp_path):
    flags, sos = THREE[name]
    report = call(capsys, "filter", *flags.split(), "--target", "none", "--out", tmp_path)
    part = report["filter"]
    assert report["verify"]["passed"] and part["snr_db"] > 90 and not part["can_saturate"]
    assert report["latency"]["core"]["response"] == report["latency"]["core"]["frame"] + 14

    top = 1 << part["bits"]["input"] - 2
    counts = top + np.random.default_rng(1).integers(-top, top, (150, part["channels"]))
    (tmp_path / "counts.json").write_text(json.dumps(counts.tolist()))
    core = tmp_path / "rtl/neurofix_filter.v"
    run([core], core.stem, "tests.hdl.stream_bench", work_dir=tmp_path, simulator="icarus")
    samples = np.array(json.loads((tmp_path / "frames.json").read_text()), np.uint32).view(np.int32)
    exact = signal.sosfilt(sos, counts, axis=0)
    error = samples / 2 ** part["frac_bits"] - exact
    assert (
        np.linalg.norm(error) < np.linalg.norm(exact) * 10 ** (-90 / 20) and np.abs(error).max() < part["error_bound"]
    )
    twin = neurofix.kernels.sosfilt(part["sos"], counts, axis=0, input_bits=part["bits"]["input"])
    np.testing.assert_array_equal(twin.integers, samples)
    response = part["response"]
    gain = np.abs(signal.sosfreqz(sos, response["hz"], fs=part["sfreq_hz"])[1])
    np.testing.assert_allclose(10 ** (np.array(response["fixed_db"]) / 20), gain, atol=1e-4)


@pytest.mark.parametrize("seed", range(6))
def test_random_filters_give_the_same_bits_in_verilog_and_c(seed, tmp_path):
    _, integer = random_filter(seed)
    replace_folder(tmp_path, filter_files(integer, "Random"))
    export, cases = open_export(tmp_path), filter_cases(integer)
    assert [check.message for check in check_host(export, integer, [cases])] == [None, None]
    streamed = list(cases[[0, 1, 4, -1], :, :40])
    assert check_core(export, integer, streamed, simulator="icarus", waves=None)[0].message is None


def test_the_report_has_the_cycles_of_each_executor(exported):
    report = json.loads((exported / "report.json").read_text())
    cycles = [report["latency"][key]["frame"] for key in ("core", "coprocessor", "software")]
    assert 3 * 7 <= cycles[0] < cycles[1] < cycles[2] and 0 < report["memory"]["flash_bytes"] < 4000
    assert report["filter"]["can_saturate"] and "saturates" in (exported / "README.md").read_text()
    assert f"{cycles[0]} cycles" in (exported / "report.html").read_text()


def test_synth_adds_the_area_to_the_report(capsys, tmp_path):
    call(capsys, "filter", *THREE["notch"][0].split(), "--snr", 70, *QUICK, "--out", tmp_path)
    assert "Not verified" in (tmp_path / "report.html").read_text()
    area = call(capsys, "synth", tmp_path, "--target", "cyclone-v")["synthesis"]
    assert 100 < area["luts"] < 800 and area["design"] == "streaming core"
    assert json.loads((tmp_path / "report.json").read_text())["synthesis"] == area
    assert "--bus" in call(capsys, "synth", tmp_path, "--target", "ecp5-25k", "--soc", status=2)
    assert "a board runs a decoder" in call(capsys, "verify", tmp_path, "--port", tmp_path / "port", status=2)


def test_verify_takes_a_signal_a_budget_and_a_clock(capsys, tmp_path):
    report = call(capsys, "filter", *THREE["notch"][0].split(), "--target", "none", "--out", tmp_path)
    frame = report["latency"]["core"]["frame"]
    np.savetxt(tmp_path / "mine.csv", np.arange(200).reshape(-1, 2), delimiter=",")
    limits = ("--max-cycles", frame - 1, "--clock", (frame - 1) * 500 / 1e6)
    checked = call(capsys, "verify", tmp_path, tmp_path / "mine.csv", *limits, status=1)["verify"]
    assert [check["name"] for check in checked["checks"] if not check["passed"]] == ["cycle budget", "clock"]
    assert checked["values"] > report["verify"]["values"] + 3 * 200
    assert neurofix.verify(tmp_path, max_cycles=frame, clock_hz=frame * 500, simulator="icarus").passed
    with pytest.raises(neurofix.InputError, match=r"\(2, samples\), not \(100, 2\)"):
        neurofix.verify(tmp_path, np.ones((100, 2), int))


def edited(folder, to, file, pattern, change):
    copy = shutil.copytree(folder, to / "copy")
    text, edits = re.subn(pattern, change, (copy / file).read_text(), count=1)
    assert edits
    (copy / file).write_text(text)
    return copy


@pytest.mark.parametrize(
    ("file", "pattern", "change", "cause"),
    [
        ("firmware/hum_filter.c", r"(weight = \d+)\d\d;", r"\g<1>;", "host C: stage samples"),
        ("firmware/hum_filter.h", r"FRAC_BITS \(0\)", "FRAC_BITS (1)", "host C: stage macros"),
        ("firmware/hum_filter.c", r"in \+= n \* CHANNELS", "in += n", "host C: stage samples"),
        ("firmware/hum_filter_selftest.c", r"sum != (\d+)", "sum != 1", "self-test"),
        ("testbench/vectors.json", r"\[\[\[", "[[[1,", "vectors.json: is corrupted"),
        ("rtl/hum_filter.v", r"(coefficients\[\d+\] = 20'h)3", r"\g<1>2", "streaming core: stage samples"),
        ("rtl/hum_filter.v", r"assign m_axis_tlast = .*", "assign m_axis_tlast = 1;", "tlast"),
        ("rtl/hum_filter.v", r"assign s_axis_tready = .*", "assign s_axis_tready = 0;", "timed out"),
        ("rtl/hum_filter.v", r"\.o__ready\(m_axis_tready\)", ".o__ready(1'b1)", "changed before it was taken"),
        ("rtl/hum_filter.v", r"saturated <= _\d+_;", "saturated <= 0;", "stage saturated"),
    ],
)
def test_verify_finds_a_planted_fault(exported, file, pattern, change, cause, tmp_path):
    result = neurofix.verify(edited(exported, tmp_path, file, pattern, change), simulator="icarus", fail_fast=True)
    assert cause in next(check.message for check in result.checks if check.message)


def test_a_driver_refuses_a_core_with_another_id(exported, tmp_path):
    """A decoder's core would take the program, and then take each channel's first count off."""
    copy = edited(exported, tmp_path, "firmware/hum_filter_driver.c", "0x4E50u", "0x4E46u")
    integer = integer_filter.loads((copy / "testbench/integer_filter.json").read_text())
    result = check_soc(open_export(copy), integer, filter_cases(integer)[:1, :, :8], coprocessor=True)
    assert "gives up on the co-processor" in result.check.message


def test_it_tests_itself_with_make(exported, tmp_path):
    copy = shutil.copytree(exported, tmp_path / "sound")
    status, output = tool(copy, "make", "selftest", "rtl-selftest", f"CFLAGS=-O2 {' '.join(STRICT)}")
    assert (status, output.count("PASSED")) == (0, 2), output
    for goal, file, pattern, change in (
        ("selftest", "firmware/hum_filter.c", r"(weight = \d+)\d\d;", r"\g<1>;"),
        ("rtl-selftest", "rtl/hum_filter.v", r"(coefficients\[\d+\] = 20'h)3", r"\g<1>2"),
    ):
        status, output = tool(edited(exported, tmp_path / goal, file, pattern, change), "make", goal)
        assert status and "FAILED" in output


def test_the_readmes_examples_build_and_the_verilog_has_no_lint(exported, tmp_path):
    examples = dict(re.findall(r"```(\w+)\n(.*?)```", (exported / "README.md").read_text(), re.DOTALL))
    ports = "input clk, rst, count_valid, output count_ready, sample_valid"
    (tmp_path / "top.v").write_text(f"module top({ports});\n{examples['verilog']}endmodule\n")
    assert tool(tmp_path, "iverilog", "-Wportbind", "top.v", exported / "rtl/hum_filter.v") == (0, "")
    lint = ["env", f"VERILATOR_ROOT={VERILATOR_ROOT}", VERILATOR_ROOT / "bin/verilator_bin", "--lint-only", "-Wall"]
    assert tool(exported / "rtl", *lint, "--quiet", "hum_filter.v") == (0, "")

    (tmp_path / "mine.cpp").write_text(examples["c"])
    assert tool(tmp_path, "c++", *STRICT, f"-I{exported}/firmware", "-c", "mine.cpp") == (0, "")
    arm = ["arm-none-eabi-gcc", "-mcpu=cortex-m4", "-mthumb", "-std=c99", "-O2", *STRICT, "-nostdlib"]
    assert tool(tmp_path, *arm, "-ehum_filter_selftest", *exported.glob("firmware/*.c"), "-lgcc") == (0, "")


def test_sections_and_a_signal_come_from_files_and_the_search_follows_that_signal(capsys, tmp_path):
    sos, quiet = THREE["low-pass"][1], np.random.default_rng(0).integers(-100, 100, 5000)
    np.savetxt(tmp_path / "sos.csv", sos, delimiter=",")
    np.save(tmp_path / "quiet.npy", quiet)
    command = (
        "filter",
        "--sos",
        tmp_path / "sos.csv",
        "--sfreq",
        16000,
        "--snr",
        60,
        *QUICK,
        "--out",
        tmp_path / "out",
    )
    loud = call(capsys, *command)["filter"]
    part = call(capsys, *command, "--signal", tmp_path / "quiet.npy")["filter"]
    assert part["bits"]["state"] > loud["bits"]["state"] + 12
    widths = {name: width for name, width in part["bits"].items() if name != "input"}
    assert 60 < part["snr_db"] == pytest.approx(neurofix.kernels.sosfilt(sos, quiet, bits=widths).snr_db)


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--lowpass 40 --bits coefficient=7", "--bits coefficient="),
        ("--lowpass 40 --snr 300", "below --snr 300"),
        ("--lowpass 40 --input-bits 32", "4 to 24 bits"),
        ("--lowpass 40 --channels 0", "1 to 256 channels"),
        ("--lowpass 40 --name 2nd", "must be a letter"),
        ("--highpass 0.00001", "rings for millions"),
    ],
)
def test_a_refusal_writes_nothing(flags, cause, capsys, tmp_path):
    assert cause in call(capsys, "filter", "--sfreq", 500, *flags.split(), "--out", tmp_path, status=2)
    assert not list(tmp_path.iterdir())


def test_a_users_own_report_is_not_replaced_and_a_needless_flag_is_named(capsys, tmp_path):
    (tmp_path / "report.json").write_text("mine")
    said = call(capsys, "filter", "--sfreq", 500, "--lowpass", 40, "--ripple", 1, *QUICK, "--out", tmp_path, status=2)
    assert "has no use for --ripple" in said and "neurofix did not write it" in said
    assert (tmp_path / "report.json").read_text() == "mine"
