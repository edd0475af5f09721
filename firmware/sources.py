"""The files of an export's `firmware/` folder."""

import re

from neurofix.firmware.generated import RUNTIME, model_files
from neurofix.firmware.stages import MARKS, RELEASED_MARKS
from neurofix.fixedpoint.errors import require
from neurofix.fixedpoint.model import IntegerModel
from neurofix.hdl.geometry import ENGINES
from neurofix.hdl.registers import c_header

DEFAULT_NAME = "neurofix"


def firmware_files(model: IntegerModel, *, name: str = DEFAULT_NAME, engine: str = ENGINES[0]) -> dict[str, str]:
    """The runtime, which is the same for every model, and this model's tables. `name` prefixes their symbols."""
    runtime = {path.name: path.read_text("utf-8") for path in sorted(RUNTIME.glob("*.[ch]"))}
    more = "".join(f"NF_STAGE_{mark.upper()}, " for mark in MARKS[len(RELEASED_MARKS) :])
    runtime["neurofix.h"] = runtime["neurofix.h"].replace("/* An export lists further kinds here. */ ", more)
    runtime["neurofix_regs.h"] = c_header()
    own = model_files(model, name, engine)
    header = own[f"{name}_model.h"]
    defined = {*re.findall(r"#define (\w+)", header), *re.findall(r"extern const \w+ (\w+);", header)}
    taken = sorted(defined & set(re.findall(r"\w+", " ".join(runtime.values()))))
    require(not taken, f"the name {name!r} would define {' and '.join(taken)}, which the runtime has; choose another")
    return runtime | own
