import json
import re
import shutil
from xml.etree import ElementTree

import pytest

from neurofix.exporter.contents import export_files
from neurofix.exporter.manifest import INTEGER_MODEL, MANIFEST, VECTORS
from neurofix.fixedpoint.errors import InputError
from neurofix.fixedpoint.stream import Stream
from neurofix.host.outputs import replace_folder
from neurofix.reports.verdicts import verdict
from neurofix.sim import workloads
from neurofix.sim.comparison import Comparison
from neurofix.sim.soc import build_firmware, run_firmware
from neurofix.sim.verification import measure, verify
from tests.models import noise_counts, random_model

MODEL = random_model(1, channels=2, lanes=2, window=40, scorer="linear")
COUNTS = noise_counts(MODEL, 0, 3)


@pytest.fixture(scope="module")
def export(tmp_path_factory):
    folder = tmp_path_factory.mktemp("an export")
    for path, content in export_files(MODEL, COUNTS, name="left", rtl_name="core").items():
        (folder / path).parent.mkdir(exist_ok=True)
        (folder / path).write_bytes(content.encode() if isinstance(content, str) else content)
    return folder


def failures(result):
    return {check.name: check.message for check in result.checks if not check.passed}


def edited(export, tmp_path, path, pattern, replacement):
    copy = shutil.copytree(export, tmp_path / "copy")
    text, found = re.subn(pattern, replacement, (copy / path).read_text(), count=1, flags=re.DOTALL)
    assert found
    (copy / path).write_text(text)
    return copy


def test_a_sound_export_passes_and_the_budget_is_exact(export):
    result = verify(export, COUNTS)
    report = json.loads(json.dumps(result.report()))
    assert failures(result) == {}
    assert report["verify"]["passed"] and report["verify"]["mismatches"] == 0
    for build in ("software", "coprocessor"):
        latency = report["latency"][build]
        assert sum(latency["stages"].values()) == latency["total"] > latency["response"] > 0
        assert 0 < latency["stages"]["calls"] < latency["total"] / 10
    assert 0 < report["memory"]["stack_bytes"] < 2000 < report["memory"]["ram_bytes"]
    total = report["latency"]["coprocessor"]["total"]
    assert verify(export, COUNTS, max_cycles=total).passed
    over = verify(export, COUNTS, max_cycles=total - 1)
    assert list(failures(over)) == ["cycle budget"]
    assert str(total) in ElementTree.fromstring(over.junit_xml()).find(".//failure").get("message")


