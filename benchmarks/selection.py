"""Floating forward selection against mlxtend with scikit-learn's LDA."""

import time
from typing import NamedTuple

import numpy as np
from mlxtend.feature_selection import SequentialFeatureSelector
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis

from neurofix.host.training.selection import FloatingSelection


class Times(NamedTuple):
    neurofix_s: float
    mlxtend_s: float


def measure(*, trials: int = 400, features: int = 60, keep: int = 10, folds: int = 5) -> Times:
    """Both search the same data and folds, by the accuracy of a plain LDA, once each."""
    rng = np.random.default_rng(0)
    y = np.arange(trials) % 2
    X = rng.standard_normal((trials, features)) + np.outer(y, rng.normal(0, 0.25, features))
    X += 0.5 * rng.standard_normal((trials, 1))
    selectors = (
        FloatingSelection(max_features=keep, criterion="accuracy", shrinkage=0, folds=folds),
        SequentialFeatureSelector(LinearDiscriminantAnalysis(), k_features=(1, keep), floating=True, cv=folds),
    )
    seconds = []
    for selector in selectors:
        start = time.perf_counter()
        selector.fit(X, y)
        seconds.append(time.perf_counter() - start)
    return Times(*seconds)
