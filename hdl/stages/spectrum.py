"""A sliding DFT on the feature engine. Each sample is added to every frame that is open, so none waits for its end."""

from neurofix.fixedpoint.primitives import ceil_log2
from neurofix.fixedpoint.stages.spectrum import Spectrum, bins_read, frame_count, sum_shift
from neurofix.hdl.engine_steps import MASK_BITS, POINT, WINDOWED_BITS, Cell, Draft, Frames, Op, Service, Step

_MAX_SIZE = 2048
_MAX_WASTE = 4
"""The slots transform every frame on the grid. A trial must read a quarter of them, or the CPU is faster."""


def serve(stage: Spectrum, draft: Draft) -> Service | None:
    model, size, frac_bits = draft.model, len(stage.window), draft.model.bits.table - 2
    frames, slots = frame_count(stage, model.window), -(-size // stage.hop)
    # Twiddles are scaled so that every bin has its point in the same place.
    up = POINT - sum_shift(stage, model.bits) - (WINDOWED_BITS - model.bits.sample)
    power_shift = ceil_log2(frames) * any(output.quantity == "power" for output in stage.outputs)
    fits = 0 <= up <= POINT - frac_bits and stage.hop <= size <= _MAX_SIZE and power_shift <= MASK_BITS
    if draft.slots or not fits or model.trial_samples * slots > _MAX_WASTE * frames * size:
        return None
    draft.frames = Frames(
        period=slots * stage.hop,
        mask=(1 << power_shift) - 1,
        tables=tuple(
            (tap << POINT - frac_bits, cosine << up, -sine << up)
            for tap, cosine, sine in zip(stage.window, stage.cosine, stage.sine, strict=True)
        ),
    )
    bins = bins_read(stage)
    parts = {key: (Cell(f"real {key}"), Cell(f"imaginary {key}")) for key in bins}
    draft.bins = [cell for pair in parts.values() for cell in pair]
    sums = draft.new_sums(len(stage.outputs))
    for slot in range(slots):
        _add_slot(draft, bins, opens=model.lead_in + slot * stage.hop)

    first_squares, second_squares = [], []
    for key, (real, imaginary) in parts.items():
        wanted = [(o.quantity, to) for o, to in zip(stage.outputs, sums, strict=True) if (o.lane, o.index) == key]
        if polar := [Step(Op[quantity.upper()], to=to) for quantity, to in wanted if quantity != "power"]:
            draft.closing += [Step(Op.REAL, real), Step(Op.IMAGINARY, imaginary, to=frac_bits - 1), *polar]
        for to in (to for quantity, to in wanted if quantity == "power"):
            first_squares.append(Step(Op.PRODUCT, real, real, to))
            second_squares.append(Step(Op.POWER, imaginary, imaginary, to))
    draft.closing += first_squares + second_squares
    # By then every frame before the decision's first has closed, and that one has not.
    return Service(sums, snapshot_at=model.window - frames * stage.hop, early=stage.hop > 1, grid=stage.hop)


def _add_slot(draft: Draft, bins: list[tuple[int, int]], opens: int) -> None:
    period, size = draft.frames.period, len(draft.frames.tables)
    windowed = {lane: draft.cell(f"windowed {lane}") for lane, _ in bins}
    draft.slots.append(Step(Op.SLOT, opens % period, (opens + size - 1) % period))
    draft.slots += [Step(Op.WINDOW, draft.cell(lane), 1, cell) for lane, cell in windowed.items()]
    for lane, index in bins:
        real, imaginary = draft.new_sums(2)
        draft.slots += [Step(Op.COSINE, windowed[lane], index, real), Step(Op.SINE, windowed[lane], index, imaginary)]
