"""A table of text, and how numbers and lists are worded in one."""

from collections.abc import Sequence
from typing import Any, NamedTuple

Part = dict[str, Any]


class Table(NamedTuple):
    title: str
    header: Sequence[str]
    """Empty for a list of names and values."""
    rows: Sequence[Sequence[str]]
    note: str = ""


def number(value: float | None, spec: str) -> str:
    return "-" if value is None else format(value, spec)


def listed(items: Sequence[object], most: int = 16) -> str:
    return ", ".join(map(str, items[:most])) + (f" and {len(items) - most} more" if len(items) > most else "")


def volts(value: float) -> str:
    scale, unit = next((pair for pair in ((1, "V"), (1e-3, "mV"), (1e-6, "uV")) if value >= pair[0]), (1e-9, "nV"))
    return f"{value / scale:.3g} {unit}"
