"""What a user would do after each command, as a line that can be copied."""

import shlex
from argparse import Namespace
from typing import Any

_MOST_FILES = 3
_ROOMY_FPGA = "ecp5-25k"


def _command(*words: object) -> str:
    return shlex.join(["neurofix", *map(str, words)])


def _data(args: Namespace) -> list[str]:
    return list(args.data) if len(args.data) <= _MOST_FILES else ["DATA"]


def _after_a_run(args: Namespace, model: dict[str, Any]) -> str:
    from neurofix.firmware.board import ADC_INPUTS, ADC_RATES_HZ, MOST_ADCS

    read = f"open {args.out / 'report.html'}"
    if model["adc"]["guessed"]:
        return f"{read}. For a real device, run again with its ADC, such as --adc ads1299"
    on_an_ads1299 = str(model["adc"]["name"]).startswith("ads1299") and model["sfreq_hz"] in ADC_RATES_HZ
    if on_an_ads1299 and len(model["channels"]) <= MOST_ADCS * ADC_INPUTS:
        build = _command("build", args.out / "model.json", "--board", "icebreaker", "--simulate", "--out", "board")
        return f"{read}, or simulate a board: {build}"
    return f"{read}, or measure the area: {_command('synth', args.out / 'export', '--target', _ROOMY_FPGA)}"


def _after_verifying(args: Namespace, passed: bool) -> str:
    if args.port:
        return "watch its decisions with `neurofix live`" if passed else "build and flash the board again"
    if passed:
        return f"measure the area: {_command('synth', args.dir, '--target', _ROOMY_FPGA)}"
    return "start with the first failure above. --waves records waveforms, and a new export restores the files"


def next_step(args: Namespace, report: dict[str, Any]) -> str:
    """Empty where there is none to suggest."""
    passed = report.get("verify", {}).get("passed", True)
    match args.command:
        case "inspect" if command := report.get("recording", {}).get("command"):
            options = command.removeprefix("neurofix train ").removesuffix("model.json")
            return f"train, export and report: neurofix run {options}results"
        case "train":
            return f"make it fixed-point: {_command('quantize', args.out, *_data(args), '--out', args.out)}"
        case "quantize":
            return f"score it on recordings that it has not seen: {_command('evaluate', args.out, 'DATA')}"
        case "evaluate":
            return f"write its Verilog and C: {_command('export', args.model, '--out', 'export')}"
        case "crossval":
            return "`neurofix run` with the same options and --out DIR trains on all the trials, and exports"
        case "export":
            return f"check it bit for bit: {_command('verify', args.out)}"
        case "verify":
            return _after_verifying(args, passed)
        case "run" | "demo" if passed:
            return _after_a_run(args, report["model"])
        case "filter" if "verify" not in report:
            return f"check it bit for bit, and count its cycles: {_command('verify', args.out)}"
        case "filter" if passed:
            use = f"open {args.out / 'report.html'}; {args.out / 'README.md'} shows how to use the Verilog and the C"
            area = _command("synth", args.out, "--target", _ROOMY_FPGA)
            return use if "synthesis" in report else f"{use}. With the synth extra, this adds the area: {area}"
        case "run" | "demo" | "filter":
            return f"start with the first failure above; {args.out / 'report.html'} has the rest"
        case "synth":
            return f"{args.dir / 'README.md'} shows how to use the export in your design"
        case "build" if not report["board"]["fault"]:
            unchanged = report["board"]["same_bitstream"]
            how = "flash the board (the bitstream is as before, so the second command is enough)" if unchanged else ""
            return f"{how or 'flash the board'}: {' && '.join(report['board']['flash'])}"
        case "sweep" if report["sweep"]["configurations"]:
            return f"open {args.out / 'pareto.png'}, or {args.out / 'results.csv'} for each subject"
    return ""
