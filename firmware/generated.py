"""A model's C files: its tables, the layout of its working memory, and its header."""

import re
import struct
import zlib
from collections.abc import Iterator
from itertools import accumulate
from pathlib import Path

import numpy as np

from neurofix.firmware import engine_tables
from neurofix.firmware.c_text import fields, string
from neurofix.firmware.digests import as_words, c_digest, digest_words
from neurofix.firmware.lane_tables import SECTION_STATE, lane_functions
from neurofix.firmware.stages import EXTRACTORS, RAW_TRANSFORMS, SCORERS, TRANSFORMS
from neurofix.firmware.tables import BLOCK, Collection, Tables, words
from neurofix.fixedpoint import stages as integer_stages
from neurofix.fixedpoint.errors import require
from neurofix.fixedpoint.kinds import kind_name
from neurofix.fixedpoint.model import IntegerModel
from neurofix.fixedpoint.stages.power import merged
from neurofix.hdl.engine_program import NO_PLAN, EnginePlan, plan_engine
from neurofix.hdl.geometry import ENGINES, has_engine
from neurofix.hdl.program import compile_program

RUNTIME = Path(__file__).with_name("csrc")


def _rate(sfreq_hz: float) -> str:
    """A whole rate is an integer, so that `#if` and `_Static_assert` can test it."""
    return str(int(sfreq_hz)) if float(sfreq_hz).is_integer() else repr(float(sfreq_hz))


def _extractors(tables: Tables, plan: EnginePlan) -> tuple[list[dict[str, object]], list[int], dict[int, Collection]]:
    """Their fields but for `state`, the words of state of each, and how those that the engine serves collect."""
    entries: list[dict[str, object]] = []
    sizes, collections = [], {}
    for n, stage in enumerate(merged(tables.model.extractors)):
        made = EXTRACTORS.of(stage).emit(stage, f"{kind_name(stage)}{n}", tables)
        collection = made.collection if plan.words and plan.services[n] else None
        entries.append(
            {
                "feed": tables.c.declared("nf_feeder", made.feed),
                "finish": tables.c.declared("nf_finisher", made.finish),
                "settings": made.settings,
                "outputs": len(stage.outputs),
                "snapshot": tables.snapshot,
                "served": int(bool(collection)),
            }
        )
        tables.snapshot += made.snapshot_words
        sizes.append(made.state_words)
        if collection:
            collections[n] = collection
            tables.snapshot += collection.snapshot_words
    return entries, sizes, collections


def _transforms(tables: Tables) -> Iterator[str]:
    """Those that append raw values, then those that append features."""
    model = tables.model
    extracted = sum(len(stage.outputs) for stage in model.extractors)
    for kinds, integer_kinds, stages, first in (
        (RAW_TRANSFORMS, integer_stages.RAW_TRANSFORMS, model.raw_transforms, extracted),
        (TRANSFORMS, integer_stages.TRANSFORMS, model.chain, 0),
    ):
        for n, stage in enumerate(stages):
            function, settings = kinds.of(stage).emit(stage, f"{kind_name(stage)}{n}", tables)
            outputs = integer_kinds.of(stage).outputs(stage)
            apply = tables.c.declared("nf_applier", function)
            yield fields(apply=apply, settings=settings, first=first, outputs=outputs)
            first += outputs


def _scorers(tables: Tables) -> Iterator[str]:
    for n, stage in enumerate(tables.model.scorers):
        name, rows = f"{kind_name(stage)}{n}", integer_stages.SCORERS.of(stage).rows(stage)
        gathered = () if stage.inputs == tuple(range(len(stage.inputs))) else stage.inputs
        tables.need_scratch(words(len(gathered)))
        indices = tables.c.indices(f"{name}_inputs", gathered)
        function, settings = SCORERS.of(stage).emit(stage, name, tables)
        yield fields(
            score=tables.c.declared("nf_score", function),
            settings=settings,
            inputs=len(stage.inputs),
            rows=rows,
            difference=rows - integer_stages.score_count(stage),
            input=indices,
        )


def _includes(model: IntegerModel, plan: EnginePlan) -> str:
    headers = {f"nf_{kind_name(stage)}.h" for stage in model.stages} | ({"nf_engine.h"} if plan.words else set())
    found = [header for header in headers if (RUNTIME / header).is_file()]
    return "\n".join(f'#include "{header}"' for header in sorted([*found, "nf_lanes.h", "nf_selftest.h"]))


