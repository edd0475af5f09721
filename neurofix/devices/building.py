"""From a model to the files that go into a board's flash."""

import json
import logging
import os
import shlex
from collections.abc import Sequence
from dataclasses import astuple
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from neurofix import api
from neurofix.devices.rehearsal import rehearse
from neurofix.devices.wiring import front_end_for
from neurofix.exporter.selftest import synthetic_counts
from neurofix.firmware.board import ADC_INPUTS, FrontEnd, Image, boot_rom, firmware_image
from neurofix.firmware.sources import DEFAULT_NAME
from neurofix.fixedpoint.errors import InputError, require
from neurofix.fixedpoint.model import IntegerModel
from neurofix.fixedpoint.primitives import Words
from neurofix.hdl.board import routing
from neurofix.hdl.board.boards import ADC_PINS, DECISION_PINS, Board, board_named, pinout
from neurofix.hdl.board.system import system_files
from neurofix.hdl.engine_program import EngineCapacity, engine_capacity_around, plan_engine
from neurofix.hdl.geometry import Geometry
from neurofix.hdl.program import Capacity, compile_program, need_of
from neurofix.hdl.tools import DoesNotFitError
from neurofix.host.arrays import TrialsLike
from neurofix.host.model import Model
from neurofix.host.outputs import replace_folder
from neurofix.sim.board import SimulatedBoard

log = logging.getLogger(__name__)

FIRMWARE, SETTINGS, GATEWARE, EXPORT = "firmware.bin", "board.json", "gateware", "export"
_SIMULATED_TRIALS = 3


class Design(NamedTuple):
    """All that a build makes before it places and routes."""

    export: dict[str, str | bytes]
    gateware: dict[str, str]
    image: Image
    simulated: SimulatedBoard


def _geometry(model: IntegerModel, board: Board, engine: str) -> Geometry:
    """The board's usual core, or a larger one where the model needs that."""
    filters = Capacity(*map(max, astuple(board.filters), astuple(need_of(compile_program(model)))))
    if engine == "filters" or board.engine is None:
        return Geometry(model.bits, filters)
    need = engine_capacity_around(plan_engine(model).words)
    return Geometry(model.bits, filters, EngineCapacity(*map(max, astuple(board.engine), astuple(need))))


def design(model: Model, board: Board, front_end: FrontEnd, engine: str, vectors: str | None = None) -> Design:
    pins = pinout(board)
    export = api.export_contents(model, engine=engine, vectors=vectors)
    image = firmware_image(board, pins.clock_hz, model.integer, front_end, export, DEFAULT_NAME)
    verilog = system_files(board, pins, _geometry(model.integer, board, engine), boot_rom(board, pins.clock_hz))
    simulated = SimulatedBoard(
        verilog=verilog,
        firmware=image.flash,
        firmware_offset=board.firmware_offset,
        clock_hz=pins.clock_hz,
        front_end=front_end,
    )
    return Design(export, verilog | routing.constraints(board, pins), image, simulated)


def trials_for(model: Model, X: TrialsLike | None = None) -> Words:
    """Counts for the simulated ADCs: of `X`, or else of the model's own few trials."""
    if X is not None:
        return model.counts(X)
    return synthetic_counts(model.integer, _SIMULATED_TRIALS) if model.vectors is None else model.vectors


