"""TOML as people save it."""

import tomllib
from pathlib import Path
from typing import Any

_LARGEST_BYTES = 1 << 20


def read_toml(path: Path) -> dict[str, Any]:
    return tomllib.loads(path.read_text())
