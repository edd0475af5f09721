"""The one description of the co-processor's registers. It generates the decoder, the C header and the docs table.

Registers are 32 bits wide and take whole-word accesses. No access ever waits. A driver works like this:

1. Check `ID.MAGIC`. Write `COMMAND.LOAD`, then each word of the program to `PROGRAM`. `STATUS.LOADED` stays 0 if the
   program has other word lengths than `WIDTHS` or needs more than `CAPACITY`.
2. Write `COMMAND.CLEAR` wherever the filters are to start from rest. It acts at once.
3. Read `LEVELS`. Write whole frames (one count for each channel) to `INPUT`, at most `INPUT_FREE` words, and read at
   most `OUTPUT_READY` words (one for each lane, frame after frame) from `OUTPUT`. Repeat. The core works meanwhile, and
   pauses while the output queue is nearly full, so a driver that waits for room must keep reading.
4. Or set `CONTROL.STREAM` and `IRQ_LEVEL`: counts then come from the sample port, and the handler only reads.

If `ENGINE` is not 0, it may also write the engine's program in step 1, and `RUN` after step 2. Each time that
`PROGRESS.READY` is set, it reads the sums and writes `RUN` again.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

ADDRESS_BITS = 5
"""Of a word address. Words that no register occupies read as 0 and ignore writes."""
MAGIC = 0x4E46
PLAIN_MAGIC = 0x4E50
"""Of a filter's own core. It takes no first count off, so a decoder's driver must not accept it."""
VERSION = 1


@dataclass(frozen=True)
class Field:
    name: str
    shift: int
    bits: int
    doc: str

    @property
    def mask(self) -> int:
        return ((1 << self.bits) - 1) << self.shift


@dataclass(frozen=True)
class Register:
    """One word, at byte offset `4 * index`. Without fields it is a single 32-bit value."""

    index: int
    name: str
    access: Literal["r", "w", "rw"]
    doc: str
    fields: tuple[Field, ...] = ()

    def pack(self, **values: int) -> int:
        """The word with the named fields set, such as `COMMAND.pack(clear=1)`."""
        shifts = {field.name: field.shift for field in self.fields}
        return sum(value << shifts[name] for name, value in values.items())

    def unpack(self, word: int) -> dict[str, int]:
        """Each field's value in `word`."""
        return {field.name: (word & field.mask) >> field.shift for field in self.fields}


def _flags(**docs: str) -> tuple[Field, ...]:
    return _fields(1, **docs)


def _fields(bits: int, **docs: str) -> tuple[Field, ...]:
    return tuple(Field(name, bits * i, bits, doc) for i, (name, doc) in enumerate(docs.items()))


