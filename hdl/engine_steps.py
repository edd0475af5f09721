"""The feature engine's instruction set, and a draft in which a model's extractors collect their steps.

The engine runs its program once for each frame of lane samples, one step a cycle. It has three memories:

- *Sums* of 64 bits, which wrap. They start at 0, so a window's sum is the difference of two readings.
- *Cells* of 32 bits. After each pass every value moves one cell up, so a run of cells is a delay line.
- *Tables*: a window, a cosine and a sine, one spectrum frame long.

A *slot* is a set of steps that transforms one spectrum frame after another as its samples arrive. Frames that overlap
take a slot each.
"""

from dataclasses import dataclass, field
from enum import IntEnum
from typing import NamedTuple

from neurofix.fixedpoint.records import FrontEnd

POINT = 30
"""A result that goes into a cell is the sum rounded by so many bits."""
WINDOWED_BITS = 27
"""A windowed sample is aligned to this width in its cell, whatever the samples' own."""
MASK_BITS = 5
"""The most low bits that `POWER` can clear."""


class Op(IntEnum):
    """What a step does with its fields `a`, `b` and `to`."""

    IDLE = 0
    TAKE = 1
    """The next lane's sample goes into cell `to`."""
    REAL = 2
    """Cell `a` is a bin's real part. `IMAGINARY` must follow."""
    IMAGINARY = 3
    """Cell `a` is its imaginary part. The program waits for `to` + 1 steps of CORDIC."""
    WINDOW = 4
    """Cell `to` becomes cell `a` times the window. Like the next two, it moves `b` entries through its table a pass."""
    COSINE = 5
    """Sum `to` grows by cell `a` times the cosine. As its frame closes it goes into the next of cells 0, 1, 2, ..."""
    SINE = 6
    """The same with the sine's negative."""
    SLOT = 7
    """Starts a slot's steps. Its frame opens when the pass's number, modulo the period, is `a`, and closes at `b`."""
    PRODUCT = 8
    """Sum `to` grows by cell `a` times cell `b`."""
    POWER = 9
    """The same, and then it loses the bits that the program's mask has set."""
    ADD = 10
    """Sum `to` grows by cell `a`."""
    AMPLITUDE = 11
    """Sum `to` grows by the CORDIC's amplitude."""
    PHASE = 12
    """Sum `to` grows by its phase."""
    WIPE = 15
    """Not for programs: after a clear, the engine zeroes every sum and cell with it."""


class Cell(NamedTuple):
    """A value as it was `delay` passes ago. `line` is a lane's number, or the name of a result."""

    line: int | str
    delay: int = 0


class Step(NamedTuple):
    op: Op
    a: Cell | int = 0
    b: Cell | int = 0
    to: Cell | int = 0


class Frames(NamedTuple):
    """What the slots share. Each of `tables` is one frame long."""

    period: int = 1
    """Passes from one of a slot's frames to its next."""
    mask: int = 0
    tables: tuple[tuple[int, int, int], ...] = ((0, 0, 0),)
    """(window, cosine, minus sine) for each position."""


class Service(NamedTuple):
    """What the engine keeps for one extractor."""

    sums: range
    snapshot_at: int
    """The sums are read so many samples into a window, and again at its end."""
    lines: tuple[int, ...] = ()
    """The lanes whose past samples the CPU reads too."""
    early: bool = False
    """Some outputs are complete a sample before the window's end, and are worth reading then."""
    grid: int = 1
    """The engine may start any multiple of so many frames into the lead-in."""


@dataclass
class Draft:
    model: FrontEnd
    sums: int = 0
    depths: dict[int | str, int] = field(default_factory=dict)
    """The cells of each line."""
    products: list[Step] = field(default_factory=list)
    """Steps of every pass that may come in any order."""
    slots: list[Step] = field(default_factory=list)
    """Steps of every pass, in order."""
    bins: list[Cell] = field(default_factory=list)
    """The results of a slot's `COSINE` and `SINE` steps, in order."""
    closing: list[Step] = field(default_factory=list)
    """Steps that follow when a frame has closed, in order."""
    frames: Frames = Frames()  # noqa: RUF009 (a tuple)

    def new_sums(self, count: int) -> range:
        self.sums += count
        return range(self.sums - count, self.sums)

    def cell(self, line: int | str, delay: int = 0) -> Cell:
        self.depths[line] = max(self.depths.get(line, 0), delay + 1)
        return Cell(line, delay)
