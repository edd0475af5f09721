"""The test vectors that an export carries: ADC counts, and what the reference made of them when it was exported."""

import hashlib
from collections.abc import Mapping

import msgspec
import numpy as np
from numpy.typing import ArrayLike, NDArray

from neurofix.exporter.stress import stress_counts
from neurofix.fixedpoint.errors import InputError, require
from neurofix.fixedpoint.model import IntegerModel
from neurofix.fixedpoint.primitives import Ints, Words
from neurofix.fixedpoint.reference import Trace, as_counts, run_trials

FORMAT_VERSION = 1


class Vectors(msgspec.Struct, frozen=True):
    counts: list[list[list[int]]]
    """(trials, channels, samples)."""
    expected: dict[str, list[list[int]]]
    """(trials, values) for each stage."""


class _File(msgspec.Struct, frozen=True):
    version: int
    sha256: str
    """Of the bytes of `vectors`."""
    vectors: msgspec.Raw


def trial_counts(model: IntegerModel, counts: ArrayLike | None) -> Words:
    """The caller's trials, checked against the model; None is no trial."""
    shape = (len(model.channels), model.trial_samples)
    array = np.zeros((0, *shape), np.int32) if counts is None else as_counts(counts)
    require(array.shape[1:] == shape, f"counts must have shape (trials, {shape[0]}, {shape[1]}), not {array.shape}")
    return array


def stored_values(trace: Trace) -> dict[str, Ints]:
    """The stages as the file holds them. A lane is long, so it is kept as 56 bits of its SHA-256."""
    lanes = [[int(hashlib.sha256(x.astype("<i4").tobytes()).hexdigest()[:14], 16) for x in t] for t in trace.lanes]
    stages = {**trace._asdict(), "lanes": np.array(lanes, np.int64)}
    return {name: values.reshape(len(lanes), -1) for name, values in stages.items()}


def dumps(model: IntegerModel, counts: ArrayLike | None) -> bytes:
    """The vector file: the caller's trials, then the stress trials."""
    trials = np.concatenate([trial_counts(model, counts), stress_counts(model)])
    return encode(trials, stored_values(run_trials(model, trials)))


def encode(trials: Words, stages: Mapping[str, NDArray[np.integer]]) -> bytes:
    expected = {name: values.reshape(len(trials), -1).tolist() for name, values in stages.items()}
    body = msgspec.json.encode(Vectors(trials.tolist(), expected))
    return msgspec.json.encode(_File(FORMAT_VERSION, hashlib.sha256(body).hexdigest(), msgspec.Raw(body))) + b"\n"


def loads(text: bytes) -> Vectors:
    try:
        file = msgspec.json.decode(text, type=_File)
        require(file.version <= FORMAT_VERSION, f"has format {file.version}, from a later neurofix; upgrade it")
        require(hashlib.sha256(file.vectors).hexdigest() == file.sha256, "is corrupted: its checksum is wrong")
        return msgspec.json.decode(file.vectors, type=Vectors)
    except (msgspec.DecodeError, UnicodeDecodeError) as error:
        raise InputError(f"is empty or corrupted: {error}") from error
