"""ADC counts to lane samples: input stage, spatial rows, second-order sections and output shift."""

import numpy as np

from neurofix.fixedpoint.biquads import WIDTH, section
from neurofix.fixedpoint.primitives import Ints, Words, kernel, round_shift, saturate
from neurofix.fixedpoint.records import LaneBank

_CHUNK = 320
"""Samples that pass through all sections together, so that the work stays in the cache."""


class LaneFilter:
    """The lanes of `model` for `signals` independent signals, from rest. It keeps its state between pushes.

    The input stage, the rows and the output shift run along time. The sections cannot, so there every (signal, lane)
    pair is a column, and `WIDTH` columns fill the CPU's vector lanes, for many trials or for one stream.
    """

    def __init__(self, model: LaneBank, signals: int) -> None:
        self.signals = signals
        self._bits = bits = model.bits
        depth = max(len(lane.sections) for lane in model.lanes)
        unity = (1 << (bits.coefficient - 2), 0, 0, 0, 0)
        sections = [lane.sections + (unity,) * (depth - len(lane.sections)) for lane in model.lanes]
        table = np.array(sections, np.int64).reshape(len(model.lanes), depth, 5)
        groups = -(-signals * len(model.lanes) // WIDTH)
        columns = table[np.arange(groups * WIDTH) % len(model.lanes)].reshape(groups, WIDTH, depth, 5)
        self._coefficients = np.ascontiguousarray(columns.transpose(0, 2, 3, 1))
        self._state = np.zeros((groups, depth, 2, WIDTH), np.int64)
        self._rows = np.array(model.rows, np.int32)
        self._lane_rows = np.array([lane.row for lane in model.lanes], np.int64)
        self._shifts = np.array([lane.shift for lane in model.lanes], np.int64)
        self._takes_first_off = model.takes_first_off
        self._first: Words | None = None
        self.saturations: Ints = np.zeros((signals, 2), np.int64)
        """(signals, [input, lanes]) since the start."""

    def reset(self) -> "LaneFilter":
        self._state[:] = self.saturations[:] = 0
        self._first = None
        return self

    def push(self, counts: Words, *, out: Words | None = None) -> Words:
        """(signals, channels, samples) counts to (signals, lanes, samples)."""
        if out is None:
            out = np.empty((self.signals, len(self._shifts), counts.shape[2]), np.int32)
        if not counts.shape[2]:
            return out
        bits = self._bits
        if self._first is None:
            top = 1 << (bits.input - 1)
            self._first = np.clip(counts[:, :, 0], -top, top - 1) * np.int32(self._takes_first_off)
        _run(
            counts,
            self._first,
            (bits.input, bits.coefficient - 2, bits.state, bits.sample),
            (self._rows, self._lane_rows, self._coefficients, self._shifts),
            (self._state, self.saturations),
            out,
        )
        return out


@kernel
def _align(counts: Words, first: int, input_bits: int, state_bits: int, out: Words) -> int:
    left, right = max(0, state_bits - input_bits - 1), max(0, input_bits + 1 - state_bits)
    saturated = 0
    for t in range(len(counts)):
        value = saturate(counts[t], input_bits)
        saturated += value != counts[t]
        out[t] = ((value - first) << left) >> right
    return saturated


@kernel
def _mix(row: Words, aligned: Words, frac_bits: int, sums: Ints, out: Words) -> None:
    sums[:] = 0
    for channel in range(len(row)):
        weight, x = row[channel], aligned[channel]
        if weight:
            for t in range(len(sums)):
                sums[t] += np.int64(weight) * np.int64(x[t])
    for t in range(len(sums)):
        out[t] = round_shift(sums[t], frac_bits)


@kernel
def _narrow(samples: Words, shift: int, sample_bits: int) -> int:
    saturated = 0
    for t in range(len(samples)):
        value = round_shift(samples[t], shift)
        samples[t] = limited = saturate(value, sample_bits)
        saturated += limited != value
    return saturated


@kernel
def _run(
    counts: Words,
    first: Words,
    widths: tuple[int, int, int, int],
    tables: tuple[Words, Ints, Ints, Ints],
    state: tuple[Ints, Ints],
    out: Words,
) -> None:
    input_bits, frac_bits, state_bits, sample_bits = widths
    rows, lane_rows, coefficients, shifts = tables
    sums_under_way, saturations = state
    signals, channels, samples = counts.shape
    lanes, chunk = len(lane_rows), min(_CHUNK, samples)
    aligned, mixed = np.empty((channels, chunk), np.int32), np.empty((len(rows), chunk), np.int32)
    sums, tile = np.empty(chunk, np.int64), np.zeros((chunk, WIDTH), np.int32)
    for start in range(0, samples, chunk):
        n = min(chunk, samples - start)
        for group in range(len(coefficients)):
            columns = range(group * WIDTH, min((group + 1) * WIDTH, signals * lanes))
            for column in columns:
                s, lane = divmod(column, lanes)
                if lane == 0:
                    for c in range(channels):
                        x = counts[s, c, start : start + n]
                        saturations[s, 0] += _align(x, first[s, c], input_bits, state_bits, aligned[c])
                    for r in range(len(rows)):
                        _mix(rows[r], aligned, frac_bits, sums[:n], mixed[r])
                x = mixed[lane_rows[lane]]
                for t in range(n):
                    tile[t, column & (WIDTH - 1)] = x[t]
            for level in range(coefficients.shape[1]):
                section(coefficients[group, level], sums_under_way[group, level], tile, frac_bits, n)
            for column in columns:
                s, lane = divmod(column, lanes)
                y = out[s, lane, start : start + n]
                for t in range(n):
                    y[t] = tile[t, column & (WIDTH - 1)]
                saturations[s, 1] += _narrow(y, shifts[lane], sample_bits)
