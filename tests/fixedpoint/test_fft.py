"""The real FFT against NumPy's, and where the quantizer takes it."""

import numpy as np
import pytest
from msgspec.structs import replace
from scipy import signal

import neurofix
from benchmarks.one_lane import one_lane
from neurofix.fixedpoint.kinds import kind_name
from neurofix.fixedpoint.records import WordLengths
from neurofix.fixedpoint.stages.fft import Fft, rfft, whole_turn
from neurofix.fixedpoint.stages.spectrum import QUANTITIES, Bin
from neurofix.fixedpoint.validation import validate
from neurofix.host.quantizing import quantize
from neurofix.host.rounding import twiddles
from neurofix.host.stages.spectrum import FloatSpectrum
from tests.firmware.test_runtime import assert_c_equals_the_reference
from tests.models import random_model, reading
from tests.stages import fft as in_big_integers

X = np.random.default_rng(0).normal(0, 20e-6, (8, 1, 500))


def quarter(size):
    return twiddles(size, 30)[0][: size // 4 + 1]


def transformed(samples, bits):
    re, im = np.empty((2, len(samples) // 2 + 1), np.int64)
    rfft(samples.astype(np.int32), whole_turn(quarter(len(samples))), bits, re, im)
    return re + 1j * im


@pytest.mark.parametrize("size", [8, 16, 32, 256, 512, 1024, 32768])
@pytest.mark.parametrize("bits", [12, 24])
def test_it_is_numpys_to_about_the_last_bit(size, bits):
    samples = np.random.default_rng(size).integers(-(2 ** (bits - 1)), 2 ** (bits - 1), size)
    error = transformed(samples, bits) - np.fft.rfft(samples) * 2.0 ** (32 - bits) / size
    assert np.mean(np.abs(error) ** 2) / 2 < (1.6 if size > 100 else 3)
    assert not transformed(0 * samples, bits).any()


@pytest.mark.parametrize("size", [8, 16, 64, 128])
def test_no_full_scale_square_wave_overflows_a_word(size):
    """These are the inputs that make a bin's part as large as it can be."""
    for k in range(size // 2 + 1):
        for phase in np.arange(8) * np.pi / 4 + 1e-3:
            samples = np.where(np.cos(2 * np.pi * k * np.arange(size) / size + phase) > 0, 2**23 - 1, -(2**23))
            parts = np.array(in_big_integers.rfft(samples.tolist(), quarter(size), 24))
            np.testing.assert_array_equal(parts @ [1, 1j], transformed(samples, 24))
            assert np.abs(parts @ [1, 1j] - np.fft.rfft(samples) * 256 / size).max() < 8


def every_bin(size):
    model = random_model(1, bits=WordLengths(), lanes=1, window=max(size, 20))
    bins = tuple(Bin(0, index, quantity) for index in range(size // 2 + 1) for quantity in QUANTITIES)
    return reading(model, [Fft(size // 2, (1 << 22,) * size, quarter(size), bins)])


@pytest.mark.parametrize("size", [8, 256, 512])
def test_the_c_gives_every_bin_alike(size, tmp_path):
    assert_c_equals_the_reference(every_bin(size), 1, tmp_path)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"window": (1,) * 12, "cosine": quarter(12), "outputs": (Bin(0, 1, "power"),)}, "no power of two"),
        ({"window": (-(1 << 22),) * 16}, "below -0.5"),
        ({"cosine": quarter(32)}, "not a quarter turn long"),
        ({"cosine": (1 << 30,) * 5}, "not the cosine's"),
    ],
)
def test_tables_that_could_overflow_are_refused(change, message):
    model = every_bin(16)
    with pytest.raises(neurofix.InputError, match=message):
        validate(replace(model, extractors=(replace(model.extractors[0], **change),)))


def decoder(size, bins):
    outputs = tuple(Bin(0, index, "amplitude") for index in range(3, 3 + bins))
    stage = FloatSpectrum(size // 2, tuple(signal.get_window("hamming", size).tolist()), outputs)
    return one_lane(signal.butter(2, (4, 100), "bandpass", fs=250, output="sos"), 250, (0, 2), stage)


@pytest.mark.parametrize(
    ("size", "bins", "choice", "kind"),
    [
        (64, 6, None, "spectrum"),
        (64, 28, None, "fft"),
        (256, 8, "auto", "spectrum"),
        (256, 40, None, "fft"),
        (250, 40, None, "spectrum"),
        (256, 40, "dft", "spectrum"),
        (64, 6, "fft", "fft"),
    ],
)
def test_the_quantizer_takes_the_cheaper_way_or_the_one_that_is_named(size, bins, choice, kind, tmp_path):
    quantize(decoder(size, bins), X, spectrum=choice).save(tmp_path / "model.json")
    model = neurofix.load(tmp_path / "model.json")
    assert kind_name(model.integer.extractors[0]) == kind
    other = neurofix.quantize(model, X, spectrum="dft")
    assert kind_name(other.integer.extractors[0]) == "spectrum"
    scores = [each.trace(X).scores * each.score_units for each in (model, other)]
    np.testing.assert_allclose(*scores, rtol=1e-5)


def test_a_choice_that_cannot_be_is_refused():
    with pytest.raises(neurofix.InputError, match="this frame has 250"):
        quantize(decoder(250, 4), X, spectrum="fft")
    with pytest.raises(neurofix.InputError, match="unknown `spectrum=` 'fast'"):
        quantize(decoder(64, 4), X, spectrum="fast")
