"""A report's keys as tables of text, for the terminal and the HTML page alike."""

from collections import Counter
from collections.abc import Callable, Iterator
from typing import Any

from neurofix.host.adc import GUESSED_SCALE
from neurofix.host.reading.channels import reasons_text
from neurofix.reports import filter_tables
from neurofix.reports.table import Part, Table, listed, number, volts
from neurofix.spelling import as_flags

BUILDS = {"software": "software", "coprocessor": "co-processor"}
STAGE_NAMES = {
    "input": "ADC counts",
    "lanes": "filters",
    "raw": "window sums",
    "features": "features",
    "scores": "scores",
}
_SPANS = {
    "total": "total (from first sample)",
    "frame_by_frame": "total, frame by frame",
    "response": "response (from last one)",
}


def setting_text(value: Any) -> str:
    """A number, a range, or a list of ranges."""
    if not isinstance(value, list | tuple):
        return f"{value:g}"
    return (", " if isinstance(value[0], list | tuple) else " to ").join(map(setting_text, value))


def _tuning(part: Part) -> Iterator[Table]:
    yield Table("Tuned settings", (), [(name, setting_text(value)) for name, value in part["best"].items()])


def _recording(part: Part) -> Iterator[Table]:
    def text(value: Any) -> str:
        if isinstance(value, dict):
            return listed([f"{key}: {item}" for key, item in value.items()], 40) or "none"
        if isinstance(value, list | tuple):
            return listed(value, 64)
        return "" if value is None else str(value)

    worded: dict[str, tuple[str, Callable[[Any], str]]] = {
        "sfreq_hz": ("sampling rate", "{:g} Hz".format),
        "duration_s": ("duration", "{:g} s".format),
        "tmin_s": ("first sample at", "{:g} s".format),
        "amplitude_volts": ("typical amplitude", volts),
        "files": ("in all", "{} files; the rows above are for that one, and those below for all".format),
        "left_out_as": ("left out", reasons_text),
    }
    rows = []
    for key, value in part.items():
        name, word = worded.get(key, (key.replace("_", " "), text))
        if text(value) and key not in ("other_channels", "command") and word(value):
            rows.append((name, word(value)))
    yield Table("Recording", (), rows)


def _model(part: Part) -> Iterator[Table]:
    kinds: list[str] = part["classifiers"]
    classifiers = listed([f"{n} {kind} classifier{'s' * (n > 1)}" for kind, n in Counter(kinds).items()])
    bits = part["bits"] and ", ".join(f"{name} {width}" for name, width in part["bits"].items())
    rows = [
        ("classes", listed(part["classes"])),
        ("signal", f"{listed(part['channels'])} at {part['sfreq_hz']:g} Hz"),
        ("window", "{:g} to {:g} s after the cue".format(*part["window_s"])),
        ("stages", f"{len(part['lanes'])} filtered signals, {len(part['features'])} features, then {classifiers}"),
        ("bits", bits or "float; not yet quantized"),
    ]
    if reject := part.get("reject"):
        rows.append(("decides", f"only with a confidence of {reject:g} or more"))
    if adc := part.get("adc"):
        source = "guessed" if adc["guessed"] else adc["name"] or "given"
        scale = f"+-{volts(adc['full_scale_v'])}, {volts(adc['volts_per_count'])} a count"
        rows.append(("ADC", f"{adc['bits']} bits, {scale} ({source})"))
    yield Table(f"Model: {part['recipe']}", (), rows, as_flags(GUESSED_SCALE) if adc and adc["guessed"] else "")


def _quantization(part: Part) -> Iterator[Table]:
    rows = [
        (
            STAGE_NAMES[stage["stage"]],
            str(stage["bits"]),
            stage["basis"],
            f"{number(stage['headroom_bits'], '.1f')} bits",
            str(stage["saturations"]),
            "exact" if stage["snr_db"] is None else f"{stage['snr_db']:.0f} dB",
            str(stage["flips"]),
        )
        for stage in part["stages"]
    ]

    def worst(*keys: str) -> float:
        return float(max(0, *(lane[key] for lane in part["filters"] for key in keys)))

    note = (
        f"Filter states are proved safe for any input within +-{volts(part['full_scale_v'])}. At worst, pass bands "
        f"move {worst('pass_band_db'):.1g} dB, stop bands rise {worst('stop_band_db'):.1g} dB, and limit cycles reach "
        f"{volts(worst('limit_cycle_zero_v', 'limit_cycle_constant_v'))}."
    )
    header = ("stage", "bits", "its range\nis", "unused", "values\nclipped", "worst\nSNR", "decisions\nchanged")
    yield Table(f"Where fixed point loses, on {part['trials']} trials", header, rows, note)


