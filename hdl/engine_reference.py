"""What the feature engine's sums and cells must hold after each frame, worked out from its program's words."""

from typing import NamedTuple

import numpy as np

from neurofix.fixedpoint.primitives import Ints
from neurofix.fixedpoint.stages.spectrum import cordic
from neurofix.hdl.engine_program import EngineProgram
from neurofix.hdl.engine_steps import POINT, WINDOWED_BITS, Op


class Memories(NamedTuple):
    """Each value is an array with an entry for each frame."""

    sums: dict[int, Ints]
    cells: dict[int, Ints]
    """Those that hold a lane's sample, new or past."""


def run_program(program: EngineProgram, lanes: Ints, sample_bits: int) -> Memories:
    """`lanes` is (lanes, frames), from a clear on. No step reads its own results, so each takes all frames at once."""
    frames, passes = program.frames, np.arange(lanes.shape[1])
    tables, samples = np.array(frames.tables, np.int64).T, iter(lanes.astype(np.int64))
    written: dict[int, Ints] = {}
    sums: dict[int, Ints] = {}
    taken, next_bin = set(), 0
    opened = amplitude = phase = real = np.zeros_like(passes)
    closes = any_closed = np.zeros(len(passes), bool)

    def cell(index: int) -> Ints:
        newest = max(place for place in written if place <= index) if index not in written else index
        return np.concatenate([np.zeros(index - newest, np.int64), written[newest]])[: len(passes)]

    for n, (op, a, b, to) in enumerate(program.steps):
        if op == Op.TAKE:
            written[to] = next(samples)
            taken.add(to)
        elif op == Op.SLOT:
            opened = np.maximum.accumulate(np.where(passes % frames.period == a, passes, 0))
            closes, next_bin = passes % frames.period == b, 0
            any_closed = any_closed | closes
        elif op in (Op.WINDOW, Op.COSINE, Op.SINE):
            products = cell(a) * tables[op - Op.WINDOW][(passes - opened) * b % tables.shape[1]]
            if op == Op.WINDOW:
                written[to] = (products + (1 << POINT - 1)) >> POINT << WINDOWED_BITS - sample_bits
            else:
                running = np.cumsum(products)
                sums[to] = running - (running - products)[opened] + (1 << POINT - 1)
                bins = (sums[to] >> POINT).astype(np.int32)
                written[next_bin] = np.where(closes, bins, written.get(next_bin, 0)).astype(np.int64)
                next_bin += 1
        elif op == Op.REAL:
            real = cell(a)
        elif op == Op.IMAGINARY:
            parts = real.astype(np.int32), cell(a).astype(np.int32), np.empty(len(passes), np.int32)
            cordic(*parts, to + 1)
            amplitude, phase = parts[0].astype(np.int64), parts[2].astype(np.int64)
        elif op != Op.IDLE:
            added = amplitude if op == Op.AMPLITUDE else phase if op == Op.PHASE else cell(a)
            added = added * cell(b) if op in (Op.PRODUCT, Op.POWER) else added
            added = np.diff(sums.get(to, 0 * passes), prepend=0) + added * (any_closed | (n < program.usual_steps))
            sums[to] = np.cumsum(added & ~frames.mask if op == Op.POWER else added)
    starts = sorted(written)
    ends = dict(zip(starts, [*starts[1:], starts[-1] + 1], strict=True))
    return Memories(sums, {index: cell(index) for start in sorted(taken) for index in range(start, ends[start])})
