import re

import numpy as np
import pytest
from msgspec.structs import replace
from scipy import signal

from neurofix import InputError, kernels
from neurofix.exporter.stress import filter_cases
from neurofix.fixedpoint import integer_filter
from neurofix.fixedpoint.integer_filter import run_cases, run_filter
from neurofix.host.filtering.errors import Measure, error_bound, white_noise
from neurofix.host.filtering.quantizing import as_sections, quantize_filter, search, word_lengths
from tests.big_integers import Executor
from tests.models import random_filter

LOW_PASS = as_sections(signal.ellip(6, 0.5, 60, 1000, fs=16000, output="sos"))


@pytest.mark.parametrize("seed", range(24))
def test_the_reference_equals_big_integers_and_keeps_within_both_proofs(seed):
    sos, integer = random_filter(seed, most_channels=1)
    cases, top = filter_cases(integer)[:, :, -600:], 1 << integer.bits.input - 1
    made, peaks, bound = run_cases(integer, cases), [], error_bound(as_sections(sos), integer)
    for counts, samples, saturations in zip(cases, *made, strict=True):
        exact = Executor(integer.bank(), counts)
        assert (samples.tolist(), saturations.tolist()) == (exact.lanes, exact.saturations[:2])
        assert integer.can_saturate or not saturations[1]
        error = samples * 2.0**-integer.frac_bits - signal.sosfilt(sos, np.clip(counts, -top, top - 1))
        assert saturations[1] or np.abs(error).max() <= bound
        peaks.append(exact.peaks[0])
    reached = np.max(peaks, axis=0) / integer.bounds[:-1]
    assert reached.max() <= 1 and reached.min() > 0.5


def test_an_input_comes_close_to_the_proved_error():
    integer = quantize_filter(LOW_PASS, word_lengths(16, {"coefficient": 16}))
    pulse = 2**14 * signal.unit_impulse(3000, dtype=np.int32)
    difference = run_filter(integer, pulse[None]).samples[0] * 2.0**-integer.frac_bits - signal.sosfilt(LOW_PASS, pulse)
    worst = kernels.sosfilt(
        LOW_PASS, np.sign(difference[::-1]).astype(int) * 32767, input_bits=16, bits={"coefficient": 16}
    )
    assert 0.98 < worst.max_error / error_bound(LOW_PASS, integer) <= 1


@pytest.mark.parametrize("wanted", [45, 90, 120])
def test_the_search_reaches_the_snr_on_other_noise_and_no_word_is_two_bits_too_wide(wanted):
    bits = search(LOW_PASS, 16, None, None, wanted, Measure(LOW_PASS, white_noise(LOW_PASS, 16)))
    measure = Measure(LOW_PASS, np.random.default_rng(1).integers(-(2**14), 2**14, (1, 50_000), np.int32))
    assert measure(quantize_filter(LOW_PASS, bits)) >= wanted
    for name in ("coefficient", "state", "sample"):
        try:
            narrower = quantize_filter(LOW_PASS, replace(bits, **{name: getattr(bits, name) - 2}))
        except InputError:
            continue
        assert measure(narrower) < wanted + 0.5


def test_the_search_keeps_the_widths_that_are_set_and_says_what_is_in_reach():
    measure = Measure(LOW_PASS, white_noise(LOW_PASS, 16))
    bits = search(LOW_PASS, 16, {"coefficient": 25, "output": 16}, None, 68, measure)
    assert (bits.coefficient, bits.sample) == (25, 16) and bits.state < 24
    assert measure(quantize_filter(LOW_PASS, bits)) >= 68
    with pytest.raises(InputError, match=r"widest words allowed give 69\.\d dB"):
        search(LOW_PASS, 16, {"output": 16}, None, 90, measure)


@pytest.mark.parametrize("widths", [{"coefficient": 9}, {"state": 8, "coefficient": 12}])
def test_a_refusal_names_widths_that_do(widths):
    with pytest.raises(InputError, match="does not fit") as refusal:
        quantize_filter(LOW_PASS, word_lengths(16, widths))
    coefficient, state = map(int, re.search(r'"coefficient": (\d+), "state": (\d+)', str(refusal.value)).groups())
    assert quantize_filter(LOW_PASS, word_lengths(16, {"coefficient": coefficient, "state": state})).bits.state == state


def test_a_file_whose_states_could_overflow_is_refused():
    integer = quantize_filter(LOW_PASS, word_lengths(16, None))
    assert integer_filter.loads(integer_filter.dumps(integer)) == integer
    with pytest.raises(InputError, match="could overflow"):
        integer_filter.loads(integer_filter.dumps(replace(integer, weight=2**30 + 2**20)))
