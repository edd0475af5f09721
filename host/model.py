"""A trained model: the float decoder, its integer twin once quantized, and the file that holds both."""

import os
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
from msgspec.structs import replace
from numpy.typing import ArrayLike, NDArray

from neurofix.fixedpoint import storage
from neurofix.fixedpoint.bounds import Floats
from neurofix.fixedpoint.errors import InputError, require
from neurofix.fixedpoint.model import IntegerModel
from neurofix.fixedpoint.primitives import Words, ceil_log2, kernel
from neurofix.fixedpoint.reference import Trace, as_counts, run_trials
from neurofix.fixedpoint.stages import Matrix, Record, score_count
from neurofix.fixedpoint.stream import Stream
from neurofix.fixedpoint.validation import validate
from neurofix.host import execute
from neurofix.host.arrays import as_trials
from neurofix.host.decoder import Decoder
from neurofix.host.labels import labels_of
from neurofix.host.outputs import write_files
from neurofix.host.reading.channels import match_channels

FORMAT = "neurofix-model"
TRIAL_ADAPT_RATE = 5
"""The drift moves by 1/32 a trial."""
_TRIAL_PERIOD_S = 8


@kernel
def _digitise(volts: Floats, counts_per_volt: float) -> Words:
    out = np.empty(len(volts), np.int32)
    for i in range(len(volts)):
        out[i] = min(max(np.rint(volts[i] * counts_per_volt), -(2.0**31)), 2.0**31 - 1)
    return out


def to_counts(volts: Floats, model: IntegerModel) -> Words:
    """What the ADC would give. Values past its range are left for the input stage to saturate and count."""
    return _digitise(np.ascontiguousarray(volts, np.float64).ravel(), 1 / model.volts_per_count).reshape(volts.shape)


def score_units(model: IntegerModel) -> Floats:
    return np.array([scorer.unit for scorer in model.scorers for _ in range(score_count(scorer))])


class _File(Record, frozen=True, kw_only=True):
    data_options: dict[str, Any]
    amplitude_v: float | None
    full_scale_given: bool
    decoder: Decoder
    integer: IntegerModel | None
    vectors: tuple[Matrix, ...]


@dataclass(eq=False, repr=False)
class Model:
    """Trials are (trials, channels, samples) in volts, with the channels and start time of the training data.

    `arrange` brings other trials to that layout.
    """

    decoder: Decoder
    quantized: IntegerModel | None = None
    vectors: Words | None = None
    """Counts of a few calibration trials, which an export carries as test vectors."""
    full_scale_given: bool = False
    data_options: dict[str, Any] = field(default_factory=dict)
    """How the command line read the training data."""
    amplitude_v: float | None = None
    """The training data's typical amplitude, to tell when other data are in another unit."""

    def __repr__(self) -> str:
        kind = "fixed point" if self.quantized else "float"
        return f"<neurofix.Model {self.decoder.recipe}, {kind}, classes {list(self.decoder.classes)}>"

    @property
    def integer(self) -> IntegerModel:
        if self.quantized is None:
            raise InputError("the model is still in float; run `neurofix quantize` on it first")
        return self.quantized

    @property
    def channels(self) -> list[int]:
        """The indices in `decoder.ch_names` of the channels that the model reads."""
        return [i for i in range(len(self.decoder.ch_names)) if any(lane.weights[i] for lane in self.decoder.lanes)]

    @property
    def channel_names(self) -> tuple[str, ...]:
        return tuple(self.decoder.ch_names[channel] for channel in self.channels)

    @property
    def score_units(self) -> Floats:
        """The real value of each integer score's last bit."""
        return score_units(self.integer)

    def arrange(self, X: ArrayLike, *, ch_names: Sequence[str] | None = None, tmin: float | None = None) -> Floats:
        """Trials with other channels, or that start at another time after the cue, in the training data's layout."""
        timing, names = self.decoder.timing, self.decoder.ch_names
        trials = as_trials(X, channels=len(names if ch_names is None else ch_names))
        if ch_names is None and tmin is None:
            return trials
        given = timing if tmin is None else replace(timing, tmin_s=tmin, lead_in_s=timing.lead_in / timing.sfreq_hz)
        require(
            given.lead_in == timing.lead_in and given.tmin_s <= timing.window_s[0] + 0.5 / timing.sfreq_hz,
            f"the trials start at {given.tmin_s:g} s, but the model's filters need them from "
            f"{timing.window_s[0] - timing.lead_in / timing.sfreq_hz:g} s; cut them earlier",
        )
        picked = self.channels if ch_names is None else match_channels(self.channel_names, ch_names)
        span = timing.span(2**62)
        out = np.zeros((len(trials), len(names), span.stop))
        out[:, self.channels, span] = trials[:, picked, given.span(trials.shape[2])]
        return out

    def counts(self, X: ArrayLike) -> Words:
        """(trials, channels read, lead-in + window) ADC counts."""
        trials, channels = self.arrange(X), self.channels
        trials = trials[:, :, self.decoder.timing.span(trials.shape[2])]
        return to_counts(trials if len(channels) == trials.shape[1] else trials[:, channels], self.integer)

    def trace(self, X: ArrayLike, *, adapt: bool = False, keep_lanes: bool = False) -> Trace:
        """Every stage's integers."""
        return run_trials(self.integer, self.counts(X), adapt=TRIAL_ADAPT_RATE if adapt else 0, keep_lanes=keep_lanes)

    def predict(self, X: ArrayLike, *, adapt: bool = False) -> NDArray[Any]:
        """The label that the device gives each trial. `adapt` tracks drift over them, and assumes balanced classes."""
        return labels_of(self.decoder.classes, self.trace(X, adapt=adapt).decisions)

    def predict_float(self, X: ArrayLike) -> NDArray[Any]:
        return labels_of(self.decoder.classes, execute.predict(self.decoder, X))

    def stream(self, *, adapt: bool = False) -> Stream:
        """A decoder for a continuous signal; `to_counts` makes its input. It adapts as fast in seconds as trials do."""
        decisions_per_trial = max(1, round(_TRIAL_PERIOD_S * self.integer.sfreq_hz / self.integer.hop))
        return Stream(self.integer, adapt=TRIAL_ADAPT_RATE + ceil_log2(decisions_per_trial) if adapt else 0)

    def to_counts(self, volts: ArrayLike) -> Words:
        """Volts of any shape as the model's ADC counts."""
        require(np.isfinite(volts).all(), "the signal holds NaN or infinity")
        return to_counts(np.asarray(volts, np.float64), self.integer)

    def to_json(self) -> str:
        record = _File(
            data_options=self.data_options,
            amplitude_v=self.amplitude_v,
            full_scale_given=self.full_scale_given,
            decoder=self.decoder,
            integer=self.quantized,
            vectors=() if self.vectors is None else self.vectors.tolist(),
        )
        return storage.encode(FORMAT, record)

    def save(self, path: str | os.PathLike[str]) -> None:
        write_files({Path(path): self.to_json()})


def load(path: str | os.PathLike[str]) -> Model:
    """Open a file that `Model.save` wrote."""
    try:
        stored = storage.decode(FORMAT, Path(path).read_bytes(), _File)
        if stored.integer:
            validate(stored.integer)
    except OSError as error:
        raise InputError(f"cannot read the model {path}: {error.strerror}") from None
    except InputError as error:
        raise InputError(f"cannot use the model {path}: {error}") from None
    vectors = as_counts(stored.vectors) if stored.vectors else None
    return Model(
        stored.decoder, stored.integer, vectors, stored.full_scale_given, stored.data_options, stored.amplitude_v
    )
