"""Messages name an argument as Python has it, such as `sfreq_hz=` or `unit='uV'`. These respell them for others."""

import ast
import re
from collections.abc import Callable

_NAMES = (
    "window_s|sfreq_hz|events|classes|channels|unit|label_column|keep_rejected|recipe|tune|test|stream|model|adc|"
    "input_bits|full_scale|bits|max_loss|hop_s|reject|spectrum|max_channels|out|jobs|scheduler|vectors|inputs|simulate|port|brainflow|params|"
    "frac_bits|snr_db|signal|bus"
)
_ARGUMENT = re.compile(rf"`({_NAMES})=([^`]*)`")


def as_flags(text: str) -> str:
    """For the command line: `--sfreq`, or `--unit uV`."""
    return _respelled(text, lambda name, value: f"--{name.replace('_', '-')} {_typed(value)}".rstrip())


def as_keys(text: str) -> str:
    """For a study's file: `the key sfreq`, or `unit = 'uV'`."""
    return _respelled(text, lambda name, value: f"{name} = {value}" if value else f"the key {name}")


def _respelled(text: str, spell: Callable[[str, str], str]) -> str:
    return _ARGUMENT.sub(lambda found: spell(re.sub("_(s|hz|db)$", "", found[1]), found[2]), text)


def _typed(literal: str) -> str:
    try:
        value = ast.literal_eval(literal)
    except (ValueError, SyntaxError):
        return literal.strip("()").replace(",", "")
    if isinstance(value, dict):
        return ",".join(f"{key}={item}" for key, item in value.items())
    return " ".join(map(str, value)) if isinstance(value, tuple) else "" if value is True else str(value)
