"""Compiles a model's extractors into the program of the feature engine. `engine_steps.py` says what a step does.

As words, a program is what it needs in the format of `ENGINE`, then `SHAPE`, then `FRAMES`, then three words for each
position of the tables, then two for each step: `HEAD` and `TAIL`. The engine has no interlocks: this module keeps
dependent steps far enough apart.
"""

from collections import deque
from collections.abc import Sequence
from copy import copy
from dataclasses import asdict, dataclass
from functools import lru_cache
from itertools import accumulate
from typing import NamedTuple

from amaranth.lib import data
from amaranth.utils import ceil_log2

from neurofix.fixedpoint.model import IntegerModel
from neurofix.fixedpoint.stages.power import merged
from neurofix.hdl import registers
from neurofix.hdl.engine_steps import MASK_BITS, Cell, Draft, Frames, Op, Service, Step
from neurofix.hdl.stages import EXTRACTORS

SHAPE = data.StructLayout({"lanes": 16, "last_usual_step": 16})
FRAMES = data.StructLayout({"size": 12, "last_pass": 13, "mask": MASK_BITS, "reserved": 2})
HEAD = data.StructLayout({"op": 4, "ends": 1, "reserved": 11, "a": 16})
TAIL = data.StructLayout({"b": 16, "to": 16})
HEADER_WORDS = 3

CELL_LATENCY = 6
"""Cycles from a step that writes a cell to the first that may read it."""
SUM_LATENCY = 4
"""Cycles between two steps that add to the same sum."""
PASS_CYCLES = 10
"""That a pass takes beyond one for each step."""
LARGEST = 1 << 14
"""Of steps, sums or cells. An extractor that would pass it is left to the CPU."""
SUMMING = (Op.COSINE, Op.SINE, Op.PRODUCT, Op.POWER, Op.ADD, Op.AMPLITUDE, Op.PHASE)


@dataclass(frozen=True)
class EngineCapacity:
    """Base-2 logarithms of what an engine can hold, or of what a program needs."""

    steps: int
    sums: int
    cells: int
    size: int


class EnginePlan(NamedTuple):
    words: tuple[int, ...]
    """What a driver writes to `ENGINE_PROGRAM`. If the engine serves no extractor, all three are empty."""
    services: tuple[Service | None, ...]
    """For each of `merged(model.extractors)`. None where the CPU computes it."""
    cells: dict[int | str, int]
    """The first cell of each line."""


NO_PLAN = EnginePlan((), (), {})


class EngineProgram(NamedTuple):
    """A program's words, taken apart."""

    lanes: int
    usual_steps: int
    """Those of a pass in which no frame closes."""
    frames: Frames
    steps: tuple[tuple[int, int, int, int], ...]
    """(op, a, b, to)."""

    @property
    def longest_pass_cycles(self) -> int:
        cordic = sum(3 * to + 10 for op, _, _, to in self.steps if op == Op.IMAGINARY)
        return len(self.steps) + cordic + PASS_CYCLES


@lru_cache(maxsize=4)
def plan_engine(model: IntegerModel) -> EnginePlan:
    draft, services = Draft(model), []
    for stage in merged(model.extractors):
        before = _copy(draft)
        service = EXTRACTORS.of(stage).serve(stage, draft) if stage in EXTRACTORS else None
        steps = len(model.lanes) + len(draft.products) + len(draft.slots) + len(draft.closing)
        if max(steps, draft.sums, sum(draft.depths.values())) > LARGEST:
            draft, service = before, None
        services.append(service)
    if not any(services):
        return NO_PLAN

    unread = Cell("unread")
    takes = [Step(Op.TAKE, to=Cell(lane) if lane in draft.depths else unread) for lane in range(len(model.lanes))]
    depths = dict.fromkeys((cell.line for cell in (*draft.bins, unread)), 1) | draft.depths
    cells = dict(zip(depths, accumulate(depths.values(), initial=0), strict=False))
    schedule = _Schedule(draft.bins)
    schedule.add([*takes, *draft.slots], draft.products)
    usual_steps = len(schedule.steps)
    schedule.add(draft.closing)

    def number(field: Cell | int) -> int:
        return cells[field.line] + field.delay if isinstance(field, Cell) else field

    numbered = tuple((int(op), number(a), number(b), number(to)) for op, a, b, to in schedule.steps)
    program = EngineProgram(len(model.lanes), usual_steps, draft.frames, numbered)
    return EnginePlan(encode(program, cells=sum(depths.values())), tuple(services), cells)