def _accuracy(part: Part) -> Iterator[Table]:
    sides = [part["metrics"][side] for side in ("float", "fixed")]
    rows = [
        ("accuracy", *(f"{side['accuracy']:.1%}" for side in sides)),
        ("95% interval", *("{:.1%} to {:.1%}".format(*side["interval"]) for side in sides)),
        ("balanced accuracy", *(f"{side['balanced']:.1%}" for side in sides)),
        ("Cohen's kappa", *(number(side["kappa"], ".3f") for side in sides)),
        ("ROC AUC", *(number(side["auc"], ".3f") for side in sides)),
        ("information, bits a minute", *(number(side["bits_per_minute"], ".1f") for side in sides)),
        ("no decision", *(f"{side['no_decision']:.1%}" for side in sides)),
    ]
    if any(side["no_decision"] for side in sides):
        rows.append(("right when decided", *(number(side.get("accuracy_when_decided"), ".1%") for side in sides)))
    names, counts = list(map(str, part["classes"])), sides[1]["confusion"]
    decided = [*names, "no decision"][: len(names) + any(row[-1] for row in counts)]
    confusion = [(name, *map(str, row[: len(decided)])) for name, row in zip(names, counts, strict=True)]
    header = ["true class", *(f"decided {name}" if name in names else name for name in decided)]
    yield Table("Trials by their class and the fixed-point decision", header, confusion)
    measures = [(key, side) for key in ("sensitivity", "specificity") for side in ("float", "fixed")]
    by_class = [
        (name, *(number(part["metrics"][side][key][c], ".1%") for key, side in measures))
        for c, name in enumerate(names)
    ]
    yield Table("Each class against the rest", ["class", *(f"{key}\n{side}" for key, side in measures)], by_class)
    method = f" ({part['method']})" if "method" in part else ""
    yield Table(f"Accuracy on {part['trials']} trials{method}", ("", "float", "fixed point"), rows)


def _refit(part: Part) -> Iterator[Table]:
    names = {"zero_phase": "as fitted, zero-phase filter", "kept": "as fitted, causal filter", "refitted": "refitted"}
    note = f"Without the refit, {part['agreement']:.1%} of its decisions would have stayed."
    yield Table("The pipeline, cross-validated", (), [(name, f"{part[key]:.1%}") for key, name in names.items()], note)


