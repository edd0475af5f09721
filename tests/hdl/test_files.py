import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from msgspec.structs import replace

from neurofix.fixedpoint.errors import InputError
from neurofix.fixedpoint.records import Lane, WordLengths
from neurofix.fixedpoint.storage import dumps
from neurofix.hdl import registers
from neurofix.hdl.core import READ_LATENCY
from neurofix.hdl.files import VERILOG_FILES, rtl_files
from neurofix.hdl.memory_files import table_files
from neurofix.hdl.program import compile_program, frame_cycles
from neurofix.sim.builds import VERILATOR_ROOT
from tests.hdl.rtl import write_rtl
from tests.models import random_model


@pytest.fixture(scope="module")
def model():
    return random_model(1, bits=WordLengths(), channels=3, lanes=9)


def test_another_process_writes_the_same_bytes_whatever_the_names(model, tmp_path):
    renamed = replace(model, channels=("*/ a", "[b]", '"c\n'))
    code = (
        "import sys; from neurofix.fixedpoint.storage import loads; from neurofix.hdl.files import rtl_files;"
        "print(rtl_files(loads(sys.stdin.read())))"
    )
    printed = subprocess.check_output([sys.executable, "-c", code], input=dumps(renamed), text=True, cwd=tmp_path)
    assert printed.strip() == str(rtl_files(model))
    assert ".py" not in printed


def test_a_retrained_model_needs_no_other_verilog(model):
    ours, theirs = rtl_files(model), rtl_files(random_model(5, bits=model.bits, channels=4, lanes=7))
    assert {name for name in ours if ours[name] != theirs[name]} == {
        name for stem in ("neurofix_program", "neurofix_engine") for name in table_files(stem, [0])
    }


@pytest.mark.parametrize("seed", [None, 3])
def test_verilator_finds_no_lint(model, seed, tmp_path):
    folder = write_rtl(model if seed is None else random_model(seed), tmp_path)
    for name in VERILOG_FILES:
        command = [VERILATOR_ROOT / "bin" / "verilator_bin", "--lint-only", "-Wall", name]
        done = subprocess.run(command, cwd=folder, env={"VERILATOR_ROOT": VERILATOR_ROOT}, capture_output=True)
        assert (done.returncode, done.stderr) == (0, b"")


def test_two_different_cores_share_a_design_with_files_that_have_a_timescale(model, tmp_path):
    from pyslang.ast import Compilation
    from pyslang.syntax import SyntaxTree

    large = random_model(3, bits=WordLengths(state=24), channels=64, lanes=128, window=20)
    files = rtl_files(model, name="left") | rtl_files(large, name="right")
    assert len(files) == 20 and not any("neurofix_" in name + text for name, text in files.items())
    assert "add_fileset_file left_avalon.v VERILOG PATH left_avalon.v" in files["left_avalon_hw.tcl"]
    files["top.v"] = "`timescale 1ns/1ns\nmodule top; left_wishbone a (); right_axi_lite b (); endmodule\n"
    compilation = Compilation()
    for name, text in files.items():
        if name.endswith(".v"):
            assert "initial" not in text
            compilation.addSyntaxTree(SyntaxTree.fromFileInMemory(text, SyntaxTree.getDefaultSourceManager(), name))
    assert [str(d.code) for d in compilation.getAllDiagnostics() if d.isError() or "Redefinition" in str(d.code)] == []


@pytest.mark.parametrize("name", ["", "2x", "a-b", "../up", "a b"])
def test_an_rtl_name_must_be_an_identifier(model, name):
    with pytest.raises(InputError, match="RTL name"):
        rtl_files(model, name=name)