ID = Register(
    0,
    "id",
    "r",
    "Identifies the core.",
    _fields(16, version=f"{VERSION}. Later versions only add to the map.", magic=f"0x{MAGIC:04X}."),
)
WIDTHS = Register(
    1,
    "widths",
    "r",
    "Word lengths in bits. A program must have the same.",
    _fields(8, input="ADC counts.", coefficient="Coefficients.", state="Filter states.", sample="Lane samples."),
)
CAPACITY = Register(
    2,
    "capacity",
    "r",
    "The largest program that fits, as base-2 logarithms.",
    _fields(8, channels="Channels.", lanes="Lanes.", nodes="Rows plus sections.", steps="Steps."),
)
DEPTHS = Register(
    3, "depths", "r", "Sizes of the queues in words.", _fields(16, input="Input queue.", output="Output queue.")
)
COMMAND = Register(
    4,
    "command",
    "w",
    "Each bit that is set acts at once.",
    _flags(
        clear="Put the filters at rest, empty both queues, and zero the counters and the fault flags.",
        load="The same, and forget the program. The next words written to PROGRAM are the new one.",
        acknowledge="Zero the fault flags alone.",
    ),
)
CONTROL = Register(
    5,
    "control",
    "rw",
    "Settings, 0 after a reset. Commands leave them alone.",
    _flags(
        stream="Take counts from the sample port instead of INPUT.",
        live="The sample port never waits: a frame that finds no room is dropped as an overrun.",
        irq_on_fault="Interrupt while a fault flag is set.",
    ),
)
STATUS = Register(
    6,
    "status",
    "r",
    "State, then the three fault flags, which stay set until a command zeroes them.",
    _flags(
        loaded="A whole program that fits has been written.",
        busy="A whole frame has been taken whose samples are not all in the output queue yet.",
        overrun="A frame was dropped.",
        misaligned="The sample port skipped a count whose channel was out of turn.",
        misuse="An access was ignored: OUTPUT when empty, INPUT when streaming or not loaded, a surplus or "
        "unfit program word, RUN when not loaded, or the engine's sums and cells when not READY.",
    ),
)
LEVELS = Register(
    7,
    "levels",
    "r",
    "How much may be moved without looking again.",
    _fields(16, output_ready="Words that OUTPUT holds.", input_free="Words that INPUT has room for."),
)
INPUT = Register(
    8,
    "input",
    "w",
    "The next channel's signed ADC count. A frame that does not fit when its first count arrives is dropped whole.",
)
OUTPUT = Register(9, "output", "r", "The next lane's sample, sign-extended. Reading takes it off the queue.")
PROGRAM = Register(10, "program", "w", "The next word of the program.")
IRQ_LEVEL = Register(
    11,
    "irq_level",
    "rw",
    "0 after a reset. Commands leave it alone.",
    _fields(16, words="Interrupt while OUTPUT holds this many words or more; 0 is never. At most half its depth."),
)
INPUT_SATURATIONS = Register(12, "input_saturations", "r", "Counts that were limited. Stops at its maximum.")
LANE_SATURATIONS = Register(13, "lane_saturations", "r", "Lane samples that were limited. Stops at its maximum.")
SATURATED_LANE = Register(14, "saturated_lane", "r", "The lane that was limited last; 0 if none was.")
OVERRUNS = Register(15, "overruns", "r", "Frames that were dropped. Stops at its maximum.")

ENGINE = Register(
    16,
    "engine",
    "r",
    "The largest program that the feature engine holds, as base-2 logarithms. 0 on a core without one.",
    _fields(8, steps="Steps.", sums="Sums.", cells="Cells.", size="Samples in a spectrum frame."),
)
ENGINE_PROGRAM = Register(17, "engine_program", "w", "The next word of the engine's program, after COMMAND.LOAD.")
RUN = Register(
    18,
    "run",
    "w",
    "Starts the engine. Write it after a clear, before the first frame, and then whenever PROGRESS.READY is set.",
    (
        Field("frames", 0, 16, "Sum so many frames, and then pause. Later frames wait in the queues."),
        Field("quiet", 16, 1, "Lane samples go to the engine alone, and not to OUTPUT."),
        Field("irq", 17, 1, "Interrupt while PROGRESS.READY is set."),
    ),
)
PROGRESS = Register(
    19,
    "progress",
    "r",
    "The engine's state.",
    (
        Field("left", 0, 16, "Frames that it has still to start on."),
        Field("ready", 16, 1, "It has paused, and the next four registers may be used."),
        Field("loaded", 17, 1, "A whole program that fits has been written."),
    ),
)
SELECT = Register(
    20, "select", "w", "The index of the sum and the cell to read; 0 as a pause begins. READY drops for two cycles."
)
SUM_LOW = Register(21, "sum_low", "r", "The low word of that sum.")
SUM_HIGH = Register(22, "sum_high", "r", "Its high word. Reading it selects the next index.")
CELL = Register(23, "cell", "r", "That cell, such as a lane's past sample. Reading it selects the next index.")

