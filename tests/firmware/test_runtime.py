from itertools import product

import numpy as np
import pytest
from msgspec.structs import replace

from neurofix.firmware.native import NativeBuild
from neurofix.firmware.sources import firmware_files
from neurofix.fixedpoint.bounds import worst_case_counts
from neurofix.fixedpoint.records import WordLengths
from neurofix.fixedpoint.reference import run_trials
from neurofix.fixedpoint.stages.burg import Burg
from neurofix.fixedpoint.stages.power import Power
from neurofix.fixedpoint.stages.spectrum import QUANTITIES, Bin, Spectrum
from neurofix.fixedpoint.stream import Stream
from neurofix.host.outputs import replace_folder
from neurofix.host.quantizing.cascade import quantize_sections
from neurofix.host.rounding import twiddles
from tests.models import SCORERS, noise_counts, random_model, reading, stress_counts

STRICT = ["-Wall", "-Wextra", "-Wconversion", "-pedantic", "-Werror"]
SANITIZED = ["-O0", "-fsanitize=address,undefined", "-fno-sanitize-recover=all"]


def build(model, folder, flags):
    replace_folder(folder, firmware_files(model))
    return NativeBuild(folder, model, folder, flags=flags)


def assert_same(actual, expected):
    for stage, a, b in zip(expected._fields, actual, expected, strict=True):
        np.testing.assert_array_equal(a, b, err_msg=stage, strict=True)


SEEDS = (*range(16), 25)
"""Of models whose word lengths are drawn too."""


@pytest.mark.parametrize("seed", [*SEEDS, 17, 18, 19])
def test_c_equals_the_reference_under_sanitizers(seed, tmp_path):
    model = random_model(seed, scorer=SCORERS[seed % len(SCORERS)], bits=WordLengths() if seed not in SEEDS else None)
    assert_c_equals_the_reference(model, seed, tmp_path)


def assert_c_equals_the_reference(model, seed, folder):
    native = build(model, folder, [*STRICT, *SANITIZED, f"-DNF_SPLIT_SUM={seed % 2}"])
    counts = np.concatenate([stress_counts(model, seed), worst_case_counts(model)])
    assert_same(native.run_trials(counts, adapt=seed % 3), run_trials(model, counts, adapt=seed % 3))
    signal = np.hstack(counts[:6])
    for hop, chunk in ((None, 1), (1, 50), (model.window // 2, 7), (model.window, 999)):
        assert_same(
            native.run_stream(signal, hop=hop, adapt=4, chunk=chunk), Stream(model, hop=hop, adapt=4).push(signal)
        )


@pytest.mark.parametrize("size", [2, 3, 4, 5, 6, 250])
def test_every_bin_of_the_smallest_frames_and_of_welchs(size, tmp_path):
    model = random_model(1, bits=WordLengths(), lanes=1, window=max(size, 20))
    bins = tuple(Bin(0, index, quantity) for index in range(size // 2 + 1) for quantity in QUANTITIES)
    spectrum = Spectrum(max(1, size // 2), (1 << 22,) * size, *twiddles(size, 22), bins)
    assert_c_equals_the_reference(reading(model, [spectrum]), 1, tmp_path)


@pytest.mark.parametrize(("order", "dimensions", "delay"), [(1, 1, 1), (2, 4, 12), (12, 3, 5)])
def test_ar_dimensions_that_end_blocks_before_the_window(order, dimensions, delay, tmp_path):
    model = random_model(2, bits=WordLengths(), lanes=2, window=80)
    burg = Burg(order, dimensions, delay, tuple(product(range(2), range(dimensions))))
    assert_c_equals_the_reference(reading(model, [burg]), 1, tmp_path)


@pytest.mark.parametrize(("pre_shift", "post_shift"), [(0, 33), (0, 62), (31, 33), (12, 45), (32, 33), (31, 32)])
def test_scaling_saturates_alike_on_both_sides_of_its_fast_path(pre_shift, post_shift, tmp_path):
    model = random_model(3, bits=WordLengths(), lanes=3)
    powers = [Power((2, 0), True), Power((0,), True), Power((1,), False), Power((2, 1), False), Power((1,), True)]
    model = reading(model, powers, pre_shift=pre_shift, post_shift=post_shift, offset=2**40)
    assert_c_equals_the_reference(model, 0, tmp_path)


@pytest.mark.parametrize("numerator", [(3, 0, -3), (3, 1, -3), (3, -6, 3), (-3, 0, -3), (3, 3, 0), (0, 1, 0)])
def test_sections_with_and_without_symmetry(numerator, tmp_path):
    model = random_model(4, bits=WordLengths(), lanes=1)
    sos = ((*numerator, 1, -1.6, 0.9), (*numerator, 1, 1.9, 0.95))
    lane = replace(model.lanes[0], sections=quantize_sections(sos, model.bits)[0])
    assert_c_equals_the_reference(reading(replace(model, lanes=(lane,)), [Power((0,), True)]), 1, tmp_path)


@pytest.mark.parametrize("channels", [20, 21, 22, 23])
def test_long_rows(channels, tmp_path):
    model = random_model(channels, channels=channels)
    assert_c_equals_the_reference(model, channels, tmp_path)


def test_an_hour_of_loud_signal_gives_equal_bits_while_the_running_sums_wrap(tmp_path):
    model = random_model(3, bits=WordLengths(), channels=1, lanes=2, window=500)
    signal = np.hstack(noise_counts(model, 0, 3600 * 250 // model.trial_samples + 1)) * 64
    expected = Stream(model, hop=250, adapt=8).push(signal)
    assert (expected.lanes.astype(float) ** 2).sum(axis=2).max() > 2**64
    assert_same(build(model, tmp_path, []).run_stream(signal, hop=250, adapt=8), expected)