@pytest.mark.parametrize(
    ("affordable", "said"), [(1, "1 of 9 trials and no stream"), (6, "2 of 9 trials and a stream")]
)
def test_long_decisions_are_fewer_on_the_soc_and_that_is_said(export, monkeypatch, affordable, said):
    cycles = {build: affordable * workloads._trial_cycles(MODEL, coprocessor=build) for build in (False, True)}
    monkeypatch.setattr(workloads, "_SOC_CYCLES", cycles)
    result = verify(export, COUNTS)
    assert result.passed and result.latency["coprocessor"]["response"] > 0
    assert {check.decisions for check in result.checks if "SoC" in check.name} <= set(
        range(affordable // 2, 2 * affordable + 4)
    )
    assert said in verdict(result.report()["verify"])
    many = noise_counts(MODEL, 0, 10)
    asked_for, _, left_out = workloads.for_the_soc(MODEL, many, many[0], many)
    assert (len(asked_for.counts), left_out) == (11, [])


def test_cycles_go_by_the_names_that_the_export_gives_its_stages(export, tmp_path):
    """As from a release that has another stage, and numbers them differently."""
    other = edited(export, tmp_path, "firmware/neurofix.h", "NF_STAGE_FILTER, ", "NF_STAGE_NEW, NF_STAGE_FILTER, ")
    manifest = json.loads((other / MANIFEST).read_text())
    (other / MANIFEST).write_text(json.dumps(manifest | {"stages": ["new", *manifest["stages"]]}))
    ours, theirs = (measure(folder, MODEL, COUNTS[:1]).latency for folder in (export, other))
    assert theirs == ours and ours["software"]["stages"]["filter"] > 0


@pytest.mark.parametrize(("channels", "lanes"), [(1, 1), (9, 1), (70, 3), (2, 40)])
def test_the_driver_moves_blocks_that_fit_its_queues_and_blocks_that_do_not(channels, lanes, tmp_path):
    model = random_model(5, channels=channels, lanes=lanes, window=70, scorer="linear")
    replace_folder(tmp_path, export_files(model))
    assert failures(verify(tmp_path, soc_decisions=1)) == {}


def test_icarus_says_what_it_left_out(export):
    result = verify(export, simulator="icarus")
    assert result.passed
    assert result.left_out[0].startswith("SoC")


def test_a_slow_clock_overruns(export):
    assert "overrun" in failures(verify(export, clock_hz=10 * MODEL.sfreq_hz, soc_decisions=1))["SoC software"]


def flip(match):
    return f"{match[1]}{int(match[2]) ^ 1 << 4}"


FAULTS = {
    "coefficient": ("firmware/left_model.c", r"( coefficients\[\d*\] = \{\s*)(-?\d+)", flip, "host C", "stage lanes"),
    "memory file": ("rtl/core_program.mem", r"\n", "\n1", "co-processor", "core_program.mem"),
    "kernel": ("firmware/nf_decoder.c", r"nf_decide\(d\)", "nf_decide(d) + 1", "SoC software", "stage decisions"),
    "Verilog": ("rtl/core_avalon.v", r"(assign [^\n]*) \* ", r"\1 + ", "SoC co-processor", "stage lanes"),
    "broken C": ("firmware/nf_math.c", r"\Z", "oops", "SoC software", "nf_math.c"),
    "broken Verilog": ("rtl/core_avalon.v", "endmodule", "oops", "SoC co-processor", "core_avalon.v"),
    "hang": ("firmware/nf_coprocessor.c", r"ready < lanes", "ready < 9999", "SoC co-processor", "gave up"),
    "idle engine": ("firmware/nf_engine.c", r"i = 0; i < program", "i = 1; i < program", "SoC co-processor", "unused"),
    "corrupted vectors": (VECTORS, r"\[\[\[(-?)", r"[[[\g<1>1", "stored vectors", "vectors.json: is corrupted"),
    "empty vectors": (VECTORS, ".*", "", "stored vectors", "vectors.json: is empty"),
    "empty model": (INTEGER_MODEL, ".*", "", "stored vectors", "integer_model.json"),
}


@pytest.mark.parametrize("fault", FAULTS)
def test_a_planted_fault_is_named(export, tmp_path, fault):
    *edit, check, place = FAULTS[fault]
    result = verify(edited(export, tmp_path, *edit), soc_decisions=1)
    assert not result.passed
    assert place in failures(result)[check]


HEADER, TABLES, REGS = (f"firmware/{name}" for name in ("left_model.h", "left_model.c", "neurofix_regs.h"))
SWAP = (r'( class_names\[\d+\] = \{\s*)(".*?")(,\s*)(".*?")', r"\1\4\3\2")
WRONG_FOR_THE_USER = {
    "classes swapped": (TABLES, *SWAP, "class_names[0] is 'class 1', but should be 'class 0'"),
    "channels swapped": (TABLES, SWAP[0].replace("class", "channel"), SWAP[1], "channel_names[0]"),
    "a table that no trial shows": (TABLES, r"(\.single = )(\d+)", r"\1\2 + 0", "a number in firmware/left_model.c"),
    "hop": (HEADER, r"(LEFT_HOP )", r"\g<1>1", "LEFT_HOP is"),
    "frames": (HEADER, r"(LEFT_TRIAL_FRAMES )\d+", r"\g<1>30", "LEFT_TRIAL_FRAMES is 30"),
    "too much memory": (HEADER, r"(LEFT_TRIAL_WORDS )", r"\g<1>1", "TRIAL_WORDS equals nf_words"),
    "too little memory": (HEADER, r"\+ 1u\)", "+ 0u)", "refuses the memory that the header asks for"),
    "scale": (HEADER, "COUNT 1e-07", "COUNT 1.0001e-07", "LEFT_VOLTS_PER_COUNT"),
    "scale in words": (HEADER, "1e-07 V each", "1e-06 V each", "should say 'of"),
    "rate": (HEADER, "HZ 250", "HZ 256", "LEFT_SAMPLE_RATE_HZ"),
    "a register that the driver does not use": (REGS, "NF_REG_OVERRUNS 15", "NF_REG_OVERRUNS 14", "NF_REG_OVERRUNS"),
    "a mask that the driver does not use": (REGS, "(LIVE_MASK 0x0+)2", r"\g<1>4", "NF_CONTROL_LIVE_MASK"),
    "a queue that is never full": ("firmware/nf_queue.c", r"next\(q, head\) == q->tail", "0", "when the queue is full"),
    "any program is taken": ("firmware/nf_coprocessor.c", r"crc\(word, end\) !=", "0 &&", "refuses a program"),
    "the README's classes": (
        "README.md",
        "0 is class 0, 1 is class 1",
        "0 is class 1, 1 is class 0",
        "README.md should",
    ),
    "the README's main loop": ("README.md", " && decoder.ready", "", "main loop gives other decisions"),
    "read latency": ("rtl/core_avalon_hw.tcl", "readLatency 1", "readLatency 0", "readLatency 1"),
}


@pytest.mark.parametrize("fault", WRONG_FOR_THE_USER)
def test_what_only_a_users_program_would_see_fails_too(export, tmp_path, fault):
    *edit, message = WRONG_FOR_THE_USER[fault]
    result = verify(edited(export, tmp_path, *edit), fail_fast=True)
    assert not result.passed
    assert [message in found for found in failures(result).values()] == [True], failures(result)


def test_harmless_changes_pass_and_edited_sources_are_named(export, tmp_path):
    copy = edited(export, tmp_path, "firmware/nf_queue.c", r"\A", "/* Ours now. */\n")
    (copy / "README.md").write_text("Our notes.\n\n" + (copy / "README.md").read_text())
    for path in copy.rglob("*.*"):
        path.write_bytes(
            path.read_bytes().replace(b"\n", b"\r\n") if path.name != "vectors.json" else path.read_bytes()
        )
    result = verify(copy, soc_decisions=1)
    assert failures(result) == {}
    assert result.report()["verify"]["edited"] == ["firmware/nf_queue.c"]


def test_a_folder_that_is_no_export_is_refused(tmp_path):
    with pytest.raises(InputError, match="not an export"):
        verify(tmp_path)


def test_a_comparison_names_the_first_difference_and_fails_on_nothing():
    comparison = Comparison("C")
    assert comparison.message == "C: nothing was compared"
    comparison.compare("raw", [[1, 2], [3, 4]], [[1, 2], [5, 6]])
    assert (comparison.message, comparison.mismatches) == ("C: stage raw, trial 1, index 0: expected 3, got 5", 2)


def test_the_same_model_gives_the_same_bytes():
    assert export_files(MODEL, COUNTS) == export_files(MODEL, COUNTS.copy())


def test_the_readmes_main_loop_decodes_a_stream(export, tmp_path):
    signal = COUNTS.transpose(1, 0, 2).reshape(2, -1)
    board = f"""
    #define COPROCESSOR_BASE SOC_COPROCESSOR_BASE
    #include <stdint.h>
    extern const int32_t soc_input[];
    static int at;
    static int read_frame(int32_t *frame) {{
        frame[0] = soc_input[at++], frame[1] = soc_input[at++];
        return at <= {signal.size};
    }}
    static void act(int decision) {{ ((volatile int *)SOC_REGISTER_BASE)[SOC_OUTPUT] = decision; }}
    """
    (tmp_path / "main.c").write_text(board + re.search("```c\n(.*?)```", (export / "README.md").read_text(), re.S)[1])
    firmware = build_firmware(tmp_path / "main.c", sorted(export.glob("firmware/*.c")), [f"-I{export / 'firmware'}"])
    run = run_firmware(firmware, inputs=signal.T, coprocessor=export / "rtl/core_avalon.v", watchdog_cycles=10**6)
    assert run.words.astype("int32").tolist() == Stream(MODEL).push(signal).decisions.tolist()
