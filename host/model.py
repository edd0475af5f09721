"""A trained model: the float decoder, and its integer twin once quantized."""

import logging
import os
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, cast

import numpy as np
from numpy.typing import ArrayLike, NDArray

from neurofix.fixedpoint.errors import InputError, require
from neurofix.fixedpoint.model import IntegerModel
from neurofix.fixedpoint.primitives import Array, Words, ceil_log2
from neurofix.fixedpoint.reference import Trace, as_counts, run_trials
from neurofix.fixedpoint.stream import Stream
from neurofix.host import execute, model_file
from neurofix.host.arrays import TrialsLike
from neurofix.host.confidence import NOT_CALIBRATED
from neurofix.host.counts import score_units, to_counts
from neurofix.host.decoder import Decoder
from neurofix.host.labels import labels_of
from neurofix.host.layout import amplitude_read, arranged, channels_read
from neurofix.host.outputs import write_files
from neurofix.host.reading.units import format_volts
from neurofix.host.trial_units import volts_per_value

TRIAL_ADAPT_RATE = 5
"""The drift moves by 1/32 a trial."""
_TRIAL_PERIOD_S = 8
_MUCH_CLIPPING = 0.01
_PROBED_TRIALS = 16

_log = logging.getLogger(__name__)


@dataclass(eq=False, repr=False)
class Model:
    """A trained decoder in float, with its integer twin once quantized. `quantize` and `load` make one.

    An array of trials must have the channels and the start of the training data. `mne.Epochs` and `Trials` are matched
    by their own channel names and times, and `arrange` does that for an array.

    Parameters
    ----------
    decoder
        The float decoder.
    quantized
        The integer model, or None until it is quantized.
    vectors
        (trials, channels read, samples) ADC counts of a few calibration trials, which an export carries as test
        vectors.
    full_scale_given
        The ADC's scale was given, not guessed.
    data_options
        The `DataOptions` that its training recordings were read with, as plain values.
    amplitude_v
        The training data's typical amplitude in volts, to tell when other data are in another unit.
    unit
        The unit that the pipeline was fitted in. Trials may be in it instead of volts; their amplitude tells.
    adc
        The preset that it was quantized for, such as `ads1299:24`.
    reject
        The confidence below which it gives no decision, or None.
    refit
        What `quantize` measured as it refitted a zero-phase pipeline, or None.
    """

    decoder: Decoder
    quantized: IntegerModel | None = None
    vectors: Words | None = None
    full_scale_given: bool = False
    data_options: dict[str, Any] = field(default_factory=dict)
    amplitude_v: float | None = None
    unit: str = "V"
    adc: str | None = None
    reject: float | None = None
    refit: dict[str, float] | None = None

    def __repr__(self) -> str:
        kind = "fixed point" if self.quantized else "float"
        return f"<neurofix.Model {self.decoder.recipe}, {kind}, classes {list(self.decoder.classes)}>"

    @property
    def integer(self) -> IntegerModel:
        """The integer model. Reading it raises `InputError` while the model is still in float."""
        if self.quantized is None:
            raise InputError("the model is still in float; first call quantize on it, or run `neurofix quantize`")
        return self.quantized

    @property
    def channels(self) -> list[int]:
        """The indices in `decoder.ch_names` of the channels that the model reads."""
        return channels_read(self.decoder)

    @property
    def channel_names(self) -> tuple[str, ...]:
        """The names of the channels that the model reads, in the order of the device's frames."""
        return tuple(self.decoder.ch_names[channel] for channel in self.channels)

    @property
    def full_scale_v(self) -> float:
        """The ADC spans plus and minus this many volts."""
        return float(self.integer.volts_per_count * 2 ** (self.integer.bits.input - 1))

    @property
    def score_units(self) -> Array:
        """(scores,) the real value of each integer score's last bit."""
        return score_units(self.integer)

    @property
    def least_lead(self) -> float:
        """By how much the winner's real score must lead for a decision; 0 or less if any lead will do."""
        return self.decoder.confidence.least_lead(self.reject) if self.reject and self.decoder.confidence else 0.0

    def arrange(self, X: TrialsLike, *, ch_names: Sequence[str] | None = None, tmin: float | None = None) -> Array:
        """Bring trials with other channels, or with another start, into the training data's layout.

        Trials whose amplitude shows them to be in some other unit are refused.

        Parameters
        ----------
        X
            (trials, channels, samples) in volts, `mne.Epochs` or `Trials`.
        ch_names
            The names of an array's channels, if they are not the training data's.
        tmin
            The time of an array's first sample in seconds after the cue, if it is not the training data's.

        Returns
        -------
        ndarray
            (trials, the decoder's channels, samples) in volts. What the model does not read may be zeros.
        """
        trials = arranged(self.decoder, X, ch_names=ch_names, tmin=tmin)
        amplitude = amplitude_read(self.decoder, trials[:: -(-len(trials) // _PROBED_TRIALS)])
        scale = volts_per_value(amplitude, self.amplitude_v, self.unit)
        return trials if scale == 1 else trials * scale

    def counts(self, X: TrialsLike) -> Words:
        """Digitise trials as the model's ADC would.

        Parameters
        ----------
        X
            (trials, channels, samples) in volts, `mne.Epochs` or `Trials`.

        Returns
        -------
        ndarray
            (trials, channels read, lead-in + window) counts, as int32.
        """
        trials, channels = self.arrange(X), self.channels
        trials = trials[:, :, self.decoder.timing.span(trials.shape[2])]
        return to_counts(trials if len(channels) == trials.shape[1] else trials[:, channels], self.integer)

    def trace(self, X: TrialsLike, *, adapt: bool = False, keep_lanes: bool = False) -> Trace:
        """Run trials through the integer model, and keep every stage's values.

        Parameters
        ----------
        X
            (trials, channels, samples) in volts, `mne.Epochs` or `Trials`.
        adapt
            Track drift over the trials in their order. It assumes balanced classes.
        keep_lanes
            Also keep the filtered samples, which take far more memory than the rest.

        Returns
        -------
        Trace
            One signal and one decision for each trial.
        """
        counts = self.counts(X)
        trace = run_trials(self.integer, counts, adapt=TRIAL_ADAPT_RATE if adapt else 0, keep_lanes=keep_lanes)
        if (clipped := trace.saturations[:, 0].sum() / counts.size) > _MUCH_CLIPPING:
            _log.warning(
                "%.0f%% of the samples lie beyond the ADC's full scale of %s, so decisions suffer; check the unit and "
                "offset of X, or quantize for the real ADC",
                100 * clipped,
                format_volts(self.full_scale_v),
            )
        return trace

    def predict(self, X: TrialsLike, *, adapt: bool = False) -> NDArray[Any]:
        """Decide trials in fixed point, exactly as the device does.

        Parameters
        ----------
        X
            (trials, channels, samples) in volts, `mne.Epochs` or `Trials`.
        adapt
            Track drift over the trials in their order. It assumes balanced classes.

        Returns
        -------
        ndarray
            (trials,) labels, as in training. A tied vote, or a confidence below `reject`, gives
            "no decision", or -1 among numbers.
        """
        return labels_of(self.decoder.classes, self.trace(X, adapt=adapt).decisions)

    def predict_float(self, X: TrialsLike) -> NDArray[Any]:
        """Decide trials in float.

        Parameters
        ----------
        X
            (trials, channels, samples) in volts, `mne.Epochs` or `Trials`.

        Returns
        -------
        ndarray
            (trials,) labels, as `predict` gives them.
        """
        return labels_of(self.decoder.classes, execute.predict(self.decoder, self.arrange(X), self.least_lead))

    def predict_proba(self, X: TrialsLike, *, adapt: bool = False) -> Array:
        """Give each class's probability, from the device's scores, or from the float ones until it is quantized.

        The device decides just the trials whose highest probability is `reject` or more.

        Parameters
        ----------
        X
            (trials, channels, samples) in volts, `mne.Epochs` or `Trials`.
        adapt
            Track drift over the trials in their order. It assumes balanced classes, and needs a quantized model.

        Returns
        -------
        ndarray
            (trials, classes), in the order of `decoder.classes`. Each row sums to 1.
        """
        decoder = self.decoder
        if decoder.confidence is None:
            raise InputError(NOT_CALIBRATED)
        if self.quantized or adapt:
            scores = self.trace(X, adapt=adapt).scores * self.score_units
        else:
            scores = execute.score(decoder, execute.raw_values(decoder, self.arrange(X)))
        return probabilities(decoder, scores)

    def stream(self, *, adapt: bool = False) -> Stream:
        """Start a decoder for a continuous signal. `to_counts` makes its input.

        Parameters
        ----------
        adapt
            Track drift, as fast in seconds as trials do. It assumes balanced classes.

        Returns
        -------
        Stream
            At rest.
        """
        decisions_per_trial = max(1, round(_TRIAL_PERIOD_S * self.integer.sfreq_hz / self.integer.hop))
        return Stream(self.integer, adapt=TRIAL_ADAPT_RATE + ceil_log2(decisions_per_trial) if adapt else 0)

    def to_counts(self, volts: ArrayLike) -> Words:
        """Digitise a signal as the model's ADC would.

        Parameters
        ----------
        volts
            Of any shape, in volts.

        Returns
        -------
        ndarray
            Counts of the same shape, as int32. Those past the ADC's range are left for the model to saturate.
        """
        require(np.isfinite(volts).all(), "the signal holds NaN or infinity")
        return to_counts(np.asarray(volts, np.float64), self.integer)

    def to_json(self) -> str:
        """Serialise the model.

        Returns
        -------
        str
            What `save` writes.
        """
        stored = model_file.Stored(
            data_options=self.data_options,
            amplitude_v=self.amplitude_v,
            full_scale_given=self.full_scale_given,
            decoder=self.decoder,
            integer=self.quantized,
            vectors=() if self.vectors is None else self.vectors.tolist(),
            unit=cast(Any, self.unit),
            adc=self.adc,
            reject=self.reject,
            refit=self.refit,
        )
        return model_file.dumps(stored)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the model as JSON. It holds a few trials of the calibration EEG.

        Parameters
        ----------
        path
            The file. An earlier one stays whole until the new one is complete.
        """
        write_files({Path(path): self.to_json()})


def probabilities(decoder: Decoder, scores: Array) -> Array:
    """(trials, classes) from real scores, for a decoder that has a confidence."""
    assert decoder.confidence
    leads = execute.class_leads(decoder.nodes, len(decoder.classes), scores)
    return decoder.confidence.probabilities(leads, execute.decide(decoder.nodes, len(decoder.classes), scores))


def load(path: str | os.PathLike[str]) -> Model:
    """Open a model of this or any earlier release. Loading checks it, and runs no code from it.

    Parameters
    ----------
    path
        A file that `Model.save` or the command line wrote.

    Returns
    -------
    Model
        In float or quantized, as it was saved.
    """
    stored = model_file.read(Path(path))
    vectors = as_counts(stored.vectors) if stored.vectors else None
    return Model(
        stored.decoder,
        stored.integer,
        vectors,
        stored.full_scale_given,
        stored.data_options,
        stored.amplitude_v,
        stored.unit,
        stored.adc,
        stored.reject,
        stored.refit,
    )