FILTER_REGISTERS = (
    ID,
    WIDTHS,
    CAPACITY,
    DEPTHS,
    COMMAND,
    CONTROL,
    STATUS,
    LEVELS,
    INPUT,
    OUTPUT,
    PROGRAM,
    IRQ_LEVEL,
    INPUT_SATURATIONS,
    LANE_SATURATIONS,
    SATURATED_LANE,
    OVERRUNS,
)
"""Those of every core."""
REGISTERS = (*FILTER_REGISTERS, ENGINE, ENGINE_PROGRAM, RUN, PROGRESS, SELECT, SUM_LOW, SUM_HIGH, CELL)

_HEADER = """\
/* Registers of the neurofix co-processor. Generated by neurofix; do not edit. */
#ifndef NEUROFIX_REGS_H
#define NEUROFIX_REGS_H

#include <stdint.h>

/* `base` is the core's address and `reg` a word index, NF_REG_*. Accesses must bypass any data cache.
 * On a Nios II they do: through the HAL's <io.h>, or without one through the compiler's ldwio and stwio. Elsewhere they
 * are plain pointers, unless NF_USE_HAL asks for <io.h>. Define both macros yourself for any other way. */
#ifndef NF_REG_READ
#if defined(NF_USE_HAL)
#include <io.h>
#elif (defined(__nios2__) || defined(__NIOS2__)) && defined(__has_include)
#if __has_include(<io.h>)
#ifndef SYSTEM_BUS_WIDTH /* <io.h> needs it, and only the HAL's own makefiles define it. */
#define SYSTEM_BUS_WIDTH 32
#endif
#include <io.h>
#endif
#endif
#if defined(IORD) && defined(IOWR)
#define NF_REG_READ(base, reg) ((uint32_t)IORD(base, reg))
#define NF_REG_WRITE(base, reg, value) IOWR(base, reg, value)
#elif defined(__nios2__) || defined(__NIOS2__)
#define NF_REG_READ(base, reg) ((uint32_t)__builtin_ldwio((volatile uint32_t *)(base) + (reg)))
#define NF_REG_WRITE(base, reg, value) __builtin_stwio((volatile uint32_t *)(base) + (reg), (int)(value))
#else
#define NF_REG_READ(base, reg) (((volatile uint32_t *)(base))[reg])
#define NF_REG_WRITE(base, reg, value) (((volatile uint32_t *)(base))[reg] = (uint32_t)(value))
#endif
#endif

/* One field of a register's value, such as NF_FIELD(levels, NF_LEVELS_INPUT_FREE). */
#define NF_FIELD(word, field) (((word) & field##_MASK) >> field##_SHIFT)
"""


def c_header() -> str:
    """The text of `neurofix_regs.h`, which is the same for every model."""
    lines = [
        _HEADER,
        f"#define NF_CORE_MAGIC 0x{MAGIC:04X}u",
        f"#define NF_CORE_VERSION {VERSION}u",
        f"#define NF_CORE_SPAN_BYTES {4 << ADDRESS_BITS}u",
    ]
    for register in REGISTERS:
        name = register.name.upper()
        lines += ["", f"/* ({register.access}) {register.doc} */", f"#define NF_REG_{name} {register.index}"]
        for field in register.fields:
            macro = f"#define NF_{name}_{field.name.upper()}"
            lines += [f"/* {field.doc} */", f"{macro}_MASK 0x{field.mask:08X}u", f"{macro}_SHIFT {field.shift}"]
    return "\n".join([*lines, "", "#endif", ""])


def markdown_table(registers: Sequence[Register] = REGISTERS) -> str:
    """The register map, for the manual and for an export's README."""
    lines = ["| offset | register | access | bits | meaning |", "| --- | --- | --- | --- | --- |"]
    for register in registers:
        bits = "" if register.fields else "31:0"
        name = register.name.upper()
        lines.append(f"| 0x{4 * register.index:02X} | `{name}` | {register.access} | {bits} | {register.doc} |")
        for field in register.fields:
            bits = f"{field.shift + field.bits - 1}:{field.shift}" if field.bits > 1 else str(field.shift)
            lines.append(f"| | `.{field.name.upper()}` | | {bits} | {field.doc} |")
    return "\n".join([*lines, ""])
