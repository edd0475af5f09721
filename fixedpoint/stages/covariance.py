"""The covariance matrix of some lanes about their means, shrunk as OAS or Ledoit and Wolf do."""

from typing import Literal

import numpy as np

from neurofix.fixedpoint.errors import require
from neurofix.fixedpoint.limits import MAX_LANES, MAX_ROWS, require_count, require_exist
from neurofix.fixedpoint.primitives import (
    Ints,
    Words,
    bit_length,
    ceil_log2,
    kernel,
    ratio,
    round_shift,
    sliding_dot,
    wide,
)
from neurofix.fixedpoint.records import FrontEnd, Record, Vector, Windows
from neurofix.fixedpoint.scoring import as_ints
from neurofix.fixedpoint.triangles import entries

Shrinkage = Literal["none", "oas", "lw"]
SHRINKAGES = ("none", "oas", "lw")


class Covariance(Record, frozen=True, tag="covariance"):
    """Each of `rows` is a (lane, delay in samples). Its outputs are the upper triangle, or only the `diagonal`."""

    rows: tuple[tuple[int, int], ...]
    gains: Vector
    """Bring the rows to one unit, with 32 fraction bits."""
    shrinkage: Shrinkage
    diagonal: bool

    @property
    def outputs(self) -> range:
        return range(len(self.rows) if self.diagonal else entries(len(self.rows)))


def span(rows: tuple[tuple[int, int], ...]) -> int:
    """The samples at a window's start that only delayed rows read."""
    return max(delay for _, delay in rows)


def up_shift(stage: Covariance, model: FrontEnd) -> int:
    """Brings the largest possible sum of products to just below 2**62."""
    return 63 - 2 * model.bits.sample - ceil_log2(model.window - span(stage.rows))


def check_rows(rows: tuple[tuple[int, int], ...], shrinkage: str, diagonal: bool, window: int) -> None:
    require_count("rows in a covariance", len(rows), 1, MAX_LANES if diagonal else MAX_ROWS)
    require(all(0 <= delay <= window - 2 for _, delay in rows), "a covariance's delay leaves no samples of the window")
    require(shrinkage == "none" or (len(rows) > 1 and not diagonal), "only a whole matrix can be shrunk")


def check(stage: Covariance, model: FrontEnd) -> None:
    check_rows(stage.rows, stage.shrinkage, stage.diagonal, model.window)
    require_exist("lane", (lane for lane, _ in stage.rows), len(model.lanes))
    require_count("gains of a covariance", len(stage.gains), len(stage.rows), len(stage.rows))
    require(all(0 < gain < 1 << 31 for gain in stage.gains), "a covariance's gain is out of range")


def units(stage: Covariance, model: FrontEnd) -> list[float]:
    row = int(np.argmax(stage.gains))
    volts = model.lanes[stage.rows[row][0]].unit * 2**32 / stage.gains[row]
    return [volts**2 / 2 ** up_shift(stage, model) / (model.window - span(stage.rows))] * len(stage.outputs)


def extract(stage: Covariance, model: FrontEnd, windows: Windows) -> Ints:
    skipped = span(stage.rows)
    return _extract(
        windows.samples,
        windows.signals,
        (windows.starts + skipped, windows.slides(model.window - skipped)),
        (as_ints(stage.rows), as_ints(stage.gains)),
        (model.window - skipped, up_shift(stage, model), SHRINKAGES.index(stage.shrinkage), len(stage.outputs)),
        windows.kept(len(stage.outputs)),
    )


@kernel
def _extract(
    samples: Words,
    signals: Ints,
    places: tuple[Ints, Ints],
    tables: tuple[Ints, Ints],
    sizes: tuple[int, int, int, int],
    sums: Ints,
) -> Ints:
    rows, gains = tables
    length, up, shrinkage, outputs = sizes
    n = len(rows)
    starts, slides = places
    out = np.empty((len(starts), outputs), np.int64)
    x, totals, means = np.empty((n, length), np.int32), np.empty(n, np.int64), np.empty(n, np.int64)
    for d in range(len(starts)):
        lanes = samples[signals[d]]
        for r in range(n):
            row = lanes[rows[r, 0], starts[d] - rows[r, 1] :]
            totals[r] = row[:length].sum()
            means[r] = (totals[r] + (length >> 1)) // length
            for t in range(length if shrinkage == 2 else 0):
                x[r, t] = row[t] - means[r]
        at = 0
        for i in range(n):
            for j in range(i, n if outputs > n else i + 1):
                a, b, lag = lanes[rows[i, 0]], lanes[rows[j, 0]], rows[j, 1] - rows[i, 1]
                sums[at] = sliding_dot(a, b, starts[d] - rows[i, 1], lag, length, slides[d], sums[at])
                centred = sums[at] - totals[i] * means[j] - means[i] * (totals[j] - length * means[j])
                out[d, at] = wide(wide(centred << up, gains[i]), gains[j])
                at += 1
        if shrinkage:
            _shrink(out[d], x, gains, up, shrinkage == 2)
    return out


@kernel
def _shrink(triangle: Ints, x: Words, gains: Ints, up: int, ledoit_wolf: bool) -> None:
    n, length = x.shape
    on_diagonal = np.zeros(len(triangle), np.int64)
    mean = 0
    for i in range(n):
        at = i * n - i * (i - 1) // 2
        on_diagonal[at] = 1
        mean += 2 * wide(triangle[at], (1 << 31) // n)
    # With a mean variance of 24 bits, the trace has 30 and the sums of squares 60.
    shift = max(0, bit_length(mean) - 24)
    u, spread = mean >> shift, 0
    for at in range(len(triangle)):
        spread += (2 - on_diagonal[at]) * ((triangle[at] >> shift) - u * on_diagonal[at]) ** 2
    squares = spread + n * u * u
    if ledoit_wolf:
        down, fourth = max(0, (41 + shift - up) >> 1), 0
        for t in range(length):
            norm = 0
            for r in range(n):
                norm += ((np.int64(x[r, t]) * gains[r]) >> down) ** 2
            fourth += round_shift(norm, 64 + shift - up - 2 * down) ** 2
        share = ratio(max(0, fourth - squares // length), spread)
    else:
        share = ratio((squares + n * n * u * u) // (length + 1), spread)
    for at in range(len(triangle)):
        triangle[at] -= 4 * wide(triangle[at] - mean * on_diagonal[at], share)
