"""From an EEG decoder in float to fixed-point hardware and firmware, verified bit for bit."""

from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Any

__version__ = "0.1.0"

# In a checkout the subpackages are this folder's siblings, and Python finds this folder first when started there.
if (Path(__file__).parent.parent / "pyproject.toml").is_file() and not (Path(__file__).parent / "host").is_dir():
    __path__.append(str(Path(__file__).parent.parent))

if TYPE_CHECKING:
    from neurofix.api import export, quantize, verify
    from neurofix.fixedpoint.errors import InputError, MissingToolError, NeurofixError
    from neurofix.host.evaluation import crossval, evaluate
    from neurofix.host.model import Model, load
    from neurofix.host.quantizing.loss import analyse
    from neurofix.host.reading import DataOptions, read_trials
    from neurofix.host.training import recipe, tune
    from neurofix.studies import sweep

__all__ = [
    "DataOptions",
    "InputError",
    "MissingToolError",
    "Model",
    "NeurofixError",
    "analyse",
    "crossval",
    "evaluate",
    "export",
    "load",
    "quantize",
    "read_trials",
    "recipe",
    "sweep",
    "tune",
    "verify",
]

# Imported on first use, so that `neurofix --help` and the simulator's benches do not wait for scikit-learn.
_HOMES = {
    "api": ("export", "quantize", "verify"),
    "fixedpoint.errors": ("InputError", "MissingToolError", "NeurofixError"),
    "host.evaluation": ("crossval", "evaluate"),
    "host.model": ("Model", "load"),
    "host.quantizing.loss": ("analyse",),
    "host.reading": ("DataOptions", "read_trials"),
    "host.training": ("recipe", "tune"),
    "studies": ("sweep",),
}


def __getattr__(name: str) -> Any:
    for module, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f"neurofix.{module}"), name)
    raise AttributeError(f"module 'neurofix' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
