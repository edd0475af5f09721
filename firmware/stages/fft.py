"""The tables for `csrc/nf_fft.c`. The frames and their sums are those of `spectrum`."""

from neurofix.firmware.stages.spectrum import emit_frames
from neurofix.firmware.tables import BLOCK, Extraction, Tables
from neurofix.fixedpoint.records import FrontEnd
from neurofix.fixedpoint.stages.fft import Fft, whole_turn

MARK = "spectrum"


def emit(stage: Fft, name: str, tables: Tables) -> Extraction:
    cosine = tables.c.array("int32_t", f"{name}_twiddles", whole_turn(stage.cosine).tolist())
    transform = {"transform": "nf_fft_bins", "shift": tables.model.bits.sample, "cosine": cosine}
    return emit_frames(stage, name, tables, transform, work=len(stage.window) + 2)


def products(stage: Fft, model: FrontEnd) -> int:
    size, lanes = len(stage.window), len({output.lane for output in stage.outputs})
    per_frame = lanes * size * size.bit_length() + len(stage.outputs) * model.bits.table
    return per_frame * (BLOCK // stage.hop + 1) + len(stage.outputs) * (model.window // stage.hop)
