"""`neurofix.kernels`, as a SciPy user calls it."""

import numpy as np
import pytest
from scipy import fft, signal
from sklearn.datasets import make_blobs
from sklearn.linear_model import LogisticRegression
from sklearn.multiclass import OneVsOneClassifier
from sklearn.svm import SVC
from statsmodels.regression.linear_model import burg

from neurofix import InputError, kernels

SOS = signal.butter(4, 40, fs=500, output="sos")


@pytest.fixture
def x():
    """Coloured noise, with time in the middle."""
    return signal.lfilter([1], [1, -1.2, 0.6], np.random.default_rng(0).normal(size=(2, 256, 3)), axis=1)


@pytest.mark.parametrize(
    ("ours", "theirs", "least_db"),
    [
        (lambda x: kernels.sosfilt(SOS, x, axis=1), lambda x: signal.sosfilt(SOS, x, axis=1), 115),
        (lambda x: kernels.rfft(x, axis=-2), lambda x: fft.rfft(x, axis=1), 115),
        (lambda x: kernels.rfft(x, 1024, 1), lambda x: fft.rfft(x, 1024, 1), 100),
        (lambda x: kernels.rfft(x, 8, 1), lambda x: fft.rfft(x, 8, 1), 115),
        (
            lambda x: kernels.burg(x, 5, axis=1),
            lambda x: np.apply_along_axis(lambda row: np.r_[1, -burg(row, 5, demean=False)[0]], 1, x.astype(float)),
            100,
        ),
    ],
)
@pytest.mark.parametrize("scaled", [lambda x: x * 1e-6, lambda x: np.rint(x * 3e5).astype(">i4"), np.float32])
def test_values_and_twin_are_those_of_the_usual_library(ours, theirs, least_db, scaled, x):
    result, exact = ours(scaled(x)), theirs(scaled(x).astype(float))
    np.testing.assert_allclose(result.twin, exact, atol=1e-9 * np.abs(exact).max())
    snr_db = 20 * np.log10(np.linalg.norm(exact) / np.linalg.norm(np.asarray(result) - exact))
    assert least_db < snr_db == pytest.approx(result.snr_db, abs=0.1)
    integers = result.integers @ [1, 1j] if np.iscomplexobj(exact) else result.integers
    np.testing.assert_array_equal(integers * result.unit, result.values)
    assert result.saturations == 0 and result.max_error == pytest.approx(np.abs(result.values - exact).max(), rel=0.01)


@pytest.mark.parametrize(
    "sos",
    [
        SOS,
        SOS * 2,  # a0 is 2.
        signal.tf2sos(signal.firwin(20, 0.2), [1]),
        [1e-18, 1, 0.5, 1, 0, 0],  # As at the end of some FIR filters.
        signal.tf2sos(*signal.iirpeak(50, 10, 500)),
        [0, 0, -1000, 1, 0, 0],
    ],
)
def test_a_filter_takes_the_input_itself_from_its_first_sample(sos):
    counts = np.r_[np.full(300, 20_000), np.random.default_rng(0).integers(-20_000, 20_000, 300)]
    exact = signal.sosfilt(np.atleast_2d(sos) / np.atleast_2d(sos)[:, 3:4], counts)
    np.testing.assert_allclose(
        kernels.sosfilt(sos, counts.tolist(), input_bits=16), exact, atol=1e-4 * np.abs(exact).max()
    )


def test_each_bit_of_the_input_is_worth_6_db(x):
    snrs = [kernels.rfft(x, axis=1, input_bits=bits).snr_db for bits in (8, 12, 16)]
    np.testing.assert_allclose(np.diff(snrs), 24.1, atol=1)


