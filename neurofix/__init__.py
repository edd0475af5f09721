"""From an EEG decoder in float to fixed-point hardware and firmware, verified bit for bit."""

from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Any

from neurofix import aliases

__version__ = "0.1.0"

# In a checkout the subpackages are this folder's siblings, and Python finds this folder first when started there.
if (Path(__file__).parent.parent / "pyproject.toml").is_file() and not (Path(__file__).parent / "host").is_dir():
    __path__.append(str(Path(__file__).parent.parent))

aliases.install()

if TYPE_CHECKING:
    from neurofix import kernels
    from neurofix.api import export, quantize, verify
    from neurofix.devices.building import build
    from neurofix.devices.live import live
    from neurofix.fixedpoint.errors import InputError, MissingToolError, NeurofixError
    from neurofix.fixedpoint.model import IntegerModel
    from neurofix.fixedpoint.reference import Trace
    from neurofix.fixedpoint.stream import Stream
    from neurofix.host.decoder import Decoder
    from neurofix.host.evaluation import crossval, evaluate
    from neurofix.host.model import Model, load
    from neurofix.host.quantizing.loss import analyse
    from neurofix.host.reading import DataOptions, Trials, from_moabb, read_trials, synthetic_trials
    from neurofix.host.training import Tuning, recipe, tune
    from neurofix.sim.comparison import Mismatch
    from neurofix.sim.results import Check, Verification
    from neurofix.studies import sweep
    from neurofix.workflow.one_filter import export_filter
    from neurofix.workflow.whole_run import run

__all__ = [
    "Check",
    "DataOptions",
    "Decoder",
    "InputError",
    "IntegerModel",
    "Mismatch",
    "MissingToolError",
    "Model",
    "NeurofixError",
    "Stream",
    "Trace",
    "Trials",
    "Tuning",
    "Verification",
    "analyse",
    "build",
    "crossval",
    "evaluate",
    "export",
    "export_filter",
    "from_moabb",
    "kernels",
    "live",
    "load",
    "quantize",
    "read_trials",
    "recipe",
    "run",
    "sweep",
    "synthetic_trials",
    "tune",
    "verify",
]

# Imported on first use, so that `neurofix --help` and the simulator's benches do not wait for scikit-learn.
_HOMES = {
    "api": ("export", "quantize", "verify"),
    "devices.building": ("build",),
    "devices.live": ("live",),
    "fixedpoint.errors": ("InputError", "MissingToolError", "NeurofixError"),
    "fixedpoint.model": ("IntegerModel",),
    "fixedpoint.reference": ("Trace",),
    "fixedpoint.stream": ("Stream",),
    "host.decoder": ("Decoder",),
    "host.evaluation": ("crossval", "evaluate"),
    "host.model": ("Model", "load"),
    "host.quantizing.loss": ("analyse",),
    "host.reading": ("DataOptions", "Trials", "from_moabb", "read_trials", "synthetic_trials"),
    "host.training": ("Tuning", "recipe", "tune"),
    "sim.comparison": ("Mismatch",),
    "sim.results": ("Check", "Verification"),
    "studies": ("sweep",),
    "workflow.one_filter": ("export_filter",),
    "workflow.whole_run": ("run",),
}


def _public(name: str) -> Any:
    if name == "kernels":
        return import_module("neurofix.kernels")
    for module, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f"neurofix.{module}"), name)
    raise AttributeError(f"module 'neurofix' has no attribute {name!r}")


if not TYPE_CHECKING:  # A type checker that saw it would take any misspelt name for one that exists.
    __getattr__ = _public


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
