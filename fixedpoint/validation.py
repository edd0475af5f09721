"""The checks that make an integer model safe to execute: every index exists, and no sum can wrap."""

import math
from collections.abc import Mapping, Sequence

from neurofix.fixedpoint.bounds import state_bounds
from neurofix.fixedpoint.errors import require
from neurofix.fixedpoint.limits import (
    BIAS_BITS,
    MAX_CHANNELS,
    MAX_CLASSES,
    MAX_LANES,
    MAX_RAW,
    MAX_SECTIONS,
    MAX_TERMS,
    MAX_WINDOW,
    require_count,
    require_exist,
    require_fit,
    require_table,
)
from neurofix.fixedpoint.model import IntegerModel
from neurofix.fixedpoint.records import WIDTH_LIMITS, LaneBank, Node, Sizes, WordLengths
from neurofix.fixedpoint.stages import EXTRACTORS, RAW_TRANSFORMS, SCORERS, TRANSFORMS


def check_widths(bits: WordLengths, limits: Mapping[str, tuple[int, int]] = WIDTH_LIMITS) -> None:
    for name, (least, most) in limits.items():
        width = getattr(bits, name)
        require(least <= width <= most, f"the {name} width must be {least} to {most} bits, not {width}")


def validate(model: IntegerModel) -> None:
    """Raise `InputError` for the first thing that an executor could not compute as docs/arithmetic.md says."""
    check_widths(model.bits)
    require_count("channels", len(model.channels), 1, MAX_CHANNELS)
    require_count("classes", len(model.class_names), 2, MAX_CLASSES)
    require_count("samples in the window", model.window, 2, MAX_WINDOW)
    require_count("samples in the lead-in", model.lead_in, 0, 2 * MAX_WINDOW)
    require_count("samples in the hop", model.hop, 1, 2 * MAX_WINDOW)
    check_lanes(model)
    _check_stages(model)
    units = [
        model.sfreq_hz,
        model.volts_per_count,
        *(stage.unit for stage in model.lanes + model.raw_transforms + model.scorers),
    ]
    require(all(0 < unit < math.inf for unit in units), "the sampling rate and every unit must be above 0")
    require_count("score centres", len(model.score_centres), model.n_scores, model.n_scores)
    require_fit("a score centre", model.score_centres, BIAS_BITS + 1)
    if model.least_leads:
        require_count("least leads", len(model.least_leads), model.n_scores, model.n_scores)
        require(all(0 < lead < 1 << 62 for lead in model.least_leads), "a least lead is out of range")
    check_nodes(model.nodes, len(model.class_names), model.n_scores)


def check_nodes(nodes: Sequence[Node], classes: int, n_scores: int) -> None:
    require_count("decision nodes", len(nodes), 1, MAX_CLASSES)
    for index, node in enumerate(nodes):
        require_count("outcomes of a node", len(node.outcomes), 2, MAX_CLASSES)
        require(0 <= node.first_score <= n_scores - node.n_scores, f"node {index} reads scores that do not exist")
        require(
            all(0 <= o < classes or classes + index < o < classes + len(nodes) for o in node.outcomes),
            f"an outcome of node {index} is neither a class nor a later node",
        )


def check_lanes(model: LaneBank) -> None:
    bits = model.bits
    require_count("lanes", len(model.lanes), 1, MAX_LANES)
    require_table("spatial weights", model.rows, len(model.rows), len(model.channels), bits.coefficient)
    require({lane.row for lane in model.lanes} == set(range(len(model.rows))), "a row is missing, or no lane reads it")
    for index, lane in enumerate(model.lanes):
        require_count("sections in a lane", len(lane.sections), 0, MAX_SECTIONS)
        require_table("filter coefficients", lane.sections, len(lane.sections), 5, bits.coefficient)
        require(0 <= lane.shift <= bits.coefficient - 2, f"the shift of lane {index} is out of range")
        bounds = state_bounds(model.rows[lane.row], lane.sections, bits, takes_first_off=model.takes_first_off)
        require(max(bounds) < 1 << (bits.state - 1), f"lane {index} could overflow its {bits.state}-bit states")


def _check_stages(model: IntegerModel) -> None:
    require(model.extractors, "the model has no extractor")
    for extractor in model.extractors:
        EXTRACTORS.of(extractor).check(extractor, model)
        require(extractor.outputs, "an extractor has no outputs")
    n_raw = sum(len(extractor.outputs) for extractor in model.extractors)
    for stage in model.raw_transforms:
        RAW_TRANSFORMS.of(stage).check(stage, n_raw)
        n_raw += RAW_TRANSFORMS.of(stage).outputs(stage)
    require_count("raw values", n_raw, 1, MAX_RAW)
    sizes = Sizes(n_raw, 0)
    for transform in model.chain:
        kind = TRANSFORMS.of(transform)
        kind.check(transform, model.bits, sizes)
        sizes = sizes._replace(features=sizes.features + kind.outputs(transform))
    require_count("features", sizes.features, 1, (1 << 16) - 1)
    for scorer in model.scorers:
        require_count("inputs of a classifier", len(scorer.inputs), 1, MAX_TERMS)
        require_exist("feature", scorer.inputs, sizes.features)
        SCORERS.of(scorer).check(scorer, model.bits)
