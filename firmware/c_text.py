"""Python values as C99 constants."""

import re
from collections.abc import Iterable
from textwrap import fill


def string(text: str) -> str:
    """A literal in which nothing can end a comment, form a trigraph or depend on the source's encoding."""
    plain = "".join(
        chr(byte) if chr(byte).isascii() and (chr(byte).isalnum() or chr(byte) in " _-.+") else f"\\{byte:03o}"
        for byte in text.encode()
    )
    return f'"{plain}"'


def fields(**values: object) -> str:
    return "{" + ", ".join(f".{name} = {value}" for name, value in values.items()) + "}"


class Definitions:
    """Collects static constants. Each method returns the expression that refers to what it defined."""

    def __init__(self) -> None:
        self.declarations: list[str] = []
        self.blocks: list[str] = []
        self.integers: list[tuple[str, int, list[int]]] = []
        """The name, the bytes of a value, and the values of each array of integers."""

    def array(self, c_type: str, name: str, values: Iterable[object]) -> str:
        items = [str(value) for value in values]
        if not items:
            return "NULL"
        if width := re.fullmatch(r"u?int(\d+)_t", c_type):
            self.integers.append((name, int(width[1]) // 8, [int(item, 0) for item in items]))
        if items[0][0] in '{"':
            body = "\n".join(f"    {item}," for item in items)
        else:
            body = fill(", ".join(items) + ",", 116, initial_indent="    ", subsequent_indent="    ")
        self.blocks.append(f"static {c_type} const {name}[{len(items)}] = {{\n{body}\n}};")
        return name

    def declared(self, c_type: str, function: str) -> str:
        """A kernel of the runtime, or a function that the model's file defines itself."""
        if function.startswith("nf_") and (line := f"{c_type} {function};") not in self.declarations:
            self.declarations.append(line)
        return function

    def indices(self, name: str, values: Iterable[int]) -> str:
        return self.array("uint16_t", name, values)

    def table(self, name: str, rows: Iterable[Iterable[int]], bits: int) -> str:
        """An `nf_table` of the narrowest type that holds `bits`."""
        size = 1 if bits <= 8 else 2 if bits <= 16 else 4
        return f"{{{self.array(f'int{8 * size}_t', name, (value for row in rows for value in row))}, {size}}}"