def build(
    model: Model,
    board: str,
    out: str | os.PathLike[str],
    *,
    simulate: bool = False,
    X: TrialsLike | None = None,
    inputs: Sequence[str] | None = None,
    vectors: str | None = None,
) -> dict[str, Any]:
    """Make a bitstream and firmware with which a board decodes one or two ADS1299s.

    It needs the `synth` extra. The board is always simulated for a few decisions, to see that it keeps up.

    Parameters
    ----------
    model
        A model that was quantized for an ADS1299, at a rate that one gives.
    board
        "icebreaker", "ulx3s" (with an LFE5U-85F) or "ulx3s-12f".
    out
        The folder. An earlier build in it is replaced, and no other file is touched.
    simulate
        Simulate whole trials, and compare each decision with the reference.
    X
        The trials for that: (trials, channels, samples) in volts, `mne.Epochs` or `Trials`. By default, three of the
        model's own.
    inputs
        The electrode on each of the ADCs' inputs in turn, with "-" for none. By default, the training data's order.
    vectors
        As in `export`.

    Returns
    -------
    dict
        What `neurofix build --json` prints. A failed simulation raises no error, so read `board.verified`.
    """
    require(isinstance(model, Model), f"build takes the model that quantize returns, not a {type(model).__name__}")
    require(simulate or X is None, "trials are only for a simulation; add `simulate=True`, or leave them out")
    target, folder = board_named(board), Path(out)
    require(not folder.is_file(), f"`out={str(folder)!r}` is a file; name a folder")
    front_end, trials = front_end_for(model, inputs), trials_for(model, X)
    engine, made, routed = _fitting(model, target, front_end, vectors)
    clock_mhz = made.simulated.clock_hz / 1e6
    require(
        routed.fmax_mhz >= clock_mhz,
        f"the design reaches {routed.fmax_mhz:g} MHz, and the board's clock is {clock_mhz:g}; "
        "quantize with narrower `bits=`",
    )
    signal = np.hstack(list(trials if X is not None else trials[:_SIMULATED_TRIALS]))
    rehearsal = rehearse(made.simulated, model.integer, signal, whole=simulate)

    files = {routed.bitstream_name: routed.bitstream, FIRMWARE: made.image.flash}
    earlier = folder / routed.bitstream_name
    commands = [
        command.format(file=shlex.quote(str(folder / name)), offset=target.firmware_offset)
        for command, name in zip(target.flash_commands, files, strict=True)
    ]
    summary = {
        "name": board,
        "description": target.description,
        "engine": engine,
        **{key: getattr(routed, key) for key in ("luts", "dsps", "brams", "fmax_mhz")},
        "clock_mhz": clock_mhz,
        "ram_bytes": made.image.ram_bytes,
        "load": rehearsal.load,
        "verified": simulate and rehearsal.fault is None,
        "decisions": rehearsal.decisions if simulate else 0,
        "fault": rehearsal.fault,
        "routed": not routed.reused,
        "same_bitstream": earlier.is_file() and earlier.read_bytes() == routed.bitstream,
        "adc": {"chips": front_end.adcs, "gain": front_end.gain, "rate_hz": front_end.rate_hz},
        "inputs": {
            name: f"ADC {n // ADC_INPUTS + 1}, IN{n % ADC_INPUTS + 1}P"
            for name, n in zip(model.channel_names, front_end.inputs, strict=True)
        },
        "inputs_assumed": inputs is None,
        "pins": {
            port: f"{header.label} {pin}"
            for ports, header in ((ADC_PINS, target.adc), (DECISION_PINS, target.decision))
            for port, pin in zip(ports, header.pins.split(), strict=True)
        },
        "flash": [] if rehearsal.fault else commands,
    }
    settings = {"version": 1, "board": board, "clock_hz": made.simulated.clock_hz, **front_end._asdict()}
    contents: dict[str, str | bytes] = {**files, SETTINGS: json.dumps(settings) + "\n"}
    contents |= {f"{GATEWARE}/{name}": text for name, text in made.gateware.items()}
    replace_folder(folder, contents | {f"{EXPORT}/{name}": text for name, text in made.export.items()})
    return {"board": summary, "written": [str(folder / name) for name in (*files, GATEWARE, EXPORT)]}


def _fitting(
    model: Model, board: Board, front_end: FrontEnd, vectors: str | None
) -> tuple[str, Design, routing.Routed]:
    """With the feature engine where that fits, and else with the filter core."""
    for engine in ("features", "filters")[board.engine is None :]:
        made = design(model, board, front_end, engine, vectors)
        try:
            return engine, made, routing.route(board, made.gateware, made.simulated.clock_hz)
        except DoesNotFitError as error:
            log.info("with the core `%s`, %s", engine, str(error).partition(";")[0])
    raise InputError(
        f"the model's {len(model.integer.lanes)} lanes do not fit the {board.description}; train it with fewer bands "
        "or channels (`max_channels=`), or choose a larger board"
    )


def simulated_board(folder: Path) -> SimulatedBoard:
    """Of the files that `build` wrote, as they are on disk."""
    try:
        settings = json.loads((folder / SETTINGS).read_bytes())
        require(settings["version"] == 1, f"{folder} is from a later neurofix; upgrade it")
        return SimulatedBoard(
            verilog={path.name: path.read_text() for path in sorted((folder / GATEWARE).glob("*.v"))},
            firmware=(folder / FIRMWARE).read_bytes(),
            firmware_offset=board_named(settings["board"]).firmware_offset,
            clock_hz=settings["clock_hz"],
            front_end=FrontEnd(settings["rate_hz"], settings["gain"], tuple(settings["inputs"])),
        )
    except (OSError, json.JSONDecodeError, KeyError, TypeError):
        raise InputError(f"{folder} is not a board's build; make one with `neurofix build`") from None
