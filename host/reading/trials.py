"""Trials in memory: what reading yields and every later step takes."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

Samples = NDArray[np.float64]


@dataclass(frozen=True, kw_only=True, eq=False)
class Trials:
    """Equally long trials around a cue."""

    X: Samples
    """(trials, channels, samples), in volts."""
    y: NDArray[Any] | None
    """A string or a number for each trial; None if the trials have no labels."""
    sfreq_hz: float
    ch_names: tuple[str, ...]
    tmin_s: float
    """The time of a trial's first sample, after the cue."""
    window_s: tuple[float, float]
    groups: NDArray[np.intp]
    """The index in `files` of each trial's source."""
    files: tuple[str, ...]

    def __len__(self) -> int:
        return len(self.X)
