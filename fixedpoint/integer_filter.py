"""A filter on its own, with no decoder behind it: its record, its checks, its file and its reference."""

import math
from typing import NamedTuple

from neurofix.fixedpoint import sealing
from neurofix.fixedpoint.bounds import state_bounds
from neurofix.fixedpoint.errors import require
from neurofix.fixedpoint.lanes import LaneFilter
from neurofix.fixedpoint.limits import MAX_CHANNELS
from neurofix.fixedpoint.primitives import Ints, Words
from neurofix.fixedpoint.records import WIDTH_LIMITS, Lane, PlainLanes, Record, Section, WordLengths
from neurofix.fixedpoint.reference import as_counts
from neurofix.fixedpoint.validation import check_lanes, check_widths

FORMAT = "neurofix-integer-filter"
FILTER_WIDTHS = {name: WIDTH_LIMITS[name] for name in ("input", "coefficient", "state")} | {"sample": (4, 32)}
"""No later stage squares a filter's samples, so they may be as wide as its states."""


class IntegerFilter(Record, frozen=True, kw_only=True):
    """One lane for each channel, all alike. An output sample is the filtered count times 2**frac_bits."""

    bits: WordLengths
    n_channels: int
    sfreq_hz: float
    weight: int
    """On the input. It makes the gain of the scaled sections a power of two."""
    sections: tuple[Section, ...]
    shift: int
    frac_bits: int

    def bank(self, n_channels: int | None = None) -> PlainLanes:
        channels = range(n_channels or self.n_channels)
        rows = tuple(tuple(self.weight * (row == channel) for channel in channels) for row in channels)
        lanes = tuple(Lane(row, self.sections, self.shift, 2.0**-self.frac_bits) for row in channels)
        return PlainLanes(self.bits, tuple(map(str, channels)), rows, lanes)

    @property
    def bounds(self) -> list[float]:
        """The largest magnitude, for any input, of the weighted input, of each section's output, and of a sample."""
        states = state_bounds((self.weight,), self.sections, self.bits, takes_first_off=False)
        return [*states, states[-1] / 2**self.shift + (0.5 if self.shift else 0)]

    @property
    def can_saturate(self) -> bool:
        """Whether some input within the range gives a sample beyond its word."""
        return self.bounds[-1] >= 1 << (self.bits.sample - 1)


def check_channels(n_channels: int) -> None:
    require(1 <= n_channels <= MAX_CHANNELS, f"a filter takes 1 to {MAX_CHANNELS} channels, not {n_channels}")


def validate(integer: IntegerFilter) -> None:
    check_widths(integer.bits, FILTER_WIDTHS)
    check_channels(integer.n_channels)
    require(0 < integer.sfreq_hz < math.inf, f"the sampling rate must be above 0 Hz, not {integer.sfreq_hz}")
    require(integer.sections, "the filter has no section")
    check_lanes(integer.bank(1))


class Filtered(NamedTuple):
    samples: Words
    saturations: Ints
    """How many values were limited: (..., [input, output])."""


def run_filter(integer: IntegerFilter, counts: Words) -> Filtered:
    """Each of the (signals, samples) counts, from rest."""
    lanes = LaneFilter(integer.bank(1), len(counts))
    return Filtered(lanes.push(as_counts(counts)[:, None])[:, 0], lanes.saturations)


def run_cases(integer: IntegerFilter, counts: Words) -> Filtered:
    """Each of the (cases, channels, frames) counts, from rest. A case's channels share their counts of saturations."""
    samples, saturations = run_filter(integer, counts.reshape(-1, counts.shape[2]))
    return Filtered(samples.reshape(counts.shape), saturations.reshape(len(counts), -1, 2).sum(axis=1))


def dumps(integer: IntegerFilter) -> str:
    return sealing.encode(FORMAT, integer)


def loads(text: str | bytes) -> IntegerFilter:
    integer = sealing.decode(FORMAT, text, IntegerFilter)
    validate(integer)
    return integer