@pytest.mark.skipif(not shutil.which("tclsh"), reason="needs tclsh")
def test_the_platform_designer_component_matches_the_verilog(model):
    files = rtl_files(model)
    script = "package provide qsys 16.1\nproc unknown args {puts [join $args |]}\n" + files["neurofix_avalon_hw.tcl"]
    done = subprocess.run(["tclsh"], input=script, capture_output=True, text=True, check=True)
    assert not done.stderr
    calls = [line.split("|") for line in done.stdout.splitlines()]
    declared = {(c[4].lower(), c[2], int(c[5])) for c in calls if c[0] == "add_interface_port"}
    top = files["neurofix_avalon.v"].split("endmodule")[0]
    ports = re.findall(r"^  (input|output) (?:\[(\d+):0\] )?(\w+);", top, re.MULTILINE)
    assert declared == {(direction, name, int(high or 0) + 1) for direction, high, name in ports}
    assert {c[1] for c in calls if c[0] == "add_fileset_file"} == {"neurofix_avalon.v"}
    # The bus tests drive the port with this very timing.
    timing = {c[2]: c[3] for c in calls if c[:2] == ["set_interface_property", "registers"]}
    assert (timing["readLatency"], timing["readWaitTime"], timing["writeWaitTime"]) == (str(READ_LATENCY), "0", "0")
    assert timing["addressUnits"] == "WORDS"


def test_the_table_formats():
    files = table_files("t", [0x12345678, 0xFFFFFFFF])
    assert files["t.mem"] == "12345678\nFFFFFFFF\n"
    assert files["t.hex"] == ":0400000012345678E8\n:04000100FFFFFFFFFF\n:00000001FF\n"
    assert "DEPTH = 2;" in files["t.mif"]
    assert files["t.mif"].endswith("CONTENT BEGIN\n0 : 12345678;\n1 : FFFFFFFF;\nEND;\n")
    assert ":020000040001F9\n:0400000000010000FB\n" in table_files("t", range(65537))["t.hex"]


@pytest.mark.parametrize("hal", ["", "#define IORD(b, r) ((b) + (r))\n#define IOWR(b, r, v) ((void)((b) + (v)))\n"])
def test_the_header_compiles_with_and_without_the_nios_hal(hal):
    use = (
        "uint32_t f(uintptr_t base) { NF_REG_WRITE(base, NF_REG_COMMAND, NF_COMMAND_CLEAR_MASK);"
        "return NF_FIELD(NF_REG_READ(base, NF_REG_LEVELS), NF_LEVELS_INPUT_FREE); }\n"
    )
    source = hal + registers.c_header() + use
    flags = ["-std=c99", "-Wall", "-Wextra", "-Wconversion", "-pedantic", "-Werror", "-xc", "-"]
    subprocess.run(["cc", "-fsyntax-only", *flags], input=source, text=True, check=True)
    assert ("volatile" in subprocess.check_output(["cc", "-E", *flags], input=source, text=True)) == (not hal)


@pytest.mark.parametrize(("io_h", "expected"), [(True, "through_the_hal(64, 3)"), (False, "__builtin_ldwio(")])
def test_a_nios_ii_bypasses_its_cache_unasked(io_h, expected, tmp_path):
    if io_h:
        macros = "#define IORD(b, r) through_the_hal(b, r)\n#define IOWR(b, r, v)\n"
        (tmp_path / "io.h").write_text(f"#ifndef SYSTEM_BUS_WIDTH\n#error\n#endif\n{macros}")
    command = ["cc", "-E", "-D__nios2__", f"-I{tmp_path}", "-xc", "-"]
    assert expected in subprocess.check_output(command, input=registers.c_header() + "NF_REG_READ(64, 3)", text=True)


def test_the_manual_has_the_current_register_table():
    assert registers.markdown_table() in (Path(__file__).parents[2] / "docs" / "hardware.md").read_text()


def test_cycles_a_frame(model):
    def lanes(n):
        return tuple(Lane(0, tuple((1 + i, 2, 3, 4, 5 + j) for j in range(3)), 0, 1.0) for i in range(n))

    single = replace(model, channels=("C3",), rows=((1,),), lanes=lanes(1))
    assert frame_cycles(single) == 25
    assert frame_cycles(replace(single, lanes=lanes(9))) <= 9 * 17
    # A second lane with the same sections costs only its sample.
    assert len(compile_program(replace(single, lanes=lanes(1) * 2))) == len(compile_program(single)) + 2
