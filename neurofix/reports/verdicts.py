"""What a report comes to, in a sentence for each question that it answers."""

from collections.abc import Callable, Iterator

from neurofix.host.filtering.errors import NOISE
from neurofix.reports.filter_tables import snr_text
from neurofix.reports.table import Part, listed

FAILED = "FAILED"
NOT_VERIFIED = (
    "Not verified when this report was made. Run neurofix verify on its folder to check it and count its cycles."
)


def verdict(part: Part) -> str:
    """Of `verify`."""
    if not part["passed"]:
        messages = [check["message"] for check in part["checks"] if not check["passed"]]
        return "\n".join(f"{FAILED}: {message}" for message in messages or ["nothing was compared"])
    decisions = f" and {part['decisions']:,} decisions" if part["decisions"] else ""
    lines = [f"Left out {reason}." for reason in part.get("left_out", ())]
    if edited := part.get("edited"):
        lines.append(
            f"Edited since the export: {listed(edited)}. An edit may still show on inputs that were not tried."
        )
    return "\n".join([f"Bit-exact: {part['values']:,} values{decisions} match the reference.", *lines])


def _accuracy(part: Part) -> Iterator[str]:
    yield (
        f"Accuracy: {part['fixed']:.1%} in fixed point and {part['float']:.1%} in float; "
        f"{part['agreement']:.2%} of the decisions agree. Chance is {part['chance']:.1%}."
    )
    if part["fixed"] <= part["chance_bound"]:
        yield f"That could be luck: on {part['trials']} trials, guessing can reach {part['chance_bound']:.1%}."


def _filter(part: Part) -> Iterator[str]:
    yield f"SNR: {snr_text(part['snr_db'])} against sosfilt, on {part['snr_signal']}."
    if (dropped := part["bits"]["input"] + 1 - part["bits"]["state"]) > 0 and part["snr_signal"] == NOISE:
        yield f"The states drop {dropped} of the input's bits. If your signal is quieter, measure on it with --signal."
    if part["snr_saturations"]:
        yield f"The output saturated {part['snr_saturations']:,} times on it; give it more bits, or fewer --frac-bits."


def _latency(part: Part) -> Iterator[str]:
    if "core" in part:
        in_c = f", and {part['software']['frame']:,} in C" if "software" in part else ""
        yield f"Speed: {part['core']['frame']:,} cycles a frame in the core{in_c}."
    elif part.get("software") and part.get("coprocessor"):
        with_core, without = (part[build]["total"] for build in ("coprocessor", "software"))
        yield f"Speed: {with_core:,} cycles a decision with the co-processor, and {without:,} without."


def _synthesis(part: Part) -> Iterator[str]:
    clock = f", at up to {part['fmax_mhz']:g} MHz" if part["fmax_mhz"] else ""
    yield f"Area: {part['luts']:,} LUTs and {part['dsps']} DSP blocks on {part['target']}{clock}."


def _board(part: Part) -> Iterator[str]:
    if part["fault"]:
        yield f"{FAILED}: {part['fault']}"
    elif part["verified"]:
        yield f"Bit-exact: the simulated board's {part['decisions']:,} decisions match the reference."
    else:
        yield f"It fits the board and meets its {part['clock_mhz']:g} MHz clock. --simulate also checks its decisions."


def _sweep(part: Part) -> Iterator[str]:
    if best := max(part["configurations"], key=lambda entry: entry["fixed"], default=None):
        name = " ".join(filter(None, (best["recipe"], best["settings"])))
        yield f"Most accurate: {name} at word length {best['word_length']}, with {best['fixed']:.1%}."
        yield "It was picked on these same trials, so that leans high."
    if part["failures"]:
        yield f"{FAILED}: {len(part['failures'])} of {part['rows']} rows. Run again to retry them."


_PARTS: dict[str, Callable[[Part], Iterator[str]]] = {
    "accuracy": _accuracy,
    "filter": _filter,
    "latency": _latency,
    "synthesis": _synthesis,
    "verify": lambda part: iter(verdict(part).splitlines()),
    "board": _board,
    "sweep": _sweep,
}


def verdicts(report: Part) -> list[str]:
    return [line for key, word in _PARTS.items() if report.get(key) for line in word(report[key])]
