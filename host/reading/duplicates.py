"""Trials that appear twice, even if one copy was rounded by another format or cut to another length."""

import numpy as np

from neurofix.host.reading.channels import canonical_name
from neurofix.host.reading.trials import Samples, Trials
from neurofix.host.reading.units import typical_amplitude

_MOST_CHANNELS = 4
_MOST_SAMPLES = 64
_BLOCK_TRIALS = 256
# Different trials lie about 1.4 amplitudes apart; 16-bit rounding moves a copy by under a hundredth of one.
_SAME_WITHIN_AMPLITUDES = 0.05


def overlap(train: Trials, test: Trials) -> int:
    """How many trials of `test` are also in `train`."""
    sites = {canonical_name(name): index for index, name in enumerate(test.ch_names)}
    pairs = [(i, sites[site]) for i, site in enumerate(map(canonical_name, train.ch_names)) if site in sites]
    firsts = [round(trials.tmin_s * trials.sfreq_hz) for trials in (train, test)]
    length = min(firsts[0] + train.X.shape[2], firsts[1] + test.X.shape[2]) - max(firsts)
    if not pairs or length < 2 or not np.isclose(train.sfreq_hz, test.sfreq_hz, rtol=1e-4):
        return 0
    ours, theirs = (
        _fingerprints(trials.X, [pair[side] for pair in pairs], max(firsts) - firsts[side], length)
        for side, trials in enumerate((train, test))
    )
    return _count_matches(theirs, ours, typical_amplitude(train.X), only_earlier=False)


def repeats(trials: Trials) -> int:
    """How many trials equal an earlier one."""
    prints = _fingerprints(trials.X, list(range(trials.X.shape[1])), 0, trials.X.shape[2])
    return _count_matches(prints, prints, typical_amplitude(trials.X), only_earlier=True)


def _fingerprints(X: Samples, channels: list[int], start: int, length: int) -> Samples:
    """A spread of each trial's samples, without offsets. Flat trials, which are all alike, are left out."""
    rows = np.array(channels[:: -(-len(channels) // _MOST_CHANNELS)])
    picked = X[:, rows[:, None], np.arange(start, start + length, -(-length // _MOST_SAMPLES))]
    picked = picked[np.ptp(picked, axis=2).any(axis=1)]
    return np.asarray(picked - picked.mean(axis=2, keepdims=True)).reshape(len(picked), picked[:1].size or 1)


def _count_matches(wanted: Samples, among: Samples, amplitude: float, *, only_earlier: bool) -> int:
    if not (amplitude and len(wanted) and len(among)):
        return 0
    wanted, among = wanted / amplitude, among / amplitude
    energies = np.sum(among**2, axis=1)
    count = 0
    for start in range(0, len(wanted), _BLOCK_TRIALS):
        block = wanted[start : start + _BLOCK_TRIALS]
        with np.errstate(over="ignore", invalid="ignore"):
            distances = np.sum(block**2, axis=1)[:, None] + energies - 2 * block @ among.T
        same = distances < _SAME_WITHIN_AMPLITUDES**2 * among.shape[1]
        count += int((np.tril(same, start - 1) if only_earlier else same).any(axis=1).sum())
    return count
