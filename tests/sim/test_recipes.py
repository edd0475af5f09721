from itertools import zip_longest

import numpy as np
import pytest

import neurofix
from neurofix.host.reading import DataOptions, read_continuous, read_trials, synthetic_trials
from neurofix.host.training.recipes import RECIPES
from neurofix.host.training.settings import CLASSIFIERS
from neurofix.sim.verification import verify

# Features and classifiers are independent stages, so each recipe and each classifier is taken once.
CASES = [(name or "csp", classifier or "lda") for name, classifier in zip_longest(RECIPES, CLASSIFIERS)]
FEWER_BANDS = {name: {"bands": [(8, 12), (10, 20), (16, 30)]} for name in ("multiscale", "subband-csp")}
"""Further bands would only repeat these lanes; `test_coprocessor.py` has the large models."""


@pytest.mark.parametrize(("name", "classifier"), CASES)
def test_numba_c_and_the_soc_agree(tmp_path, name, classifier):
    trials = synthetic_trials(n_trials=36, classes=3, sfreq_hz=100, ch_names=("C3", "Cz", "C4"))
    settings = {"classifier": classifier} | FEWER_BANDS.get(name, {})
    pipeline = neurofix.recipe(name, sfreq=100, ch_names=trials.ch_names, window=(0.2, 1.4), **settings)
    neurofix.export(neurofix.quantize(pipeline.fit(trials.X, trials.y), trials.X), tmp_path / "export")
    result = neurofix.verify(tmp_path / "export", trials.X, soc_decisions=1)
    assert [check.message for check in result.checks if not check.passed] == []
    decisions = {check.name: check.decisions for check in result.checks}
    assert decisions["host C"] > 36
    assert decisions["SoC software"] == decisions["SoC co-processor"] == 2 + 3 + 9  # Trials, main loop, stream.


def test_a_recordings_first_seconds_stream_through_the_soc(tmp_path, data_dir):
    path = data_dir / "eegmmidb" / "S001R04.edf"
    options = DataOptions(events="eegmmidb", channels=("C3", "Cz", "C4"), window_s=(0.5, 2.5))
    trials = read_trials([path], options)
    pipeline = neurofix.recipe("csp", sfreq=160, ch_names=trials.ch_names, window=(0.5, 2.5), tmin=trials.tmin_s)
    model = neurofix.quantize(pipeline.fit(trials.X, trials.y), trials.X)
    volts = next(read_continuous(path, options).chunks(2 * model.integer.trial_samples))
    # The stream that `verify` runs is its trials joined end to end, here the recording as it was.
    counts = np.split(model.to_counts(volts), 2, axis=1)
    assert verify(neurofix.export(model, tmp_path / "export"), counts, soc_decisions=1).passed