def _over_time(part: Part) -> Iterator[Table]:
    rows = [(f"{t:.2f} s", f"{a:.1%}") for t, a in zip(part["time_s"], part["accuracy"], strict=True)]
    note = f"Mean {part['mean']:.1%}, maximum {part['maximum']:.1%}."
    yield Table("A stream's accuracy after the cue", ("time", "accuracy"), rows[:: max(1, len(rows) // 8)], note)


def _latency(part: Part) -> Iterator[Table]:
    if "core" in part:
        yield from filter_tables.cycles(part)
        return
    if "board" in part:
        total = part["board"]["total"]
        slowest = [("slowest trial", f"{total:,} cycles, {total / part['clock_hz'] * 1e3:.1f} ms")]
        yield Table(f"A decision on the board, at {clock_text(part)}", (), slowest)
        return
    builds = [name for name in BUILDS if part.get(name)]
    stages = dict.fromkeys(stage for build in builds for stage, cycles in part[build]["stages"].items() if cycles)

    def row(name: str, cycles: list[int | None], clock_hz: float) -> list[str]:
        cells = (("-", "-") if n is None else (f"{n:,}", f"{n / clock_hz * 1e3:.3f}") for n in cycles)
        return [name, *(text for pair in cells for text in pair)]

    def totals(clock_hz: float) -> list[list[str]]:
        keys = [key for key in _SPANS if any(key in part[build] for build in builds)]
        return [row(_SPANS[key], [part[build].get(key) for build in builds], clock_hz) for key in keys]

    rows = [row(stage, [part[build]["stages"].get(stage, 0) for build in builds], part["clock_hz"]) for stage in stages]
    header = ["stage", *(f"{BUILDS[build]}\n{unit}" for build in builds for unit in ("cycles", "ms"))]
    note = ""
    if part.get("clock_assumed") and "reached" not in part:
        note = "Your clock may be far slower: give --clock, or let `neurofix synth` find it."
    yield Table(
        f"One decision on a simulated RISC-V (VexRiscv), at {clock_text(part)}",
        header,
        rows + totals(part["clock_hz"]),
        note,
    )
    if reached := part.get("reached"):
        title = f"At the {reached['clock_hz'] / 1e6:g} MHz that the {reached['design']} reaches on {reached['target']}"
        note = "" if reached["design"] == "SoC" else "A CPU on the same clock may lower it."
        yield Table(title, header, totals(reached["clock_hz"]), note)


def clock_text(latency: Part) -> str:
    return f"{'an assumed ' if latency.get('clock_assumed') else ''}{latency['clock_hz'] / 1e6:g} MHz"


def _memory(part: Part) -> Iterator[Table]:
    ram = {"ram": "RAM for trials", "stream_ram": "RAM for a stream"} if "stream_ram_bytes" in part else {"ram": "RAM"}
    names = {"flash": "flash", **ram, "stack": "of which stack"}
    yield Table("Memory of the C", (), [(name, f"{part[f'{key}_bytes']:,} bytes") for key, name in names.items()])


def _verify(part: Part) -> Iterator[Table]:
    counted = ("decisions", "values") if part["decisions"] else ("values",)
    rows = [
        (check["name"], *(number(check[key] or None, ",") for key in counted), "ok" if check["passed"] else "FAILED")
        for check in part["checks"]
    ]
    rows += [(reason.partition(":")[0], *"-" * len(counted), "left out") for reason in part["left_out"]]
    yield Table("Compared with the integer reference", ("check", *counted, "result"), rows)


def _synthesis(part: Part) -> Iterator[Table]:
    rows = [
        (name, f"{part[key]:,}") for name, key in (("LUTs", "luts"), ("DSP blocks", "dsps"), ("block RAMs", "brams"))
    ]
    rows += [("highest clock", f"{part['fmax_mhz']:g} MHz" if part["fmax_mhz"] else "not placed and routed")]
    yield Table(f"Area of the {part.get('design', 'co-processor')} on {part['target']}", (), rows)


def _board(part: Part) -> Iterator[Table]:
    adc = part["adc"]
    note = "They are taken to be in the training data's order; --inputs overrules that." * part["inputs_assumed"]
    title = f"Electrodes: {adc['chips']} x ADS1299 at {adc['rate_hz']} Hz and a gain of {adc['gain']}"
    yield Table(title, (), list(part["inputs"].items()), note)
    yield Table("Pins", (), list(part["pins"].items()))
    rows = [
        ("co-processor", "filters and feature engine" if part["engine"] == "features" else "filters"),
        ("area", f"{part['luts']:,} LUTs, {part['dsps']} DSP blocks, {part['brams']} block RAMs"),
        ("clock", f"{part['clock_mhz']:g} MHz, of {part['fmax_mhz']:g} that it reaches"),
        ("firmware", f"{part['ram_bytes']:,} bytes of RAM"),
        ("CPU load", f"{part['load']:.0%}" if part["load"] else "-"),
    ]
    yield Table(part["description"], (), rows)


def _sweep(part: Part) -> Iterator[Table]:
    def name(entry: Part) -> str:
        return " ".join(filter(None, (entry.get("subject"), entry["recipe"], entry["settings"])))

    ranked = sorted(part["configurations"], key=lambda entry: -entry["fixed"])
    titles = {"coprocessor_total": "cycles", "flash_bytes": "flash", "ram_bytes": "RAM"}
    costs = titles if ranked and "flash_bytes" in ranked[0] else {"cost_bits": "bits"}
    rows = [
        (
            *(name(entry), entry["word_length"], str(entry["subjects"])),
            *(f"{entry[key]:.1%}" for key in ("fixed", "float")),
            number(entry["rank"], ".1f"),
            *(f"{entry[cost]:,.0f}" for cost in costs),
            ", ".join(title for cost, title in costs.items() if cost in entry["pareto"]),
        )
        for entry in ranked
    ]
    if rows:
        header = (
            "recipe",
            "word\nlength",
            "subjects",
            "fixed",
            "float",
            "mean\nrank",
            *costs.values(),
            "Pareto-best\nin",
        )
        metric = "balanced accuracy" if part["metric"] == "balanced" else "accuracy"
        note = "Cycles are with the co-processor." * (costs is titles)
        yield Table(f"Mean {metric} and cost", header, rows, note)
        formats = {"configurations": "d", "statistic": ".1f", "p": ".2g", "critical_difference": ".1f"}
        rows = [
            (test["among"], *(format(test[key], spec) for key, spec in formats.items())) for test in part["friedman"]
        ]
        header = ("among", "configurations", "chi-squared", "p", "critical difference") if rows else ()
        needs = "" if rows else "It needs two subjects and three configurations."
        yield Table("Friedman's test across subjects", header, rows, needs)
    if failures := part["failures"]:
        rows = [(f"{name(entry)} at {entry['word_length']}", entry["error"]) for entry in failures[:10]]
        yield Table("Failures", (), rows)


_PARTS: dict[str, Callable[[Part], Iterator[Table]]] = {
    "recording": _recording,
    "model": _model,
    "filter": filter_tables.overview,
    "tuning": _tuning,
    "refit": _refit,
    "quantization": _quantization,
    "accuracy": _accuracy,
    "over_time": _over_time,
    "latency": _latency,
    "memory": _memory,
    "synthesis": _synthesis,
    "verify": _verify,
    "board": _board,
    "sweep": _sweep,
}


def tables(report: Part) -> list[Table]:
    return [table for key, make in _PARTS.items() if report.get(key) for table in make(report[key])]
