import numpy as np
import pytest
from mlxtend.feature_selection import SequentialFeatureSelector
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.model_selection import cross_val_score

from neurofix.host.training.selection import FloatingSelection


def problem(classes, features=7):
    rng = np.random.default_rng(classes)
    y = np.arange(60 * classes) % classes
    noise = rng.standard_normal((len(y), features)) @ rng.standard_normal((features, features))
    return noise + 0.4 * rng.standard_normal((classes, features))[y], y


@pytest.mark.parametrize(("forward", "classes"), [(True, 2), (False, 2), (True, 3)])
def test_every_size_matches_mlxtend(forward, classes):
    X, y = problem(classes)
    ours = FloatingSelection(forward=forward, criterion="accuracy", shrinkage=0, folds=3).fit(X, y)
    theirs = SequentialFeatureSelector(
        LinearDiscriminantAnalysis(),
        k_features=(1, 7),
        forward=forward,
        floating=True,
        cv=3,
        scoring=lambda lda, X, y: np.sum(lda.predict(X) == y),  # Whole numbers tie exactly.
    ).fit(X, y)
    for size, step in theirs.subsets_.items():
        assert ours.path_[size][0] == pytest.approx(step["avg_score"] * 3 / len(y))


def test_the_likelihood_is_that_of_scikit_learns_lda():
    X, y = problem(3)
    for rating, subset in FloatingSelection(shrinkage=0, folds=3).fit(X, y).path_.values():
        lda = LinearDiscriminantAnalysis(solver="lsqr")
        assert rating == pytest.approx(cross_val_score(lda, X[:, subset], y, cv=3, scoring="neg_log_loss").mean(), 1e-3)


@pytest.mark.parametrize("forward", [True, False])
def test_constant_and_repeated_features_do_no_harm(forward):
    X, y = problem(2)
    X = np.column_stack([np.zeros(len(y)), X, X[:, 0], 1e-12 * (y + X[:, 1] / 20)])
    subset = FloatingSelection(forward=forward, max_features=2).fit(X, y).subset_
    assert 9 in subset and len(subset) <= 2