def _copy(draft: Draft) -> Draft:
    return Draft(**{name: copy(value) for name, value in vars(draft).items()})


class _Schedule:
    """Steps in the order in which they run, with idle ones where a result is not there yet."""

    def __init__(self, bins: Sequence[Cell]) -> None:
        self.steps: list[Step] = []
        self._bins, self._turns = bins, 0
        self._ready: dict[Cell | int, int] = {}
        """From which step on a cell may be read, or a sum be added to."""

    def add(self, ordered: Sequence[Step], fillers: Sequence[Step] = ()) -> None:
        """`fillers` go wherever `ordered` would have to wait, and then last."""
        queues = deque(ordered), deque(fillers)
        while any(queues):
            queue = next((queue for queue in queues if queue and self._may_run(queue[0])), None)
            self._issue(queue.popleft() if queue else Step(Op.IDLE))

    def _may_run(self, step: Step) -> bool:
        needs: list[Cell | int] = [field for field in (step.a, step.b) if isinstance(field, Cell) and not field.delay]
        needs += [step.to] if step.op in SUMMING else []
        if step.op == Op.REAL:  # No step may come between a bin's two parts.
            needs.append(self._bins[self._bins.index(step.a) + 1])
        return all(self._ready.get(need, 0) <= len(self.steps) for need in needs)

    def _issue(self, step: Step) -> None:
        now = len(self.steps)
        self.steps.append(step)
        if step.op in (Op.TAKE, Op.WINDOW):
            self._ready[step.to] = now + CELL_LATENCY
        elif step.op in SUMMING:
            self._ready[step.to] = now + SUM_LATENCY
        if step.op in (Op.COSINE, Op.SINE):
            self._ready[self._bins[self._turns % len(self._bins)]] = now + CELL_LATENCY
            self._turns += 1


def _pack(layout: data.StructLayout, **values: int) -> int:
    return sum(value << layout[name].offset for name, value in values.items())


def _unpack(layout: data.StructLayout, word: int) -> dict[str, int]:
    return {name: word >> field.offset & (1 << field.width) - 1 for name, field in layout}


def encode(program: EngineProgram, *, cells: int) -> tuple[int, ...]:
    """The unsigned 32-bit words of a program whose lines take so many `cells`."""
    frames, steps = program.frames, program.steps
    sums = 1 + max(to for op, _, _, to in steps if op in SUMMING)
    need = EngineCapacity(*map(ceil_log2, (len(steps), sums, cells, len(frames.tables))))
    words = [
        registers.ENGINE.pack(**asdict(need)),
        _pack(SHAPE, lanes=program.lanes, last_usual_step=program.usual_steps - 1),
        _pack(FRAMES, size=len(frames.tables), last_pass=frames.period - 1, mask=frames.mask),
    ]
    # The engine counts down through its tables.
    words += [word & 0xFFFFFFFF for place in range(len(frames.tables)) for word in frames.tables[-place]]
    for n, (op, a, b, to) in enumerate(steps, 1):
        words += [_pack(HEAD, op=op, ends=n == len(steps), a=a), _pack(TAIL, b=b, to=to)]
    return tuple(words)


def decode(words: Sequence[int]) -> EngineProgram:
    shape, frames = _unpack(SHAPE, words[1]), _unpack(FRAMES, words[2])
    first_step = HEADER_WORDS + 3 * frames["size"]
    entries = [(word ^ 1 << 31) - (1 << 31) for word in words[HEADER_WORDS:first_step]]
    rows = list(zip(entries[::3], entries[1::3], entries[2::3], strict=False))
    tables = tuple(rows[-place] for place in range(len(rows)))
    fields = (
        _unpack(HEAD, head) | _unpack(TAIL, tail)
        for head, tail in zip(words[first_step::2], words[first_step + 1 :: 2], strict=False)
    )
    steps = tuple((step["op"], step["a"], step["b"], step["to"]) for step in fields)
    shared = Frames(frames["last_pass"] + 1, frames["mask"], tables)
    return EngineProgram(shape["lanes"], shape["last_usual_step"] + 1, shared, steps)


def engine_capacity_around(words: Sequence[int]) -> EngineCapacity:
    """The size of the engine that is exported with a program: what it needs, and no less than fills a block RAM.

    `verify` expects this of released exports too, so another rule needs another export version.
    """
    least = EngineCapacity(steps=8, sums=8, cells=8, size=6)
    need = registers.ENGINE.unpack(words[0] if words else 0)
    return EngineCapacity(**{name: max(bits, need[name]) for name, bits in asdict(least).items()})
