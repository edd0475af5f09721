"""Every step in one go: from recordings to a model, a verified export and a report."""

import json
import logging
import os
import tempfile
import threading
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import Future
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

from threadpoolctl import threadpool_limits

from neurofix import api
from neurofix.fixedpoint.errors import require
from neurofix.host.defaults import DEFAULT_FOLDS, DEFAULT_RECIPE
from neurofix.host.model import Model, load
from neurofix.host.model_file import is_model
from neurofix.host.outputs import replace_folder
from neurofix.host.quantizing import QuantizeOptions
from neurofix.host.quantizing.loss import analyse, word_length_curve
from neurofix.host.reading import DataOptions, Trials
from neurofix.host.reading.options import given_options
from neurofix.host.reading.synthetic import is_synthetic
from neurofix.host.training.folds import split
from neurofix.reports import describe
from neurofix.workflow import steps, streaming
from neurofix.workflow.data import is_in_memory, read_for, read_training
from neurofix.workflow.steps import Report, Training

log = logging.getLogger(__name__)


@dataclass(frozen=True, kw_only=True)
class Plan:
    """The arguments of `run`, grouped by the step that takes them."""

    options: DataOptions
    training: Training
    quantizing: QuantizeOptions
    verifying: api.VerifyOptions
    model: Model | None = None
    adapt: bool = False
    stream: bool = False
    rtl_name: str | None = None
    waves: bool = False
    argv: Sequence[str] | None = None
    engine: str | None = None
    vectors: str | None = None


def run(
    data: Any,
    out: str | os.PathLike[str],
    *,
    test: Any = None,
    model: Model | str | os.PathLike[str] | None = None,
    options: DataOptions | None = None,
    recipe: str | os.PathLike[str] = DEFAULT_RECIPE,
    settings: Mapping[str, Any] | None = None,
    max_channels: int | None = None,
    tune: bool = False,
    folds: int | Literal["files"] = DEFAULT_FOLDS,
    repeats: int = 1,
    adapt: bool = False,
    stream: bool = False,
    input_bits: int | None = None,
    full_scale: float | None = None,
    bits: Mapping[str, int] | None = None,
    max_loss: float | None = None,
    hop_s: float | None = None,
    adc: str | None = None,
    reject: float | None = None,
    spectrum: str | None = None,
    rtl_name: str | None = None,
    engine: str | None = None,
    vectors: str | None = None,
    simulator: str = "verilator",
    max_cycles: int | None = None,
    clock_hz: float | None = None,
    waves: bool = False,
    fail_fast: bool = False,
) -> dict[str, Any]:
    """Train, quantize, evaluate, export, verify and report, as the command `neurofix run` does.

    Parameters
    ----------
    data
        The training data: whatever `read_trials` takes, or `Trials`. With `model`, they are the data that it was
        trained on, and may also be a pair of (trials, channels, samples) in volts and (trials,) labels.
    out
        The folder for `model.json`, `export/`, `report.html`, `report.json` and `junit.xml`.
    test
        Held-out data, in any form that `data` may have. Without them the recipe is cross-validated.
    model
        A model, or its file, to report on instead of training one; for your own pipeline, what `quantize` made of it.
        It needs `test`. It is quantized anew only if it is in float, or if an option of `quantize` is given.
    options
        How recordings become trials.
    recipe
        A recipe's name, or a TOML file.
    settings
        The recipe's settings, such as `{"classifier": "svm"}`.
    max_channels
        Choose this many channels inside the training data. The export then reads no others.
    tune
        Tune the recipe inside the training data.
    folds, repeats, adapt
        As in `crossval`.
    stream
        Also replay the continuous recordings of `test`, for accuracy over time after the cue.
    input_bits, full_scale, bits, max_loss, hop_s, adc, reject, spectrum
        As in `quantize`.
    rtl_name, engine, vectors
        As in `export`.
    simulator, max_cycles, clock_hz, fail_fast
        As in `verify`.
    waves
        Record waveforms into `waves/` in `out`.

    Returns
    -------
    dict
        The content of `report.json`, and the paths under `written`. A failed check raises no error, so read
        `["verify"]["passed"]`.
    """
    require(options is None or isinstance(options, DataOptions), "`options=` must be a neurofix.DataOptions")
    require(
        isinstance(model, Model | str | os.PathLike | None),
        f"`model=` takes what quantize returns, not a {type(model).__name__}; pass neurofix.quantize(pipeline, X, ...)",
    )
    require(
        isinstance(recipe, str | os.PathLike),
        "`recipe=` takes a name or a file; for your own pipeline, pass model=neurofix.quantize(pipeline, X, ...)",
    )
    plan = Plan(
        options=options or DataOptions(),
        training=Training(
            recipe=str(recipe),
            settings=dict(settings or {}),
            max_channels=max_channels,
            tune=tune,
            folds=folds,
            repeats=repeats,
        ),
        quantizing=QuantizeOptions(
            input_bits=input_bits,
            full_scale=full_scale,
            bits=bits,
            max_loss=max_loss,
            hop_s=hop_s,
            adc=adc,
            reject=reject,
            spectrum=spectrum,
        ),
        verifying=api.VerifyOptions(simulator=simulator, max_cycles=max_cycles, clock_hz=clock_hz, fail_fast=fail_fast),
        model=model if isinstance(model, Model | None) else load(model),
        adapt=adapt,
        stream=stream,
        rtl_name=rtl_name,
        engine=engine,
        vectors=vectors,
        waves=waves,
    )
    return carry_out(plan, data, test, Path(out))


