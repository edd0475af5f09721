"""Each stage's C tables, and the memory that it needs. `csrc/nf_stages.h` says what each field means."""

from collections.abc import Iterable
from itertools import accumulate

from neurofix.firmware.c_text import Definitions, fields
from neurofix.fixedpoint.errors import require
from neurofix.fixedpoint.model import IntegerModel
from neurofix.fixedpoint.primitives import ceil_log2
from neurofix.fixedpoint.spectrum import QUANTITIES, frame_count, sum_shift
from neurofix.fixedpoint.stages import (
    Burg,
    Extractor,
    Gaussian,
    Linear,
    Neighbours,
    Power,
    Rbf,
    Scorer,
    Spectrum,
    score_count,
)

BLOCK = 32
"""NF_BLOCK."""
_CLOCK_WORDS = 2
_LONG_ROW = 8


def words(narrow: int) -> int:
    """64-bit words that hold so many 32-bit values."""
    return (narrow + 1) // 2


def _merged(stages: Iterable[Extractor]) -> list[Extractor]:
    """Neighbouring powers of one kind and without a pool as one stage, which saves the calls."""
    merged: list[Extractor] = []
    for stage in stages:
        last = merged[-1] if merged else None
        if (
            isinstance(last, Power)
            and isinstance(stage, Power)
            and last.log == stage.log
            and not last.pool + stage.pool
        ):
            merged[-1] = Power(last.outputs + stage.outputs, stage.log)
        else:
            merged.append(stage)
    return merged


