import inspect

import pytest

import neurofix
from scripts import reference

NAMES = sorted({*neurofix.__all__, *(f"kernels.{name}" for name in neurofix.kernels.__all__)} - {"kernels"})
PUBLIC = dict(member for name in NAMES for member in reference.members(name))


def test_the_page_is_current_and_lists_all_that_is_public():
    assert sorted(name for names in reference.SECTIONS.values() for name in names) == NAMES
    assert reference.PAGE.read_text("utf-8") == reference.page(), "run python -m scripts.reference"


@pytest.mark.parametrize("name", PUBLIC)
def test_the_docstring_gives_each_parameter_and_the_result(name):
    item = PUBLIC[name]
    doc = reference.parsed(item)
    assert doc.short_description
    described = [each.lstrip("*") for entry in doc.params if entry.description for each in entry.arg_name.split(", ")]
    assert sorted(described) == sorted(parameter.name for parameter in reference.parameters(item))
    if inspect.isroutine(item):
        result = inspect.signature(item).return_annotation
        assert (doc.returns is None) == (result is None)
        if isinstance(result, str) or getattr(result, "__module__", "").startswith("neurofix"):
            assert getattr(result, "__name__", result) in [*neurofix.__all__, *neurofix.kernels.__all__]
