"""A damaged model file either still works or is refused in a line or two."""

import json
import random

import pytest

import neurofix
from neurofix.fixedpoint import storage
from neurofix.fixedpoint.errors import InputError
from neurofix.host.reading import synthetic_trials

TRIALS = synthetic_trials(n_trials=30, classes=3, sfreq_hz=128, ch_names=("C3", "Cz", "C4"))
VALUES = [0, 1, -1, 7, 64, 10**6, 2**31, 2**63, -(2**70), 0.5, 1e308, "", "x", None, True, [], [[]], {}]


def damage(document, rng):
    """Replace, remove or repeat one value, at any depth."""
    parent = document
    while True:
        key = rng.choice(list(parent) if isinstance(parent, dict) else range(len(parent)))
        if not (isinstance(parent[key], dict | list) and parent[key] and rng.random() < 0.9):
            break
        parent = parent[key]
    action = rng.random()
    if action < 0.2:
        del parent[key]
    elif action < 0.3 and isinstance(parent, list):
        parent.append(parent[key])
    else:
        parent[key] = rng.choice(VALUES)
    return key


@pytest.mark.parametrize("resealed", [None, "integer"])
@pytest.mark.parametrize("recipe", ["fft-ar", "csp"])
def test_a_damaged_model_works_or_is_refused(recipe, resealed, tmp_path):
    """A part that is `resealed` gets a new checksum after the damage, so that the checks behind that one are tried."""
    pipeline = neurofix.recipe(recipe, sfreq=128, ch_names=TRIALS.ch_names, window=TRIALS.window_s)
    text = neurofix.quantize(pipeline.fit(TRIALS.X, TRIALS.y), TRIALS.X).to_json()
    rng, path = random.Random(0), tmp_path / "model.json"
    refused, faults = 0, []
    for case in range(200):
        document = json.loads(text)
        key = damage(document[resealed] if resealed else document, rng)
        if resealed:
            body = {name: part for name, part in document.items() if name not in ("format", "version", "sha256")}
            path.write_text(storage.encode(document["format"], body))
        else:
            path.write_text(json.dumps(document) if case % 20 else text[: rng.randrange(len(text) - 2)])
        try:
            model = neurofix.load(path)
            assert len(model.predict(TRIALS.X[:2])) == len(model.predict_float(TRIALS.X[:2])) == 2
        except InputError as error:
            assert len(str(error).splitlines()) <= 2
            refused += 1
        except Exception as error:
            faults.append(f"case {case}, at {key!r}: {error!r}")
    assert not faults, "\n".join(faults)
    assert refused > 50
