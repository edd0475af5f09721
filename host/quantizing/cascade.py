"""Ordering, scaling and rounding of a lane's spatial row and second-order sections."""

from functools import lru_cache, partial
from itertools import permutations

import numpy as np

from neurofix.fixedpoint.bounds import (
    MAX_RESPONSE,
    biquad,
    impulse,
    reach,
    real_sections,
    rounding_response,
    settling_samples,
    state_bounds,
)
from neurofix.fixedpoint.errors import InputError, require
from neurofix.fixedpoint.primitives import Array
from neurofix.fixedpoint.records import Section, Vector, WordLengths
from neurofix.host.float_records import FloatMatrix
from neurofix.host.rounding import largest, vector

_MARGIN = 0.9999
"""Keeps a stored model's proof valid on a machine whose floating point differs in the last bits."""
_ORDERS_TRIED_IN_FULL = 4
_LEAST_LEAD = 1e-3
"""A tap below this share of the largest, as an FIR's end may be, has too few bits to set the section's gain."""


class FilterError(InputError):
    """A filter that the word lengths cannot hold."""


def quantize_row(weights: Array, bits: WordLengths) -> tuple[Vector, float]:
    """The row, scaled so that its output fills the state word, and that scale."""
    one = 1 << (bits.coefficient - 2)
    total = float(np.abs(weights).sum())
    if total == 0:
        return vector(weights), 1.0
    shrink = 1.0
    while True:
        row = vector(weights * (one * shrink / total))
        if sum(map(abs, row)) <= one and state_bounds(row, (), bits)[0] <= largest(bits.state):
            break
        shrink -= max(2 / one, 2.0 ** (1 - bits.state), (1 - shrink) / 2)
    if not any(row):
        raise FilterError(f"its spatial weights all round to zero in {bits.coefficient}-bit coefficients")
    # Rounding changes the row's gain too: take the scale that fits it best.
    return row, float(np.dot(row, weights) / np.dot(weights, weights)) / one


def monic(sos: FloatMatrix) -> Array:
    """SciPy's sections as (sections, [b0, b1, b2, a1, a2])."""
    rows = np.array(sos, np.float64).reshape(-1, 6)
    require(np.all(rows[:, 3] != 0) and np.all(rows[:, :3].any(axis=1)), "a filter section is all zeros")
    return np.delete(rows / rows[:, 3:4], 3, axis=1)


@lru_cache(maxsize=1024)
def _best_order(sos: FloatMatrix) -> Array:
    """The sections in the order with the least rounding noise, once each is scaled to fill the state word."""
    sections = monic(sos)
    samples = settling_samples(sections)
    require(
        samples <= MAX_RESPONSE,
        "a filter is unstable or rings for millions of samples; raise its lowest edge, or lower the sampling rate",
    )
    # The noise is nearly all in the start of the response, and this is only a ranking.
    samples = max(samples / 4, 2 * len(sections) + 3)

    def noise(order: tuple[int, ...]) -> float:
        response, total = impulse(samples), 0.0
        for position, index in enumerate(order):
            response = biquad(sections[index], response)
            error = rounding_response(sections[index], samples)
            for later in order[position + 1 :]:
                error = biquad(sections[later], error)
            total += float(error @ error) * float(reach(response).max()) ** 2
        return total

    best = tuple(range(len(sections)))
    if len(best) <= _ORDERS_TRIED_IN_FULL:
        best = min(permutations(best), key=noise)
        return sections[list(best)]
    while True:
        swaps = [(*best[:i], best[i + 1], best[i], *best[i + 2 :]) for i in range(len(best) - 1)]
        better = min([best, *swaps], key=noise)
        if better == best:
            return sections[list(best)]
        best = better


def _round_section(section: Array, gain: float, one: int) -> tuple[Section, float]:
    """The section times `gain`, and the gain as rounded. The outer tap is rounded first, so zeros at DC stay exact."""
    lead = next(tap for tap in section[:3] if abs(tap) > _LEAST_LEAD * np.abs(section[:3]).max())
    gain = int(lead * gain * one) / (lead * one)
    b0, b1, b2, a1, a2 = vector(section * np.array([gain, gain, gain, 1, 1]) * one)
    if abs(section[:3].sum()) < 1e-12 * abs(lead):
        b1 = -b0 - b2
    return (b0, b1, b2, a1, a2), gain


@lru_cache(maxsize=1024)
def quantize_sections(
    sos: FloatMatrix, bits: WordLengths, *, takes_first_off: bool = True
) -> tuple[tuple[Section, ...], float]:
    """Sections as loud as the state word allows behind any row of `quantize_row`, and their gain over `sos`."""
    one = 1 << (bits.coefficient - 2)
    limit = _MARGIN * largest(bits.state)
    done: tuple[Section, ...] = ()
    total_gain = 1.0
    bounds = partial(state_bounds, (one,), bits=bits, takes_first_off=takes_first_off)
    for section in _best_order(sos):
        gain = (largest(bits.coefficient) - 1) / one / float(np.abs(section[:3]).max())
        rounded, gain = _round_section(section, gain, one)
        if settling_samples(real_sections([*done, rounded], bits)) > MAX_RESPONSE:
            raise FilterError(f"{bits.coefficient}-bit coefficients put a pole on the unit circle")
        # The bound is the section's own rounding plus a part that is proportional to its gain.
        floor = bounds((*done, (0, 0, 0, *rounded[3:])))[-1]
        if floor > limit / 2:
            raise FilterError(f"its rounding errors alone could fill half of the {bits.state}-bit states")
        while (bound := bounds((*done, rounded))[-1]) > limit:
            rounded, gain = _round_section(section, gain * _MARGIN * (limit - floor) / (bound - floor), one)
        if gain == 0:
            raise FilterError(f"a numerator rounds to zero in {bits.coefficient}-bit coefficients")
        done, total_gain = (*done, rounded), total_gain * gain
    return done, total_gain
