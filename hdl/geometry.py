"""What a core is built from."""

from dataclasses import dataclass
from typing import Self

from neurofix.fixedpoint.errors import require
from neurofix.fixedpoint.model import IntegerModel
from neurofix.fixedpoint.records import WordLengths
from neurofix.hdl import registers
from neurofix.hdl.engine_program import EngineCapacity, engine_capacity_around, plan_engine
from neurofix.hdl.program import Capacity, capacity_for

ENGINES = ("features", "filters")
"""The two cores that can be exported: with the feature engine, which is the default, and without."""


def has_engine(engine: str) -> bool:
    require(engine in ENGINES, f"unknown engine {engine!r}; choose {' or '.join(ENGINES)}")
    return engine == "features"


@dataclass(frozen=True)
class Geometry:
    """Word lengths and capacity. Models that agree in these get the same Verilog."""

    bits: WordLengths
    capacity: Capacity
    engine: EngineCapacity | None = None
    takes_first_off: bool = True
    least_depth: int = 256
    """Of the queues. The default fills a block RAM."""

    @classmethod
    def of(cls, model: IntegerModel, engine: str = "filters") -> Self:
        room = engine_capacity_around(plan_engine(model).words) if has_engine(engine) else None
        return cls(model.bits, capacity_for(model), room)

    @property
    def id_word(self) -> int:
        magic = registers.MAGIC if self.takes_first_off else registers.PLAIN_MAGIC
        return registers.ID.pack(magic=magic, version=registers.VERSION)

    @property
    def frac_bits(self) -> int:
        return self.bits.coefficient - 2

    @property
    def input_depth(self) -> int:
        return max(self.least_depth, 4 << self.capacity.channels)

    @property
    def output_depth(self) -> int:
        return max(self.least_depth, 4 << self.capacity.lanes)

    @property
    def pause_level(self) -> int:
        """No frame starts with this many samples queued. That leaves room for it and for those in the pipeline."""
        return self.output_depth - (1 << self.capacity.lanes) - 16
