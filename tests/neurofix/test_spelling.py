import ast
import inspect
import re

import pytest

import neurofix
from neurofix.cli import parser
from neurofix.spelling import as_flags, as_keys
from tests.neurofix.test_layout import ROOT


def strings(*folders):
    for path in (path for folder in folders for path in (ROOT / folder).rglob("*.py")):
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.Constant) and isinstance(node.value, str):
                yield node.value


LIBRARY = list(strings("fixedpoint", "host", "exporter", "neurofix/workflow", "neurofix/studies"))
COMMANDS = parser()._subparsers._group_actions[0].choices.values()
FLAGS = {flag for command in COMMANDS for action in command._actions for flag in action.option_strings}


def test_no_message_of_the_library_names_a_flag():
    assert not [text for text in LIBRARY if " " in text and set(re.findall(r"--[a-z-]+", text)) & FLAGS]


def test_each_argument_that_a_message_names_exists_and_has_a_flag():
    callables = (neurofix.run, neurofix.sweep, neurofix.export_filter, neurofix.DataOptions)
    arguments = {name for item in callables for name in inspect.signature(item).parameters}
    named = {name for text in LIBRARY for name in re.findall(r"`([a-z_]+)=", text)} - {
        "classifier",
        "filtered",
    }  # In docstrings.
    assert len(named) > 15 and named <= arguments
    assert {as_flags(f"`{name}=`") for name in named - {"options"}} <= FLAGS


@pytest.mark.parametrize(
    ("python", "flag", "key"),
    [
        ("give `sfreq_hz=`", "give --sfreq", "give the key sfreq"),
        ("`unit='uV'` fits", "--unit uV fits", "unit = 'uV' fits"),
        ("`keep_rejected=True` keeps", "--keep-rejected keeps", "keep_rejected = True keeps"),
        ("`window_s=(2, inf)`", "--window 2 inf", "window = (2, inf)"),
        ('`bits={"state": 30, "table": 8}`', "--bits state=30,table=8", 'bits = {"state": 30, "table": 8}'),
        *[("data/unit=3/a.edf has no `unit`",) * 3],
    ],
)
def test_respelling(python, flag, key):
    assert (as_flags(python), as_keys(python)) == (flag, key)
