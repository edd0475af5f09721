"""The table of the kinds of stage, in float. Each kind's file holds its twin, and prunes, quantizes and describes it.

The protocols say what a file of each role must define. A float record has the tag of its integer record.

Pruning drops entries from a record's field `outputs`, and keeps a record without that field whole. A kind can do
otherwise by defining `kept(stage, outputs)`, which gives a stage with at least those outputs, and says which it has.
"""

from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, Protocol

from neurofix.fixedpoint.kinds import Kinds
from neurofix.fixedpoint.primitives import Array
from neurofix.fixedpoint.records import FrontEnd, Lane, Vector, WordLengths
from neurofix.fixedpoint.stages import Extractor, RawTransform, Scorer
from neurofix.fixedpoint.stages.burg import Burg
from neurofix.fixedpoint.stages.line_length import LineLength
from neurofix.host.stages import (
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

if TYPE_CHECKING:
    from neurofix.host.quantizing.classifier import FeatureBuilder


class StageKind(Protocol):
    def table_bits(self, stage: Any, bits: WordLengths) -> int:
        """The bits of the integer record's tables that depend on a word length. The search minimises them."""


class ExtractorKind(StageKind, Protocol):
    """Its record has `outputs`, with an entry for each raw value."""

    @property
    def MEASURES(self) -> Mapping[str, Callable[[Vector, Vector], "FloatExtractor"]]:
        """Values that it adds to a recipe's setting `power`. Each makes a record from (lanes, all of their band's)."""

    def check(self, stage: Any, window: int) -> None:
        """Raise `InputError` unless `run` can take it. Its lanes are checked already."""

    def run(self, stage: Any, windows: Array) -> Array:
        """(trials, outputs), from the lanes' windows (trials, lanes, samples)."""

    def lanes_read(self, stage: Any) -> list[int]: ...

    def renumbered(self, stage: Any, lanes: Mapping[int, int]) -> "FloatExtractor":
        """The same stage, once its lanes have these new numbers."""

    def names(self, stage: Any, lanes: Sequence[str], sfreq_hz: float) -> list[str]:
        """A name for each output, from the lanes' names."""

    def quantize(self, stage: Any, lanes: Sequence[Lane], bits: WordLengths) -> Extractor: ...

    def offsets(self, stage: Any, model: FrontEnd) -> list[float]:
        """Of the integer record: what `run` gives is about `integer * unit + offset`."""


class RawTransformKind(StageKind, Protocol):
    """It appends raw values that it makes of earlier ones."""

    def outputs(self, stage: Any) -> int: ...

    def sources(self, stage: Any) -> Sequence[int]:
        """The raw values that it reads."""

    def check(self, stage: Any) -> None:
        """Raise `InputError` unless `sources` and `run` can take it."""

    def run(self, stage: Any, raw: Array) -> Array:
        """(trials, outputs), from (trials, the raw values before it)."""

    def renumbered(self, stage: Any, raw: Mapping[int, int]) -> "FloatRawTransform":
        """The same stage, once its sources have these new numbers."""

    def names(self, stage: Any, raw: Sequence[str]) -> list[str]: ...

    def quantize(self, stage: Any, units: Sequence[float]) -> RawTransform:
        """`units` has the real value of the last bit of each raw value before it."""

    def offset(self, stage: Any) -> float:
        """Of the integer record: what `run` gives is about `integer * unit + offset`."""


class ScorerKind(StageKind, Protocol):
    """Its record has `inputs`, a tuple of `Input`."""

    def check(self, stage: Any) -> None:
        """Raise `InputError` unless `run` can take it. Its inputs are checked already."""

    def run(self, stage: Any, u: Array) -> Array:
        """(trials, rows), from (trials, inputs)."""

    def inputs_read(self, stage: Any) -> list[bool]:
        """Whether each input can change a score."""

    def quantize(self, stage: Any, builder: "FeatureBuilder", least_unit: float) -> Scorer:
        """It asks `builder` for its features. A kind that can choose its unit takes `least_unit` or a coarser one."""


FloatExtractor = (
    spectrum.FloatSpectrum | Burg | power.FloatPower | LineLength | covariance.FloatCovariance | fft.FloatFft
)
EXTRACTORS = Kinds[ExtractorKind]("an extractor", "host/stages", spectrum, burg, power, line_length, covariance, fft)

FloatRawTransform = (
    congruence.FloatCongruence | matrix_log.FloatMatrixLog | matrix_exp.FloatMatrixExp | pooling.FloatPooling
)
RAW_TRANSFORMS = Kinds[RawTransformKind]("a raw transform", "host/stages", congruence, matrix_log, matrix_exp, pooling)

TRANSFORMS = Kinds[StageKind]("a transform", "host/stages", scale, projection)

FloatScorer = (
    linear.FloatLinear
    | rbf.FloatRbf
    | neighbours.FloatNeighbours
    | gaussian.FloatGaussian
    | parzen.FloatParzen
    | network.FloatNetwork
    | forest.FloatForest
)
SCORERS = Kinds[ScorerKind]("a scorer", "host/stages", linear, rbf, neighbours, gaussian, parzen, network, forest)

MEASURES = {name: make for kind in EXTRACTORS for name, make in kind.MEASURES.items()}
