"""The files of an export that are mostly fixed text."""

from pathlib import Path

import jinja2

_FILES = jinja2.Environment(
    loader=jinja2.FileSystemLoader(Path(__file__).parent), keep_trailing_newline=True, undefined=jinja2.StrictUndefined
)


def render(template: str, /, **words: object) -> str:
    return _FILES.get_template(f"{template}.jinja").render(**words)
