"""The commands and their flags."""

import argparse
import math
from pathlib import Path
from typing import NoReturn

from neurofix import __version__
from neurofix.host import defaults
from neurofix.host.adc import CHIPS
from neurofix.host.defaults import DEFAULT_FOLDS, DEFAULT_HOP_S, DEFAULT_RECIPE

_TARGETS = ("ice40-up5k", "ecp5-25k", "cyclone-v")
_ALSO_REQUIRED = {
    "synth": "--target FPGA",
    "build": "--board BOARD",
    "filter": "--sfreq HZ (--lowpass HZ | --highpass HZ | --band LOW HIGH | --notch HZ | --sos FILE)",
}


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(2, f"{self.prog}: error: {message}\nSee `{self.prog} --help`.\n")


def _text(typed: str) -> str:
    """Under an ASCII locale, Python leaves the bytes of an accented letter undecoded."""
    return typed.encode("utf-8", "surrogateescape").decode("utf-8", "replace")


def _names(text: str) -> tuple[str, ...]:
    return tuple(name.strip() for name in _text(text).split(",") if name.strip())


def _widths(text: str) -> dict[str, int]:
    try:
        return {name.strip(): int(width) for name, width in (item.split("=") for item in text.split(","))}
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text!r} is not a list such as state=24,coefficient=18") from None


def _folds(text: str) -> int | str:
    if text != "files" and not text.isdecimal():
        raise argparse.ArgumentTypeError(f"{text!r} is neither a number nor `files`")
    return text if text == "files" else int(text)


def _positive(text: str) -> float:
    try:
        if 0 < (value := float(text)) < math.inf:
            return value
    except ValueError:
        pass
    raise argparse.ArgumentTypeError(f"{text!r} is not a number above 0")


