"""The small circuits that the co-processor's units share."""

from amaranth import Cat, Module, Mux, Signal, Value
from amaranth.hdl import ShapeLike
from amaranth.lib import data
from amaranth.lib.memory import Memory, ReadPort, WritePort

from neurofix.hdl.registers import Register

_LIMB_BITS = 16
"""The narrowest multiplier among the targets, the iCE40's."""


def block_ram(m: Module, name: str, shape: ShapeLike, depth: int) -> tuple[WritePort, ReadPort]:
    """A simple dual-port RAM. No result may rest on reading a word in the cycle that writes it.

    Saying so spares the bypass logic that synthesis would put around the block.
    """
    attrs = {"no_rw_check": 1, "ram_style": "block", "ramstyle": "no_rw_check"}
    m.submodules[name] = memory = Memory(shape=shape, depth=depth, init=[], attrs=attrs)
    return memory.write_port(), memory.read_port()


def saturate(value: Value, bits: int) -> tuple[Value, Value]:
    """The signed `value` limited to `bits`, and whether that changed it."""
    top = value[min(bits, len(value)) - 1 :]
    limited = top.any() & ~top.all()
    return Mux(limited, Mux(value[-1], -(1 << bits - 1), (1 << bits - 1) - 1), value)[:bits].as_signed(), limited


def delayed(m: Module, name: str, value: Value, cycles: int) -> Value:
    for cycle in range(1, cycles + 1):
        held = Signal(value.shape(), name=f"{name}_after_{cycle}", reset_less=True)
        m.d.sync += held.eq(value)
        value = held
    return value


def multiply(m: Module, a: Value, b: Value, bits: int) -> Value:
    """The low `bits` of the signed `a * b`, a cycle later. Each partial product is one DSP block with a register."""

    def limbs(value: Value) -> list[Value]:
        return [value] if len(value) <= _LIMB_BITS else [value[:_LIMB_BITS], value[_LIMB_BITS:].as_signed()]

    partials = {
        (i, j): delayed(m, f"partial_{i}{j}", x * y, 1) for i, x in enumerate(limbs(a)) for j, y in enumerate(limbs(b))
    }
    outer = partials.pop((0, 0))
    if (1, 1) in partials:
        outer = Cat(outer, partials.pop((1, 1))).as_signed()
    return (outer + Value.cast(sum(partials.values())).shift_left(_LIMB_BITS))[:bits]


def fields_of(register: Register, word: Value) -> data.View:
    """`word` with the fields of `register`."""
    fields = {field.name: data.Field(field.bits, field.shift) for field in register.fields}
    return data.View(data.FlexibleLayout(32, fields), word)
