"""ADC counts to lane samples: input stage, spatial rows, second-order sections and output shift."""

import numpy as np

from neurofix.fixedpoint.model import IntegerModel
from neurofix.fixedpoint.primitives import Ints, Words, kernel, round_shift, saturate

_CHUNK = 32
"""Samples that pass through all sections together, so that the work stays in the cache."""


class LaneFilter:
    """The lanes of `model` for `signals` independent signals, from rest. It keeps its state between pushes.

    Every (lane, signal) pair is a column of the work arrays, and the inner loops run along the columns. The
    recursion over time therefore leaves the CPU's vector lanes full, for many trials or for one stream.
    """

    def __init__(self, model: IntegerModel, signals: int) -> None:
        self.signals = signals
        self._bits = bits = model.bits
        depth = max(len(lane.sections) for lane in model.lanes)
        unity = (1 << (bits.coefficient - 2), 0, 0, 0, 0)
        sections = [lane.sections + (unity,) * (depth - len(lane.sections)) for lane in model.lanes]
        table = np.array(sections, np.int32).reshape(len(model.lanes), depth, 5).transpose(1, 2, 0)
        self._coefficients = np.ascontiguousarray(np.repeat(table, signals, axis=2))
        self._rows = np.array(model.rows, np.int32)
        self._lane_rows = np.array([lane.row for lane in model.lanes], np.int64)
        self._shifts = np.array([lane.shift for lane in model.lanes], np.int64)
        columns = len(model.lanes) * signals
        # The first two rows of each level hold the delayed samples.
        self._work = np.zeros((depth + 1, _CHUNK + 2, columns), np.int32)
        self._remainders = np.zeros((depth, columns), np.int32)
        self._first: Words | None = None
        self.saturations: Ints = np.zeros((signals, 2), np.int64)
        """(signals, [input, lanes]) since the start."""

    def reset(self) -> "LaneFilter":
        self._work[:, :2] = self._remainders[:] = self.saturations[:] = 0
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
            self._first = np.clip(counts[:, :, 0], -top, top - 1)
        _run(
            counts,
            self._first,
            (bits.input, bits.coefficient - 2, bits.state, bits.sample),
            (self._rows, self._lane_rows, self._coefficients, self._shifts),
            (self._work, self._remainders, self.saturations),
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
        weight = np.int64(row[channel])
        if weight:
            for i in range(len(sums)):
                sums[i] += weight * np.int64(aligned[channel, i])
    for i in range(len(sums)):
        out[i] = round_shift(sums[i], frac_bits)


@kernel
def _section(c: Words, x: Words, y: Words, remainders: Words, frac_bits: int, samples: int) -> None:
    mask = (1 << frac_bits) - 1
    b0, b1, b2, a1, a2 = c[0], c[1], c[2], c[3], c[4]
    for t in range(samples):
        x2, x1, x0, y2, y1, y0 = x[t], x[t + 1], x[t + 2], y[t], y[t + 1], y[t + 2]
        for i in range(len(remainders)):
            # Unsigned, because a part of the sum may wrap where the whole cannot.
            forward = np.uint64(np.int64(b0[i]) * x0[i] + np.int64(b2[i]) * x2[i]) + np.uint64(np.int64(b1[i]) * x1[i])
            back = np.uint64(np.int64(a1[i]) * y1[i] + np.int64(a2[i]) * y2[i] - remainders[i])
            total = forward - back
            y0[i] = total >> np.uint64(frac_bits)
            remainders[i] = total & np.uint64(mask)


@kernel
def _narrow(states: Words, shift: int, sample_bits: int, out: Words) -> int:
    saturated = 0
    for t in range(len(out)):
        value = round_shift(states[t], shift)
        limited = saturate(value, sample_bits)
        saturated += limited != value
        out[t] = limited
    return saturated


@kernel
def _run(
    counts: Words,
    first: Words,
    widths: tuple[int, int, int, int],
    tables: tuple[Words, Ints, Words, Ints],
    state: tuple[Words, Words, Ints],
    out: Words,
) -> None:
    input_bits, frac_bits, state_bits, sample_bits = widths
    rows, lane_rows, coefficients, shifts = tables
    work, remainders, saturations = state
    signals, channels, samples = counts.shape
    aligned = np.zeros((channels, _CHUNK * signals), np.int32)
    mixed = np.empty((len(rows), _CHUNK * signals), np.int32)
    sums = np.empty(_CHUNK * signals, np.int64)
    for start in range(0, samples, _CHUNK):
        n = min(_CHUNK, samples - start)
        for s in range(signals):
            for c in range(channels):
                chunk = counts[s, c, start : start + n]
                saturations[s, 0] += _align(chunk, first[s, c], input_bits, state_bits, aligned[c, s::signals])
        for r in range(len(rows)):
            _mix(rows[r], aligned, frac_bits, sums, mixed[r])
        for t in range(n):
            for lane in range(len(lane_rows)):
                source, target = mixed[lane_rows[lane], t * signals :], work[0, t + 2, lane * signals :]
                for s in range(signals):
                    target[s] = source[s]
        for level in range(len(coefficients)):
            _section(coefficients[level], work[level], work[level + 1], remainders[level], frac_bits, n)
        for lane in range(len(lane_rows)):
            for s in range(signals):
                column = work[-1, 2:, lane * signals + s]
                saturations[s, 1] += _narrow(column, shifts[lane], sample_bits, out[s, lane, start : start + n])
        for level in range(len(work)):
            for delay in range(2):
                source, target = work[level, n + delay], work[level, delay]
                for i in range(len(target)):
                    target[i] = source[i]
