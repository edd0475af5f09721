"""The commands that deal with a board. `serve` and `live` print as they go."""

import json
import subprocess
from argparse import Namespace
from contextlib import suppress
from typing import Any

import numpy as np

import neurofix
from neurofix import api
from neurofix.cli import options
from neurofix.fixedpoint.errors import require
from neurofix.fixedpoint.primitives import Array
from neurofix.host.model import Model, load
from neurofix.host.outputs import write_files
from neurofix.workflow import data
from neurofix.workflow.steps import Report

_BAR = 20


def _trials(model: Model, args: Namespace) -> Array | None:
    return data.read_for(model, args.data, options.data(args), labelled=False).X if args.data else None


def _say(args: Namespace, event: Any, text: str) -> None:
    print(json.dumps(event) if args.json else text, file=args.stdout, flush=True)


def build(args: Namespace) -> Report:
    model = load(args.model)
    chosen = {"simulate": args.simulate, "inputs": args.inputs, "vectors": args.vectors}
    return neurofix.build(model, args.board, args.out, X=_trials(model, args), **chosen)


def verify(args: Namespace) -> Report:
    from neurofix.devices.replaying import export_in

    folder = export_in(args.dir)
    X = _trials(load(folder / api.MODEL_FILE), args) if args.data else None
    result = api.verify(folder, X, port=args.port, max_cycles=args.max_cycles)
    write_files({args.dir / "junit.xml": result.junit_xml()})
    return result.report() | {"written": [str(args.dir / "junit.xml")]}


def serve(args: Namespace) -> Report:
    from neurofix.devices.building import EXPORT, simulated_board, trials_for

    board, model = simulated_board(args.dir), load(args.dir / EXPORT / api.MODEL_FILE)
    with board.served(np.hstack(list(trials_for(model, _trials(model, args))))) as (port, simulator):
        _say(args, {"port": port}, f"The simulated board is on {port}. Ctrl-C ends it.")
        with suppress(KeyboardInterrupt, subprocess.TimeoutExpired):
            simulator.wait(args.seconds)
            require(False, "the simulated board stopped; `neurofix build --simulate` says which rule it broke")
    return {}


def live(args: Namespace) -> Report:
    chosen = {key: getattr(args, key) for key in ("port", "brainflow", "params", "inputs", "seconds", "decisions")}
    for event in neurofix.live(load(args.model), **chosen):
        _say(args, event, _line(event))
    return {}


def _line(event: dict[str, Any]) -> str:
    if "notice" in event:
        return f"{event['notice'][0].upper()}{event['notice'][1:]}."
    if "summary" in event:
        return ", ".join(f"{count:,} {name.replace('_', ' ')}" for name, count in event["summary"].items())
    decision = "no decision" if event["decision"] is None else str(event["decision"])
    text = f"{event['time_s']:8.1f} s  {decision:<14}"
    if event["railed"]:
        return f"{text}railed: {', '.join(event['railed'])}"
    share = event["confidence"]
    return text.rstrip() if share is None else f"{text}{share:5.0%}  {'#' * round(_BAR * share)}"
