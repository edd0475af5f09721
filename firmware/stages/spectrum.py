"""The tables for `csrc/nf_spectrum.c`."""

from neurofix.firmware.c_text import fields
from neurofix.firmware.tables import BLOCK, Collection, Extraction, Tables, words
from neurofix.fixedpoint.primitives import ceil_log2
from neurofix.fixedpoint.records import FrontEnd
from neurofix.fixedpoint.stages.spectrum import QUANTITIES, Spectrum, frame_count, sum_shift

MARK = "spectrum"


def emit(stage: Spectrum, name: str, tables: Tables) -> Extraction:
    c, bits, size = tables.c, tables.model.bits, len(stage.window)
    lanes = sorted({output.lane for output in stage.outputs})
    # Bins of one parity share a fold, so they come together.
    bins: dict[tuple[int, int, int, int], dict[str, int]] = {}
    for n, output in enumerate(stage.outputs):
        key = (lanes.index(output.lane), output.index % 2, output.index, stage.outputs[:n].count(output))
        bins.setdefault(key, dict.fromkeys(QUANTITIES, -1))[output.quantity] = n
    entries = (
        fields(buffer=buffer, index=index, polar=f"{{{at['amplitude']}, {at['phase']}}}", power=at["power"])
        for (buffer, _, index, _), at in sorted(bins.items())
    )
    frames = frame_count(stage, tables.model.window)
    history_row = sum(2 if output.quantity == "power" else 1 for output in stage.outputs)
    minus_sine = tuple(-value for value in stage.sine)
    offset = size // 4 if stage.cosine[size // 4 :] == minus_sine[: size - size // 4] else size
    twiddles = c.array("int32_t", f"{name}_twiddles", stage.cosine[:offset] + minus_sine)
    settings = fields(
        **{"size": size, "hop": stage.hop, "frames": frames, "lanes": len(lanes), "bins": len(bins)},
        history=tables.history,
        history_row=history_row,
        frac_bits=bits.table - 2,
        shift=sum_shift(stage, bits),
        power_shift=ceil_log2(frames),
        lane=c.indices(f"{name}_lanes", lanes),
        bin=c.array("nf_bin", f"{name}_bins", entries),
        window=c.array("int32_t", f"{name}_window", (tap << 32 - bits.table for tap in stage.window)),
        cosine=twiddles,
        minus_sine=f"{twiddles} + {offset}",
    )
    tables.history += words(frames * history_row)
    pairs = size // (2 if size % 2 else 4) + 1
    tables.need_scratch(words(size) + pairs)
    return Extraction(
        feed="nf_spectrum_feed",
        finish="nf_spectrum_finish",
        settings=c.array("nf_spectrum", name, [settings]),
        state_words=len(stage.outputs) + words(4 + len(lanes) * size),
        snapshot_words=0,
        collection=Collection("nf_collect_spectrum", 0, snapshot_words=len(stage.outputs)),
    )


def products(stage: Spectrum, model: FrontEnd) -> int:
    frames_in_a_block, frames_kept = BLOCK // stage.hop + 1, model.window // stage.hop
    return len(stage.outputs) * ((len(stage.window) + model.bits.table) * frames_in_a_block + frames_kept)
