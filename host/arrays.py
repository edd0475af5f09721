"""The check of trials that a user passes in as an array."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from neurofix.fixedpoint.errors import InputError, require


def as_trials(X: ArrayLike, *, channels: int | None = None) -> NDArray[np.float64]:
    """`X` as finite (trials, channels, samples) in float64."""
    try:
        trials = np.asarray(X)
    except ValueError:
        raise InputError("the trials differ in shape; cut them to one length and one set of channels") from None
    require(trials.dtype.kind in "fiu", f"X must hold real numbers in volts, not {trials.dtype}")
    require(trials.ndim == 3, f"X must be (trials, channels, samples), but its shape is {trials.shape}")
    require(trials.size, f"X is empty: its shape is {trials.shape}")
    require(
        channels in (None, trials.shape[1]),
        f"X has {trials.shape[1]} channels where {channels} are named; it must be (trials, channels, samples)",
    )
    finite = np.isfinite(trials).all(axis=2)
    if not finite.all():
        trial, channel = np.argwhere(~finite)[0]
        raise InputError(f"X holds NaN or infinity, first in trial {trial}, channel {channel}; leave such trials out")
    return trials.astype(np.float64, copy=False)
