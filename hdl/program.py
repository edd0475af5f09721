"""Compiles a model's lanes into the program that the co-processor runs once for each frame.

A program is a list of sums, and a sum is a run of steps: one multiply-accumulate and one clock cycle each. The result
of a row's or a section's sum is a *node*, whose last values the core keeps. Nodes are numbered in the order of their
sums, so no step names a destination. The core has no interlocks: this module keeps dependent steps far enough apart.

As words, a program is `WIDTHS`, then what it needs in the format of `CAPACITY`, then its number of channels, then two
words for each step: the operation (see `OPERATION`) and the coefficient.
"""

from collections.abc import Sequence
from dataclasses import asdict, dataclass, field
from enum import IntEnum

from amaranth.lib import data
from amaranth.utils import ceil_log2

from neurofix.fixedpoint.records import LaneBank, WordLengths
from neurofix.hdl import registers

RESULT_LATENCY = 6
"""Cycles from a sum's last step to the first step that may read its result."""
HEADER_WORDS = 3


class Kind(IntEnum):
    """How a sum starts, and where it goes."""

    ROW = 0
    """Rounded, into the next node."""
    SECTION = 1
    """With the remainder of the frame before, into the next node."""
    SAMPLE = 2
    """Rounded and saturated, into the output queue."""


CHANNEL_TAP = 3
"""Taps 0 to 2 read node `index` as it was that many frames ago. This one reads channel `index`."""

OPERATION = data.StructLayout({"tap": 2, "kind": 2, "ends_sum": 1, "ends_frame": 1, "reserved": 2, "index": 24})
_KIND_MASK = OPERATION.const({"kind": 3}).as_bits()


@dataclass(frozen=True)
class Capacity:
    """Base-2 logarithms of what a core can hold, or of what a program needs."""

    channels: int
    lanes: int
    nodes: int
    steps: int


@dataclass(eq=False)
class _Sum:
    kind: Kind
    terms: list["_Term"] = field(default_factory=list)


@dataclass(frozen=True)
class _Term:
    coefficient: int
    tap: int
    source: _Sum | int


_IDLE = _Term(0, CHANNEL_TAP, 0)


def compile_program(model: LaneBank) -> tuple[int, ...]:
    """The unsigned 32-bit words that a driver writes to `PROGRAM` to load `model`."""
    sums = _schedule(_chains(model))
    nodes = {total: i for i, total in enumerate(total for total in sums if total.kind != Kind.SAMPLE)}
    words = [pack_widths(model.bits), 0, len(model.channels)]
    for total in sums:
        for i, term in enumerate(total.terms, 1):
            ends_sum = i == len(total.terms)
            operation = {
                "tap": term.tap,
                "kind": total.kind.value,
                "ends_sum": ends_sum,
                "ends_frame": ends_sum and total is sums[-1],
                "index": nodes[term.source] if isinstance(term.source, _Sum) else term.source,
            }
            words += [sum(value << OPERATION[name].offset for name, value in operation.items())]
            words += [term.coefficient & 0xFFFFFFFF]
    words[1] = registers.CAPACITY.pack(**asdict(need_of(words)))
    return tuple(words)


def frame_cycles(model: LaneBank) -> int:
    """Clock cycles from one frame to the next while the input queue holds frames and the output queue has room."""
    return step_count(compile_program(model))


def step_count(program: Sequence[int]) -> int:
    return (len(program) - HEADER_WORDS) // 2


def need_of(program: Sequence[int], *, spare: float = 0) -> Capacity:
    """What a program needs, counted from its steps, with the share `spare` added."""
    operations = program[HEADER_WORDS::2]
    kind_at, end_at = OPERATION["kind"].offset, OPERATION["ends_sum"].offset
    ends = [(word & _KIND_MASK) >> kind_at for word in operations if word >> end_at & 1]
    lanes = ends.count(Kind.SAMPLE)
    counts = (program[2], lanes, len(ends) - lanes, len(operations))
    return Capacity(*(ceil_log2(count + int(count * spare)) for count in counts))


def capacity_for(model: LaneBank) -> Capacity:
    """The size of the core that is exported for `model`."""
    return capacity_around(compile_program(model))


