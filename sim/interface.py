"""Checks what an export's headers tell a user's program: macros, names, the register map and the C API's promises."""

from collections.abc import Sequence
from itertools import product

from neurofix.exporter.manifest import Export
from neurofix.firmware.native import FirmwareError, NativeBuild
from neurofix.firmware.tables import BLOCK
from neurofix.fixedpoint.model import NO_DECISION, SATURATION_SITES, IntegerModel
from neurofix.hdl import registers as regs
from neurofix.sim.results import Check
from neurofix.sim.soc import BENCH

NAME = "C interface"

_THROUGH_HAL = (
    "#define IORD(base, reg) ((base) + 4 * (reg))\n#define IOWR(base, reg, value) (seen = base + reg * value)\n"
)
_ACCESS = """#include <stdint.h>
static uintptr_t seen;
#define __builtin_ldwio(address) ((uintptr_t)(address))
#define __builtin_stwio(address, value) (seen = 64 + ((uintptr_t)(address) - 64) / 4 * (value))
#include "neurofix_regs.h"
int main(void) { NF_REG_WRITE((uintptr_t)64, 2, 5); return seen != 74 || NF_REG_READ((uintptr_t)64, 3) != 76; }
"""


def check_interface(export: Export, model: IntegerModel, build: NativeBuild, program: Sequence[int]) -> Check:
    """`program` is what the memory files hold, which the firmware's copy must equal."""
    numbers = _numbers(export, model) | {f"{export.name}_program.length": len(program)}
    texts = {f"{name}[{i}]": text.encode().hex() for name, items in _names(model) for i, text in enumerate(items)}
    words = {f"program[{i}]": word for i, word in enumerate(program)}
    (build.work_dir / "constants.inc").write_text("".join(f'NUMBER("{name}", {name});\n' for name in numbers))
    try:
        printed = build.run_program(BENCH / "api_main.c", [f"-DEXPORT_VERSION={export.version}"])
        lines = [line.partition("\t")[::2] for line in printed.splitlines()]
        found = dict(lines)
        faults = [
            f"{name} is {found.get(name)}, but should be {value!r}"
            for name, value in (numbers | words).items()
            if float(found.get(name, "nan")) != value
        ]
        faults += [
            f"{name} is {_text(found.get(name, ''))!r}, but should be {_text(value)!r}"
            for name, value in texts.items()
            if found.get(name) != value
        ]
        faults += [f"this does not hold: {promise}" for kind, promise in lines if kind == "broken"]
        faults += _cache_bypass_faults(export, build)
    except FirmwareError as error:
        return Check(NAME, f"{NAME}: {error}")
    return Check(NAME, f"{NAME}: {faults[0]}" if faults else None, values=len(lines), mismatches=len(faults))


def _text(digits: str) -> str:
    return bytes.fromhex(digits).decode(errors="replace")


def _names(model: IntegerModel) -> list[tuple[str, Sequence[str]]]:
    return [("channel_names", model.channels), ("class_names", model.class_names)]


def _numbers(export: Export, model: IntegerModel) -> dict[str, float]:
    """C expressions, with the values that they must have."""
    macros: dict[str, float] = {"CHANNELS": len(model.channels), "TRIAL_FRAMES": model.trial_samples, "HOP": model.hop}
    fields = {"channels": len(model.channels), "lanes": len(model.lanes), "classes": len(model.class_names)}
    fields |= {"raw_values": model.n_raw, "features": model.n_features, "scores": model.n_scores}
    fields |= {"lead_in": model.lead_in, "window": model.window, "hop": model.hop}
    enums = [
        [*(f"NF_SITE_{site.upper()}" for site in SATURATION_SITES), "NF_SITES"],
        [*(f"NF_STAGE_{stage.upper()}" for stage in export.stages), "NF_STAGES"],
    ]
    if export.version >= 2:
        macros |= {"INPUT_BITS": model.bits.input, "VOLTS_PER_COUNT": model.volts_per_count}
        macros |= {"SAMPLE_RATE_HZ": model.sfreq_hz}
        enums.append(["NF_FAULT_NONE", "NF_FAULT_TIMEOUT", "NF_FAULT_STATUS"])
    numbers = {f"{export.name.upper()}_{name}": value for name, value in macros.items()}
    numbers |= {f"{export.name}_model.{name}": value for name, value in fields.items()}
    numbers |= {name: value for names in enums for value, name in enumerate(names)}
    numbers |= {"NF_BLOCK": BLOCK, "NF_TRIAL": 0, "NF_NO_DECISION": NO_DECISION, "sizeof(nf_word)": 8}
    numbers |= {"NF_CORE_MAGIC": regs.MAGIC, "NF_CORE_VERSION": regs.VERSION}
    numbers |= {"NF_CORE_SPAN_BYTES": 4 << regs.ADDRESS_BITS}
    for register in regs.REGISTERS if export.version >= 3 else regs.FILTER_REGISTERS:
        numbers[f"NF_REG_{register.name.upper()}"] = register.index
        for field in register.fields:
            macro = f"NF_{register.name}_{field.name}".upper()
            numbers |= {f"{macro}_MASK": field.mask, f"{macro}_SHIFT": field.shift}
            numbers[f"NF_FIELD(0xA5C3965Au, {macro})"] = register.unpack(0xA5C3965A)[field.name]
    return numbers


def _cache_bypass_faults(export: Export, build: NativeBuild) -> list[str]:
    """The register macros with stand-ins for a Nios II's HAL, and for its compiler's built-in functions."""
    hal, main = build.work_dir / "hal", build.work_dir / "access.c"
    hal.mkdir(exist_ok=True)
    (hal / "io.h").write_text(f"#if SYSTEM_BUS_WIDTH != 32\n#error\n#endif\n{_THROUGH_HAL}")
    main.write_text(_ACCESS)
    cases = [["-DNF_USE_HAL", "-DSYSTEM_BUS_WIDTH=32", f"-I{hal}"]]
    if export.version >= 2:
        cases += [[f"-D{cpu}", *path] for cpu, path in product(("__nios2__", "__NIOS2__"), ([f"-I{hal}"], []))]
    for flags in cases:
        try:
            build.run_program(main, flags, with_runtime=False)
        except FirmwareError:
            return [f"with {flags[0]}, NF_REG_READ and NF_REG_WRITE do not bypass the data cache"]
    return []
