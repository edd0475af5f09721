"""The table of the kinds of stage, in C. Each kind's file writes the tables that its `csrc/nf_<kind>.c` reads.

A kind whose settings are a struct declares that in `csrc/nf_<kind>.h`, which a model's file then includes.
"""

from typing import Any, Protocol

from neurofix.firmware.stages import (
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
from neurofix.firmware.tables import BLOCK, Extraction, Kernel, Tables
from neurofix.fixedpoint.kinds import Kinds
from neurofix.fixedpoint.model import IntegerModel
from neurofix.fixedpoint.records import FrontEnd


class StageKind(Protocol):
    def products(self, stage: Any, model: FrontEnd) -> int:
        """About the most multiplications, or steps of their size, that it does in one `nf_push`."""


class ExtractorKind(StageKind, Protocol):
    MARK: str
    """Its name in `enum nf_stage`, and in a report's cycles."""

    def emit(self, stage: Any, name: str, tables: Tables) -> Extraction:
        """Define its constants, whose names start with `name`, and ask for the scratch memory that it needs."""


class KernelKind(StageKind, Protocol):
    """A transform or a scorer."""

    def emit(self, stage: Any, name: str, tables: Tables) -> Kernel:
        """As an extractor's."""


class RawTransformKind(KernelKind, Protocol):
    MARK: str


EXTRACTORS = Kinds[ExtractorKind](
    "an extractor", "firmware/stages", spectrum, burg, power, line_length, covariance, fft
)
RAW_TRANSFORMS = Kinds[RawTransformKind](
    "a raw transform", "firmware/stages", congruence, matrix_log, matrix_exp, pooling
)
TRANSFORMS = Kinds[KernelKind]("a transform", "firmware/stages", scale, projection)
SCORERS = Kinds[KernelKind]("a scorer", "firmware/stages", linear, rbf, neighbours, gaussian, parzen, network, forest)

RELEASED_MARKS = ("filter", "spectrum", "ar", "power", "features", "scores", "decision")
"""`enum nf_stage` in version 1 of the export."""
_NUMBERED = (*RELEASED_MARKS, "line_length", "covariance", "congruence", "matrix_log", "matrix_exp", "pooling")
MARKS = tuple(dict.fromkeys([*_NUMBERED, *(kind.MARK for kinds in (EXTRACTORS, RAW_TRANSFORMS) for kind in kinds)]))
"""`enum nf_stage`. A new kind's mark comes last, so that the others keep their numbers."""


def marks_passed(model: IntegerModel) -> set[str]:
    """Those of `MARKS` that a decision of this model runs through."""
    marks = {EXTRACTORS.of(stage).MARK for stage in model.extractors}
    marks |= {RAW_TRANSFORMS.of(stage).MARK for stage in model.raw_transforms}
    return marks | {"filter", "features", "scores", "decision"}


def lane_products(model: IntegerModel) -> int:
    """As a stage's, for the lanes."""
    terms = sum(weight != 0 for lane in model.lanes for weight in model.rows[lane.row])
    return BLOCK * (len(model.channels) + terms + sum(5 * len(lane.sections) + 4 for lane in model.lanes))


def products(model: IntegerModel, frames: int = BLOCK) -> int:
    """As a stage's, for the lanes and every stage together, over so many `frames` that end in a decision."""
    per_block = lane_products(model) + sum(EXTRACTORS.of(stage).products(stage, model) for stage in model.extractors)
    total = per_block * -(-frames // BLOCK)
    for kinds, stages in ((RAW_TRANSFORMS, model.raw_transforms), (TRANSFORMS, model.chain), (SCORERS, model.scorers)):
        total += sum(kinds.of(stage).products(stage, model) for stage in stages)
    return total
