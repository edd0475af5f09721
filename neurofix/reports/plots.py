"""The report's figures. They use no pyplot state, so they need no display and leave the caller's plots alone."""

import io
from collections.abc import Iterator
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from neurofix.fixedpoint.bounds import real_sections
from neurofix.host.model import Model
from neurofix.host.quantizing.cascade import monic, quantize_sections
from neurofix.host.quantizing.filters import gain
from neurofix.reports.text_tables import BUILDS, STAGE_NAMES, setting_text

Part = dict[str, Any]
FLOAT, FIXED = "#8a94a6", "#1f6feb"
STYLE: Any = {
    "axes.spines.top": False,
    "axes.spines.right": False,
    "font.size": 9,
    "legend.frameon": False,
    "svg.hashsalt": "neurofix",
    "text.parse_math": False,
}


def image(figure: Figure, kind: str = "svg") -> bytes:
    """Without a date, so that the same results give the same file."""
    buffer = io.BytesIO()
    figure.savefig(buffer, format=kind, dpi=150, metadata={"Date": None, "Creator": None} if kind == "svg" else None)
    return buffer.getvalue()


def canvas(**labels: Any) -> tuple[Figure, Axes]:
    figure = Figure(figsize=(4.6, 3.1), layout="constrained")
    return figure, figure.add_subplot(**labels)


def _cycles(latency: Part) -> Figure:
    figure, axes = canvas(xlabel="thousand cycles")
    builds = [build for build in BUILDS if latency.get(build)]
    stages = [stage for stage, cycles in latency[builds[0]]["stages"].items() if cycles]
    for offset, build, colour in zip((-0.2, 0.2), builds, (FLOAT, FIXED), strict=False):
        cycles = [latency[build]["stages"].get(stage, 0) / 1e3 for stage in stages]
        bars = axes.barh(np.arange(len(stages)) + offset, cycles, 0.4, color=colour, label=BUILDS[build])
        axes.bar_label(bars, fmt="%.1f", padding=2, fontsize=7)
    axes.set_yticks(range(len(stages)), stages)
    axes.invert_yaxis()
    axes.margins(x=0.12)
    axes.legend()
    return figure


def _responses(model: Model) -> Figure:
    figure, axes = canvas(xlabel="Hz", ylabel="dB", ylim=(-80, 5))
    bits, sfreq_hz = model.integer.bits, model.integer.sfreq_hz
    turns = np.linspace(0, min(0.5, 80 / sfreq_hz), 400)
    for sos in dict.fromkeys(lane.sos for lane in model.decoder.lanes):
        sections, scale = quantize_sections(sos, bits)
        curves = gain(monic(sos), turns), gain(real_sections(sections, bits), turns) / scale
        for curve, colour, width in zip(curves, (FLOAT, FIXED), (2.6, 0.8), strict=True):
            axes.plot(turns * sfreq_hz, 20 * np.log10(curve + 1e-9), color=colour, linewidth=width)
    axes.legend(["float", "quantized"], loc="upper right")
    return figure


def _stage_names(stages: list[Part]) -> list[str]:
    return [STAGE_NAMES[stage["stage"]].replace(" ", "\n") for stage in stages]


def _ranges(stages: list[Part]) -> Figure:
    figure, axes = canvas(ylabel="bits")
    names = _stage_names(stages)
    axes.bar(names, [stage["bits"] for stage in stages], color=FLOAT, label="available")
    used = [0 if stage["headroom_bits"] is None else stage["bits"] - stage["headroom_bits"] for stage in stages]
    axes.bar(names, used, 0.5, color=FIXED, label="used")
    axes.legend(loc="upper left")
    return figure


def _snr(stages: list[Part]) -> Figure:
    figure, axes = canvas(ylabel="dB against float")
    bars = axes.bar(_stage_names(stages), [stage["snr_db"] or 0 for stage in stages], color=FIXED)
    axes.bar_label(bars, ["exact" if stage["snr_db"] is None else f"{stage['snr_db']:.0f}" for stage in stages])
    return figure


def _word_lengths(points: list[Part]) -> Figure:
    figure, axes = canvas(xlabel="bits of samples, tables, features and weights", ylabel="share of trials")
    for key, label, colour in (("fixed", "accuracy", FIXED), ("agreement", "agreement with float", FLOAT)):
        axes.plot([point["bits"] for point in points], [point[key] for point in points], "o-", c=colour, label=label)
    axes.set_xticks([point["bits"] for point in points])
    axes.set_ylim(min(0.9, axes.get_ylim()[0]), 1.01)
    axes.legend()
    return figure


def _confusion(accuracy: Part, side: str) -> Figure:
    figure, axes = canvas(xlabel="decided", ylabel="true")
    counts, names = np.array(accuracy["metrics"][side]["confusion"]), list(map(str, accuracy["classes"]))
    axes.imshow(counts, cmap="Blues", aspect="auto")
    for (row, column), count in np.ndenumerate(counts):
        axes.text(column, row, str(count), ha="center", va="center", c="white" if count > counts.max() / 2 else "black")
    axes.set_xticks(range(len(names) + 1), [*names, "none"], rotation=90 * (len(names) > 4))
    axes.set_yticks(range(len(names)), names)
    return figure


