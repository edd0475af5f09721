"""Keeps every import of a release working after its module has moved, been split, or lost a name to another."""

import sys
from collections.abc import Sequence
from importlib import import_module
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from types import ModuleType
from typing import Any

MOVED = {
    "commands": "cli.commands",
    "data": "legacy workflow.data host.reading.options",
    "describe": "reports.describe",
    "html_report": "reports.html_report",
    "plots": "reports.plots",
    "steps": "legacy workflow.steps",
    "streaming": "legacy workflow.streaming",
    "reports.text_tables": "reports.verdicts",
    "tables": "reports.text_tables reports.verdicts",
    "terminal": "reports.terminal",
    "fixedpoint.bounds": "Floats=fixedpoint.primitives.Array",
    "fixedpoint.burg": "fixedpoint.stages.burg",
    "fixedpoint.features": "fixedpoint.staging fixedpoint.stages.scale fixedpoint.stages.projection legacy",
    "fixedpoint.model": "fixedpoint.records",
    "fixedpoint.power": "fixedpoint.stages.power",
    "fixedpoint.scores": "fixedpoint.staging fixedpoint.scoring fixedpoint.stages.neighbours",
    "fixedpoint.spectrum": "fixedpoint.stages.spectrum",
    "fixedpoint.stages": "fixedpoint.records fixedpoint.stages.*",
    "fixedpoint.storage": "fixedpoint.sealing",
    "fixedpoint.validation": "fixedpoint.limits",
    "firmware.stages.power": "fixedpoint.stages.power",
    "hdl.geometry": "hdl.parts",
    "hdl.synthesis": "hdl.tools",
    "hdl.tables": "hdl.memory_files",
    "host.decoder": "host.float_records host.stages.* Floats=host.float_records.FloatVector",
    "host.execute": "host.float_records",
    "host.model": "host.model_file",
    "host.quantizing.tables": "host.rounding",
    "host.reading.clocks": "legacy",
    "host.reading.tables": "host.reading.delimited",
    "host.training": "host.importing.lowering",
    "host.training.affine": "host.affine host.float_records",
    "host.training.heads": "host.importing.heads host.importing.estimators",
    "host.training.lowering": "host.importing.lowering",
    "sim.cache": "fixedpoint.caches",
    "sim.export": "exporter.manifest exporter.contents",
    "sim.soc_check": "STAGES=firmware.stages.RELEASED_MARKS",
    "sim.vectors": "exporter.vectors exporter.stress",
}
"""Where to look, in turn, for a name that a released module no longer has. All paths are below `neurofix`.

`package.*` is each module of that package, and `old=module.new` is a name that changed. A module that is gone and has
one home is that very module.
"""


def _lookup(old: str, name: str) -> Any:
    for home in [] if name.startswith("__") else MOVED[old].split():
        renamed, _, target = home.partition("=")
        if target:
            path, _, new_name = target.rpartition(".")
            if name == renamed:
                return getattr(import_module(f"neurofix.{path}"), new_name)
            continue
        module = import_module(f"neurofix.{home.removesuffix('.*')}")
        members = [part for part in vars(module).values() if isinstance(part, ModuleType)]
        for place in [m for m in members if m.__package__ == module.__name__] if home.endswith(".*") else [module]:
            if name in vars(place):
                return vars(place)[name]
    raise AttributeError(f"module 'neurofix.{old}' has no attribute {name!r}")


def _forward(module: ModuleType) -> None:
    old = module.__name__.removeprefix("neurofix.")
    vars(module)["__getattr__"] = lambda name: _lookup(old, name)


class _StillThere(SourceFileLoader):
    def exec_module(self, module: ModuleType) -> None:
        super().exec_module(module)
        _forward(module)  # Only now, so that a package can first import its own modules.


class _Gone(Loader):
    def exec_module(self, module: ModuleType) -> None:
        homes = MOVED[module.__name__.removeprefix("neurofix.")].split()
        if len(homes) == 1:
            sys.modules[module.__name__] = import_module(f"neurofix.{homes[0]}")
        else:
            _forward(module)


class _Finder(MetaPathFinder):
    def find_spec(self, name: str, path: Sequence[str] | None, target: ModuleType | None = None) -> ModuleSpec | None:
        if not name.startswith("neurofix.") or name.removeprefix("neurofix.") not in MOVED:
            return None
        spec = PathFinder.find_spec(name, path)
        if spec is None or spec.origin is None:
            return ModuleSpec(name, _Gone())
        if isinstance(spec.loader, SourceFileLoader):
            spec.loader = _StillThere(name, spec.origin)
        return spec


def install() -> None:
    if not any(isinstance(finder, _Finder) for finder in sys.meta_path):
        sys.meta_path.insert(0, _Finder())
