"""Each kind of stage has its file in every place, and one that a table lacks is an error by name."""

from typing import get_args

import numpy as np
import pytest
from msgspec.structs import replace

from neurofix import InputError
from neurofix.firmware import stages as in_c
from neurofix.firmware.sources import firmware_files
from neurofix.fixedpoint import stages as in_integers
from neurofix.fixedpoint.kinds import kind_name
from neurofix.fixedpoint.records import Record
from neurofix.fixedpoint.reference import run_trials
from neurofix.fixedpoint.validation import validate
from neurofix.host import execute
from neurofix.host import stages as in_float
from neurofix.host.quantizing.search import cost_bits
from tests import stages as in_tests
from tests.firmware.test_runtime import SEEDS
from tests.models import noise_counts, random_model


class Wavelet(Record, frozen=True, tag="wavelet"):
    outputs: tuple[int, ...] = (0,)
    inputs: tuple[int, ...] = (0,)


@pytest.mark.parametrize("role", ["Extractor", "RawTransform", "Transform", "Scorer"])
def test_the_tables_agree(role):
    records = get_args(getattr(in_integers, role))
    names = [record.__struct_config__.tag for record in records]
    for place in (in_integers, in_float, in_c, in_tests):
        assert list(getattr(place, f"{role.replace('Raw', 'Raw_').upper()}S").by_name) == names, place.__name__
    assert {f"nf_{name}.c" for name in names if name != "forest"} <= set(firmware_files(random_model(0)))
    if twins := get_args(getattr(in_float, f"Float{role}", None)):
        assert [twin.__struct_config__.tag for twin in twins] == names


@pytest.mark.parametrize("field", ["extractors", "raw_transforms", "transforms", "scorers"])
def test_an_unknown_kind_is_never_taken_for_another(field):
    model = random_model(0)
    model = replace(model, **{field: (*getattr(model, field), Wavelet())})
    for use in (validate, firmware_files, cost_bits, in_c.products, lambda m: run_trials(m, noise_counts(m, 0, 1))):
        with pytest.raises(InputError, match=f"'wavelet' is not an? {field[:-1].replace('_', ' ')} that the table in"):
            use(model)


def test_nor_is_it_in_float():
    for run in (execute.run_extractor, execute.run_scorer):
        with pytest.raises(InputError, match=r"'wavelet' is not .* in host/stages"):
            run(Wavelet(), np.ones((1, 1, 8)))


def test_the_models_that_test_the_c_runtime_have_chains():
    chains = [list(map(kind_name, random_model(seed).chain)) for seed in SEEDS]
    assert any(chain.count("projection") > 1 for chain in chains)
    assert any(chain.count("scale") > 1 for chain in chains)


def test_a_transform_cannot_read_what_comes_after_it():
    model = next(model for model in map(random_model, range(50)) if model.projection)
    with pytest.raises(InputError, match="reads a feature that does not exist"):
        validate(replace(model, features=(), transforms=(model.chain[0], *model.transforms)))