def _roc(accuracy: Part) -> Figure:
    figure, axes = canvas(xlabel="false positive rate", ylabel="true positive rate")
    curves = (accuracy["metrics"][side]["roc"] for side in ("float", "fixed"))
    for label, exact, fixed in zip(accuracy["classes"], *curves, strict=True):
        if fixed:
            axes.plot(exact["fpr"], exact["tpr"], color=FLOAT, linewidth=2.6)
            axes.plot(fixed["fpr"], fixed["tpr"], linewidth=1, label=f"{label} ({fixed['auc']:.3f})")
    axes.legend()
    return figure


def _rejection(points: list[Part], chosen: float | None) -> Figure:
    figure, axes = canvas(xlabel="share of trials decided", ylabel="accuracy among them", xlim=(0, 1.03))
    axes.plot([point["decided"] for point in points], [point["accuracy"] for point in points], "o-", c=FIXED, ms=3)
    for point in points:
        if point["reject"] in (0.6, 0.7, 0.8, 0.9, chosen):
            weight = "bold" if point["reject"] == chosen else "normal"
            place = (point["decided"], point["accuracy"])
            axes.annotate(f"{point['reject']:g}", place, (3, 4), textcoords="offset points", weight=weight)
    return figure


def _spatial(model: Model) -> Figure:
    figure, axes = canvas()
    weights = np.array([lane.weights for lane in model.decoder.lanes])[:, model.channels]
    mesh = axes.imshow(weights / np.abs(weights).max(axis=1, keepdims=True), cmap="RdBu_r", vmin=-1, vmax=1)
    axes.set_aspect("auto")
    for set_ticks, names, rotation in (
        (axes.set_xticks, model.channel_names, 90),
        (axes.set_yticks, [lane.name for lane in model.decoder.lanes], 0),
    ):
        step = -(-len(names) // 16)
        set_ticks(range(0, len(names), step), names[::step], rotation=rotation, fontsize=7)
    figure.colorbar(mesh)
    return figure


def _tuning(grid: list[Part]) -> Figure:
    figure, axes = canvas(xlabel="balanced accuracy, training data")
    for search in dict.fromkeys(point["search"] for point in grid):
        tried = np.array([(point["score"], n) for n, point in enumerate(grid) if point["search"] == search])
        axes.plot(*tried.T, "o", markersize=4, label=search)
    names = []
    for point in grid:
        values = np.hstack([np.ravel(value) for value in point["settings"].values()])
        unit = {"window": " s", "bands": " Hz"}.get(point["search"], "")
        names.append(setting_text(list(dict.fromkeys((values.min(), values.max())))) + unit)
    axes.set_yticks(range(len(grid)), names, fontsize=min(8, 150 / len(grid)))
    axes.invert_yaxis()
    axes.grid(axis="y", alpha=0.3)
    figure.legend(loc="outside upper center", ncols=3)
    return figure


def _over_time(part: Part, window_s: list[float], chance: float) -> Figure:
    figure, axes = canvas(xlabel="seconds after the cue", ylabel="accuracy of the latest decision", ylim=(0, 1.02))
    axes.axvspan(*window_s, color=FLOAT, alpha=0.15, linewidth=0, label="training window")
    axes.axhline(chance, color=FLOAT, linestyle="--", label="chance")
    axes.plot(part["time_s"], part["accuracy"], color=FIXED, label="fixed point")
    axes.legend(loc="lower right")
    return figure


def figures(report: Part, model: Model) -> Iterator[tuple[str, Figure]]:
    """Each with its caption."""
    if (report.get("latency") or {}).get("software"):
        yield "Cycles a stage", _cycles(report["latency"])
    yield "Filter responses", _responses(model)
    yield "Range used against range available", _ranges(report["quantization"]["stages"])
    yield "Worst SNR of each stage", _snr(report["quantization"]["stages"])
    if report.get("word_lengths"):
        yield "Accuracy against word length", _word_lengths(report["word_lengths"])
    yield "Spatial weights of each lane", _spatial(model)
    yield "Confusion in float", _confusion(report["accuracy"], "float")
    yield "Confusion in fixed point", _confusion(report["accuracy"], "fixed")
    yield "ROC of each class (float in grey)", _roc(report["accuracy"])
    if points := report["accuracy"].get("rejection"):
        yield "Accuracy against the share decided, as --reject rises", _rejection(points, model.reject)
    if "tuning" in report:
        yield "Tuning grid", _tuning(report["tuning"]["grid"])
    if "over_time" in report:
        window_s, chance = report["model"]["window_s"], report["accuracy"]["chance"]
        yield "A stream's accuracy over time", _over_time(report["over_time"], window_s, chance)
