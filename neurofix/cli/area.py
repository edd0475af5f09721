"""`neurofix synth`: an export's area, which is also added to the report of that very RTL."""

import json
import logging
from argparse import Namespace
from pathlib import Path

from neurofix import api
from neurofix.exporter.manifest import INTEGER_MODEL, holds_a_filter, open_export
from neurofix.fixedpoint import storage
from neurofix.fixedpoint.errors import require
from neurofix.hdl import synthesis
from neurofix.host.model import load
from neurofix.host.outputs import write_files
from neurofix.reports import describe
from neurofix.workflow import one_filter, whole_run
from neurofix.workflow.steps import Report

log = logging.getLogger(__name__)


def synth(args: Namespace) -> Report:
    result, is_filter = synthesis.synthesize(args.dir, args.target, soc=args.soc), holds_a_filter(args.dir)
    design = "SoC" if args.soc else one_filter.design_name(not is_filter or open_export(args.dir).bus)
    area: Report = {"synthesis": {**result, "design": design}}
    # A filter's report is in its export, and a run's beside it.
    beside = args.dir.resolve().parent if args.dir.name in ("", "..") else args.dir.parent
    folder = args.dir if is_filter else beside
    if not (folder / "report.json").is_file() or (is_filter and args.soc):
        return area
    try:
        report = json.loads((folder / "report.json").read_bytes())
        require(not any(name.endswith(".v") for name in open_export(args.dir).edited), "it is of other RTL")
        texts = one_filter.report_files(report | area) if is_filter else _of_a_run(args, folder, report, area)
        files = {folder / name: text for name, text in texts.items()}
        write_files(files)
    except (OSError, ValueError, KeyError, TypeError) as error:
        log.warning("the area was not added to %s: %s", folder / "report.json", error)
        return area
    return area | {"written": [str(path) for path in files]}


def _of_a_run(args: Namespace, folder: Path, report: Report, area: Report) -> dict[str, str | bytes]:
    """Its report's new files. `area` gains the cycles at the clock that was reached."""
    model, found = load(folder / api.MODEL_FILE), area["synthesis"]
    described = describe.model(model)
    require(all(described.get(key) == value for key, value in report["model"].items()), "it is of another model")
    require(storage.loads((args.dir / INTEGER_MODEL).read_bytes()) == model.quantized, "it is of other RTL")
    if found["fmax_mhz"] and "latency" in report:
        clock = {"clock_hz": found["fmax_mhz"] * 1e6, "design": found["design"], "target": args.target}
        area["latency"] = report["latency"] | {"reached": clock}
    # The report's area stays the co-processor's.
    added = {key: part for key, part in area.items() if key == "latency" or not args.soc}
    return whole_run.report_files(report | added, model)
