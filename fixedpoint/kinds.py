"""A table of the kinds of stage, from a stage's record to the module that deals with it."""

from collections.abc import Iterator
from typing import Any, Generic, TypeVar

from neurofix.fixedpoint.errors import InputError

Kind = TypeVar("Kind")


def kind_name(stage: Any) -> str:
    """A record's tag, or else its class in lower case. The float and the integer record of a kind share it."""
    tag = getattr(getattr(stage, "__struct_config__", None), "tag", None)
    return str(tag or type(stage).__name__.lower())


class Kinds(Generic[Kind]):
    """The modules of one folder, by their file names. `role` says what they are, such as "a scorer"."""

    def __init__(self, role: str, folder: str, *modules: Kind) -> None:
        self._role, self._folder = role, folder
        self.by_name = {str(vars(module)["__name__"]).rpartition(".")[2]: module for module in modules}

    def __iter__(self) -> Iterator[Kind]:
        return iter(self.by_name.values())

    def __contains__(self, stage: object) -> bool:
        return kind_name(stage) in self.by_name

    def of(self, stage: object) -> Kind:
        name = kind_name(stage)
        if name not in self.by_name:
            known = ", ".join(self.by_name)
            raise InputError(f"{name!r} is not {self._role} that the table in {self._folder} lists; it has {known}")
        return self.by_name[name]
