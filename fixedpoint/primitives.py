"""The integer operations that every kernel is made of. docs/arithmetic.md defines them; all values are int64."""

from typing import Any

import numba
import numpy as np
from numba.extending import intrinsic
from numpy.typing import NDArray

from neurofix.fixedpoint.compiling import kernel as kernel

Ints = NDArray[np.int64]
Words = NDArray[np.int32]
Array = NDArray[np.float64]

LOG_FRAC_BITS = 24
"""Fraction bits of `log2`'s result, and of `exp2`'s argument and result."""
PHASE_BITS = 28
"""Pi is 2**PHASE_BITS."""

# Chebyshev interpolants on [0, 1] with 30 fraction bits, lowest power first.
LOG2 = (396, 1549031010, -773433485, 506899467, -345702224, 202671709, -81230045, 15505210)  # log2(1 + m) +- 4e-7
EXP2 = (1073741764, -744256774, 257890191, -59375904, 9888282, -1016701)  # 2**-m +- 6e-8
RSQRT = (1145200000, 654400000)  # m**-0.5 +- 9% on [1/4, 1], as c0 - c1 * m with 29 fraction bits
ATAN = (
    *(67108864, 39616676, 20932363, 10625595, 5333416, 2669308, 1334980, 667531, 333770, 166886, 83443),
    *(41722, 20861, 10430, 5215, 2608, 1304, 652, 326, 163, 81, 41),
)


def ceil_log2(n: int) -> int:
    return (n - 1).bit_length()


def _leading_zeros(context: Any, value: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.ctlz(args[0], context.get_constant(numba.boolean, False))

    return numba.int64(numba.int64), generate


_clz: Any = intrinsic(_leading_zeros)


@kernel
def bit_length(value: int) -> int:
    return int(64 - _clz(value))


@kernel
def round_shift(value: int, bits: int) -> int:
    """Drop `bits` bits, rounding to nearest with ties towards +infinity."""
    return (value + ((1 << bits) >> 1)) >> bits


@kernel
def saturate(value: int, bits: int) -> int:
    """Limit to a signed word of `bits` bits."""
    top = (1 << (bits - 1)) - 1
    return max(-top - 1, min(top, value))


@kernel
def wide(value: int, factor: int) -> int:
    """(value * factor) >> 32 for a 32-bit `factor`, without the 96-bit product."""
    return (value >> 32) * factor + (((value & 0xFFFFFFFF) * factor) >> 32)


@kernel
def dot(a: Words, b: Words) -> int:
    total = 0
    for i in range(len(a)):
        total += np.int64(a[i]) * b[i]
    return total


@kernel
def sliding_dot(a: Words, b: Words, start: int, lag: int, length: int, slide: int, before: int) -> int:
    """The sum of a[t] * b[t - lag] over `length` samples from `start`. `before` is that sum `slide` samples earlier.

    With a `slide` of 0 it is computed anew.
    """
    end = start + length
    if not slide:
        return dot(a[start:end], b[start - lag :])
    entering = dot(a[end - slide : end], b[end - slide - lag :])
    return before + entering - dot(a[start - slide : start], b[start - slide - lag :])


@kernel
def log2(value: int) -> int:
    """The logarithm of max(value, 1), with 24 fraction bits."""
    value = max(value, 1)
    exponent = bit_length(value) - 1
    mantissa = ((value << (62 - exponent)) >> 32) & 0x3FFFFFFF
    total = 0
    for i in range(len(LOG2) - 1, -1, -1):
        total = LOG2[i] + ((total * mantissa) >> 30)
    return (exponent << LOG_FRAC_BITS) + round_shift(total, 6)


@kernel
def exp2(value: int) -> int:
    """2**-value for value >= 0, both with 24 fraction bits."""
    whole = value >> LOG_FRAC_BITS
    if whole >= 25:
        return 0
    fraction = (value & 0xFFFFFF) << 6
    total = 0
    for i in range(len(EXP2) - 1, -1, -1):
        total = EXP2[i] + ((total * fraction) >> 30)
    return round_shift(total, 6 + whole)


@kernel
def ratio(num: int, den: int) -> int:
    """num / den with 30 fraction bits, for num >= 0. It is limited to 1, which a `den` of 0 gives too."""
    if num >= den:
        return 1 << 30
    excess = max(0, bit_length(den) - 31)
    return ((num >> excess) << 30) // (den >> excess)


@kernel
def rsqrt(value: int) -> tuple[int, int]:
    """(y, h), where 1 / sqrt(value) is y / 2**(29 + h) to within 1e-8 of itself, for 1 <= value < 2**62."""
    half = (bit_length(value) + 1) >> 1
    mantissa = (value << (62 - 2 * half)) >> 30  # From 1/4 to 1, with 32 fraction bits.
    y = RSQRT[0] - ((RSQRT[1] * mantissa) >> 32)
    for _ in range(4):
        error = (1 << 29) - ((((y * mantissa) >> 32) * y) >> 29)
        y += (y * error) >> 30
    return y, half
