"""The tables for `csrc/nf_spectrum.c`."""

from collections import Counter
from itertools import accumulate

from neurofix.firmware.c_text import fields
from neurofix.firmware.tables import BLOCK, Collection, Extraction, Tables, words
from neurofix.fixedpoint.primitives import ceil_log2
from neurofix.fixedpoint.records import FrontEnd
from neurofix.fixedpoint.stages.spectrum import QUANTITIES, Bin, Framed, Spectrum, frame_count, sum_shift

MARK = "spectrum"


def emit(stage: Spectrum, name: str, tables: Tables) -> Extraction:
    size, minus_sine = len(stage.window), tuple(-value for value in stage.sine)
    offset = size // 4 if stage.cosine[size // 4 :] == minus_sine[: size - size // 4] else size
    transform = {
        "transform": "nf_dft_bins",
        "shift": sum_shift(stage, tables.model.bits),
        "cosine": tables.c.array("int32_t", f"{name}_twiddles", stage.cosine[:offset] + minus_sine),
        "minus_sine": offset,
    }
    pairs = size // (2 if size % 2 else 4) + 1
    made = emit_frames(stage, name, tables, transform, work=4 * pairs + 2)
    return made._replace(collection=Collection("nf_collect_spectrum", 0, snapshot_words=len(stage.outputs)))


def emit_frames(stage: Framed, name: str, tables: Tables, transform: dict[str, object], work: int) -> Extraction:
    """All but the `transform`'s own fields. That needs `work` 32-bit values of scratch memory."""
    c, bits, size = tables.c, tables.model.bits, len(stage.window)
    lanes = sorted({output.lane for output in stage.outputs})
    bins: dict[tuple[int, int, int], dict[str, int]] = {}
    repeats: Counter[Bin] = Counter()
    for n, output in enumerate(stage.outputs):
        bins.setdefault((output.lane, output.index, repeats[output]), dict.fromkeys(QUANTITIES, -1))[
            output.quantity
        ] = n
        repeats[output] += 1
    entries = (
        fields(index=index, polar=f"{{{at['amplitude']}, {at['phase']}}}", power=at["power"])
        for (_, index, _), at in sorted(bins.items())
    )
    of_lane = Counter(lane for lane, _, _ in bins)
    frames = frame_count(stage, tables.model.window)
    history_row = sum(2 if output.quantity == "power" else 1 for output in stage.outputs)
    settings = fields(
        **{"size": size, "hop": stage.hop, "frames": frames, "lanes": len(lanes), "bins": len(bins)},
        history=tables.history,
        history_row=history_row,
        frac_bits=bits.table - 2,
        power_shift=ceil_log2(frames) * any(output.quantity == "power" for output in stage.outputs),
        lane=c.indices(f"{name}_lanes", lanes),
        first_bin=c.array("uint32_t", f"{name}_first_bins", accumulate(map(of_lane.__getitem__, lanes), initial=0)),
        bin=c.array("nf_bin", f"{name}_bins", entries),
        window=c.array("int32_t", f"{name}_window", (tap << 32 - bits.table for tap in stage.window)),
        **transform,
    )
    tables.history += words(frames * history_row)
    tables.need_scratch(len(bins) + words(size + work))
    return Extraction(
        feed="nf_spectrum_feed",
        finish="nf_spectrum_finish",
        settings=c.array("nf_spectrum", name, [settings]),
        state_words=len(stage.outputs) + words(2 + len(lanes) * size),
        snapshot_words=0,
    )


def products(stage: Spectrum, model: FrontEnd) -> int:
    frames_in_a_block, frames_kept = BLOCK // stage.hop + 1, model.window // stage.hop
    return len(stage.outputs) * ((len(stage.window) + model.bits.table) * frames_in_a_block + frames_kept)