def test_clipping_is_counted_at_both_ends():
    assert kernels.rfft([0.5, -3.0, 1.0, 0, 0, 0, 0, -1.0], full_scale=1).saturations == 2
    assert kernels.rfft(np.full(8, 1 - 1e-12)).saturations == 0
    step = np.full(100, 32767, np.int16)
    result = kernels.sosfilt(SOS, step, input_bits=16, bits={"output": 16}, frac_bits=0)
    assert result.unit == 1 and result.saturations == np.sum(result.twin > 32767.5) > 0
    np.testing.assert_allclose(result, np.minimum(result.twin, 32767), atol=0.51)


def test_silence_gives_zeros():
    assert kernels.burg(np.zeros(20), 2).values.tolist() == [1, 0, 0]
    assert kernels.sosfilt(SOS, np.zeros(5)).snr_db == np.inf


@pytest.mark.parametrize("classes", [2, 3, 5])
def test_a_classifier_decides_as_scikit_learn(classes):
    X, y = make_blobs(600, 4, centers=classes, cluster_std=5, random_state=0)
    X = X * [1, 1e-2, 10, 1]
    logistic, svm = LogisticRegression(max_iter=999).fit(X[:99], y[:99]), SVC(kernel="linear").fit(X[:99], y[:99])
    pairs, sign = OneVsOneClassifier(LogisticRegression(max_iter=999)).fit(X[:99], y[:99]), 1 if classes == 2 else -1
    stacked = [np.vstack([getattr(each, part) for each in pairs.estimators_]) for part in ("coef_", "intercept_")]
    for fitted, result in (
        (logistic, kernels.classify(X, logistic.coef_, logistic.intercept_, rule="highest")),
        (svm, kernels.classify(X, sign * svm.coef_, sign * svm.intercept_, rule="vote", tie="first")),
        (pairs, kernels.classify(X, *stacked, rule="vote", tie="margin")),
    ):
        np.testing.assert_array_equal(result, fitted.predict(X))
        assert result.agreement == 1 and result.scores.snr_db > 100
    coarse = kernels.classify(X, logistic.coef_, logistic.intercept_, rule="highest", input_bits=4, weight_bits=4)
    assert 0.6 < coarse.agreement == np.mean(coarse.values == logistic.predict(X)) < 1


def test_a_tied_vote_is_no_decision():
    assert kernels.classify([[1]], [[1], [-1], [1]], rule="vote").values.tolist() == [-1]


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: kernels.sosfilt(signal.butter(2, 0.1), [1]), r"shape \(2, 3\).*output='sos'"),
        (lambda: kernels.sosfilt(signal.butter(2, 0.1, output="zpk"), [1]), "real numbers"),
        (lambda: kernels.sosfilt(SOS, [40_000], input_bits=16), "holds -32768 to 32767"),
        (lambda: kernels.sosfilt(SOS, [1], bits={"table": 8}), "no word length 'table'"),
        (lambda: kernels.sosfilt(SOS, [1], frac_bits=20), "hold only \\d+ fraction bits"),
        (lambda: kernels.sosfilt(SOS, [np.nan]), "NaN"),
        (lambda: kernels.sosfilt(SOS, [1], full_scale=2), "counts already"),
        (lambda: kernels.sosfilt(SOS, []), "empty"),
        (lambda: kernels.rfft(np.ones(100)), "n=128"),
        (lambda: kernels.rfft(np.ones(8) * 1j), "real numbers"),
        (lambda: kernels.rfft(np.ones(8), input_bits=32), "4 to 24 bits"),
        (lambda: kernels.burg(np.ones(8), 4), "9 to 32768 samples"),
        (lambda: kernels.burg(np.ones(80), 4, axis=1), "no axis 1"),
        (lambda: kernels.classify(np.ones((2, 2)), np.ones((3, 2))), "pass rule="),
        (lambda: kernels.classify(np.ones((2, 2)), np.ones((4, 2)), rule="vote"), "4 scores are not"),
        (lambda: kernels.classify(np.ones((2, 2)), np.ones(3)), r"\(2, 2\) and \(1, 3\)"),
    ],
)
def test_refusals(call, cause):
    with pytest.raises(InputError, match=cause):
        call()
