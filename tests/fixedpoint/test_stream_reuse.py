import numpy as np
import pytest

from neurofix.fixedpoint.records import WordLengths
from neurofix.fixedpoint.stages.burg import Burg
from neurofix.fixedpoint.stages.line_length import LineLength
from neurofix.fixedpoint.stages.power import Power
from neurofix.fixedpoint.stream import Stream
from tests.models import noise_counts, random_model, reading, spectrum

EXTRACTORS = [Power((0,), True), LineLength((0,)), Burg(2, 1, 1, ((0, 0),)), spectrum(16, 8, [(0, 2)])]


@pytest.mark.parametrize("extractor", EXTRACTORS, ids=lambda stage: type(stage).__name__)
def test_a_stream_does_not_read_the_middle_of_its_window_again(extractor):
    model = reading(random_model(0, bits=WordLengths(), lanes=1, window=200), [extractor])
    signal = np.hstack(noise_counts(model, 0, 2))[:, : model.trial_samples + 8]
    expected, stream = Stream(model, hop=8).push(signal).raw, Stream(model, hop=8)
    stream.push(signal[:, :-8])
    assert stream._history[0, 0, -120:-80].any()
    stream._history[0, 0, -120:-80] = 0
    assert stream.push(signal[:, -8:]).raw.tolist() == expected[1:].tolist() != expected[:1].tolist()
