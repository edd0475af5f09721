"""The tables for `csrc/nf_burg.c`."""

from neurofix.firmware.c_text import fields
from neurofix.firmware.tables import BLOCK, CLOCK_WORDS, Collection, Extraction, Tables, words
from neurofix.fixedpoint.records import FrontEnd
from neurofix.fixedpoint.stages.burg import Burg

MARK = "ar"


def emit(stage: Burg, name: str, tables: Tables) -> Extraction:
    c, span = tables.c, (stage.dimensions - 1) * stage.delay
    lanes = sorted({lane for lane, _ in stage.outputs})
    c.blocks.append(
        f"static int64_t {name}_fit(const int32_t *head, const int32_t *tail, int64_t *lags)\n"
        f"{{\n    return nf_burg_fit({stage.order}, head, tail, lags);\n}}"
    )
    settings = fields(
        fit=f"{name}_fit",
        order=stage.order,
        span=span,
        lanes=len(lanes),
        lane=c.indices(f"{name}_lanes", lanes),
        buffer=c.indices(f"{name}_buffers", (lanes.index(lane) for lane, _ in stage.outputs)),
        begin=c.indices(f"{name}_begins", (dimension * stage.delay for _, dimension in stage.outputs)),
    )
    records = len(lanes) * (stage.order + 1 + words(stage.order + span))
    tables.need_scratch((stage.order + 1) ** 2, words(6 + stage.order + span + BLOCK))
    return Extraction(
        feed="nf_burg_feed",
        finish="nf_burg_finish",
        settings=c.array("nf_burg", name, [settings]),
        state_words=len(stage.outputs) + CLOCK_WORDS + records,
        snapshot_words=records,
        collection=Collection("nf_collect_burg", len(stage.outputs) + CLOCK_WORDS),
    )


def products(stage: Burg, model: FrontEnd) -> int:
    return len(stage.outputs) * (stage.order + 1) * (stage.order**2 + BLOCK + stage.dimensions * stage.delay)