class Tables:
    def __init__(self, model: IntegerModel) -> None:
        self.model, self.c = model, Definitions()
        self.scratch = words(len(model.channels) * BLOCK)
        self.history = self.snapshot = 0

    def lanes(self) -> dict[str, object]:
        model, c, bits = self.model, self.c, self.model.bits
        rows = [lane.row for lane in model.lanes]
        terms = [
            [(channel, w) for channel, w in enumerate(model.rows[row]) if w and rows.index(row) == lane]
            for lane, row in enumerate(rows)
        ]
        by_four = max(map(len, terms)) >= _LONG_ROW
        terms = [own + [(0, 0)] * (-len(own) % 4 * by_four) for own in terms]
        lanes = (
            fields(source=rows.index(lane.row), terms=len(own), sections=len(lane.sections), shift=lane.shift)
            for lane, own in zip(model.lanes, terms, strict=True)
        )
        sections = ((b0, b1, b2, -a1, -a2) for lane in model.lanes for b0, b1, b2, a1, a2 in lane.sections)
        return {
            "lane": c.array("nf_lane", "lanes", lanes),
            "add_terms": "nf_add_terms_by_four" if by_four else "nf_add_terms",
            "term_channel": c.indices("spatial_channels", (channel for own in terms for channel, _ in own)),
            "term_weight": c.table("spatial_weights", ([w for _, w in own] for own in terms), bits.coefficient),
            "sections": c.table("coefficients", sections, bits.coefficient),
        }

    def spectrum(self, stage: Spectrum, name: str) -> tuple[str, int, int]:
        """Like `burg` and `power`: the settings, and the words of state and of a snapshot."""
        c, bits, size = self.c, self.model.bits, len(stage.window)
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
        frames = frame_count(stage, self.model.window)
        history_row = sum(2 if output.quantity == "power" else 1 for output in stage.outputs)
        minus_sine = tuple(-value for value in stage.sine)
        offset = size // 4 if stage.cosine[size // 4 :] == minus_sine[: size - size // 4] else size
        twiddles = c.array("int32_t", f"{name}_twiddles", stage.cosine[:offset] + minus_sine)
        settings = fields(
            **{"size": size, "hop": stage.hop, "frames": frames, "lanes": len(lanes), "bins": len(bins)},
            history=self.history,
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
        self.history += words(frames * history_row)
        pairs = size // (2 if size % 2 else 4) + 1
        self.scratch = max(self.scratch, words(size) + pairs)
        return settings, len(stage.outputs) + words(4 + len(lanes) * size), 0

    def burg(self, stage: Burg, name: str) -> tuple[str, int, int]:
        c, span = self.c, (stage.dimensions - 1) * stage.delay
        lanes = sorted({lane for lane, _ in stage.outputs})
        settings = fields(
            order=stage.order,
            span=span,
            lanes=len(lanes),
            lane=c.indices(f"{name}_lanes", lanes),
            buffer=c.indices(f"{name}_buffers", (lanes.index(lane) for lane, _ in stage.outputs)),
            begin=c.indices(f"{name}_begins", (dimension * stage.delay for _, dimension in stage.outputs)),
        )
        records = len(lanes) * (stage.order + 1 + words(stage.order + span))
        self.scratch = max(self.scratch, (stage.order + 1) ** 2, words(3 + stage.order + span + BLOCK))
        return settings, len(stage.outputs) + _CLOCK_WORDS + records, records

    def power(self, stage: Power, name: str) -> tuple[str, int, int]:
        c, lanes = self.c, [*stage.outputs, *sorted(set(stage.pool) - set(stage.outputs))]
        settings = fields(
            lanes=len(lanes),
            pooled=len(stage.pool),
            in_order=int(lanes == list(range(len(lanes)))),
            lane=c.indices(f"{name}_lanes", lanes),
            pool=c.indices(f"{name}_pool", map(lanes.index, stage.pool)),
            pool_weights=c.array("int32_t", f"{name}_pool_weights", stage.pool_weights),
        )
        return settings, _CLOCK_WORDS + len(lanes), len(lanes)

    def extractors(self) -> tuple[list[dict[str, object]], list[int]]:
        """Their fields but for `state`, and the words of state of each."""
        entries: list[dict[str, object]] = []
        sizes = []
        for n, stage in enumerate(_merged(self.model.extractors)):
            kind = str(stage.__struct_config__.tag)
            settings, state, snapshot = getattr(self, kind)(stage, f"{kind}{n}")
            entries.append(
                {
                    "feed": f"nf_{kind}_feed",
                    "finish": f"nf_{'log_' * (isinstance(stage, Power) and stage.log)}{kind}_finish",
                    "settings": self.c.array(f"nf_{kind}", f"{kind}{n}", [settings]),
                    "outputs": len(stage.outputs),
                    "snapshot": self.snapshot,
                }
            )
            self.snapshot += snapshot
            sizes.append(state)
        return entries, sizes

    def features(self) -> dict[str, object]:
        model, c = self.model, self.c
        sums, projected = (model.projection.sums, model.projection.features) if model.projection else ((), ())
        scalings = (
            fields(
                offset=s.offset - (1 << s.pre_shift >> 1),
                gain=s.gain,
                source=s.source,
                pre_shift=s.pre_shift,
                post_shift=s.post_shift,
            )
            for s in model.features + projected
        )
        require(
            sum(map(len, sums)) < 1 << 16, "the projection has too many terms for the C runtime; use fewer features"
        )
        self.scratch = max(self.scratch, len(sums))
        in_words = all(s.pre_shift < 32 < s.post_shift for s in model.features + projected)
        return {
            "scale": "nf_scale" if in_words else "nf_scale_any",
            "project": "nf_project" if sums else "NULL",
            "sums": len(sums),
            "scalings": len(model.features),
            "scaling": c.array("nf_scaling", "features", scalings),
            "sum_ends": c.indices("sum_ends", accumulate(map(len, sums), initial=0) if sums else ()),
            "sum_feature": c.indices("sum_features", (feature for terms in sums for feature, _ in terms)),
            "sum_weight": c.table("sum_weights", ([w for _, w in terms] for terms in sums), model.bits.weight),
        }

    def scorer(self, stage: Scorer, n: int) -> str:
        c, bits, kind = self.c, self.model.bits, stage.__struct_config__.tag
        name, rows = f"{kind}{n}", stage.classes if isinstance(stage, Neighbours) else len(stage.bias)
        entry: dict[str, object] = {"score": f"nf_{kind}", "inputs": len(stage.inputs), "rows": rows}
        if isinstance(stage, Linear) and bits.weight <= 16:
            entry["score"] = "nf_linear_narrow"
        entry["difference"] = rows - score_count(stage)
        if not isinstance(stage, Linear) or stage.inputs != tuple(range(len(stage.inputs))):
            entry["input"] = c.indices(f"{name}_inputs", stage.inputs)
            self.scratch = max(self.scratch, words(len(stage.inputs)))
        entry |= {key: getattr(stage, key) for key in ("k", "gamma", "shift") if hasattr(stage, key)}
        if not isinstance(stage, Linear):
            vectors = stage.means if isinstance(stage, Gaussian) else stage.vectors
            entry |= {"vectors": len(vectors), "vector": c.table(f"{name}_vectors", vectors, bits.feature)}
        if isinstance(stage, Neighbours):
            self.scratch = max(self.scratch, 2 * (stage.k + 1))
            return fields(**entry, labels=c.indices(f"{name}_labels", stage.labels))
        if not isinstance(stage, Linear | Rbf | Gaussian):
            self.scratch = max(self.scratch, *stage.counts)
            entry["labels"] = c.indices(f"{name}_counts", stage.counts)
        weights = c.table(
            f"{name}_weights", stage.weights if isinstance(stage, Linear | Rbf) else stage.gains, bits.weight
        )
        return fields(**entry, weights=weights, bias=c.array("int64_t", f"{name}_bias", stage.bias))

    def nodes(self) -> str:
        nodes = [
            fields(
                choose="nf_sign" if node.n_scores == 1 else f"nf_{node.rule}",
                tie=f"NF_TIE_{node.tie.upper()}",
                outcomes=len(node.outcomes),
                first_score=node.first_score,
                outcome=self.c.indices(f"node{n}_outcomes", node.outcomes),
            )
            for n, node in enumerate(self.model.nodes)
        ]
        return self.c.array("nf_node", "nodes", nodes)
