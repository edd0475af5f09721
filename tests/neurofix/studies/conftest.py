import numpy as np
import pytest

from neurofix.host.reading import synthetic_trials
from neurofix.studies import pools

STUDY = """
subjects = ["01", "NA", 3]
train = "data/{subject}-train*.npz"
test = ["data/{subject}-test.npz"]
window = [0.5, 1.5]
recipes = ["csp", "fbcsp"]
word_lengths = [24, 8]
simulate = false

[settings.csp]
classifier = ["lda", "knn"]
"""


@pytest.fixture
def study(tmp_path):
    """A study of nine quick jobs, in a folder whose name looks like a pattern."""
    folder = tmp_path / "my [study]"
    (folder / "data").mkdir(parents=True)
    for seed, name in enumerate(f"{subject}-{part}" for subject in ("01", "NA", "3") for part in ("train", "test")):
        trials = synthetic_trials(seed=seed, n_trials=40, sfreq_hz=100, ch_names=("C3", "Cz", "C4"))
        np.savez(folder / "data" / name, X=trials.X, y=trials.y, sfreq=100, ch_names=trials.ch_names, tmin=0.0)
    (folder / "study.toml").write_text(STUDY)
    return folder / "study.toml"


@pytest.fixture
def in_this_process(monkeypatch):
    """For a test that is not about the workers, each of which takes seconds to start."""
    monkeypatch.setattr(pools, "on_cores", lambda work, jobs, processes: ((job, work(job)) for job in jobs))
