"""The files of an export's `firmware/` folder."""

from pathlib import Path

from neurofix.firmware.generated import model_files
from neurofix.fixedpoint.model import IntegerModel
from neurofix.hdl.registers import c_header

DEFAULT_NAME = "neurofix"


def firmware_files(model: IntegerModel, *, name: str = DEFAULT_NAME) -> dict[str, str]:
    """The runtime, which is the same for every model, and this model's tables. `name` prefixes their symbols."""
    runtime = {path.name: path.read_text("utf-8") for path in sorted((Path(__file__).parent / "csrc").glob("*.[ch]"))}
    return runtime | {"neurofix_regs.h": c_header()} | model_files(model, name)
