"""The checks that make an integer model safe to execute: every index exists, and no sum can wrap."""

import math
from collections.abc import Iterable, Sequence

from neurofix.fixedpoint.bounds import state_bounds
from neurofix.fixedpoint.errors import require
from neurofix.fixedpoint.features import KINDS
from neurofix.fixedpoint.model import IntegerModel
from neurofix.fixedpoint.stages import (
    WIDTH_LIMITS,
    Gaussian,
    Linear,
    Matrix,
    Neighbours,
    Node,
    Rbf,
    Scaling,
    Scorer,
    WordLengths,
)

MAX_CHANNELS = 256
MAX_CLASSES = 16
MAX_LANES = 1024
MAX_SECTIONS = 16
MAX_WINDOW = 1 << 15
"""With 24-bit samples this keeps an energy within 2**61."""
MAX_TERMS = 1 << 12
"""Inputs of a scorer or of a projection's sum. With 24-bit features this keeps their sums within 2**60."""
MAX_VECTORS = 1 << 13
BIAS_BITS = 60


def check_widths(bits: WordLengths) -> None:
    for name, (least, most) in WIDTH_LIMITS.items():
        width = getattr(bits, name)
        require(least <= width <= most, f"the {name} width must be {least} to {most} bits, not {width}")


def validate(model: IntegerModel) -> None:
    """Raise `InputError` for the first thing that an executor could not compute as docs/arithmetic.md says."""
    check_widths(model.bits)
    _count("channels", len(model.channels), 1, MAX_CHANNELS)
    _count("classes", len(model.class_names), 2, MAX_CLASSES)
    _count("samples in the window", model.window, 2, MAX_WINDOW)
    _count("samples in the lead-in", model.lead_in, 0, 2 * MAX_WINDOW)
    _count("samples in the hop", model.hop, 1, 2 * MAX_WINDOW)
    units = [model.sfreq_hz, model.volts_per_count, *(stage.unit for stage in model.lanes + model.scorers)]
    require(all(0 < unit < math.inf for unit in units), "the sampling rate and every unit must be above 0")
    _check_lanes(model)
    require(model.extractors and all(stage.outputs for stage in model.extractors), "an extractor has no outputs")
    for stage in model.extractors:
        KINDS[type(stage)].check(stage, model)
    _check_features(model)
    for scorer in model.scorers:
        _check_scorer(scorer, model)
    _count("score centres", len(model.score_centres), model.n_scores, model.n_scores)
    _fit("a score centre", model.score_centres, BIAS_BITS + 1)
    check_nodes(model.nodes, len(model.class_names), model.n_scores)


def check_nodes(nodes: Sequence[Node], classes: int, n_scores: int) -> None:
    _count("decision nodes", len(nodes), 1, MAX_CLASSES)
    for index, node in enumerate(nodes):
        _count("outcomes of a node", len(node.outcomes), 2, MAX_CLASSES)
        require(0 <= node.first_score <= n_scores - node.n_scores, f"node {index} reads scores that do not exist")
        require(
            all(0 <= o < classes or classes + index < o < classes + len(nodes) for o in node.outcomes),
            f"an outcome of node {index} is neither a class nor a later node",
        )


def _count(what: str, n: int, least: int, most: int) -> None:
    allowed = f"{least}" if least == most else f"{least} to {most}"
    require(least <= n <= most, f"there are {n} {what}, where a model takes {allowed}")


def _fit(what: str, values: Iterable[int], bits: int) -> None:
    top = 1 << (bits - 1)
    require(all(-top <= value < top for value in values), f"{what} does not fit in {bits} bits")


def _exist(what: str, indices: Iterable[int], n: int) -> None:
    require(all(0 <= index < n for index in indices), f"a stage reads a {what} that does not exist")


def _table(what: str, table: Matrix, rows: int, columns: int, bits: int) -> None:
    require(len(table) == rows and all(len(row) == columns for row in table), f"the {what} are not {rows} by {columns}")
    _fit(f"one of the {what}", (value for row in table for value in row), bits)


