"""Time stamps of samples: their rate, their gaps, and the sample nearest to a time."""

import numpy as np
from numpy.typing import NDArray

from neurofix.host.reading.trials import Samples

_NEIGHBOURS = 32


def measure(clock: Samples) -> tuple[float, list[int]]:
    """The period, and the samples that follow a gap or a step back. A stamp that is merely late is no gap."""
    steps = np.diff(clock)
    if len(steps) == 0:
        return 0.0, []
    odd = (steps > 1.5 * np.quantile(steps, 0.98, method="lower")) | (steps < 0)
    period = float(steps[~odd].mean()) if not odd.all() else 0.0
    gaps = []
    for sample in (np.flatnonzero(odd) + 1).tolist():
        first = max(sample - _NEIGHBOURS, 0)
        near = clock[first : sample + _NEIGHBOURS]
        lag = near - period * np.arange(len(near))
        shift = abs(lag[sample - first :].min() - lag[: sample - first].min())
        if shift > max(period, abs(steps[sample - 1] - period)) / 2:
            gaps.append(sample)
    regular = np.delete(steps, np.array(gaps, np.intp) - 1)
    return (float(regular.mean()) if len(regular) else 0.0), gaps


def nearest_samples(clock_s: Samples, times_s: Samples, sfreq_hz: float) -> NDArray[np.int64]:
    """A time outside the recording gives a sample outside it, and one within a gap the sample before the gap."""
    rising = np.maximum.accumulate(clock_s)
    samples = np.searchsorted(rising, times_s + 0.5 / sfreq_hz, side="right") - 1
    beyond = np.maximum(times_s - rising[-1], 0) + np.minimum(times_s - rising[0], 0)
    return np.asarray(np.maximum(samples, 0) + np.rint(np.clip(beyond * sfreq_hz, -1e15, 1e15)), np.int64)
