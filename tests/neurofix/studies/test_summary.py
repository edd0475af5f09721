import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from neurofix.studies.jobs import COLUMNS
from neurofix.studies.summary import friedman, pareto, summarise


@given(st.lists(st.tuples(st.integers(0, 5), st.integers(0, 5)), min_size=1, max_size=12))
def test_the_front_is_what_a_walk_up_the_costs_keeps(points):
    kept, best = set(), -1
    for accuracy, cost in sorted(points, key=lambda point: (point[1], -point[0])):
        if accuracy > best:
            kept.add((accuracy, cost))
            best = accuracy
    assert pareto(*np.array(points, float).T).tolist() == [point in kept for point in points]


def test_friedman_follows_its_formula():
    scores = np.random.default_rng(0).random((14, 4)) + np.arange(4) / 8
    ranks = scores.argsort().argsort().mean(axis=0) + 1
    statistic = 12 * 14 / (4 * 5) * np.sum((ranks - 2.5) ** 2)
    test = friedman(scores)
    assert (test["statistic"], test["p"]) == pytest.approx((statistic, stats.chi2.sf(statistic, 3)))
    # The studentized range of four means at 5% is 3.633.
    assert test["critical_difference"] == pytest.approx(3.633 / 2**0.5 * (4 * 5 / (6 * 14)) ** 0.5, rel=1e-3)
    assert friedman(np.ones((5, 3)))["p"] == 1
    assert friedman(scores[:1]) == friedman(scores[:, :2]) == {}


def test_a_configuration_that_lacks_a_subject_does_not_compete():
    scores = {"a": (0.6, 0.7), "b": (0.8, 0.6), "c": (0.5, 0.5), "lucky": (0.99, None)}
    rows = [
        {"subject": subject, "recipe": recipe, "settings": "", "word_length": "24", "cost_bits": 9 - ord(recipe[0]) % 4}
        | ({"error": "no"} if score is None else {"balanced_fixed": score, "balanced_float": score, "agreement": 1})
        for recipe, each in scores.items()
        for subject, score in zip("xyz", (*each, None), strict=True)
    ]
    summary = summarise(pd.DataFrame(rows, columns=COLUMNS), "balanced")
    assert [(c["recipe"], c["subjects"], c["rank"], c["pareto"]) for c in summary["configurations"]] == [
        ("a", 2, 1.5, []),
        ("b", 2, 1.5, ["cost_bits"]),
        ("c", 2, 3, ["cost_bits"]),
        ("lucky", 1, None, []),
    ]
    assert [(test["subjects"], test["configurations"]) for test in summary["friedman"]] == [(2, 3)]
