"""Builds and simulates each board: `python -m benchmarks.boards [BOARD...|netlist]`. It takes a quarter of an hour."""

import logging
import sys
import tempfile
from dataclasses import replace
from pathlib import Path

import neurofix
from benchmarks.markdown import header, row
from benchmarks.recordings import SIGNAL_2B, days_2b
from neurofix.devices.building import design
from neurofix.devices.wiring import front_end_for
from neurofix.firmware.board.protocol import Kind, Message, Reader, State, Trouble
from neurofix.hdl.board.boards import BOARDS
from neurofix.hdl.board.routing import ice40_netlist


def on_2b(recipe, **settings):
    X, y, test, _ = days_2b(4)
    return neurofix.quantize(neurofix.recipe(recipe, **SIGNAL_2B | settings).fit(X, y), X, adc="ads1299"), test[:3]


def of_the_demo():
    trials = neurofix.synthetic_trials(seed=0, n_trials=160)
    pipeline = neurofix.recipe("fft-ar", sfreq=250, ch_names=trials.ch_names, window=(0.5, 2.5), tmin=trials.tmin_s)
    return neurofix.quantize(pipeline.fit(trials.X, trials.y), trials.X, adc="ads1299"), None


def boards(names):
    models = {"`fft-ar`, 2b subject 4": on_2b("fft-ar"), "the demo's, 13 channels": of_the_demo()}
    header(
        "board", "model", "LUTs", "block RAMs", "MHz, reached / clock", "RAM, bytes", "CPU load", "decisions matched"
    )
    for name in names:
        for title, (model, X) in models.items():
            with tempfile.TemporaryDirectory() as out:
                board = neurofix.build(model, name, out, simulate=True, X=X)["board"]
            if not board["verified"]:
                return f"{name}, {title}: {board['fault']}"
            clocks = f"{board['fmax_mhz']:g} / {board['clock_mhz']:g}"
            sizes = f"{board['luts']:,}", str(board["brams"]), clocks, f"{board['ram_bytes']:,}"
            row(f"`{name}`", title, *sizes, f"{board['load']:.0%}", str(board["decisions"]))
    return None


def netlist():
    """The iCEBreaker after synthesis boots from its flash, and tests itself. No ADC is plugged in."""
    model, _ = on_2b("csp", window=(0.1, 0.4))
    made = design(model, BOARDS["icebreaker"], front_end_for(model, None), "filters")
    with tempfile.TemporaryDirectory() as folder:
        cells = ice40_netlist(BOARDS["icebreaker"], made.gateware, Path(folder))
    run = replace(made.simulated, verilog=cells, chips=0).run(
        model.vectors[0], bytes(Message(Kind.IDENTIFY)), limit_s=0.2
    )
    states = [State.of(message.words) for message in Reader(99).feed(run.sent)]
    print(f"iCEBreaker netlist: {states}")
    return None if [(state.failed_stage, state.trouble) for state in states] == [("", Trouble.NO_ADC)] else "it failed"


if __name__ == "__main__":
    logging.getLogger("neurofix").setLevel(logging.ERROR)
    sys.exit(netlist() if sys.argv[1:] == ["netlist"] else boards(sys.argv[1:] or ("icebreaker", "ulx3s")))
