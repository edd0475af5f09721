import pytest

import neurofix


@pytest.fixture(scope="session")
def trials():
    return neurofix.synthetic_trials(n_trials=40, ch_names=("C3", "Cz", "C4"))


@pytest.fixture(scope="session")
def model(trials):
    """Small, so that a simulated board gets through it quickly."""
    pipeline = neurofix.recipe("csp", sfreq=250, ch_names=trials.ch_names, window=(0.1, 0.4)).fit(trials.X, trials.y)
    return neurofix.quantize(pipeline, trials.X, adc="ads1299")
