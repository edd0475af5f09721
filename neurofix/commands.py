"""What each command does. Each returns its own keys of `report.json`, and imports only what it needs."""

import json
import logging
import tempfile
from argparse import Namespace
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import msgspec

import neurofix
from neurofix import api, data, describe, streaming
from neurofix.fixedpoint.errors import require
from neurofix.host import quantizing, reading
from neurofix.host.model import FORMAT, Model, load
from neurofix.host.outputs import replace_folder, write_files
from neurofix.host.quantizing.loss import word_length_curve
from neurofix.host.reading import Trials

log = logging.getLogger(__name__)
Report = dict[str, Any]


def _is_model(path: Path) -> bool:
    with path.open("rb") as file:
        return FORMAT.encode() in file.read(200)


def _check_model_target(path: Path) -> None:
    require(not path.is_dir(), f"--out {path} is a folder; name the model's file, such as {path / api.MODEL_FILE}")
    require(
        not path.is_file() or not path.stat().st_size or _is_model(path),
        f"{path} exists and is not a neurofix model; choose another --out",
    )


def _pipeline(trials: Trials, args: Namespace) -> Any:
    return neurofix.recipe(
        args.recipe, sfreq=trials.sfreq_hz, ch_names=trials.ch_names, window=trials.window_s, tmin=trials.tmin_s
    )


def _quantizing(args: Namespace) -> dict[str, Any]:
    return {name: getattr(args, name) for name in ("input_bits", "full_scale", "bits", "max_loss")} | {
        "hop_s": args.hop
    }


def _fit(trials: Trials, args: Namespace) -> tuple[Model, Report]:
    from neurofix.host import training

    pipeline, report = _pipeline(trials, args), {}
    log.info("training %s", args.recipe)
    if args.tune:
        assert trials.y is not None
        tuning = training.tune(pipeline, trials.X, trials.y)
        pipeline, report["tuning"] = tuning.pipeline, tuning.report
    else:
        pipeline.fit(trials.X, trials.y)
    options = json.loads(msgspec.json.encode(data.given_options(args)))
    return Model(training.lower(pipeline), data_options=options), report


def _quantize(model: Model, trials: Trials, args: Namespace) -> Model:
    log.info("quantizing")
    return api.quantize(model, trials.X, **_quantizing(args))


def _crossval(trials: Trials, args: Namespace) -> Report:
    accuracy = neurofix.crossval(
        _pipeline(trials, args),
        trials.X,
        trials.y,
        folds=args.folds,
        groups=trials.groups,
        repeats=args.repeats,
        tune=args.tune,
        adapt=args.adapt,
        quantize=partial(quantizing.quantize, **_quantizing(args)),
    )
    return accuracy | {"method": f"cross-validated in {len(accuracy['folds'])} folds"}


def _verify(directory: Path, counts: Any, args: Namespace, waves_in: Path) -> tuple[Report, str]:
    from neurofix.sim import verification

    result = verification.verify(
        directory,
        counts,
        simulator=args.simulator,
        max_cycles=args.max_cycles,
        waves=args.waves and waves_in / "waves",
        clock_hz=args.clock * 1e6,
    )
    return result.report(), result.junit_xml()