def _data_options(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("data options (a model remembers them)").add_argument
    add("--window", dest="window_s", nargs=2, type=float, metavar=("START", "END"), help="seconds after the cue")
    add("--events", type=_text, metavar="MAP", help="such as 769=left,770=right, or a preset such as eegmmidb")
    add("--classes", type=_names, metavar="A,B", help="keep only these classes")
    add("--channels", type=_names, metavar="C3,C4", help="read only these channels")
    add("--sfreq", dest="sfreq_hz", type=_positive, metavar="HZ", help="the sampling rate of a text file")
    add("--unit", help="the unit of the file's values: V, mV, uV or nV")
    add("--label-column", type=_text, metavar="NAME", help="the column or channel that holds the labels")
    add("--keep-rejected", action="store_const", const=True, help="keep trials that a file marks as artefacts")


def _training_options(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("training").add_argument
    recipes = "fft-ar, csp, fbcsp, subband-csp, welch, multiscale, tangent, or a TOML file (default %(default)s)"
    add("--recipe", default=DEFAULT_RECIPE, metavar="NAME|FILE", help=recipes)
    add("--max-channels", type=int, metavar="N", help="choose this many channels inside the training data")
    add("--tune", action="store_true", help="search window, bands and k inside the training data")


def _quantizing_options(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("quantizing").add_argument
    chips = ", ".join(CHIPS)
    add("--adc", metavar="NAME[:GAIN]", help=f"the front end, which sets the next two: {chips}")
    add("--input-bits", type=int, metavar="N", help="the ADC's width, up to 24 (default 24)")
    add("--full-scale", type=_positive, metavar="VOLTS", help="the ADC spans +-VOLTS (default: a guess from the data)")
    stages = "coefficient, state, sample, table, feature, weight"
    add("--bits", type=_widths, metavar="STAGE=N,...", help=f"set word lengths: {stages}")
    add("--max-loss", type=float, metavar="POINTS", help="narrow the other word lengths within this loss of accuracy")
    add("--reject", type=float, metavar="P", help="give no decision below this confidence, such as 0.7")
    add("--spectrum", choices=("auto", "dft", "fft"), help="how to compute a spectrum (default: the cheaper way)")
    add("--hop", type=_positive, metavar="SECONDS", help=f"between a stream's decisions (default {DEFAULT_HOP_S})")


def _fold_options(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("cross-validation").add_argument
    folds = "`files` leaves one file out at a time (default %(default)s)"
    add("--folds", type=_folds, default=DEFAULT_FOLDS, metavar="N|files", help=folds)
    add("--repeats", type=int, default=1, metavar="N", help="with new folds each time (default 1)")


def _adapt_option(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--adapt", action="store_true", help="track drift without labels; assumes balanced classes")


def _verifying_options(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("verifying").add_argument
    add("--simulator", choices=("verilator", "icarus"), default="verilator", help="default: verilator")
    add("--clock", type=_positive, metavar="MHZ", help="turns cycles into time (default: 150 is assumed)")
    add("--max-cycles", type=int, metavar="N", help="fail if a decision takes more cycles")
    add("--fail-fast", action="store_true", help="stop at the first check that fails")
    add("--waves", action="store_true", help="record waveforms")


def _filter_options(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("the filter")
    add, shape = group.add_argument, group.add_mutually_exclusive_group(required=True).add_argument
    shape("--lowpass", nargs=1, type=_positive, metavar="HZ", help="keep what is below this edge")
    shape("--highpass", nargs=1, type=_positive, metavar="HZ", help="keep what is above it")
    shape("--band", nargs=2, type=_positive, metavar=("LOW", "HIGH"), help="keep this band")
    shape("--bandstop", nargs=2, type=_positive, metavar=("LOW", "HIGH"), help="remove this band")
    shape("--notch", nargs=1, type=_positive, metavar="HZ", help="remove a narrow band, such as mains hum")
    shape("--sos", type=Path, metavar="FILE", help="SciPy's second-order sections, as text, JSON, .npy, .npz or .mat")
    add("--sfreq", type=_positive, required=True, metavar="HZ", help="the sampling rate")
    add("--type", choices=tuple(defaults.FILTER_FAMILIES), help=f"default: {defaults.DEFAULT_FAMILY}")
    add("--order", type=int, metavar="N", help="as in SciPy, so a band has 2N poles (default 4, or 1 for a notch)")
    add("--ripple", type=_positive, metavar="DB", help=f"in the pass band (default {defaults.DEFAULT_RIPPLE_DB:g})")
    stop_band = f"in the stop band (default {defaults.DEFAULT_ATTENUATION_DB:g})"
    add("--attenuation", type=_positive, metavar="DB", help=stop_band)
    add("--q", type=_positive, help=f"a notch's frequency over its width (default {defaults.DEFAULT_NOTCH_Q:g})")
    add = parser.add_argument_group("its numbers").add_argument
    add("--channels", type=int, default=1, metavar="N", help="signals that each get this filter (default 1)")
    add("--input-bits", type=int, default=24, metavar="N", help="the width of a signed count, up to 24 (default 24)")
    add("--bits", type=_widths, metavar="NAME=N,...", help="set word lengths: coefficient, state, output (default 32)")
    add("--frac-bits", type=int, metavar="N", help="of the output (default: as many as cannot overflow)")
    add("--snr", dest="snr_db", type=float, metavar="DB", help="narrow the other word lengths as far as this allows")
    add("--signal", type=Path, metavar="FILE", help="measure the SNR on these counts (default: white noise)")
    add = parser.add_argument_group("the export").add_argument
    add("--name", default="neurofix", help="prefix of the C symbols and Verilog modules, to use several filters")
    add("--bus", action="store_true", help="add a co-processor for a CPU's bus, and its driver")
    add("--no-verify", dest="verify", action="store_false", help="skip the simulations, and so the cycles")
    fpga = f"the FPGA for the area (default: {defaults.DEFAULT_TARGET}, if the synth extra is installed)"
    add("--target", choices=(*_TARGETS, "none"), default="auto", help=fpga)


def _pairs(text: str) -> dict[str, str]:
    items = [item.partition("=") for item in _text(text).split(",")]
    if not all(name and equals for name, equals, _ in items):
        raise argparse.ArgumentTypeError(f"{text!r} is not NAME=VALUE,NAME=VALUE")
    return {name.strip(): value for name, _, value in items}


def _live_options(
    live: argparse.ArgumentParser, build: argparse.ArgumentParser, serve: argparse.ArgumentParser
) -> None:
    device = live.add_mutually_exclusive_group(required=True)
    device.add_argument("--port", metavar="DEVICE", help="the serial port of a board that has this model")
    device.add_argument("--brainflow", metavar="BOARD", help="a BrainFlow board, such as cyton or synthetic")
    live.add_argument("--params", type=_pairs, metavar="NAME=VALUE,...", help="for BrainFlow, such as serial_port=COM3")
    live.add_argument("--decisions", type=int, metavar="N", help="stop after so many (default: at Ctrl-C)")
    for user in (live, serve):
        user.add_argument("--seconds", type=float, metavar="S", help="stop after so long (default: at Ctrl-C)")
    for user in (live, build):
        user.add_argument("--inputs", type=_names, metavar="C3,-,C4", help="the electrode on each input, or - for none")


def parser() -> argparse.ArgumentParser:
    top = _Parser(
        prog="neurofix",
        description="From an EEG motor-imagery decoder in float to fixed-point RTL and firmware, verified bit for bit.",
        epilog="Start with `neurofix demo`. Exit status: 0; 1 when a check fails; 2 for bad input or a missing tool.",
    )
    top.add_argument("--version", action="version", version=f"neurofix {__version__}")
    commands = top.add_subparsers(title="commands", dest="command", required=True, metavar="COMMAND")

    def command(name: str, text: str, positionals: str, out: str = "") -> argparse.ArgumentParser:
        typed = [f"[{p[:-1]}...]" if p[-1] == "*" else p.replace("+", "...") for p in positionals.upper().split()]
        typed += filter(None, (_ALSO_REQUIRED.get(name), out and f"--out {out}"))
        usage = " ".join(["%(prog)s", *typed, "[options]"])
        sub = commands.add_parser(name, help=text, usage=usage, description=f"{text[0].upper()}{text[1:]}.")
        helps = {
            "model": "a model file",
            "dir": "what `build` wrote" if name == "serve" else "an export",
            "file": "a recording, a folder of them, or a model file",
            "study": "a TOML file of subjects, recipes, settings and word lengths",
        }
        for positional in positionals.split():
            if positional in helps:
                sub.add_argument(positional, type=Path, metavar=positional.upper(), help=helps[positional])
            else:
                sub.add_argument("data", nargs=positional[-1], metavar="DATA", help="recordings, or folders of them")
        if out:
            sub.add_argument("--out", type=Path, required=True, metavar=out, help="where the result goes")
        sub.add_argument(
            "--json",
            action="store_true",
            help=f"print {'JSON lines' if name == 'live' else 'one JSON object'} and nothing else",
        )
        sub.add_argument("--quiet", action="store_true", help="show no progress")
        if "data" in positionals or positionals == "file":
            _data_options(sub)
        return sub

    demo = command("demo", "run every step on built-in synthetic EEG", "")
    demo.add_argument("--out", type=Path, default=Path("neurofix-demo"), metavar="DIR", help="default: neurofix-demo")
    run = command("run", "train, quantize, evaluate, export and verify", "data+", "DIR")
    run.add_argument("--test", nargs="+", metavar="DATA", help="held-out recordings (default: cross-validate)")
    run.add_argument("--stream", action="store_true", help="replay the --test recordings, for accuracy over time")
    run.add_argument("--model", type=Path, metavar="MODEL", help="report on this model instead of training one")
    train = command("train", "fit a recipe in float", "data+", "MODEL")
    quantize = command("quantize", "make a model fixed-point, calibrated on DATA", "model data+", "MODEL")
    evaluate = command("evaluate", "score float beside fixed point", "model data+")
    crossval = command("crossval", "cross-validate a recipe, float beside fixed point", "data+")
    predict = command("predict", "print the device's decisions", "model data+")
    predict.add_argument("--stream", action="store_true", help="replay continuous recordings, deciding every hop")
    evaluate.add_argument("--stream", action="store_true", help="add a stream's accuracy over time after the cue")
    export = command("export", "write RTL, firmware and test vectors", "model", "DIR")
    export.add_argument("--name", help="prefix of the model's C symbols, to link several models")
    for user in (run, export):
        user.add_argument("--rtl-name", metavar="NAME", help="prefix of the Verilog modules, to use several cores")
        user.add_argument(
            "--engine",
            choices=("features", "filters"),
            help="the co-processor: filters and the features' sums (default), or the smaller one with filters alone",
        )
    verify = command("verify", "check an export's files against the reference, bit for bit", "dir data*")
    verify.add_argument("--port", metavar="DEVICE", help="replay the vectors on the board there instead of simulating")
    synth = command("synth", "synthesise an export's core for area and clock rate", "dir")
    synth.add_argument("--target", choices=_TARGETS, required=True, help="the FPGA")
    synth.add_argument("--soc", action="store_true", help="the whole reference system")
    build = command("build", "make a board's bitstream and firmware", "model data*", "DIR")
    build.add_argument("--board", required=True, help="icebreaker, ulx3s (with an 85F) or ulx3s-12f")
    build.add_argument("--simulate", action="store_true", help="run DATA, or the model's own trials, through its pins")
    for user in (run, export, build):
        user.add_argument(
            "--vectors", choices=("recorded", "synthetic"), help="test vectors: your EEG (default), or noise"
        )
    serve = command("serve", "simulate a board, with its UART on a pseudo-terminal", "dir data*")
    _live_options(command("live", "show decisions as they come", "model"), build, serve)
    sweep = command("sweep", "compare recipes, settings and word lengths over subjects", "study", "DIR")
    sweep.add_argument("--jobs", type=int, metavar="N", help="processes on this computer (default: one a core)")
    sweep.add_argument("--scheduler", metavar="ADDRESS", help="run on the Dask cluster there instead")
    _filter_options(command("filter", "turn any IIR filter into verified Verilog and C, with no decoder", "", "DIR"))
    command("inspect", "show what a recording or a model holds", "file")

    for add_options, users in (
        (_adapt_option, (run, evaluate, crossval, predict)),
        (_training_options, (demo, run, train, crossval)),
        (_fold_options, (run, crossval)),
        (_quantizing_options, (demo, run, quantize, crossval)),
        (_verifying_options, (demo, run, verify)),
    ):
        for user in users:
            add_options(user)
    return top
