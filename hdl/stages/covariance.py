"""A covariance's sums on the feature engine: those of the products, then each row's own."""

from itertools import combinations_with_replacement

from neurofix.fixedpoint.stages.covariance import Covariance, span
from neurofix.hdl.engine_steps import Draft, Op, Service, Step


def serve(stage: Covariance, draft: Draft) -> Service | None:
    if stage.shrinkage == "lw":  # Its fourth moment is about the window's mean, so it needs every sample again.
        return None
    rows = [draft.cell(lane, delay) for lane, delay in stage.rows]
    pairs = zip(rows, rows, strict=True) if stage.diagonal else combinations_with_replacement(rows, 2)
    steps = [*(Step(Op.PRODUCT, a, b) for a, b in pairs), *(Step(Op.ADD, row) for row in rows)]
    sums = draft.new_sums(len(steps))
    draft.products += [step._replace(to=to) for step, to in zip(steps, sums, strict=True)]
    return Service(sums, snapshot_at=span(stage.rows))
