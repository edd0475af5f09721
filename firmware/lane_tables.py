"""The tables for `csrc/nf_lanes.h`, and the functions that make it a model's own."""

from collections.abc import Iterable, Sequence
from itertools import accumulate

from neurofix.firmware.c_text import Definitions, fields
from neurofix.fixedpoint.model import IntegerModel

SECTION_BITS = 27
"""NF_SECTION_BITS."""
SECTION_STATE = 5
"""NF_SECTION_STATE."""


def lane_functions(model_symbol: str) -> str:
    """They follow the model's tables, as the compiler must see those."""
    return f"""/* The lanes, compiled for this model's widths and sizes. */
static NF_NOINLINE void filter_block(nf_decoder *d, const int32_t *frames, uint32_t n)
{{
    nf_filter_block(&{model_symbol}, d, frames, n);
}}

static NF_NOINLINE void filter_frame(nf_decoder *d, const int32_t *frame, uint32_t at, uint32_t also_at)
{{
    nf_filter_frame(&{model_symbol}, d, frame, at, also_at);
}}

static int filter(nf_decoder *d, const int32_t *frames, uint32_t n)
{{
    return nf_filter(&{model_symbol}, filter_block, d, frames, n);
}}"""


def forms(sections: Iterable[Sequence[int]]) -> str:
    found = {"NF_EVEN" if b2 == b0 else "NF_ODD" if (b1, b2) == (0, -b0) else "NF_ANY" for b0, b1, b2, *_ in sections}
    return " | ".join(sorted(found)) or "0"


def c_taps(section: Sequence[int], frac_bits: int) -> list[int]:
    """A section as `csrc/nf_sections.h` takes it."""
    b0, b1, b2, a1, a2 = section
    return [tap << max(0, SECTION_BITS - frac_bits) for tap in (b0, b1, b2, -a1, -a2)]


def lane_tables(model: IntegerModel, c: Definitions) -> dict[str, object]:
    """The lanes' fields of `struct nf_stages`."""
    bits, frac_bits = model.bits, model.bits.coefficient - 2
    rows = [lane.row for lane in model.lanes]
    last_of = {row: lane for lane, row in enumerate(rows)}
    filters = list(dict.fromkeys(lane.sections for lane in model.lanes))
    firsts = dict(zip(filters, accumulate(map(len, filters), initial=0), strict=False))
    fused = [len(lane.sections) > 1 and lane.shift > 1 and frac_bits <= SECTION_BITS for lane in model.lanes]
    entries, terms, mixed = [], [], False
    for n, lane in enumerate(model.lanes):
        row = [(channel, weight) for channel, weight in enumerate(model.rows[lane.row]) if weight]
        direct = [weight for _, weight in row] == [1 << frac_bits]
        mixes = not direct and rows.index(lane.row) == n
        terms += row * mixes
        mixed |= mixes
        entries.append(
            fields(
                source=row[0][0] if direct else last_of[lane.row],
                terms=len(row) * mixes,
                first_section=firsts[lane.sections],
                sections=len(lane.sections),
                shift=lane.shift,
                direct=int(direct),
                mixes=int(mixes),
                fused=int(fused[n]),
            )
        )
    taps = [tap for cascade in filters for section in cascade for tap in c_taps(section, frac_bits)]
    cuts = [(lane.sections, len(lane.sections) - last) for lane, last in zip(model.lanes, fused, strict=True)]
    c.declarations.append("static int filter(nf_decoder *, const int32_t *frames, uint32_t n);")
    c.declarations.append(
        "static void filter_frame(nf_decoder *, const int32_t *frame, uint32_t at, uint32_t also_at);"
    )
    return {
        "input_left": max(0, bits.state - bits.input - 1),
        "input_right": max(0, bits.input + 1 - bits.state),
        "forms": forms(section for cascade, cut in cuts for section in cascade[:cut]),
        "last_forms": forms(section for cascade, cut in cuts for section in cascade[cut:]),
        "mixed": int(mixed),
        "all_fused": int(all(fused)),
        "lane": c.array("nf_lane", "lanes", entries),
        "software": "filter",
        "one_frame": "filter_frame",
        "sections": c.array("int32_t", "coefficients", taps or [0] * 5),
        "term_channel": c.indices("spatial_channels", [channel for channel, _ in terms] or [0]),
        "term_weight": c.table("spatial_weights", [[weight for _, weight in terms] or [0]], bits.coefficient),
    }