def carry_out(plan: Plan, data: Any, test: Any, out: Path) -> Report:
    _check(plan, data, test, out)
    model, training, report = _model(plan, data)
    if test is None:
        checked = training
        assert training.y is not None
        split(
            training.y, folds=plan.training.folds, groups=training.groups, repeats=plan.training.repeats
        )  # Or refuse.
        accuracy = _meanwhile(
            lambda: steps.crossval(training, plan.training, plan.quantizing, adapt=plan.adapt, word_lengths=True)
        )
    else:
        checked = read_for(model, test, plan.options)
        accuracy = Future()
        accuracy.set_result(steps.held_out(model, training, checked, adapt=plan.adapt))
        assert checked.y is not None
        report["word_lengths"] = word_length_curve(model, training.X, checked.X, checked.y)
        if plan.stream:
            replays = streaming.replays(model, test, plan.options, adapt=plan.adapt)
            report["over_time"] = streaming.accuracy_over_time(model, replays)
    report = {
        "source": "synthetic EEG" if is_synthetic(checked) else "recordings",
        "model": describe.model(model),
        **report,
        **({"refit": model.refit} if model.refit else {}),
        "quantization": analyse(model, checked.X),
    }
    log.info("exporting")
    files = api.export_contents(model, rtl_name=plan.rtl_name, engine=plan.engine, vectors=plan.vectors)
    # The last result stays whole until this one is complete.
    with tempfile.TemporaryDirectory(prefix="neurofix-") as scratch:
        replace_folder(Path(scratch), files)
        waves = out / "waves" if plan.waves else False
        verified = api.verify_counts(Path(scratch), model.counts(checked.X), waves=waves, **plan.verifying)
    report["accuracy"] = accuracy.result()
    if test is None:
        report["word_lengths"] = report["accuracy"].pop("word_lengths")
    report |= verified.report() | {"provenance": describe.provenance(plan.argv, [*training.files, *checked.files])}
    results = {api.MODEL_FILE: files[api.MODEL_FILE], **report_files(report, model), "junit.xml": verified.junit_xml()}
    replace_folder(out / "export", files, beside={out / name: text for name, text in results.items()})
    return report | {"written": [str(out / name) for name in ("export", *results)]}


def _meanwhile(work: Callable[[], Report]) -> Future[Report]:
    """Verifying waits for simulators, so the folds run beside it. Unlike a pool's, this thread lets Ctrl-C end."""
    result: Future[Report] = Future()

    def keep() -> None:
        try:
            with threadpool_limits(1):  # A BLAS's threads would spin on the simulators' cores.
                done = work()
            result.set_result(done)
        except BaseException as error:
            result.set_exception(error)

    threading.Thread(target=keep, daemon=True).start()
    return result


def _check(plan: Plan, data: Any, test: Any, out: Path) -> None:
    """All that can be refused before the work starts."""
    require(not out.is_file(), f"`out={str(out)!r}` is a file; name a folder")
    check_model_target(out / api.MODEL_FILE)
    api.are_synthetic(plan.vectors)
    if plan.engine is not None:
        from neurofix.hdl.geometry import has_engine

        has_engine(plan.engine)
    require(
        not plan.stream or not (test is None or is_in_memory(test)),
        "`stream=True` replays held-out recordings; name them with `test=`",
    )
    require(
        not given_options(plan.options) or not is_in_memory(data) or not (test is None or is_in_memory(test)),
        "`options=` says how to read recordings, but these trials are cut already; leave it out",
    )
    if plan.model:
        require(
            test is not None, "a fitted model cannot be cross-validated; name trials that it never saw with `test=`"
        )
        require(plan.training == Training(), "`model=` is trained already, so it takes no recipe, tuning or folds")


def _model(plan: Plan, data: Any) -> tuple[Model, Trials, Report]:
    """The quantized model, its training trials, and what there is to report of its training."""
    report: Report = {}
    if model := plan.model:
        training = read_for(model, data, plan.options, labelled=False)
        if model.quantized and all(value is None for value in plan.quantizing.values()):
            return model, training, report
    else:
        training = read_training(data, plan.options)
        model, report = steps.fit(training, plan.training, plan.options)
    return steps.quantize(model, training, plan.quantizing), training, report


def check_model_target(path: Path) -> None:
    """A model may replace only another model."""
    require(
        not path.is_dir(), f"`out={str(path)!r}` is a folder; name the model's file, such as {path / api.MODEL_FILE}"
    )
    require(
        not path.is_file() or not path.stat().st_size or is_model(path),
        f"{path} exists and is not a neurofix model; choose another `out=`",
    )


def report_files(report: Report, model: Model) -> dict[str, str | bytes]:
    from neurofix.reports import html_report

    return {"report.json": json.dumps(report, indent=1) + "\n", "report.html": html_report.render(report, model)}
