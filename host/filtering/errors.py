"""How far an `IntegerFilter` is from SciPy's `sosfilt`: as measured on a signal, and as proved for any."""

import math

import numpy as np
from numpy.typing import ArrayLike

from neurofix.fixedpoint.bounds import impulse_responses, peak_gains, real_sections, settling_samples
from neurofix.fixedpoint.errors import require
from neurofix.fixedpoint.integer_filter import IntegerFilter, run_filter
from neurofix.fixedpoint.primitives import Array, Words
from neurofix.host.float_records import FloatMatrix
from neurofix.host.kernels import cascade
from neurofix.host.quantizing.cascade import monic

NOISE = "white noise of half the full scale"


def snr_db(exact: ArrayLike, error: ArrayLike) -> float:
    """Infinite if there is no error."""
    power, noise = (float(np.sum(np.abs(values) ** 2)) for values in (exact, error))
    return math.inf if not noise else 10 * math.log10(power / noise) if power else -math.inf


def white_noise(sos: FloatMatrix, input_bits: int) -> Words:
    """(1, samples), the same in every call, and long beside the time that the filter rings."""
    samples = int(np.clip(settling_samples(monic(sos)), 1 << 16, 1 << 20))
    half = 1 << (input_bits - 2)
    return np.random.default_rng(0).integers(-half, half, (1, samples), np.int32, endpoint=True)


class Measure:
    """The SNR of any quantized form of `sos` on these (signals, samples) counts."""

    def __init__(self, sos: FloatMatrix, counts: Words) -> None:
        self._counts, self._exact = counts, cascade(sos, counts.astype(float))
        require(self._exact.any(), "the filter makes nothing of this signal, so there is no SNR; give another")

    def __call__(self, integer: IntegerFilter) -> float:
        return self.with_saturations(integer)[0]

    def with_saturations(self, integer: IntegerFilter) -> tuple[float, int]:
        """Also how many of the output's samples were limited."""
        samples, saturations = run_filter(integer, self._counts)
        return snr_db(self._exact, samples * 2.0**-integer.frac_bits - self._exact), int(saturations[:, 1].sum())


def state_unit(integer: IntegerFilter) -> float:
    """The last section's last bit, in input counts."""
    return 2.0 ** -(integer.frac_bits + integer.shift)


def real_gain(integer: IntegerFilter) -> float:
    """What `real_sections` must be multiplied by to give the filter itself."""
    bits = integer.bits
    return integer.weight * 2.0 ** (bits.state - bits.input - 1 - (bits.coefficient - 2)) * state_unit(integer)


def error_bound(sos: FloatMatrix, integer: IntegerFilter) -> float:
    """The most that any sample can differ from `sosfilt`'s, in input counts, unless it saturates.

    The rounded coefficients make another linear filter, whose difference from the exact one has a worst-case peak gain
    like any other. To that come the roundings, as in the proof of the ranges.
    """
    bits, exact, rounded = integer.bits, monic(sos), real_sections(integer.sections, integer.bits)
    samples = max(settling_samples(exact), settling_samples(rounded))
    difference: Array = impulse_responses(rounded, samples)[-1] * real_gain(integer)
    difference -= impulse_responses(exact, samples)[-1]
    gains = peak_gains(integer.sections, bits)[-1]
    at_input = 0.5 + (bits.state <= bits.input)
    roundings = at_input * gains.input_error + gains.rounding + (2**integer.shift // 2)
    return float(np.abs(difference).sum() * 2 ** (bits.input - 1) + roundings * state_unit(integer))
