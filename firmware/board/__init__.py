"""A board's firmware: the boot ROM, and the program around an export's decoder that the ROM copies from the flash."""

import struct
import tempfile
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

from elftools.elf.sections import Section

from neurofix.firmware import riscv
from neurofix.firmware.board import protocol
from neurofix.firmware.digests import digest_words
from neurofix.firmware.native import model_flags
from neurofix.fixedpoint.errors import require
from neurofix.fixedpoint.model import IntegerModel
from neurofix.hdl.board import system
from neurofix.hdl.board.boards import Board

SOURCES = Path(__file__).parent
ADC_INPUTS = 8
MOST_ADCS = 2
ADC_RATES_HZ = (16000, 8000, 4000, 2000, 1000, 500, 250)
ADC_GAINS = (1, 2, 4, 6, 8, 12, 24)
"""Each in the order of its code in the ADS1299's registers."""
_IMAGE_MAGIC = 0x4E464657
_STACK_BYTES = 4096


class FrontEnd(NamedTuple):
    """How the ADCs are set up and wired."""

    rate_hz: int
    gain: int
    inputs: tuple[int, ...]
    """For each of the model's channels, counted from 0 through the first ADC and on through the second."""

    @property
    def adcs(self) -> int:
        return max(self.inputs) // ADC_INPUTS + 1


def _constants(board: Board, clock_hz: int) -> dict[str, object]:
    constants: dict[str, object] = {f"REG_{register.name}": int(register) for register in system.Register}
    constants |= {name: f"{getattr(system, name):#x}" for name in ("ROM_BASE", "REGISTER_BASE", "COPROCESSOR_BASE")}
    sizes = {"RAM_BYTES": board.ram_bytes, "FIRMWARE_OFFSET": board.firmware_offset, "CLOCK_HZ": clock_hz}
    return constants | sizes | {"IMAGE_MAGIC": _IMAGE_MAGIC}


def _build(
    sources: Sequence[Path], constants: Mapping[str, object], flags: Sequence[str], script: str
) -> dict[str, Section]:
    cc = [*riscv.CC, *flags, *(f"-DBOARD_{name}={value}" for name, value in constants.items())]
    elf = riscv.link([riscv.compiled(cc, path, "unit.o") for path in sources], SOURCES / script)
    return {section.name: section for section in elf.iter_sections()}


def boot_rom(board: Board, clock_hz: int) -> tuple[int, ...]:
    code = _build([SOURCES / "boot.c"], _constants(board, clock_hz), [], "boot.ld")[".text"].data()
    return struct.unpack(f"<{len(code) // 4}I", code)


class Image(NamedTuple):
    flash: bytes
    """What goes into the flash: a magic number, the program's length in words and its digest, and the program."""
    ram_bytes: int


def firmware_image(
    board: Board, clock_hz: int, model: IntegerModel, front_end: FrontEnd, files: Mapping[str, str | bytes], name: str
) -> Image:
    """`files` are those of the model's export, whose C symbols start with `name`."""
    constants = _constants(board, clock_hz) | {
        "ADCS": front_end.adcs,
        "RATE_HZ": front_end.rate_hz,
        "RATE_CODE": ADC_RATES_HZ.index(front_end.rate_hz),
        "GAIN_CODE": ADC_GAINS.index(front_end.gain),
        "INPUTS": ",".join(map(str, front_end.inputs)),
        "MODEL_ID": f"{protocol.model_id(model):#x}u",
        "SELFTEST": f"{name}_selftest",
        "SELFTEST_HEADER": f'"{name}_selftest.h"',
        **{key: getattr(protocol, key) for key in ("SYNC", "VERSION", "MOST_WORDS_IN")},
        **{kind.name: int(kind) for kind in protocol.Kind},
        **{f"TROUBLE_{trouble.name}": int(trouble) for trouble in protocol.Trouble},
    }
    with tempfile.TemporaryDirectory(prefix="neurofix-") as folder:
        for path, text in files.items():
            if path.startswith("firmware/"):
                Path(folder, Path(path).name).write_bytes(text.encode() if isinstance(text, str) else text)
        own = [SOURCES / file for file in ("start.S", "main.c", "ads1299.c", "link.c", "cyton.c", "replay.c")]
        flags = [f"-I{folder}", *model_flags(name)]
        sections = _build([*own, *sorted(Path(folder).glob("*.c"))], constants, flags, "firmware.ld")
    program, zeroed = sections[".text"].data(), sections[".bss"]
    needed = zeroed["sh_addr"] + zeroed["sh_size"] + _STACK_BYTES
    require(
        needed <= board.ram_bytes,
        f"the firmware needs {needed:,} bytes of RAM, and the {board.description} has {board.ram_bytes:,}; quantize "
        "with a longer `hop_s=`, or train with fewer channels (`max_channels=`) or a smaller classifier",
    )
    words = struct.unpack(f"<{len(program) // 4}I", program)
    return Image(struct.pack("<4I", _IMAGE_MAGIC, len(words), *digest_words(words)) + program, needed)
