"""The table of the kinds of stage, in integers. Each kind's file holds its record, its checks and its kernel.

    lanes -> extractors -> raw transforms -> raw values -> transforms -> features -> scorers -> scores

The protocols say what a file of each role must define.
"""

from typing import Any, Protocol

from neurofix.fixedpoint.kinds import Kinds
from neurofix.fixedpoint.primitives import Ints
from neurofix.fixedpoint.records import FrontEnd, Sizes, Values, Windows, WordLengths
from neurofix.fixedpoint.stages import (
    burg,
    congruence,
    covariance,
    fft,
    forest,
    gaussian,
    line_length,
    linear,
    matrix_exp,
    matrix_log,
    neighbours,
    network,
    parzen,
    pooling,
    power,
    projection,
    rbf,
    scale,
    spectrum,
)


class ExtractorKind(Protocol):
    """Its record has `outputs`, with an entry for each raw value."""

    def check(self, stage: Any, model: FrontEnd) -> None:
        """Raise `InputError` unless every index exists and no sum can wrap."""

    def units(self, stage: Any, model: FrontEnd) -> list[float]:
        """The real value of each output's last bit."""

    def extract(self, stage: Any, model: FrontEnd, windows: Windows) -> Ints:
        """(decisions, outputs), of up to 62 bits."""


class RawTransformKind(Protocol):
    """Its record has `unit`, the real value of an output's last bit."""

    def outputs(self, stage: Any) -> int:
        """How many raw values it appends."""

    def check(self, stage: Any, n_raw: int) -> None:
        """As an extractor's. `n_raw` raw values exist before it."""

    def apply(self, stage: Any, raw: Ints) -> Ints:
        """(decisions, outputs), of up to 62 bits whatever it reads."""


class TransformKind(Protocol):
    def outputs(self, stage: Any) -> int:
        """How many features it appends."""

    def check(self, stage: Any, bits: WordLengths, sizes: Sizes) -> None:
        """As an extractor's. `sizes` counts the values that exist before it."""

    def apply(self, stage: Any, bits: WordLengths, values: Values) -> tuple[Ints, Ints]:
        """(decisions, outputs), and how many of each decision's saturated."""


class ScorerKind(Protocol):
    """Its record has `inputs`, the features that it reads, and `unit`, the real value of a score's last bit."""

    BY_CLASS: bool
    """Its rows are classes, so that two of them become one score: the second's less the first's."""

    def rows(self, stage: Any) -> int:
        """How many values `score` gives for each decision."""

    def check(self, stage: Any, bits: WordLengths) -> None:
        """As an extractor's. Its `inputs` are checked already."""

    def score(self, stage: Any, f: Ints, saturations: Ints) -> Ints:
        """(decisions, rows) from (decisions, inputs). It adds to each decision's `saturations`."""


Extractor = spectrum.Spectrum | burg.Burg | power.Power | line_length.LineLength | covariance.Covariance | fft.Fft
EXTRACTORS = Kinds[ExtractorKind](
    "an extractor", "fixedpoint/stages", spectrum, burg, power, line_length, covariance, fft
)

RawTransform = congruence.Congruence | matrix_log.MatrixLog | matrix_exp.MatrixExp | pooling.Pooling
RAW_TRANSFORMS = Kinds[RawTransformKind](
    "a raw transform", "fixedpoint/stages", congruence, matrix_log, matrix_exp, pooling
)

Transform = scale.Scale | projection.Projection
TRANSFORMS = Kinds[TransformKind]("a transform", "fixedpoint/stages", scale, projection)

Scorer = (
    linear.Linear
    | rbf.Rbf
    | neighbours.Neighbours
    | gaussian.Gaussian
    | parzen.Parzen
    | network.Network
    | forest.Forest
)
SCORERS = Kinds[ScorerKind]("a scorer", "fixedpoint/stages", linear, rbf, neighbours, gaussian, parzen, network, forest)


def score_count(scorer: Scorer) -> int:
    """How many scores a scorer yields."""
    kind = SCORERS.of(scorer)
    rows = kind.rows(scorer)
    return 1 if kind.BY_CLASS and rows == 2 else rows
