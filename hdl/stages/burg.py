"""Lag sums on the feature engine. The CPU also reads the samples at a window's two ends."""

from itertools import product

from neurofix.fixedpoint.stages.burg import Burg
from neurofix.hdl.engine_steps import Draft, Op, Service, Step


def serve(stage: Burg, draft: Draft) -> Service:
    lanes = sorted({lane for lane, _ in stage.outputs})
    edge = stage.order + (stage.dimensions - 1) * stage.delay
    sums = draft.new_sums(len(lanes) * (stage.order + 1))
    for (lane, lag), to in zip(product(lanes, range(stage.order + 1)), sums, strict=True):
        draft.cell(lane, edge - 1)
        draft.products.append(Step(Op.PRODUCT, draft.cell(lane), draft.cell(lane, lag), to))
    early = any(dimension < stage.dimensions - 1 for _, dimension in stage.outputs)
    return Service(sums, snapshot_at=edge, lines=tuple(lanes), early=early)
