"""The mean of Burg's AR coefficients over each dimension of a delay embedding, from exact lag sums."""

import numpy as np

from neurofix.fixedpoint.errors import require
from neurofix.fixedpoint.primitives import Ints, Words, bit_length, dot, kernel, round_shift, sliding_dot, wide
from neurofix.fixedpoint.records import FrontEnd, Record, Windows

MAX_ORDER = 12
"""The coefficients grow as 2**order, and each order takes one of their fraction bits."""
_PRODUCT_BITS = 44


class Burg(Record, frozen=True, tag="burg"):
    """Mean of Burg's AR coefficients for each (lane, embedding dimension) in `outputs`."""

    order: int
    dimensions: int
    delay: int
    outputs: tuple[tuple[int, int], ...]


def check(stage: Burg, model: FrontEnd) -> None:
    require(1 <= stage.order <= MAX_ORDER, f"AR order {stage.order} is not between 1 and {MAX_ORDER}")
    require(stage.dimensions >= 1 and 1 <= stage.delay <= model.window, "the AR dimensions or delay are out of range")
    needed = 2 * (stage.order + (stage.dimensions - 1) * stage.delay) + 1
    require(model.window >= needed, f"these AR settings need a window of {needed} samples, not {model.window}")
    for lane, dimension in stage.outputs:
        require(0 <= lane < len(model.lanes), f"an AR feature reads lane {lane}, which does not exist")
        require(0 <= dimension < stage.dimensions, f"embedding dimension {dimension} does not exist")


def units(stage: Burg, model: FrontEnd) -> list[float]:
    return [2.0**-_PRODUCT_BITS / stage.order] * len(stage.outputs)


def extract(stage: Burg, model: FrontEnd, windows: Windows) -> Ints:
    outputs = np.array([(lane, dimension * stage.delay) for lane, dimension in stage.outputs], np.int64)
    length = model.window - (stage.dimensions - 1) * stage.delay
    places = windows.samples, windows.signals, windows.starts, windows.slides(model.window)
    return _extract(*places, outputs, model.window, length, windows.kept(len(outputs), stage.order + 1))


@kernel
def _reflection(num: int, den: int) -> int:
    """-num / den with 30 fraction bits, limited to +-1."""
    if den <= 0:
        return 0
    excess = max(0, bit_length(den) - 31)
    quotient = 1 << 30 if abs(num) >= den else ((abs(num) >> excess) << 30) // (den >> excess)
    return -quotient if num > 0 else quotient


@kernel
def _fit(x: Words, lags: Ints, r: Ints, g: Ints, a: Ints) -> int:
    """`r`, `g` and `a` are scratch."""
    order, last = len(lags) - 1, len(x) - 1
    half = max(0, 60 - bit_length(lags[0])) >> 1
    a[:] = 0
    a[0] = 1 << (31 - order)
    r[0, 0] = 2 * lags[0] << 2 * half
    product = 1 << _PRODUCT_BITS
    for m in range(1, order + 1):
        # The forward errors lose their first sample and the backward errors their last.
        for i in range(m):
            for j in range(m):
                head, tail = np.int64(x[m - 1 - i]) * x[m - 1 - j], np.int64(x[last - m + 1 + i]) * x[last - m + 1 + j]
                r[i, j] -= (head + tail) << 2 * half
        r[0, m] = r[m, 0] = 2 * lags[m] << 2 * half
        for j in range(1, m):
            r[m, j] = r[j, m] = r[0, m - j]
        r[m, m] = r[0, 0]
        for i in range(m + 1):
            g[i] = 0
            for j in range(m):
                g[i] += wide(r[i, j], a[j])
        num, den = 0, 0
        for j in range(m):
            den += wide(g[j], a[j])
            num += wide(g[m - j], a[j])
        k = _reflection(num, den)
        for j in range(m // 2 + 1):
            low, high = a[j], a[m - j]
            a[j], a[m - j] = low + round_shift(k * high, 30), high + round_shift(k * low, 30)
        product += 4 * wide(product, k)
    return (1 << _PRODUCT_BITS) - product


def polynomial(x: Words, order: int) -> Ints:
    """1, a1, a2, ... of one signal, with 31 - order fraction bits. A decoder's feature is the mean of -a1, -a2, ..."""
    lags = np.array([dot(x[k:], x) for k in range(order + 1)], np.int64)
    a = np.empty_like(lags)
    _fit(x, lags, np.empty((order + 1, order + 1), np.int64), np.empty_like(lags), a)
    return a


@kernel
def _extract(
    samples: Words, signals: Ints, starts: Ints, slides: Ints, outputs: Ints, window: int, length: int, sums: Ints
) -> Ints:
    order = sums.shape[1] - 1
    out = np.empty((len(starts), len(outputs)), np.int64)
    whole, lags = np.empty(order + 1, np.int64), np.empty(order + 1, np.int64)
    r, g, a = np.empty((order + 1, order + 1), np.int64), np.empty_like(lags), np.empty_like(lags)
    for d in range(len(starts)):
        for o in range(len(outputs)):
            lane, begin = outputs[o, 0], outputs[o, 1]
            end = begin + length
            x = samples[signals[d], lane, starts[d] : starts[d] + window]
            if o == 0 or lane != outputs[o - 1, 0]:
                for k in range(order + 1):
                    all_x = samples[signals[d], lane]
                    whole[k] = sums[o, k] = sliding_dot(
                        all_x, all_x, starts[d] + k, k, window - k, slides[d], sums[o, k]
                    )
            # A lane's dimensions share the window's lag sums, less the products outside each.
            for k in range(order + 1):
                lags[k] = whole[k] - dot(x[:begin], x[k:]) - dot(x[end:], x[end - k :])
            out[d, o] = _fit(x[begin:end], lags, r, g, a)
    return out
