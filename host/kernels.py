"""The float kernels that training and the float executor share. Samples lie along the last axis."""

from collections.abc import Callable

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike, NDArray
from scipy.signal import sosfilt
from scipy.spatial.distance import cdist
from scipy.special import logsumexp

from neurofix.fixedpoint.primitives import Array

Indices = NDArray[np.intp]

POWER_FLOOR = 1e-30
"""Stands in for the power of a flat lane, so that its logarithm is finite. It is that of 1 fV."""

_BURG_BLOCK_SAMPLES = 1 << 15  # Both error signals of a block stay in the cache.


def cascade(sos: ArrayLike, signals: Array) -> Array:
    """Filter from rest. No sections leave the signals as they are."""
    sections = np.array(sos, float).reshape(-1, 6)
    return np.asarray(sosfilt(sections, signals)) if len(sections) and signals.size else signals


def frame_spectra(signals: Array, window: ArrayLike, hop: int) -> NDArray[np.complex128]:
    """(..., frames, bins): the unscaled DFT of every whole frame times `window`."""
    taper = np.asarray(window, float)
    frames = sliding_window_view(signals, len(taper), axis=-1)[..., ::hop, :]
    # Adding zero clears negative zeros, which would give a flat lane a phase of π.
    return np.asarray(np.fft.rfft(frames * taper) + 0j)


def spectrum_mean(spectra: NDArray[np.complex128], quantity: str) -> Array:
    """(..., bins): the mean over frames of "amplitude", "phase" or "power"."""
    if quantity == "power":
        return np.asarray(np.mean(spectra.real**2 + spectra.imag**2, axis=-2))
    return np.asarray(np.mean(np.abs(spectra) if quantity == "amplitude" else np.angle(spectra), axis=-2))


def embedded(signals: Array, dimension: int, dimensions: int, delay: int) -> Array:
    """One dimension of the delay embedding."""
    return signals[..., dimension * delay : signals.shape[-1] - (dimensions - 1 - dimension) * delay]


def burg_reflections(signals: Array, order: int) -> Array:
    """(..., order): Burg's reflection coefficients, without taking the mean off first. A flat signal gives 0."""
    rows = signals.reshape(-1, signals.shape[-1])
    reflections = np.empty((len(rows), order))
    step = max(1, _BURG_BLOCK_SAMPLES // rows.shape[1])
    for start in range(0, len(rows), step):
        forward = backward = rows[start : start + step]
        for m in range(order):
            forward, backward = forward[:, 1:], backward[:, :-1]
            energy = np.vecdot(forward, forward) + np.vecdot(backward, backward)
            k = -2 * np.vecdot(forward, backward) / np.where(energy > 0, energy, 1.0)
            forward, backward = forward + k[:, None] * backward, backward + k[:, None] * forward
            reflections[start : start + step, m] = k
    return reflections.reshape(*signals.shape[:-1], order)


def burg_mean(signals: Array, order: int) -> Array:
    """The mean of Burg's prediction coefficients."""
    return np.asarray((1 - np.prod(1 + burg_reflections(signals, order), axis=-1)) / order)


def mean_square(signals: Array) -> Array:
    return np.asarray(np.vecdot(signals, signals) / signals.shape[-1])


def log_power(power: Array) -> Array:
    return np.log(np.maximum(power, POWER_FLOOR))


def squared_distances(u: Array, vectors: Array) -> Array:
    """(trials, vectors). Differences come first, so that equal vectors are at exactly equal distances."""
    return np.asarray(cdist(u, vectors, "sqeuclidean"))


def parzen_log_density(u: Array, vectors: Array, bandwidths: Array) -> Array:
    """(trials, inputs): the log of the mean over `vectors` of N(u; vector, bandwidths), for each input alone."""
    columns = [
        logsumexp(-0.5 * ((u[:, i, None] - vectors[:, i]) / width) ** 2, axis=1) for i, width in enumerate(bandwidths)
    ]
    return np.asarray(np.stack(columns, axis=1) - np.log(len(vectors) * bandwidths * np.sqrt(2 * np.pi)))


def of_eigenvalues(matrices: Array, function: Callable[[Array], Array]) -> Array:
    """A function of symmetric matrices, such as their logarithm."""
    values, vectors = np.linalg.eigh(matrices)
    return np.asarray((vectors * function(values)[..., None, :]) @ vectors.mT)
