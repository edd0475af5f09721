"""The device's kernels on plain arrays, each beside its float twin. docs/kernels.md has examples.

An array of integers is taken as counts. An array of floats is first rounded to counts, as by an ADC of `input_bits`
that spans plus and minus `full_scale`; the results come back in its own unit, and their error includes that rounding.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

from neurofix.fixedpoint import decision
from neurofix.fixedpoint.errors import require
from neurofix.fixedpoint.integer_filter import run_filter
from neurofix.fixedpoint.limits import BIAS_BITS, MAX_CLASSES, MAX_TERMS, MAX_WINDOW
from neurofix.fixedpoint.primitives import Ints
from neurofix.fixedpoint.records import Node, WordLengths
from neurofix.fixedpoint.stages import burg as integer_burg
from neurofix.fixedpoint.stages import fft, linear
from neurofix.fixedpoint.validation import check_widths
from neurofix.host import kernels as twins
from neurofix.host.digitising import digitised, real_numbers, time_last
from neurofix.host.filtering import errors, quantizing
from neurofix.host.rounding import largest, matrix, twiddles, vector

__all__ = ["Decisions", "Result", "burg", "classify", "rfft", "sosfilt"]


@dataclass(frozen=True)
class Result:
    """What a kernel computed in fixed point, beside the same in float. NumPy takes it for its `values`.

    Parameters
    ----------
    values
        The fixed-point result as real numbers: `integers * unit`.
    integers
        The very bits of the device. A complex result has a last axis of two, for its real and imaginary parts.
    unit
        The value of their last bit.
    twin
        The result in double precision, from the input as it was given.
    saturations
        How many values were clipped, at the input or the output.
    """

    values: NDArray[Any]
    integers: Ints
    unit: float
    twin: NDArray[Any]
    saturations: int

    @property
    def error(self) -> NDArray[Any]:
        """`values - twin`."""
        return np.asarray(self.values - self.twin)

    @property
    def max_error(self) -> float:
        """The error's largest magnitude."""
        return float(np.abs(self.error).max())

    @property
    def snr_db(self) -> float:
        """The twin's power over the error's, or infinity if there is no error."""
        return errors.snr_db(self.twin, self.error)

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> NDArray[Any]:
        return np.array(self.values, dtype, copy=copy)

    def __repr__(self) -> str:
        quality = f"snr_db={self.snr_db:.1f}, max_error={self.max_error:.3g}, saturations={self.saturations}"
        return f"Result(shape={self.values.shape}, unit={self.unit:.6g}, {quality})"


@dataclass(frozen=True)
class Decisions:
    """What a classifier decided in fixed point, beside the same in float. NumPy takes it for its `values`.

    Parameters
    ----------
    values
        (trials,) the device's class indices, or -1 for a tied vote.
    twin
        The same in double precision.
    scores
        (trials, scores) what they were decided from.
    """

    values: Ints
    twin: Ints
    scores: Result

    @property
    def agreement(self) -> float:
        """The share of trials that both decide alike."""
        return float(np.mean(self.values == self.twin))

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> NDArray[Any]:
        return np.array(self.values, dtype, copy=copy)


def sosfilt(
    sos: ArrayLike,
    x: ArrayLike,
    axis: int = -1,
    *,
    input_bits: int = 24,
    full_scale: float | None = None,
    bits: Mapping[str, int] | None = None,
    frac_bits: int | None = None,
) -> Result:
    """Filter from rest, with the bits of the Verilog and C that `export_filter` writes for the same settings.

    Parameters
    ----------
    sos
        (sections, 6) SciPy's second-order sections, up to 16.
    x
        The signal, or any array of them.
    axis
        That of time.
    input_bits
        The width of a signed count, from 4 to 24.
    full_scale
        For floats. The default is the least power of two above their peak.
    bits, frac_bits
        The word lengths and the output's scale, as for `export_filter`.

    Returns
    -------
    Result
        With the shape of `x`. Its twin is `scipy.signal.sosfilt`.
    """
    sections, widths = quantizing.as_sections(sos), quantizing.word_lengths(input_bits, bits)
    signal = digitised(time_last(x, axis), input_bits, full_scale)
    integer = quantizing.quantize_filter(sections, widths, frac_bits=frac_bits)
    samples, saturations = run_filter(integer, signal.rows)
    integers = np.moveaxis(samples.reshape(signal.counts.shape).astype(np.int64), -1, axis)
    unit, twin = (
        float(signal.step) * 2.0**-integer.frac_bits,
        np.moveaxis(twins.cascade(sections, signal.real), -1, axis),
    )
    return Result(integers * unit, integers, unit, twin, signal.clipped + int(saturations.sum()))


