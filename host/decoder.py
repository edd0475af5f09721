"""A fitted decoder in float as plain data: what a scikit-learn pipeline is lowered to, and what gets quantized.

It has the stages of the integer model, so the two can be compared stage by stage.
"""

from neurofix.fixedpoint.stages import Bin, Burg, Node, Record, Vector
from neurofix.host.timing import Timing

Floats = tuple[float, ...]
FloatMatrix = tuple[Floats, ...]
Label = str | bool | int | float


class FloatLane(Record, frozen=True):
    """Spatial weights over all of the decoder's channels, then SciPy second-order sections.

    A trial is filtered from rest, from the start of its lead-in, with its first sample taken off.
    """

    weights: Floats
    sos: FloatMatrix
    name: str
    """Such as `C3 8-34 Hz`."""


class FloatSpectrum(Record, frozen=True, tag="spectrum"):
    """Mean over frames of |X|, angle(X) or |X|**2, where X is the unscaled DFT of `window` times a frame."""

    hop: int
    window: Floats
    outputs: tuple[Bin, ...]


class FloatPower(Record, frozen=True, tag="power"):
    """Mean square of each lane in `outputs`, or its natural logarithm, divided first by the sum over `pool` if any."""

    outputs: Vector
    log: bool
    pool: Vector = ()


FloatExtractor = FloatSpectrum | Burg | FloatPower


class Input(Record, frozen=True):
    """One input of a classifier: `offset` plus the sum over (raw value, weight) terms."""

    terms: tuple[tuple[int, float], ...]
    offset: float = 0.0


class FloatLinear(Record, frozen=True, tag="linear"):
    """weights @ u + bias."""

    inputs: tuple[Input, ...]
    weights: FloatMatrix
    bias: Floats


class FloatRbf(Record, frozen=True, tag="rbf"):
    """weights @ exp(-gamma * |u - vectors|**2) + bias."""

    inputs: tuple[Input, ...]
    vectors: FloatMatrix
    gamma: float
    weights: FloatMatrix
    bias: Floats


class FloatNeighbours(Record, frozen=True, tag="neighbours"):
    """Each class's share of the `k` nearest vectors."""

    inputs: tuple[Input, ...]
    vectors: FloatMatrix
    labels: Vector
    classes: int
    k: int


class FloatGaussian(Record, frozen=True, tag="gaussian"):
    """log_priors + the sum over inputs of log N(u; means, deviations), both (classes, inputs)."""

    inputs: tuple[Input, ...]
    means: FloatMatrix
    deviations: FloatMatrix
    log_priors: Floats


class FloatParzen(Record, frozen=True, tag="parzen"):
    """log_priors + the sum over inputs of the log of the mean over a class's vectors of N(u; vector, bandwidths).

    `vectors` holds `counts[c]` rows for each class in turn; `bandwidths` is (classes, inputs).
    """

    inputs: tuple[Input, ...]
    vectors: FloatMatrix
    counts: Vector
    bandwidths: FloatMatrix
    log_priors: Floats


FloatScorer = FloatLinear | FloatRbf | FloatNeighbours | FloatGaussian | FloatParzen
"""The last three yield a score for each class, or the second's less the first's if there are two."""


class Decoder(Record, frozen=True, kw_only=True):
    """Volts -> lanes -> raw values -> scores -> decision. Lanes and raw values that nothing reads may be left in."""

    recipe: str
    timing: Timing
    ch_names: tuple[str, ...]
    classes: tuple[Label, ...]
    lanes: tuple[FloatLane, ...]
    extractors: tuple[FloatExtractor, ...]
    scorers: tuple[FloatScorer, ...]
    nodes: tuple[Node, ...]
