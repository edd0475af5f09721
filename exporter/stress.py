"""Inputs that drive a model where recordings do not: to the limits of its words, and through its rare branches."""

import hashlib

import numpy as np

from neurofix.fixedpoint.bounds import driving_counts, impulse_responses, reachable, real_sections, state_bounds
from neurofix.fixedpoint.integer_filter import IntegerFilter
from neurofix.fixedpoint.model import IntegerModel
from neurofix.fixedpoint.primitives import Ints, Words
from neurofix.fixedpoint.reference import as_counts

_NEAR_BOUND = 0.95
_VARIED_TRIALS = 96
_VARIED_COUNTS = 1 << 21
"""Limits the varied trials of a model with many channels or a long window."""
_FILTER_CASE_COUNTS = 4096


def noise(*shape: int) -> Ints:
    """Signed 32-bit words. Unlike NumPy's generators, a hash gives the same in every release."""
    data = hashlib.shake_128(b"neurofix").digest(4 * int(np.prod(shape)))
    return np.frombuffer(data, "<i4").astype(np.int64).reshape(shape)


def stress_counts(model: IntegerModel) -> Words:
    """Noise beyond full scale, quiet noise on an offset, the `state_counts`, a full step, and silence."""
    channels, samples, top = len(model.channels), model.trial_samples, 1 << (model.bits.input - 1)
    loud, quiet = noise(2, channels, samples) * top >> 31
    step = np.full((channels, samples), -top)
    step[::2, samples // 2 :] = top - 1
    quiet = top // 2 + (quiet >> model.bits.input // 2)
    return as_counts([loud * 5 // 4, quiet, *state_counts(model), step, np.zeros_like(step)])


def state_counts(model: IntegerModel) -> list[Words]:
    """For the rows, and for each depth of section, a trial that fills the state word as far as any trial can.

    A lane that rings for longer than a trial stays short of its bound. If another comes nearer, that gets a trial too.
    """
    peaks = [reachable(model, lane) for lane in model.lanes]
    bounds = [state_bounds(model.rows[lane.row], lane.sections, model.bits) for lane in model.lanes]
    cases = []
    for depth in range(max(map(len, peaks))):
        size = {n: own[depth] for n, own in enumerate(peaks) if depth < len(own)}
        share = {n: peak / max(bounds[n][depth], 1) for n, peak in size.items()}
        largest, nearest = max(size, key=size.__getitem__), max(share, key=share.__getitem__)
        for n in dict.fromkeys([largest] if share[largest] >= _NEAR_BOUND else [largest, nearest]):
            # Depths take turns, so that states reach both ends of the word.
            cases.append(driving_counts(model, model.lanes[n], depth, sign=(-1) ** depth))
    return cases


def varied_counts(model: IntegerModel, trials: Words) -> Words:
    """In turn: one of `trials` with new gains on its channels, two of them mixed, noise, and a tone; loud to faint."""
    channels, samples, bits = len(model.channels), model.trial_samples, model.bits.input
    count = max(8, min(_VARIED_TRIALS, _VARIED_COUNTS // (channels * samples)))
    rng = np.random.default_rng(0)
    out = np.empty((count, channels, samples), np.int32)
    for n in range(count):
        one, other = (trials[i] - trials[i][:, :1].astype(float) for i in rng.integers(len(trials), size=2))
        level = 2.0 ** (bits * (1 - n / count)) * rng.normal(size=(channels, 1))
        kinds = (
            one * 2.0 ** rng.normal(size=(channels, 1)),
            (one + np.roll(other, n, axis=1)) * rng.uniform(0.3, 1),
            level * rng.normal(size=(channels, samples)),
            level * np.sin(np.pi * rng.random() ** 2 * np.arange(samples)),
        )
        out[n] = np.clip(kinds[n % len(kinds)], -(2**30), 2**30)
    return out


def filter_cases(integer: IntegerFilter) -> Words:
    """(cases, channels, frames): noise within and beyond full scale, quiet noise on an offset, an impulse, a step.

    Then, for each section, the signs of its impulse response backwards, which drive it as far as so many frames can.
    """
    channels, top = integer.n_channels, 1 << (integer.bits.input - 1)
    frames = max(64, _FILTER_CASE_COUNTS // channels)
    within, beyond, quiet = noise(3, channels, frames) * top >> 31
    responses = impulse_responses(real_sections(integer.sections, integer.bits), frames)
    shapes = [responses[0], np.ones(frames), *(np.sign(response[::-1]) for response in responses[1:])]
    # Channels and cases take turns in sign, so that states reach both ends of the word.
    signs = (-1) ** np.arange(channels)[:, None]
    driven = [np.clip((-1) ** n * signs * shape * top, -top, top - 1).astype(int) for n, shape in enumerate(shapes)]
    return as_counts([within, beyond * 5 // 4, top // 2 + (quiet >> integer.bits.input // 2), *driven])
