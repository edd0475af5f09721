"""From an EEG decoder in float to fixed-point hardware and firmware, verified bit for bit."""

from pathlib import Path

__version__ = "0.1.0"

# In a checkout the subpackages are this folder's siblings, and Python finds this folder first when started there.
if (Path(__file__).parent.parent / "pyproject.toml").is_file() and not (Path(__file__).parent / "host").is_dir():
    __path__.append(str(Path(__file__).parent.parent))
