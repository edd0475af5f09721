"""The plain, frozen data that every kind of stage builds on. docs/arithmetic.md says what is computed from it.

Every float here is a `unit`: the real value of one last bit. Reports read it; no executor does.
"""

from typing import Any, ClassVar, Literal, NamedTuple, cast

import msgspec
import numpy as np

from neurofix.fixedpoint.primitives import Ints, Words

Vector = tuple[int, ...]
Matrix = tuple[Vector, ...]
Section = tuple[int, int, int, int, int]
"""b0, b1, b2, a1, a2, with SciPy's signs and `WordLengths.coefficient - 2` fraction bits."""


class Record(msgspec.Struct, frozen=True, forbid_unknown_fields=True):
    """Base of everything that a model file stores."""


class WordLengths(Record, frozen=True, kw_only=True):
    """Signed widths in bits. `WIDTH_LIMITS` holds the range of each."""

    input: int = 24
    """ADC counts."""
    coefficient: int = 29
    """Spatial weights and filter coefficients."""
    state: int = 32
    """Filter states."""
    sample: int = 24
    """What a lane yields."""
    table: int = 24
    """Window and twiddles; the CORDIC takes two steps fewer."""
    feature: int = 24
    """Scaled features, and the vectors that a classifier stores."""
    weight: int = 24
    """Classifier weights."""


WIDTH_LIMITS = {
    "input": (4, 24),
    "coefficient": (6, 32),
    "state": (8, 32),
    "sample": (4, 24),
    "table": (4, 24),
    "feature": (4, 24),
    "weight": (3, 24),
}


class Lane(Record, frozen=True):
    """One spatial row, a cascade of second-order sections, and a right shift to the sample width."""

    row: int
    sections: tuple[Section, ...]
    shift: int
    unit: float


class Node(Record, frozen=True):
    """Picks one of `outcomes` by the scores from `first_score` on.

    An outcome below the number of classes is that class; `classes + n` hands over to node n, a later one.
    `highest` reads one score for each outcome. `vote` reads one for each pair, in the order (0, 1), (0, 2), ...,
    (1, 2), ...; a positive score is a vote for the second of the pair.
    """

    rule: Literal["vote", "highest"]
    first_score: int
    outcomes: Vector
    tie: Literal["none", "first", "margin"] = "none"
    """What a tied vote gives: no decision, the first outcome, or the largest sum of scores."""

    @property
    def n_scores(self) -> int:
        n = len(self.outcomes)
        return n if self.rule == "highest" else n * (n - 1) // 2


class FrontEnd(Record, frozen=True, kw_only=True):
    """The part of an integer model that comes before its stages. `IntegerModel` describes the fields."""

    takes_first_off: ClassVar[bool] = True
    bits: WordLengths
    channels: tuple[str, ...]
    class_names: tuple[str, ...]
    sfreq_hz: float
    volts_per_count: float
    lead_in: int
    window: int
    hop: int
    rows: Matrix
    lanes: tuple[Lane, ...]

    @property
    def trial_samples(self) -> int:
        """Samples from a reset to the first decision."""
        return self.lead_in + self.window


class PlainLanes(Record, frozen=True):
    """Lanes that filter the counts themselves, where a decoder's first take each channel's first count off."""

    takes_first_off: ClassVar[bool] = False
    bits: WordLengths
    channels: tuple[str, ...]
    rows: Matrix
    lanes: tuple[Lane, ...]


LaneBank = FrontEnd | PlainLanes
"""All that the lanes' executors need."""


class Windows(NamedTuple):
    """The windows that some decisions read. The last three fields have an entry for each decision."""

    samples: Words
    """(signals, lanes, samples)."""
    signals: Ints
    starts: Ints
    elapsed: Ints
    """Samples from the start of the signal's first window to the start of this one."""
    hop: int = 0
    """Of a stream, whose decisions come in order, and each once. 0 for trials."""
    memory: dict[int, Any] | None = None
    """Where a stream's extractors keep what the next window can use again."""

    def kept(self, *shape: int) -> Ints:
        """An extractor's own array, which starts as zeros. In a stream it outlives the call."""
        zeros = np.zeros(shape, np.int64)
        return zeros if self.memory is None else cast(Ints, self.memory.setdefault(0, zeros))

    def slides(self, length: int) -> Ints:
        """For each decision, by how much a sum over `length` samples moves on from the last; 0 where it starts anew."""
        return np.where((self.elapsed > 0) & (2 * self.hop < length), self.hop, 0)


class Values(NamedTuple):
    """The arrays that a transform may read, as far as the stages before it have filled them."""

    raw: Ints
    """(decisions, raw values), of 64 bits."""
    features: Ints
    """(decisions, features), of `WordLengths.feature` bits."""


class Sizes(NamedTuple):
    """The number of columns in each of `Values`."""

    raw: int
    features: int
