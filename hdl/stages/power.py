"""Energies on the feature engine."""

from neurofix.fixedpoint.stages.power import Power, lanes_summed
from neurofix.hdl.engine_steps import Draft, Op, Service, Step


def serve(stage: Power, draft: Draft) -> Service:
    lanes = lanes_summed(stage)
    sums = draft.new_sums(len(lanes))
    for lane, to in zip(lanes, sums, strict=True):
        draft.products.append(Step(Op.PRODUCT, draft.cell(lane), draft.cell(lane), to))
    return Service(sums, snapshot_at=0)