def capacity_around(program: Sequence[int]) -> Capacity:
    """The size of the core that is exported with `program`: a quarter to spare, and no less than fills a block RAM.

    `verify` expects this of released exports too, so another rule needs another export version.
    """
    need = need_of(program, spare=0.25)
    return Capacity(
        channels=min(max(need.channels, 5), max(8, ceil_log2(program[2]))),
        lanes=max(need.lanes, 5),
        nodes=max(need.nodes, 6),
        steps=max(need.steps, 8),
    )


def padded(program: Sequence[int], steps: int) -> tuple[int, ...]:
    """The same program with idle steps before its first, so that it has `steps`."""
    idle = (program[HEADER_WORDS] & _KIND_MASK | CHANNEL_TAP, 0)
    words = [*program[:HEADER_WORDS], *idle * (steps - step_count(program)), *program[HEADER_WORDS:]]
    words[1] = registers.CAPACITY.pack(**asdict(need_of(words)))
    return tuple(words)


def pack_widths(bits: WordLengths) -> int:
    """The value of the `WIDTHS` register."""
    return registers.WIDTHS.pack(**{width.name: getattr(bits, width.name) for width in registers.WIDTHS.fields})


def _chains(model: LaneBank) -> list[list[_Sum]]:
    """Each lane's sums, in order, without those that it shares with an earlier lane."""
    one = 1 << (model.bits.coefficient - 2)
    known: dict[object, _Sum] = {}
    chains: list[list[_Sum]] = []

    def add(total: _Sum, terms: list[_Term]) -> _Sum:
        total.terms = [term for term in terms if term.coefficient] or [_IDLE]
        chains[-1].append(total)
        return total

    for lane in model.lanes:
        chains.append([])
        if lane.row not in known:
            weights = [_Term(weight, CHANNEL_TAP, channel) for channel, weight in enumerate(model.rows[lane.row])]
            known[lane.row] = add(_Sum(Kind.ROW), weights)
        x = known[lane.row]
        for section in lane.sections:
            if (x, section) not in known:
                b0, b1, b2, a1, a2 = section
                y = _Sum(Kind.SECTION)
                # A stable section has |a1| < 2, so its negative fits the word. The newest value is read last.
                terms = [_Term(b2, 2, x), _Term(-a2, 2, y), _Term(b1, 1, x), _Term(-a1, 1, y), _Term(b0, 0, x)]
                known[x, section] = add(y, terms)
            x = known[x, section]
        add(_Sum(Kind.SAMPLE), [_Term(one >> lane.shift, 0, x)])
    return chains


def _schedule(chains: list[list[_Sum]]) -> list[_Sum]:
    """Order the sums so that few steps wait, and put idle steps where one must. Samples stay in the lanes' order."""
    order: list[_Sum] = []
    ready: dict[_Sum | int, int] = {}
    now = 0

    def wait(total: _Sum) -> int | None:
        """Idle steps that `total` needs if it comes next, or None if a source has no place yet."""
        newest = [(i, term.source) for i, term in enumerate(total.terms) if term.tap == 0]
        if any(source not in ready for _, source in newest):
            return None
        return max([0, *(ready[source] - now - i for i, source in newest)])

    while chains:
        # Looking further ahead than the pipeline is long cannot fill any more of it.
        heads = [
            (idle, i)
            for i, chain in enumerate(chains[: 2 * RESULT_LATENCY])
            if (i == 0 or len(chain) > 1) and (idle := wait(chain[0])) is not None
        ]
        idle, i = min(heads)
        total = chains[i].pop(0)
        if not chains[i]:
            del chains[i]
        total.terms[:0] = [_IDLE] * idle
        now += len(total.terms)
        ready[total] = now - 1 + RESULT_LATENCY
        order.append(total)

    # The next frame follows at once, and reads this frame's nodes and remainders.
    idle = 0
    for total in order:
        for i, term in enumerate(total.terms):
            if term.tap in (1, 2):
                idle = max(idle, ready[term.source] - now - i)
        if total.kind == Kind.SECTION:
            idle = max(idle, ready[total] - now)
        now += len(total.terms)
    order[-1].terms[:0] = [_IDLE] * idle
    return order
