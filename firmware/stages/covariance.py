"""The tables for `csrc/nf_covariance.c`."""

from neurofix.firmware.c_text import fields
from neurofix.firmware.tables import BLOCK, CLOCK_WORDS, Collection, Extraction, Tables, words
from neurofix.fixedpoint.records import FrontEnd
from neurofix.fixedpoint.stages.covariance import Covariance, span, up_shift

MARK = "covariance"


def emit(stage: Covariance, name: str, tables: Tables) -> Extraction:
    c, model, n, skipped = tables.c, tables.model, len(stage.rows), span(stage.rows)
    lanes = sorted({lane for lane, _ in stage.rows})
    depth = max(skipped and skipped + BLOCK, max(model.window, BLOCK) if stage.shrinkage == "lw" else 0)
    settings = fields(
        rows=n,
        lanes=len(lanes),
        span=skipped,
        depth=depth,
        up=up_shift(stage, model),
        shrinkage=f"NF_SHRINK_{stage.shrinkage.upper()}",
        diagonal=int(stage.diagonal),
        lane=c.indices(f"{name}_lanes", lanes),
        buffer=c.indices(f"{name}_buffers", (lanes.index(lane) for lane, _ in stage.rows)),
        delay=c.indices(f"{name}_delays", (delay for _, delay in stage.rows)),
        gain=c.array("int32_t", f"{name}_gains", stage.gains),
    )
    tables.need_scratch(words(n * BLOCK))
    sums = len(stage.outputs) + n
    return Extraction(
        feed="nf_covariance_feed",
        finish="nf_covariance_finish",
        settings=c.array("nf_covariance", name, [settings]),
        state_words=CLOCK_WORDS + 1 + sums + words(len(lanes) * depth),
        snapshot_words=sums,
        collection=Collection("nf_collect_sums", CLOCK_WORDS + 1),
    )


def products(stage: Covariance, model: FrontEnd) -> int:
    fourth_moment = 4 * model.window if stage.shrinkage == "lw" else 0
    return (BLOCK + 8) * len(stage.outputs) + (4 * BLOCK + fourth_moment) * len(stage.rows)
