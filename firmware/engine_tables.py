"""The tables for `csrc/nf_engine.c`: the feature engine's program, and what it keeps for each extractor."""

import math
from collections.abc import Sequence

from neurofix.firmware.c_text import fields
from neurofix.firmware.tables import BLOCK, Collection, Tables
from neurofix.hdl.engine_program import LARGEST, EnginePlan, decode


def emit(tables: Tables, plan: EnginePlan, served: Sequence[tuple[int, Collection, int]], first_clock: int) -> str:
    """`served` has each such extractor's number, its collection and its state's offset. Each gets a word of clock."""
    if not served:
        return "NULL"
    c, entries, early = tables.c, [], False
    grid = math.lcm(*(service.grid for service in plan.services if service))
    skipped = tables.model.lead_in // grid * grid
    for clock, (n, collection, state) in enumerate(served, first_clock):
        service = plan.services[n]
        assert service
        early |= service.early
        entries.append(
            fields(
                collect=collection.function,
                extractor=f"extractors + {n}",
                first_sum=service.sums.start,
                sums=len(service.sums),
                snapshot_at=tables.model.lead_in - skipped + service.snapshot_at,
                clock=clock,
                running=state + collection.running,
                cell=c.indices(f"engine_cells{n}", (plan.cells[lane] for lane in service.lines)),
            )
        )
    words = c.array("uint32_t", "engine_program", (f"{word:#x}" for word in plan.words))
    wipe_cycles = 2 * LARGEST  # The core may be far larger than this model's own.
    engine = fields(
        load="nf_engine_load",
        push="nf_engine_push",
        serves_all=int(all(plan.services)),
        skipped=skipped,
        early=int(early),
        patience=min(BLOCK * decode(plan.words).longest_pass_cycles + wipe_cycles, 1 << 30),
        services=len(entries),
        service=c.array("nf_service", "services", entries),
        program=f"{{{words}, {len(plan.words)}}}",
    )
    return c.array("struct nf_engine", "engine", [engine.replace(", .", ",\n     .")])
