"""The integer model: all that the numba reference, the C runtime and the RTL see."""

from typing import NamedTuple

from neurofix.fixedpoint.primitives import Ints, Words
from neurofix.fixedpoint.stages import (
    Extractor,
    Lane,
    Matrix,
    Node,
    Projection,
    Record,
    Scaling,
    Scorer,
    Vector,
    WordLengths,
    score_count,
)

NO_DECISION = -1
SATURATION_SITES = ("input", "lanes", "features", "scores")
"""Where a value can saturate, in the order of the counters."""


class IntegerModel(Record, frozen=True, kw_only=True):
    """ADC counts -> lanes -> raw values -> features -> scores -> decision.

    `neurofix.fixedpoint.validation.validate` proves that no sum of a model can wrap.
    """

    bits: WordLengths
    channels: tuple[str, ...]
    """The channels that the device reads, in the order of a sample frame."""
    class_names: tuple[str, ...]
    sfreq_hz: float
    volts_per_count: float
    lead_in: int
    """Samples that are filtered before the first window opens."""
    window: int
    """Samples in a window."""
    hop: int
    """Samples between a stream's decisions."""
    rows: Matrix
    """Spatial weights, (rows, channels), in the coefficients' format."""
    lanes: tuple[Lane, ...]
    extractors: tuple[Extractor, ...]
    """Their outputs, one after another, are the raw values."""
    features: tuple[Scaling, ...]
    projection: Projection | None = None
    """Its features are numbered on from `features`."""
    scorers: tuple[Scorer, ...]
    """Their outputs, one after another, are the scores."""
    nodes: tuple[Node, ...]
    """The decision starts at the first."""
    score_centres: Vector
    """Each score's mean on the calibration data, which adaptation restores."""

    @property
    def trial_samples(self) -> int:
        return self.lead_in + self.window

    @property
    def n_raw(self) -> int:
        return sum(len(extractor.outputs) for extractor in self.extractors)

    @property
    def n_features(self) -> int:
        return len(self.features) + (len(self.projection.features) if self.projection else 0)

    @property
    def n_scores(self) -> int:
        return sum(score_count(scorer) for scorer in self.scorers)


class Windows(NamedTuple):
    """The windows that some decisions read. The last three fields have an entry for each decision."""

    samples: Words
    """(signals, lanes, samples)."""
    signals: Ints
    starts: Ints
    elapsed: Ints
    """Samples from the start of the signal's first window to the start of this one."""
