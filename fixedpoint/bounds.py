"""Worst-case ranges of a lane's states, and the inputs that reach them.

A state is a linear function of the ADC counts plus the rounding errors made before it. Each is bounded, so the sum of
the absolute values of their impulse responses (the worst-case peak gain) bounds the state for every input.
"""

import math
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from neurofix.fixedpoint.errors import require
from neurofix.fixedpoint.model import IntegerModel
from neurofix.fixedpoint.primitives import Array, Words, kernel
from neurofix.fixedpoint.records import Lane, Section, Vector, WordLengths

MAX_RESPONSE = 1 << 22
"""The longest impulse response that is summed, which limits how near a pole may lie to the unit circle."""


class Gains(NamedTuple):
    """Worst-case peak gains to one section's output."""

    signal: float
    """From a bounded signal with its first sample taken off."""
    input_error: float
    """From any bounded signal, such as an error at the cascade's input."""
    rounding: float
    """From the roundings of this section and those before it, each below one last bit."""


def real_sections(sections: Sequence[Section], bits: WordLengths) -> Array:
    """(sections, [b0, b1, b2, a1, a2]) as real numbers."""
    return np.array(sections, np.float64).reshape(-1, 5) / 2.0 ** (bits.coefficient - 2)


def settling_samples(sections: Array) -> float:
    """Samples after which the impulse response is below 1e-12 of its sum. Infinite for an unstable filter."""
    radius = 0.0
    for *_, a1, a2 in sections:
        if not (abs(a2) < 1 and abs(a1) < 1 + a2):
            return math.inf
        discriminant = a1 * a1 - 4 * a2
        radius = max(radius, math.sqrt(a2) if discriminant < 0 else (abs(a1) + math.sqrt(discriminant)) / 2)
    # Each further section may repeat the slowest pole pair, which lengthens the tail.
    return 2 * len(sections) + 1 + (30 + 6 * len(sections)) / max(1 - radius, 1e-12)


def impulse(samples: float) -> Array:
    response = np.zeros(int(samples))
    response[0] = 1
    return response


@kernel
def biquad(section: Array, x: Array) -> Array:
    b0, b1, b2, a1, a2 = section
    y = np.empty_like(x)
    x1 = x2 = y1 = y2 = 0.0
    for n in range(len(x)):
        value = b0 * x[n] + b1 * x1 + b2 * x2 - a1 * y1 - a2 * y2
        y[n] = value if abs(value) > 1e-150 else 0.0  # Subnormal numbers are a hundred times slower.
        x1, x2, y1, y2 = x[n], x1, y[n], y1
    return y


def rounding_response(section: Array, samples: float) -> Array:
    """From a section's remainder to its output: (1 - 1/z) / A(z)."""
    return biquad(np.array([1, -1, 0, *section[3:]]), impulse(samples))


def reach(response: Array) -> Array:
    """The largest output at each sample after the first, for inputs within +-1 that have their first taken off."""
    return np.cumsum(np.abs(response)) + np.abs(np.cumsum(response))


@lru_cache(maxsize=1024)
def peak_gains(sections: tuple[Section, ...], bits: WordLengths) -> tuple[Gains, ...]:
    real = real_sections(sections, bits)
    samples = settling_samples(real)
    require(samples <= MAX_RESPONSE, "a filter is unstable, or rings for too long to be bounded")
    response = impulse(samples)
    errors: list[Array] = []
    gains = []
    for section in real:
        response = biquad(section, response)
        errors = [*(biquad(section, error) for error in errors), rounding_response(section, samples)]
        rounding = sum(float(np.abs(error).sum()) for error in errors)
        gains.append(Gains(float(reach(response).max()), float(np.abs(response).sum()), rounding))
    return tuple(gains)


def state_bounds(
    row: Vector, sections: tuple[Section, ...], bits: WordLengths, *, takes_first_off: bool = True
) -> list[float]:
    """The largest magnitude, in last bits, of the row's output and then of each section's, for any input."""
    frac_bits, align = bits.coefficient - 2, bits.state - bits.input - 1
    weights = sum(abs(weight) for weight in row)
    largest_difference = (1 << (bits.state - 1)) - ((1 << align) if align >= 0 else 0)
    largest_input = largest_difference if takes_first_off else 1 << (bits.state - 2)
    row_gain = weights / 2**frac_bits
    input_error = 0.5 + (row_gain if align < 0 else 0)
    return [
        (weights * largest_input + (1 << (frac_bits - 1))) >> frac_bits,
        *(
            row_gain * 2 ** (bits.state - 2) * (gains.signal if takes_first_off else gains.input_error)
            + input_error * gains.input_error
            + gains.rounding
            for gains in peak_gains(sections, bits)
        ),
    ]


def impulse_responses(sections: Array, samples: float) -> list[Array]:
    """From a cascade's input to itself, then to each section's output."""
    responses = [impulse(samples)]
    for section in sections:
        responses.append(biquad(section, responses[-1]))
    return responses


def _responses(lane: Lane, bits: WordLengths, samples: int) -> list[Array]:
    """For as long as `samples` leave after the first."""
    return impulse_responses(real_sections(lane.sections, bits), samples - 1)


def reachable(model: IntegerModel, lane: Lane) -> list[float]:
    """As `state_bounds`, but what one trial can reach, and without the roundings."""
    bits = model.bits
    scale = sum(map(abs, model.rows[lane.row])) * 2.0 ** (bits.state - bits.coefficient)
    return [scale * float(reach(response).max()) for response in _responses(lane, bits, model.trial_samples)]


def driving_counts(model: IntegerModel, lane: Lane, depth: int, *, sign: int = 1, samples: int | None = None) -> Words:
    """(channels, samples) counts that drive one state of a lane furthest towards `sign`.

    Depth 0 is the row's output, and depth n the n-th section's. The counts are one trial long unless told otherwise,
    and reach the bound if the filter settles within them.
    """
    samples = samples or model.trial_samples
    top = 1 << (model.bits.input - 1)
    response = _responses(lane, model.bits, samples)[depth]
    used = response[: int(reach(response).argmax()) + 1]
    signs = np.zeros(samples)
    signs[0] = -1 if used.sum() > 0 else 1
    signs[1 : len(used) + 1] = np.sign(used[::-1])
    counts = np.outer(np.sign(model.rows[lane.row]), signs) * sign * top
    return np.asarray(np.clip(counts, -top, top - 1), np.int32)


def worst_case_counts(model: IntegerModel, *, samples: int | None = None) -> Words:
    """(cases, channels, samples): the `driving_counts` of every depth of every lane."""
    cases = ((lane, depth) for lane in model.lanes for depth in range(len(lane.sections) + 1))
    return np.array([driving_counts(model, lane, depth, samples=samples) for lane, depth in cases], np.int32)
