import numpy as np
import pytest

from neurofix.firmware.native import NativeBuild
from neurofix.firmware.sources import firmware_files
from neurofix.fixedpoint.bounds import worst_case_counts
from neurofix.fixedpoint.reference import run_trials
from neurofix.fixedpoint.stages import WordLengths
from neurofix.fixedpoint.stream import Stream
from neurofix.host.outputs import replace_folder
from tests.models import SCORERS, noise_counts, random_model, stress_counts

STRICT = ["-Wall", "-Wextra", "-Wconversion", "-pedantic", "-Werror"]
SANITIZED = ["-O0", "-fsanitize=address,undefined", "-fno-sanitize-recover=all"]


def build(model, folder, flags):
    replace_folder(folder, firmware_files(model))
    return NativeBuild(folder, model, folder, flags=flags)


def assert_same(actual, expected):
    for stage, a, b in zip(expected._fields, actual, expected, strict=True):
        np.testing.assert_array_equal(a, b, err_msg=stage, strict=True)


@pytest.mark.parametrize("seed", range(20))
def test_c_equals_the_reference_under_sanitizers(seed, tmp_path):
    model = random_model(seed, scorer=SCORERS[seed % 5], bits=WordLengths() if seed >= 17 else None)
    native = build(model, tmp_path, [*STRICT, *SANITIZED, f"-DNF_SPLIT_SUM={seed % 2}"])
    counts = np.concatenate([stress_counts(model, seed), worst_case_counts(model)])
    assert_same(native.run_trials(counts, adapt=seed % 3), run_trials(model, counts, adapt=seed % 3))
    signal = np.hstack(counts[:6])
    for hop, chunk in ((None, 1), (1, 50), (model.window // 2, 7), (model.window, 999)):
        assert_same(
            native.run_stream(signal, hop=hop, adapt=4, chunk=chunk), Stream(model, hop=hop, adapt=4).push(signal)
        )


def test_an_hour_of_loud_signal_gives_equal_bits_while_the_running_sums_wrap(tmp_path):
    model = random_model(3, bits=WordLengths(), channels=1, lanes=2, window=500)
    signal = np.hstack(noise_counts(model, 0, 3600 * 250 // model.trial_samples + 1)) * 64
    expected = Stream(model, hop=250, adapt=8).push(signal)
    assert (expected.lanes.astype(float) ** 2).sum(axis=2).max() > 2**64
    assert_same(build(model, tmp_path, []).run_stream(signal, hop=250, adapt=8), expected)
