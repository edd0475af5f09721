"""MOABB's pipelines beside their own `predict`: `python -m benchmarks.own_pipelines [agreement|cycles]`."""

import logging
import sys
import tempfile
import warnings
from pathlib import Path

import numpy as np
from joblib import Parallel, delayed

import neurofix
from benchmarks.markdown import header, row
from benchmarks.pipelines import moabb_pipelines, pipeline_input
from benchmarks.recordings import days_2b, folder

SENSORIMOTOR = [f"{line}{place}" for line in ("FC", "C", "CP") for place in "531z246"]
SETS = {"2b": range(1, 10), "eegmmidb, 21": range(1, 11), "eegmmidb, 64": range(1, 11)}
NAMES = list(moabb_pipelines(3))
COSTED = ["CSP+LDA", "FilterBank+SVM", "LogVariance+LDA", "TS+LR"]
"""One for each kind of front end."""


def split(data, subject):
    """Training trials and labels, test trials and labels, the rate, and where the window starts in a trial."""
    if data == "2b":
        return *days_2b(subject), 250, 0.7
    channels = SENSORIMOTOR if "21" in data else None
    options = neurofix.DataOptions(classes=("left_hand", "right_hand"), channels=channels, window_s=(0.5, 2.5))
    trials = neurofix.read_trials([folder("eegmmidb") / f"S{subject:03}R{run:02}.edf" for run in (4, 8, 12)], options)
    train = trials.groups < 2
    return trials.X[train], trials.y[train], trials.X[~train], trials.y[~train], 160, 0.5 - trials.tmin_s


def imported(data, subject, names):
    """For each pipeline, fitted in microvolts as MOABB's are: the model, the test trials, their labels, its answers."""
    logging.disable(logging.WARNING)
    warnings.simplefilter("ignore")
    X, y, X_test, y_test, sfreq, start_s = split(data, subject)
    window = slice(round(start_s * sfreq), round((start_s + 2) * sfreq))
    for name in names:
        pipeline, band = moabb_pipelines(X.shape[1])[name]
        pipeline.fit(pipeline_input(1e6 * X, band, sfreq, window), y)
        model = neurofix.quantize(pipeline, X, sfreq=sfreq, band=band, window=(start_s, start_s + 2), unit="uV")
        yield model, X_test, y_test, pipeline.predict(pipeline_input(1e6 * X_test, band, sfreq, window))


def decisions(data, subject):
    """(pipelines, [truth, theirs, ours], trials)."""
    return np.array([(y, theirs, model.predict(X)) for model, X, y, theirs in imported(data, subject, NAMES)])


def agreement():
    columns = []
    for data, subjects in SETS.items():
        truth, theirs, ours = np.concatenate(Parallel(-1)(delayed(decisions)(data, n) for n in subjects), 2).swapaxes(
            0, 1
        )
        loss = 100 * (np.mean(theirs == truth, axis=1) - np.mean(ours == truth, axis=1))
        columns.append([f"{a:.2%}, {b + 0.0:.2f}" for a, b in zip(np.mean(ours == theirs, axis=1), loss, strict=True)])
        print(f"{data}: {truth.shape[1]} held-out trials, mean loss {loss.mean():.3f} points", file=sys.stderr)
    header("agreement, points lost", *SETS)
    for name, *cells in zip(NAMES, *columns, strict=True):
        row(name, *cells)


def cycles():
    header("pipeline", "data", "`total`, software", "`total`", "`response`", "flash", "RAM, trials", "RAM, stream")
    for data in SETS:
        for name, (model, X, _, _) in zip(COSTED, imported(data, 4 if data == "2b" else 7, COSTED), strict=True):
            with tempfile.TemporaryDirectory() as scratch:
                result = neurofix.verify(neurofix.export(model, Path(scratch, "export")), X[:15], soc_decisions=1)
            if not result.passed:
                raise SystemExit(f"{name} on {data}: {[check.message for check in result.checks if check.message]}")
            software, ours = result.latency["software"], result.latency["coprocessor"]
            millions = (f"{n / 1e6:.2f}M" for n in (software["total"], ours["total"], ours["response"]))
            sizes = (f"{result.memory[f'{key}_bytes'] / 1e3:,.0f} kB" for key in ("flash", "ram", "stream_ram"))
            row(name, data, *millions, *sizes)
            sys.stdout.flush()


if __name__ == "__main__":
    for part in sys.argv[1:] or ("agreement", "cycles"):
        {"agreement": agreement, "cycles": cycles}[part]()
