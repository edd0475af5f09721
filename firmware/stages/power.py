"""The tables for `csrc/nf_power.c`."""

from neurofix.firmware.c_text import fields
from neurofix.firmware.tables import BLOCK, CLOCK_WORDS, POLYNOMIAL_PRODUCTS, Collection, Extraction, Tables
from neurofix.fixedpoint.records import FrontEnd
from neurofix.fixedpoint.stages.power import Power, lanes_summed

MARK = "power"


def emit(stage: Power, name: str, tables: Tables) -> Extraction:
    c, lanes = tables.c, lanes_summed(stage)
    settings = fields(
        lanes=len(lanes),
        pooled=len(stage.pool),
        in_order=int(lanes == list(range(len(lanes)))),
        lane=c.indices(f"{name}_lanes", lanes),
        pool=c.indices(f"{name}_pool", map(lanes.index, stage.pool)),
        pool_weights=c.array("int32_t", f"{name}_pool_weights", stage.pool_weights),
    )
    return Extraction(
        feed="nf_power_feed",
        finish="nf_log_power_finish" if stage.log else "nf_power_finish",
        settings=c.array("nf_power", name, [settings]),
        state_words=CLOCK_WORDS + len(lanes),
        snapshot_words=len(lanes),
        collection=Collection("nf_collect_sums", CLOCK_WORDS),
    )


def products(stage: Power, model: FrontEnd) -> int:
    return (len(stage.outputs) + len(stage.pool)) * (BLOCK + POLYNOMIAL_PRODUCTS)