def _check_lanes(model: IntegerModel) -> None:
    bits = model.bits
    _count("lanes", len(model.lanes), 1, MAX_LANES)
    _table("spatial weights", model.rows, len(model.rows), len(model.channels), bits.coefficient)
    require({lane.row for lane in model.lanes} == set(range(len(model.rows))), "a row is missing, or no lane reads it")
    for index, lane in enumerate(model.lanes):
        _count("sections in a lane", len(lane.sections), 0, MAX_SECTIONS)
        _table("filter coefficients", lane.sections, len(lane.sections), 5, bits.coefficient)
        require(0 <= lane.shift <= bits.coefficient - 2, f"the shift of lane {index} is out of range")
        bound = max(state_bounds(model.rows[lane.row], lane.sections, bits))
        require(bound < 1 << (bits.state - 1), f"lane {index} could overflow its {bits.state}-bit states")


def _check_scalings(scalings: Sequence[Scaling], sources: int) -> None:
    _count("features", len(scalings), 1, 4 * MAX_TERMS)
    _exist("raw value", (scaling.source for scaling in scalings), sources)
    _fit("a feature's offset", (scaling.offset for scaling in scalings), 62)
    _fit("a feature's gain", (scaling.gain for scaling in scalings), 32)
    require(all(0 <= s.pre_shift <= 62 and 0 <= s.post_shift <= 62 for s in scalings), "a shift is out of range")


def _check_features(model: IntegerModel) -> None:
    _check_scalings(model.features, model.n_raw)
    if model.projection:
        for terms in model.projection.sums:
            _count("terms in a projection", len(terms), 1, MAX_TERMS)
            _exist("feature", (feature for feature, _ in terms), len(model.features))
            _fit("a projection's weight", (weight for _, weight in terms), model.bits.weight)
        _check_scalings(model.projection.features, len(model.projection.sums))


def _check_scorer(scorer: Scorer, model: IntegerModel) -> None:
    bits, inputs = model.bits, len(scorer.inputs)
    _count("inputs of a classifier", inputs, 1, MAX_TERMS)
    _exist("feature", scorer.inputs, model.n_features)
    if not isinstance(scorer, Linear | Gaussian):
        _count("vectors in a classifier", len(scorer.vectors), 1, MAX_VECTORS)
        _table("classifier's vectors", scorer.vectors, len(scorer.vectors), inputs, bits.feature)
    if isinstance(scorer, Neighbours):
        _count("classes of a classifier", scorer.classes, 2, MAX_CLASSES)
        _count("neighbours", scorer.k, 1, len(scorer.vectors))
        _count("labels", len(scorer.labels), len(scorer.vectors), len(scorer.vectors))
        _exist("class", scorer.labels, scorer.classes)
        return
    outputs = len(scorer.bias)
    _fit("a bias", scorer.bias, BIAS_BITS)
    if isinstance(scorer, Linear | Rbf):
        _count("scores of a classifier", outputs, 1, MAX_CLASSES**2)
        columns = inputs if isinstance(scorer, Linear) else len(scorer.vectors)
        _table("classifier's weights", scorer.weights, outputs, columns, bits.weight)
        if isinstance(scorer, Rbf):
            require(0 < scorer.gamma < 1 << 31 and -62 <= scorer.shift <= 62, "the RBF kernel's gamma is out of range")
        return
    _count("classes of a classifier", outputs, 2, MAX_CLASSES)
    _table("naive Bayes gains", scorer.gains, outputs, inputs, bits.weight)
    require(0 <= scorer.shift <= 62, "the naive Bayes shift is out of range")
    if isinstance(scorer, Gaussian):
        _table("class means", scorer.means, outputs, inputs, bits.feature)
    else:
        require(
            len(scorer.counts) == outputs and min(scorer.counts) >= 1 and sum(scorer.counts) == len(scorer.vectors),
            "the Parzen classifier's counts do not match its vectors",
        )