def rfft(
    x: ArrayLike, n: int | None = None, axis: int = -1, *, input_bits: int = 24, full_scale: float | None = None
) -> Result:
    """Transform a real signal, with the bits of the firmware's `nf_rfft`. It cannot overflow.

    Parameters
    ----------
    x
        The signal, or any array of them. Apply a window first if you want one.
    n
        The transform's length, a power of two from 8 to 32,768. `x` is cut or padded with zeros to it. The default is
        its own length.
    axis
        That of time.
    input_bits
        The width of a signed count, from 4 to 24.
    full_scale
        For floats. The default is the least power of two above their peak.

    Returns
    -------
    Result
        `n / 2 + 1` complex bins along `axis`. Its twin is `scipy.fft.rfft`, and has the same scale.
    """
    samples = time_last(x, axis)
    size = samples.shape[-1] if n is None else int(n)
    nearest = min(MAX_WINDOW, max(fft.LEAST_SIZE, 1 << (size - 1).bit_length()))
    require(
        size == nearest, f"the FFT takes a power of two from 8 to {MAX_WINDOW} samples, not {size}; pass n={nearest}"
    )
    padding = [(0, 0)] * (samples.ndim - 1) + [(0, max(0, size - samples.shape[-1]))]
    signal = digitised(np.pad(samples[..., :size], padding), input_bits, full_scale)
    cosine = fft.whole_turn(twiddles(size, fft.TWIDDLE_BITS)[0][: size // 4 + 1])
    parts = np.empty((2, len(signal.rows), size // 2 + 1), np.int64)
    for row, re, im in zip(signal.rows, *parts, strict=True):
        fft.rfft(row, cosine, input_bits, re, im)
    re, im = (np.moveaxis(part.reshape(*samples.shape[:-1], -1), -1, axis) for part in parts)
    unit, twin = float(signal.step) * size * 2.0 ** (input_bits - 32), np.moveaxis(np.fft.rfft(signal.real), -1, axis)
    return Result((re + 1j * im) * unit, np.stack([re, im], axis=-1), unit, twin, signal.clipped)


def burg(x: ArrayLike, order: int, axis: int = -1, *, input_bits: int = 24, full_scale: float | None = None) -> Result:
    """Fit an autoregressive model by Burg's method, with the device's recursion. The mean is not taken off first.

    Parameters
    ----------
    x
        The signal, or any array of them, of more than twice `order` samples and up to 32,768.
    order
        From 1 to 12.
    axis
        That of time.
    input_bits
        The width of a signed count, from 4 to 24.
    full_scale
        For floats. The default is the least power of two above their peak.

    Returns
    -------
    Result
        `1, a1, ..., a[order]` along `axis`: the denominator `a` of `scipy.signal.lfilter` that makes the signal from
        white noise. A flat signal of zeros gives `1, 0, 0, ...`.
    """
    require(1 <= order <= integer_burg.MAX_ORDER, f"the order must be 1 to {integer_burg.MAX_ORDER}, not {order}")
    signal = digitised(time_last(x, axis), input_bits, full_scale)
    *others, length = signal.counts.shape
    require(
        2 * order < length <= MAX_WINDOW, f"order {order} takes {2 * order + 1} to {MAX_WINDOW} samples, not {length}"
    )
    integers = np.array([integer_burg.polynomial(row, order) for row in signal.rows]).reshape(*others, -1)
    twin = np.zeros(integers.shape)
    twin[..., 0] = 1
    for m, k in enumerate(np.moveaxis(twins.burg_reflections(signal.real, order), -1, 0), 1):
        twin[..., : m + 1] += k[..., None] * twin[..., m::-1]
    integers, unit = np.moveaxis(integers, -1, axis), 2.0 ** (order - 31)
    return Result(integers * unit, integers, unit, np.moveaxis(twin, -1, axis), signal.clipped)


def classify(
    X: ArrayLike,
    weights: ArrayLike,
    bias: ArrayLike = 0.0,
    *,
    rule: Literal["vote", "highest"] | None = None,
    tie: Literal["none", "first", "margin"] = "none",
    input_bits: int = 24,
    full_scale: ArrayLike | None = None,
    weight_bits: int = 24,
) -> Decisions:
    """Decide by the scores `X @ weights.T + bias`, with the device's sums and its voting.

    Parameters
    ----------
    X
        (trials, features), with up to 4,096 features.
    weights, bias
        (scores, features) and (scores,), such as `coef_` and `intercept_` of scikit-learn.
    rule
        "highest" reads one score for each class. "vote" reads one for each pair of classes, in the order (0, 1),
        (0, 2), ..., (1, 2), ..., and a positive score is a vote for the second. scikit-learn's `SVC` has the other sign
        for three classes or more. One score needs no rule: if it is positive, the class is 1.
    tie
        What a tied vote gives: -1, the first of the tied classes, or the one with the largest sum of scores.
    input_bits
        The width of a signed feature, from 4 to 24.
    full_scale
        For floats: one for all features, or one for each. The default is the least power of two above each one's peak,
        so give it if the bits must not depend on the other trials.
    weight_bits
        The width of a signed weight, from 3 to 24.

    Returns
    -------
    Decisions
        With the scores.
    """
    table, features = np.atleast_2d(real_numbers(weights, "weights")).astype(float), real_numbers(X, "X")
    check_widths(WordLengths(weight=weight_bits))
    require(
        features.ndim == table.ndim == 2 and features.shape[1] == table.shape[1] <= MAX_TERMS,
        f"X must be (trials, features) and the weights (scores, features), with up to {MAX_TERMS} features; "
        f"they are {features.shape} and {table.shape}",
    )
    offsets = real_numbers(bias, "the bias").astype(float).ravel()
    require(len(offsets) in (1, len(table)), f"there are {len(table)} scores, but {len(offsets)} biases")
    offsets, node = np.broadcast_to(offsets, len(table)), _node(len(table), rule, tie)
    given = digitised(features, input_bits, full_scale, by_column=True)
    scaled = table * given.step
    unit = float(max(np.abs(scaled).max() / largest(weight_bits), np.abs(offsets).max() / largest(BIAS_BITS - 1))) or 1
    stage = linear.Linear(tuple(range(table.shape[1])), matrix(scaled / unit), vector(offsets / unit), unit)
    integers = linear.score(stage, given.counts.astype(np.int64), np.zeros(len(features), np.int64))
    scores = Result(integers * unit, integers, unit, given.real @ table.T + offsets, given.clipped)
    fixed, exact = (decision.walk([node], len(node.outcomes), each) for each in (integers, scores.twin))
    return Decisions(fixed, exact, scores)


def _node(scores: int, rule: Literal["vote", "highest"] | None, tie: Literal["none", "first", "margin"]) -> Node:
    require(tie in ("none", "first", "margin"), f"unknown tie {tie!r}; choose none, first or margin")
    require(
        rule in ("vote", "highest") or (rule is None and scores == 1),
        "pass rule='highest' if there is a score for each class, or rule='vote' if there is one for each pair",
    )
    rule = "highest" if rule == "highest" and scores > 1 else "vote"
    node = Node(rule, 0, tuple(range(scores if rule == "highest" else math.isqrt(2 * scores) + 1)), tie)
    require(node.n_scores == scores, f"{scores} scores are not one for each pair of any number of classes")
    require(len(node.outcomes) <= MAX_CLASSES, f"there are {len(node.outcomes)} classes, and may be {MAX_CLASSES}")
    return node
