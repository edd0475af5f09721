import numpy as np
import pytest
from scipy import signal

from neurofix import InputError
from neurofix.host.filtering.design import design


@pytest.mark.parametrize(
    ("family", "theirs"),
    [
        ("butterworth", lambda *args, **rest: signal.butter(3, *args, **rest)),
        ("elliptic", lambda *args, **rest: signal.ellip(3, 0.1, 70, *args, **rest)),
        ("cheby1", lambda *args, **rest: signal.cheby1(3, 0.1, *args, **rest)),
        ("cheby2", lambda *args, **rest: signal.cheby2(3, 70, *args, **rest)),
    ],
)
@pytest.mark.parametrize(("shape", "edges"), [("lowpass", [40]), ("highpass", [0.5]), ("bandstop", [45, 55])])
def test_each_family_is_scipys(family, theirs, shape, edges):
    ours = design(shape, tuple(edges), 500, family=family, order=3, ripple_db=0.1, attenuation_db=70)
    np.testing.assert_array_equal(ours.sos, theirs(np.squeeze(edges), shape, fs=500, output="sos"))
    assert ("0.1 dB" in ours.description, "70 dB" in ours.description) == (
        family in ("elliptic", "cheby1"),
        family in ("elliptic", "cheby2"),
    )


@pytest.mark.parametrize(("hz", "sfreq", "q"), [(50, 500, 30), (60, 128, 5), (50, 16000, 30)])
def test_a_notch_is_iirnotch_and_stays_centred_at_any_order(hz, sfreq, q):
    np.testing.assert_allclose(design("notch", (hz,), sfreq, q=q).sos[0], np.hstack(signal.iirnotch(hz, q, sfreq)))
    assert abs(signal.sosfreqz(design("notch", (hz,), sfreq, order=2, q=q).sos, [hz], fs=sfreq)[1]) < 1e-12


@pytest.mark.parametrize(
    ("shape", "edges", "options", "cause"),
    [
        ("lowpass", (250,), {}, "half the sampling rate"),
        ("bandpass", (30, 8), {}, "lower edge must come first"),
        ("bandpass", (8, 30), {"order": 17}, "1 to 16, not 17"),
        ("notch", (50,), {"q": 0.1}, "wider than the whole"),
        ("lowpass", (40,), {"family": "elliptic", "ripple_db": 60, "attenuation_db": 1}, "more than the ripple"),
    ],
)
def test_refusals(shape, edges, options, cause):
    with pytest.raises(InputError, match=cause):
        design(shape, edges, 500, **options)
