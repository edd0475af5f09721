"""The terminal's tables read without a key, and it ends with the verdict and a next step that works."""

import re
import shlex

import numpy as np
import pytest

import neurofix
from neurofix.cli import main
from neurofix.reports import terminal
from neurofix.reports.filter_tables import at_most


@pytest.fixture(scope="module")
def trials():
    return neurofix.synthetic_trials(n_trials=30, classes=3, sfreq_hz=64, ch_names=("C3", "Cz", "C4"))


def test_each_next_step_leads_on_to_a_verified_export(trials, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    np.savez("my day.npz", X=trials.X[..., :100], y=trials.y, sfreq=64, ch_names=trials.ch_names)
    words, commands = ["train", "my day.npz", "--recipe", "csp", "--out", "a model.json"], []
    while words[0] != "synth":
        assert main(words) == 0
        *lines, last = capsys.readouterr().out.splitlines()
        commands.append(words[0])
        words = ["my day.npz" if word == "DATA" else word for word in shlex.split(last.partition(": neurofix ")[2])]
    assert commands == ["train", "quantize", "evaluate", "export", "verify"]
    ending = lines[len(lines) - lines[::-1].index("") :]
    assert [line.split()[0] for line in ending] == ["Speed:", "Bit-exact:", "Wrote"]
    assert all(len(line) <= 80 for line in lines if "─" in line)


def test_the_confusion_table_names_its_rows_and_columns_and_luck_is_called_luck(trials, capsys):
    pipeline = neurofix.recipe("csp", sfreq=64, ch_names=trials.ch_names, window=(0.5, 2.5)).fit(trials.X, trials.y)
    model, wrong_labels = neurofix.quantize(pipeline, trials.X, reject=0.6), np.sort(trials.y)
    terminal.show({"accuracy": neurofix.evaluate(model, trials.X, wrong_labels)})
    printed = capsys.readouterr().out
    header, _, *rows = (re.split(r"\s{3,}", line.strip()) for line in printed.split("\n\n")[0].splitlines()[2:])
    assert header[-1] == "no decision" and len(rows) == 3
    for label, *counts in rows:
        decided = model.predict(trials.X[wrong_labels == label])
        assert counts == [str(np.sum(decided == name.removeprefix("decided "))) for name in header[1:]]
    assert "could be luck" in printed.splitlines()[-1]
    terminal.show({"accuracy": neurofix.evaluate(neurofix.quantize(pipeline, trials.X), trials.X, trials.y)})
    assert "luck" not in capsys.readouterr().out


def test_a_bound_is_rounded_up():
    assert [at_most(value) for value in (0.00291, 0.25, 36217.9, -1e-9)] == ["0.003", "0.25", "37,000", "0"]
