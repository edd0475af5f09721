"""A user's plain arrays as counts, for the kernels and for a filter's test signal."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from neurofix.fixedpoint.errors import InputError, require
from neurofix.fixedpoint.primitives import Array, Words
from neurofix.fixedpoint.records import WordLengths
from neurofix.fixedpoint.validation import check_widths


class Digitised(NamedTuple):
    real: Array
    counts: Words
    step: Array
    """The real value of a count."""
    clipped: int

    @property
    def rows(self) -> Words:
        return np.ascontiguousarray(self.counts.reshape(-1, self.counts.shape[-1]))


def real_numbers(values: ArrayLike, what: str) -> NDArray[Any]:
    try:
        array = np.asarray(values)
    except ValueError as error:
        raise InputError(f"{what} is not an array: {error}") from None
    require(array.dtype.kind in "iuf", f"{what} must be real numbers, not {array.dtype}")
    require(array.size, f"{what} is empty")
    require(np.isfinite(array).all(), f"{what} holds NaN or infinity")
    return array


def time_last(x: ArrayLike, axis: int) -> NDArray[Any]:
    """With time along the last axis."""
    array = real_numbers(x, "x")
    require(-array.ndim <= axis < array.ndim, f"x has {array.ndim} axes, so it has no axis {axis}")
    return np.moveaxis(array, axis, -1)


def whole_counts(x: ArrayLike, input_bits: int) -> Words:
    """Counts that must fit as they are."""
    counts, top = real_numbers(x, "the signal"), 1 << (input_bits - 1)
    require(
        np.array_equal(counts, np.rint(counts)),
        f"the signal must be whole ADC counts; scale it so that the full scale is {top}, and round it",
    )
    least, most = int(counts.min()), int(counts.max())
    require(
        -top <= least and most < top,
        f"the counts run from {least} to {most}, but `input_bits={input_bits}` holds {-top} to {top - 1}",
    )
    return counts.astype(np.int32)


def digitised(x: NDArray[Any], bits: int, full_scale: ArrayLike | None, *, by_column: bool = False) -> Digitised:
    """Integers are counts already. Floats are rounded as by an ADC, with a scale for all or `by_column`."""
    check_widths(WordLengths(input=bits))
    real, top = x.astype(float), 1 << (bits - 1)
    if x.dtype.kind != "f":
        require(full_scale is None, "integers are counts already, so they take no full_scale; pass floats instead")
        return Digitised(real, whole_counts(x, bits), np.ones(()), 0)
    if full_scale is None:
        # A peak just below a power of two would round up to it.
        peak = np.abs(real).max(axis=0 if by_column else None) * top / (top - 0.5)
        full_scale = 2.0 ** np.frexp(peak)[1]
    scale = real_numbers(full_scale, "full_scale")
    fits = scale.shape == () or (by_column and scale.shape == x.shape[1:])
    require(fits and np.all(scale > 0), f"full_scale must be a number above 0{', or one for each feature' * by_column}")
    rounded = np.rint(real * top / scale)
    counts = np.clip(rounded, -top, top - 1)
    return Digitised(real, counts.astype(np.int32), np.asarray(scale / top), int(np.sum(counts != rounded)))
