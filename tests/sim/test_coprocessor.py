import re

import numpy as np
import pytest
from msgspec.structs import replace

from neurofix.fixedpoint.bounds import worst_case_counts
from neurofix.fixedpoint.records import WordLengths
from tests.hdl.rtl import check, write_rtl
from tests.models import noise_counts, random_model, stress_counts

WIDE = WordLengths(coefficient=32, state=32)
NARROW = WordLengths(input=4, coefficient=6, state=8, sample=4)


@pytest.fixture(scope="module")
def model():
    return random_model(1, bits=WordLengths(), channels=3, lanes=9, window=24)


@pytest.mark.parametrize(("seed", "bits"), [(0, WIDE), (1, NARROW), *((seed, None) for seed in range(2, 5))])
def test_random_models_on_hard_inputs(seed, bits, tmp_path):
    model = random_model(seed, bits=bits, window=24)
    counts = stress_counts(model, seed)
    result = check(write_rtl(model, tmp_path), model, counts)
    assert result.message is None
    assert result.values > len(counts) * len(model.lanes) * model.trial_samples


@pytest.mark.parametrize("shape", ["usual", "no sections", "one channel", "zero row"])
def test_the_inputs_that_reach_each_bound(model, shape, tmp_path):
    bare = tuple(replace(lane, sections=()) for lane in model.lanes)
    model = {
        "usual": model,
        "no sections": replace(model, lanes=bare),
        "one channel": random_model(2, bits=model.bits, channels=1, lanes=1),
        "zero row": replace(model, rows=((0, 0, 0), *model.rows[1:])),
    }[shape]
    assert check(write_rtl(model, tmp_path), model, worst_case_counts(model), "verilator").message is None


@pytest.mark.parametrize(("channels", "lanes"), [(64, 128), (256, 2)])
def test_large_models(channels, lanes, tmp_path):
    model = random_model(3, bits=WordLengths(), channels=channels, lanes=lanes, window=20)
    assert check(write_rtl(model, tmp_path), model, noise_counts(model, 0, 2), "verilator").message is None


@pytest.mark.parametrize(
    ("name", "old", "new", "message"),
    [
        (
            "neurofix_avalon.v",
            r"\(operand\[31:16\]\)",
            "(~operand[31:16])",
            r"lanes, trial 0, index \d+, \d+: expected",
        ),
        ("neurofix_avalon.v", r" issued <= [^;]+;", " issued <= 0;", r"timed out .* lanes, trial 0, index 0, 0"),
        ("neurofix_avalon.v", r" irq <= \w+;", " irq <= 0;", "irq.* in the Avalon self-test"),
        ("neurofix_avalon.v", r" irq <= \w+;", " irq <= 1'bx;", "is X after reset"),
        ("neurofix_avalon.v", "endmodule", "", "does not compile"),
        ("neurofix_wishbone.v", r"\(wb_adr\)", "(wb_adr ^ 5'd1)", "in the Wishbone self-test"),
        ("neurofix_wishbone.v", r"assign wb_ack = .*;", "assign wb_ack = served;", "handshake.*Wishbone"),
        ("neurofix_axi_lite.v", r"~ s_axi_rready", "1'b0", "handshake.*AXI4-Lite"),
        ("neurofix_axi_lite.v", r" s_axi_bvalid <= \w+;", " s_axi_bvalid <= 0;", "timed out .* AXI4-Lite"),
        ("neurofix_program.mem", "00000003", "00000002", r"neurofix_program.mem, line 3: expected '00000003'"),
        ("neurofix_program.mif", ": 00000003", ": 00000002", r"neurofix_program.mif, line 8"),
        ("neurofix_program.hex", "(?s).*", "", r"neurofix_program.hex, line 1"),
    ],
)
def test_a_planted_fault_is_named(name, old, new, message, tmp_path):
    model = random_model(2, bits=WordLengths(), channels=3, lanes=2, window=20)
    path = write_rtl(model, tmp_path) / name
    text, edits = re.subn(old, new, path.read_text(), count=1)
    assert edits
    path.write_text(text)
    assert re.search(message, check(path.parent, model, noise_counts(model, 0, 1)).message)


def test_no_trials_is_a_failure(model, tmp_path):
    counts = np.zeros((0, 3, model.trial_samples), np.int32)
    assert "nothing was compared" in check(write_rtl(model, tmp_path), model, counts, "verilator").message
