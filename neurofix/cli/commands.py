"""What each command does. Each returns its own keys of `report.json`, and imports only what it needs."""

from argparse import Namespace

import neurofix
from neurofix import api
from neurofix.cli import devices, options
from neurofix.host import reading
from neurofix.host.model import load
from neurofix.host.model_file import is_model
from neurofix.host.outputs import write_files, written_before
from neurofix.reports import describe
from neurofix.spelling import as_flags
from neurofix.workflow import data, steps, streaming
from neurofix.workflow.steps import Report
from neurofix.workflow.whole_run import carry_out, check_model_target

build, serve, live = devices.build, devices.serve, devices.live


def demo(args: Namespace) -> Report:
    training, test = (reading.synthetic_trials(seed=seed, n_trials=n) for seed, n in ((0, 160), (1, 100)))
    if args.input_bits is None and args.full_scale is None and "input" not in (args.bits or {}):
        args.adc = getattr(args, "adc", None) or "ads1299"  # So that `build` takes the model.
    return carry_out(options.plan(args), training, test, args.out)


def run(args: Namespace) -> Report:
    return carry_out(options.plan(args), args.data, args.test, args.out)


def train(args: Namespace) -> Report:
    check_model_target(args.out)
    typed = options.data(args)
    model, report = steps.fit(data.read_training(args.data, typed), options.training(args), typed)
    model.save(args.out)
    return {"model": describe.model(model), **report, "written": [str(args.out)]}


def quantize(args: Namespace) -> Report:
    check_model_target(args.out)
    trained = load(args.model)
    trials = data.read_for(trained, args.data, options.data(args), labelled=False)
    model = steps.quantize(trained, trials, options.quantizing(args))
    report = {"model": describe.model(model), "quantization": neurofix.analyse(model, trials.X)}
    model.save(args.out)
    return report | {"written": [str(args.out)]}


def evaluate(args: Namespace) -> Report:
    model, typed = load(args.model), options.data(args)
    trials = data.read_for(model, args.data, typed)
    report = {
        "quantization": neurofix.analyse(model, trials.X),
        "accuracy": neurofix.evaluate(model, trials.X, trials.y, adapt=args.adapt),
    }
    if args.stream:
        replays = streaming.replays(model, args.data, typed, adapt=args.adapt)
        report["over_time"] = streaming.accuracy_over_time(model, replays)
    return report


def crossval(args: Namespace) -> Report:
    trials = data.read_training(args.data, options.data(args))
    return {"accuracy": steps.crossval(trials, options.training(args), options.quantizing(args), adapt=args.adapt)}


def predict(args: Namespace) -> Report:
    model = load(args.model)
    if args.stream:
        replays = streaming.replays(model, args.data, options.data(args), adapt=args.adapt)
        return {"predictions": [row for replay in replays for row in replay.rows(model)]}
    trials = data.read_for(model, args.data, options.data(args), labelled=False)
    labels = model.predict(trials.X, adapt=args.adapt).tolist()
    return {
        "predictions": [
            {"file": trials.files[group], "trial": trial, "decision": label}
            for trial, (group, label) in enumerate(zip(trials.groups, labels, strict=True))
        ]
    }


def export(args: Namespace) -> Report:
    chosen = {key: getattr(args, key, None) for key in ("name", "rtl_name", "engine", "vectors")}
    return {"written": [str(api.export(load(args.model), args.out, **chosen))]}


def verify(args: Namespace) -> Report:
    from neurofix.exporter.manifest import holds_a_filter

    if getattr(args, "port", None):
        return devices.verify(args)
    counts = None
    if args.data and holds_a_filter(args.dir):
        from neurofix.cli.filters import signal_for

        counts = signal_for(args)
    elif args.data:
        model = load(args.dir / api.MODEL_FILE)
        counts = model.counts(data.read_for(model, args.data, options.data(args), labelled=False).X)
    result = api.verify_counts(args.dir, counts, waves=args.waves, **options.verifying(args))
    write_files({args.dir / "junit.xml": result.junit_xml()})
    return result.report() | {"written": [str(args.dir / "junit.xml")]}


def synth(args: Namespace) -> Report:
    from neurofix.cli import area

    return area.synth(args)


def filter(args: Namespace) -> Report:
    from neurofix.cli import filters

    return filters.export(args)


def sweep(args: Namespace) -> Report:
    summary = neurofix.sweep(args.study, args.out, jobs=args.jobs, scheduler=args.scheduler)
    return {"sweep": summary, "written": [str(args.out / name) for name in sorted(written_before(args.out))]}


def inspect(args: Namespace) -> Report:
    if args.file.suffix.lower() == ".json" or (args.file.is_file() and is_model(args.file)):
        return {"model": describe.model(load(args.file))}
    found = reading.describe(args.file, options.data(args))
    return {"recording": {key: as_flags(part) if key == "problem" and part else part for key, part in found.items()}}
