"""The stages of an integer model as plain, frozen data. docs/arithmetic.md says what each one computes.

Every float here is a `unit`: the real value of one last bit. Reports read it; no executor does.
"""

from typing import Literal

import msgspec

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


class Bin(Record, frozen=True):
    """One quantity of one DFT bin of one lane, averaged over the frames."""

    lane: int
    index: int
    quantity: Literal["amplitude", "phase", "power"]


class Spectrum(Record, frozen=True, tag="spectrum"):
    """Sliding windowed DFT of the bins in `outputs`. The three tables are one frame long."""

    hop: int
    window: Vector
    cosine: Vector
    sine: Vector
    outputs: tuple[Bin, ...]


class Burg(Record, frozen=True, tag="burg"):
    """Mean of Burg's AR coefficients for each (lane, embedding dimension) in `outputs`."""

    order: int
    dimensions: int
    delay: int
    outputs: tuple[tuple[int, int], ...]


class Power(Record, frozen=True, tag="power"):
    """Energy of each lane in `outputs`, or its logarithm, less that of the weighted sum over `pool` if any."""

    outputs: Vector
    log: bool
    pool: Vector = ()
    pool_weights: Vector = ()


Extractor = Spectrum | Burg | Power


class Scaling(Record, frozen=True):
    """Turns the 64-bit value `source` of the stage before into a feature."""

    source: int
    offset: int
    pre_shift: int
    gain: int
    post_shift: int


class Linear(Record, frozen=True, tag="linear"):
    """One score for each row of `weights`."""

    inputs: Vector
    weights: Matrix
    bias: Vector
    unit: float


class Rbf(Record, frozen=True, tag="rbf"):
    """One score for each row of `weights`, which has a column for each support vector."""

    inputs: Vector
    vectors: Matrix
    gamma: int
    shift: int
    weights: Matrix
    bias: Vector
    unit: float


class Neighbours(Record, frozen=True, tag="neighbours"):
    """Votes of the `k` nearest vectors, for each of `classes`."""

    inputs: Vector
    vectors: Matrix
    labels: Vector
    classes: int
    k: int
    unit: float


class Gaussian(Record, frozen=True, tag="gaussian"):
    """Naive Bayes log-likelihoods. `means` and `gains` are (classes, inputs)."""

    inputs: Vector
    means: Matrix
    gains: Matrix
    shift: int
    bias: Vector
    unit: float


class Parzen(Record, frozen=True, tag="parzen"):
    """Naive Bayes log-likelihoods from kernel densities. `vectors` holds `counts[c]` rows for each class in turn."""

    inputs: Vector
    vectors: Matrix
    counts: Vector
    gains: Matrix
    shift: int
    bias: Vector
    unit: float


Scorer = Linear | Rbf | Neighbours | Gaussian | Parzen


class Projection(Record, frozen=True):
    """Further features made of the first ones: each is a sum over (feature, weight) terms, scaled again."""

    sums: tuple[tuple[tuple[int, int], ...], ...]
    features: tuple[Scaling, ...]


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


def score_count(scorer: Scorer) -> int:
    """How many scores a scorer yields. One with a score for each class yields their difference if there are two."""
    if isinstance(scorer, Linear | Rbf):
        return len(scorer.bias)
    classes = scorer.classes if isinstance(scorer, Neighbours) else len(scorer.bias)
    return 1 if classes == 2 else classes
