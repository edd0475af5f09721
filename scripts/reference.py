"""Writes docs/reference.md from the docstrings of all that is public: `python -m scripts.reference`."""

import inspect
import re
import textwrap
from collections.abc import Iterator
from operator import attrgetter
from pathlib import Path
from typing import Any

import docstring_parser

import neurofix

PAGE = Path(__file__).resolve().parents[1] / "docs" / "reference.md"
KERNELS = ("sosfilt", "rfft", "burg", "classify", "Result", "Decisions")
SECTIONS = {
    "From data to a report": ("run", "sweep"),
    "Trials": ("read_trials", "from_moabb", "synthetic_trials", "DataOptions", "Trials"),
    "Training": ("recipe", "tune", "Tuning"),
    "Models": ("quantize", "load", "Model", "Stream", "Trace", "Decoder", "IntegerModel"),
    "Accuracy": ("evaluate", "crossval", "analyse"),
    "Hardware": ("export", "verify", "Verification", "Check", "Mismatch"),
    "Filters and kernels": ("export_filter", *(f"kernels.{name}" for name in KERNELS)),
    "Devices": ("build", "live"),
    "Errors": ("NeurofixError", "InputError", "MissingToolError"),
}
_OPENING = """# Python reference

This page lists all that is public in Python. Each name is an attribute of `neurofix`, and is typed for mypy. The
other modules below `neurofix` are its workings: a released import from them keeps working, but is not documented.

`python -m scripts.reference` makes the page from the docstrings.
"""


def members(name: str) -> Iterator[tuple[str, Any]]:
    """The public name itself, then the methods and properties that neurofix gives it if it is a class."""
    item = attrgetter(name)(neurofix)
    yield name, item
    for owner in item.__mro__ if inspect.isclass(item) else ():
        for key, member in vars(owner).items() if owner.__module__.startswith("neurofix") else ():
            if key[0] != "_" and (inspect.isfunction(member) or isinstance(member, property | classmethod)):
                yield f"{name}.{key}", getattr(item, key)


def parameters(item: Any) -> list[inspect.Parameter]:
    if isinstance(item, property) or (inspect.isclass(item) and issubclass(item, Exception)):
        return []
    return [parameter for parameter in inspect.signature(item).parameters.values() if parameter.name != "self"]


def parsed(item: Any) -> docstring_parser.Docstring:
    return docstring_parser.parse(inspect.cleandoc(item.__doc__ or ""), docstring_parser.DocstringStyle.NUMPYDOC)


def _line(text: str | None) -> str:
    return re.sub(r"docs/([\w-]+\.md)", r"[\1](\1)", " ".join((text or "").split()))


def _entry(name: str, item: Any) -> Iterator[str]:
    doc = parsed(item)
    if isinstance(item, property):
        yield f"`{name}`: {_line(doc.description)}"
        return
    yield f"{'####' if '.' in name.removeprefix('kernels.') else '###'} `{name}`"
    if not inspect.isclass(item):
        call = inspect.Signature([p.replace(annotation=p.empty) for p in parameters(item)])
        yield f"```text\n{textwrap.fill(f'{name}{call}', 116, subsequent_indent='    ')}\n```"
    for paragraph in filter(None, (doc.short_description, doc.long_description)):
        yield textwrap.fill(_line(paragraph), 120, break_on_hyphens=False)
    if doc.params:
        rows = (f"| `{p.arg_name.replace(', ', '`, `')}` | {_line(p.description)} |" for p in doc.params)
        yield "\n".join(["| name | meaning |", "| --- | --- |", *rows])
    if doc.returns:
        yield f"Returns `{doc.returns.type_name}`: {_line(doc.returns.description)}"


def page() -> str:
    blocks = []
    for title, names in SECTIONS.items():
        blocks.append(f"## {title}")
        for name in names:
            own, *rest = members(name)
            properties_first = sorted(rest, key=lambda member: not isinstance(member[1], property))
            blocks += [block for member in (own, *properties_first) for block in _entry(*member)]
    return "\n\n".join([_OPENING.rstrip(), *blocks]) + "\n"


if __name__ == "__main__":
    PAGE.write_text(page(), "utf-8")
