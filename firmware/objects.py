"""Object files, cached by their preprocessed source, so that every model shares the runtime's."""

from collections.abc import Callable, Sequence
from pathlib import Path

from neurofix.fixedpoint.caches import cached_folder


def cached_object(
    cc: Sequence[str], version: str, source: Path, call: Callable[[list[str]], str], name: str = "unit.o"
) -> str:
    """The object's path. `call` runs a command and returns what it prints, and `version` is that of `cc`."""
    path = str(source.resolve())
    options = [flag for flag in cc if not flag.startswith(("-I", "-D"))]

    def build(folder: Path) -> None:
        call([*cc, "-c", path, "-o", str(folder / name)])

    return str(cached_folder("object", [name, *options, version, call([*cc, "-E", "-P", path])], build) / name)
