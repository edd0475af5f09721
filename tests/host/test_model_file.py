"""A damaged model file either still works or is refused in a line or two."""

import json
import random
from functools import cache
from itertools import product

import pytest

import neurofix
from neurofix.fixedpoint import sealing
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


@cache
def model_text(recipe, classifier="lda"):
    settings = {"classifier": classifier} | ({"bands": [(8, 30)], "components": 1} if recipe == "fbcsp" else {})
    pipeline = neurofix.recipe(recipe, sfreq=128, ch_names=TRIALS.ch_names, window=TRIALS.window_s, **settings)
    return neurofix.quantize(pipeline.fit(TRIALS.X, TRIALS.y), TRIALS.X).to_json()


def reseal(document, path, version=None):
    body = {name: part for name, part in document.items() if name not in ("format", "version", "sha256")}
    path.write_text(sealing.seal(document["format"], version or document["version"], body))
    return path


@pytest.mark.parametrize(
    ("recipe", "classifier", "resealed"),
    [
        *product(["fft-ar", "csp"], ["lda"], [None, "integer", "decoder"]),
        *product(["fbcsp"], ["rbf-svm", "knn", "naive-bayes", "parzen"], ["decoder"]),
    ],
)
def test_a_damaged_model_works_or_is_refused(recipe, classifier, resealed, tmp_path):
    """A part that is `resealed` gets a new checksum after the damage, so that the checks behind that one are tried."""
    text = model_text(recipe, classifier)
    rng, path = random.Random(0), tmp_path / "model.json"
    refused, faults = 0, []
    for case in range(200):
        document = json.loads(text)
        key = damage(document[resealed] if resealed else document, rng)
        if resealed:
            reseal(document, path)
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


@pytest.mark.parametrize("version", [1, 2])
@pytest.mark.parametrize(
    "edit",
    [
        lambda file: file["integer"]["extractors"][0].update(type="wavelet"),
        lambda file: file["decoder"]["scorers"][0].update(type="transformer"),
        lambda file: file["integer"]["nodes"][0].update(rule="softmax"),
        lambda file: file.update(notes="from the future"),
    ],
)
def test_a_file_with_what_only_a_later_release_knows_says_so(edit, version, tmp_path):
    edit(document := json.loads(model_text("csp")))
    with pytest.raises(InputError, match="from a later neurofix") as refusal:
        neurofix.load(reseal(document, tmp_path / "model.json", version))
    assert "damaged" not in str(refusal.value).partition("model.json")[2]


@pytest.mark.parametrize(
    ("edit", "message"),
    [
        (lambda decoder: decoder["lanes"][0]["weights"].pop(), "2 weights in lane"),
        (lambda decoder: decoder["lanes"][0]["sos"][0].__setitem__(5, 1.5), "is unstable"),
        (lambda decoder: decoder["scorers"][0]["bias"].__setitem__(0, float("nan")), "NaN"),
        (lambda decoder: decoder["scorers"][0]["inputs"][0].update(terms=[[-1, 1.0]]), "raw value that does not exist"),
        (lambda decoder: decoder["classes"].reverse(), "differ in their classes"),
        (lambda decoder: decoder["ch_names"].reverse(), "differ in their channels"),
        (lambda decoder: decoder["timing"].update(sfreq_hz=100), "differ in their timing"),
    ],
)
def test_the_float_decoder_is_validated(edit, message, tmp_path):
    edit((document := json.loads(model_text("csp")))["decoder"])
    with pytest.raises(InputError, match=message):
        neurofix.load(reseal(document, tmp_path / "model.json"))
