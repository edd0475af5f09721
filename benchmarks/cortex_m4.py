"""Runs a program for the reference SoC's registers on a Cortex-M4 in the unicorn emulator.

Its timer counts instructions, as the emulator knows no cycles.
"""

import io
import shutil
import subprocess
import tempfile
from pathlib import Path

import numpy as np
import unicorn
from elftools.elf.elffile import ELFFile
from unicorn import arm_const

from neurofix.hdl.soc import Register

COMPILER = "arm-none-eabi-gcc"
MISSING = None if shutil.which(COMPILER) else f"{COMPILER} is missing: apt install gcc-arm-none-eabi libnewlib-dev"
_CODE, _INPUT, _STACK, _REGISTERS = 0x10000, 0x200000, 0x400000, 0x40000000
# CMSIS-DSP's initialisers call memset.
_LIBC = "void *memset(void *to, int v, unsigned n) { while (n--) ((volatile char *)to)[n] = v; return to; }"


def run_program(sources, flags, inputs):
    """The words that `main` writes to `OUTPUT`. `inputs` become `soc_input`."""
    constants = {"REGISTER_BASE": _REGISTERS, "CYCLES": Register.CYCLES, "OUTPUT": Register.OUTPUT}
    command = [COMPILER, "-mcpu=cortex-m4", "-mthumb", "-O2", "-ffunction-sections", "-fdata-sections", "-nostdlib"]
    command += [*flags, *(f"-DSOC_{name}={int(value)}" for name, value in constants.items())]
    command += [f"-Wl,--gc-sections,--entry=main,-Ttext={_CODE:#x},--defsym=soc_input={_INPUT}"]
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "libc.c").write_text(_LIBC)
        subprocess.run([*command, *sources, "libc.c", "-lgcc", "-o", "program"], cwd=folder, check=True)
        elf = ELFFile(io.BytesIO(Path(folder, "program").read_bytes()))

    emulator, words, executed = unicorn.Uc(unicorn.UC_ARCH_ARM, unicorn.UC_MODE_THUMB), [], 0

    def count(*_):
        nonlocal executed
        executed += 1

    emulator.ctl_set_cpu_model(arm_const.UC_CPU_ARM_CORTEX_M4)
    emulator.mem_map(0, _STACK)
    emulator.mmio_map(
        _REGISTERS, 4096, lambda *_: executed, None, lambda _, at, size, word, __: words.append(word), None
    )
    emulator.hook_add(unicorn.UC_HOOK_CODE, count)
    for segment in elf.iter_segments("PT_LOAD"):
        emulator.mem_write(segment["p_vaddr"], segment.data())
    emulator.mem_write(_INPUT, np.asarray(inputs, np.int64).astype("<u4").tobytes())
    emulator.reg_write(arm_const.UC_ARM_REG_SP, _STACK)
    emulator.reg_write(arm_const.UC_ARM_REG_LR, _INPUT - 1)
    emulator.emu_start(elf["e_entry"] | 1, _INPUT - 2, timeout=100_000_000)
    return np.array(words, np.int64)