def model_files(model: IntegerModel, name: str, engine: str = ENGINES[0]) -> dict[str, str]:
    """`<name>_model.h` and `<name>_model.c`."""
    require(re.fullmatch(r"[A-Za-z][A-Za-z0-9_]*", name), f"the name {name!r} must be letters, digits and underscores")
    tables, bits = Tables(model), model.bits
    c = tables.c
    program = compile_program(model)
    stages = tables.lanes()
    plan = plan_engine(model) if has_engine(engine) else NO_PLAN
    extractors, states, collections = _extractors(tables, plan)
    transforms, scorers = list(_transforms(tables)), list(_scorers(tables))
    sizes = {
        "drift": model.n_scores,
        "raw": model.n_raw,
        "scores": model.n_scores + 1,
        "features": words(model.n_features),
        "lanes": words(len(model.lanes) * BLOCK),
        "single": words(len(model.lanes)),
        "scratch": tables.scratch,
        "first": words(len(model.channels)),
        "filter": words(SECTION_STATE * sum(len(lane.sections) for lane in model.lanes)),
    }
    *starts, clocks, end = accumulate([*sizes.values(), *states, len(collections)], initial=0)
    served = [(n, collection, starts[len(sizes) + n]) for n, collection in collections.items()]
    entries = (fields(**entry, state=at) for entry, at in zip(extractors, starts[len(sizes) :], strict=True))
    stages |= dict(zip(sizes, starts, strict=False)) | {
        **{"state_end": end, "history_words": tables.history, "snapshot_words": tables.snapshot},
        **{"input_bits": bits.input, "frac_bits": bits.coefficient - 2},
        **{"sample_bits": bits.sample, "feature_bits": bits.feature},
        **{"extractors": len(extractors), "extractor": c.array("nf_extractor", "extractors", entries)},
        **{"transforms": len(transforms), "transform": c.array("nf_transform", "transforms", transforms)},
        **{"scorers": len(scorers), "scorer": c.array("nf_scorer", "scorers", scorers)},
        **{"centre": c.array("int64_t", "score_centres", model.score_centres), "node": tables.nodes()},
        "program_crc": f"{zlib.crc32(struct.pack(f'<{len(program)}I', *program)):#x}u",
        "engine": engine_tables.emit(tables, plan, served, clocks),
    }
    public = fields(
        **{"channels": len(model.channels), "lanes": len(model.lanes), "classes": len(model.class_names)},
        **{"raw_values": model.n_raw, "features": model.n_features, "scores": model.n_scores},
        **{"lead_in": model.lead_in, "window": model.window, "hop": model.hop},
        channel_names=c.array("const char *", "channel_names", map(string, model.channels)),
        class_names=c.array("const char *", "class_names", map(string, model.class_names)),
        stages=c.array("struct nf_stages", "stages", [fields(**stages).replace(", .", ",\n     .")]),
    ).replace(", .", ",\n    .")
    c.array("uint32_t", "program", (f"{word:#x}" for word in program))
    in_tables = digest_words(np.concatenate([as_words(values, size) for _, size, values in c.integers]))
    arrays = [f"{{{array}, {len(values)}, {size}}}" for array, size, values in c.integers]
    listed = f"{{{c.array('nf_array', 'arrays', arrays)}, {len(arrays)}, {c_digest(in_tables)}}}"
    definitions, upper = "\n\n".join(["\n".join(c.declarations), *c.blocks]), name.upper()
    source = f"""/* A model's tables. Generated by neurofix; do not edit. */
#define NF_COUNT_WIDTH {bits.input}
#define NF_LANE_WIDTH {bits.sample}
#include "{name}_model.h"
{_includes(model, plan)}

{definitions}

const nf_model {name}_model = {public};
const nf_program {name}_program = {{program, {len(program)}}};
const nf_tables {name}_tables = {listed}; /* For the self-test. */

{lane_functions(f"{name}_model")}
"""
    header = f"""/* Generated by neurofix; do not edit. */
#ifndef {upper}_MODEL_H
#define {upper}_MODEL_H

#include "neurofix.h"

/* Counts are signed, of {bits.input} bits and {model.volts_per_count:.9g} V each, at {model.sfreq_hz:g} Hz.
 * Counts of another scale or rate give wrong decisions. */
#define {upper}_INPUT_BITS {bits.input}u
#define {upper}_VOLTS_PER_COUNT {float(model.volts_per_count)!r}
#define {upper}_SAMPLE_RATE_HZ {_rate(model.sfreq_hz)}

#define {upper}_CHANNELS {len(model.channels)}u
#define {upper}_TRIAL_FRAMES {model.trial_samples}u
#define {upper}_HOP {model.hop}u

/* The nf_words of memory for trials, and for a stream that decides every `hop` frames. */
#define {upper}_TRIAL_WORDS {end + tables.snapshot}u
#define {upper}_STREAM_WORDS(hop) ({end + tables.history}u + ({model.window - 1}u / (hop) + 1u) * {tables.snapshot}u)

#ifdef __cplusplus
extern "C" {{
#endif
extern const nf_model {name}_model;
extern const nf_program {name}_program; /* For nf_attach. */
#ifdef __cplusplus
}}
#endif
#endif
"""
    return {f"{name}_model.h": header, f"{name}_model.c": source}