def _run(training: Trials, test: list[str] | Trials | None, args: Namespace, source: str) -> Report:
    from neurofix import html_report

    require(not args.out.is_file(), f"--out {args.out} is a file; name a folder")
    _check_model_target(args.out / api.MODEL_FILE)
    model, report = _fit(training, args)
    model = _quantize(model, training, args)
    if test is None:
        checked, accuracy = training, _crossval(training, args)
    else:
        checked = test if isinstance(test, Trials) else data.read_for(model, test, args)
        read_by_model = replace(training, X=training.X[:, model.channels], ch_names=model.channel_names)
        if shared := reading.overlap(read_by_model, checked):
            log.warning("%d test trials are also training trials, so the accuracy is too high", shared)
        accuracy = neurofix.evaluate(model, checked.X, checked.y, adapt=args.adapt) | {"method": "held out"}
        assert checked.y is not None
        report["word_lengths"] = word_length_curve(model, training.X, checked.X, checked.y)
    report = {
        "source": source,
        "model": describe.model(model),
        **report,
        "quantization": neurofix.analyse(model, checked.X),
        "accuracy": accuracy,
    }
    log.info("exporting")
    files = api.export_contents(model)
    # The last result stays whole until this one is complete.
    with tempfile.TemporaryDirectory(prefix="neurofix-") as scratch:
        replace_folder(Path(scratch), files)
        verified, junit = _verify(Path(scratch), model.counts(checked.X), args, args.out)
    report |= verified | {"provenance": describe.provenance(args.argv, [*training.files, *checked.files])}
    results: dict[str, str | bytes] = {
        api.MODEL_FILE: files[api.MODEL_FILE],
        "report.json": json.dumps(report, indent=1) + "\n",
        "report.html": html_report.render(report, model),
        "junit.xml": junit,
    }
    replace_folder(args.out / "export", files, beside={args.out / name: text for name, text in results.items()})
    return report | {"written": [str(args.out / name) for name in ("export", *results)]}


def demo(args: Namespace) -> Report:
    args.adapt = False
    training, test = (reading.synthetic_trials(seed=seed, n_trials=n) for seed, n in ((0, 160), (1, 100)))
    return _run(training, test, args, "synthetic EEG")


def run(args: Namespace) -> Report:
    return _run(data.read_training(args), args.test, args, "recordings")


def train(args: Namespace) -> Report:
    _check_model_target(args.out)
    model, report = _fit(data.read_training(args), args)
    model.save(args.out)
    return {"model": describe.model(model), **report, "written": [str(args.out)]}


def quantize(args: Namespace) -> Report:
    _check_model_target(args.out)
    trained = load(args.model)
    trials = data.read_for(trained, args.data, args, labelled=False)
    model = _quantize(trained, trials, args)
    report = {"model": describe.model(model), "quantization": neurofix.analyse(model, trials.X)}
    model.save(args.out)
    return report | {"written": [str(args.out)]}


def evaluate(args: Namespace) -> Report:
    model = load(args.model)
    trials = data.read_for(model, args.data, args)
    report = {
        "quantization": neurofix.analyse(model, trials.X),
        "accuracy": neurofix.evaluate(model, trials.X, trials.y, adapt=args.adapt),
    }
    if args.stream:
        report["over_time"] = streaming.accuracy_over_time(model, streaming.replays(model, args))
    return report


def crossval(args: Namespace) -> Report:
    return {"accuracy": _crossval(data.read_training(args), args)}


def predict(args: Namespace) -> Report:
    model = load(args.model)
    if args.stream:
        return {"predictions": [row for replay in streaming.replays(model, args) for row in replay.rows(model)]}
    trials = data.read_for(model, args.data, args, labelled=False)
    labels = model.predict(trials.X, adapt=args.adapt).tolist()
    return {
        "predictions": [
            {"file": trials.files[group], "trial": trial, "decision": label}
            for trial, (group, label) in enumerate(zip(trials.groups, labels, strict=True))
        ]
    }


def export(args: Namespace) -> Report:
    return {"written": [str(api.export(load(args.model), args.out, name=args.name))]}


def verify(args: Namespace) -> Report:
    counts = None
    if args.data:
        model = load(args.dir / api.MODEL_FILE)
        counts = model.counts(data.read_for(model, args.data, args, labelled=False).X)
    report, junit = _verify(args.dir, counts, args, args.dir)
    write_files({args.dir / "junit.xml": junit})
    return report | {"written": [str(args.dir / "junit.xml")]}


def synth(args: Namespace) -> Report:
    from neurofix.hdl.synthesis import synthesize

    return {"synthesis": synthesize(args.dir, args.target, soc=args.soc)}


def inspect(args: Namespace) -> Report:
    if args.file.suffix.lower() == ".json" or (args.file.is_file() and _is_model(args.file)):
        return {"model": describe.model(load(args.file))}
    return {"recording": reading.describe(args.file, data.options_of(data.given_options(args)))}
