"""Small, seeded edits of an export's files, such as a slip of the hand or a faulty generator would make."""

import hashlib
import re
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

KINDS = {
    "README": ("README.md", 4),
    "API header": ("firmware/neurofix.h", 3),
    "model header": ("firmware/*_model.h", 5),
    "register header": ("firmware/*_regs.h", 5),
    "model tables": ("firmware/*_model.c", 10),
    "kernels": ("firmware/nf_*.[ch]", 14),
    "decoder, driver and queue": ("firmware/nf_*.c", 10),
    "core": ("rtl/*_avalon.v", 10),
    "Wishbone port": ("rtl/*_wishbone.v", 1),
    "AXI4-Lite port": ("rtl/*_axi_lite.v", 2),
    "Platform Designer script": ("rtl/*.tcl", 2),
    "memory files": ("rtl/*_[pe]*.[mh]*", 3),
    "JSON": ("**/*.json", 3),
}
"""The files of each kind, and the edits that the benchmark makes among them for each recipe."""

_DRIVING = ("nf_coprocessor", "nf_decision", "nf_decoder", "nf_engine", "nf_queue")
_SHARED = ("nf_lanes", "nf_limits", "nf_sections", "nf_math", "nf_scores")
_COMMENT = re.compile(r"/\*.*?\*/|//[^\n]*|\(\*.*?\*\)$|^# [^\n]*", re.DOTALL | re.MULTILINE)
_OPERATORS = {
    **{" + ": " - ", " - ": " + ", " * ": " + ", " += ": " -= ", " -= ": " += ", " << ": " >> ", " >> ": " << "},
    **{" < ": " <= ", " > ": " >= ", " >= ": " > ", " == ": " != ", " != ": " == "},
    **{" && ": " || ", " || ": " && ", " & ": " | ", " | ": " & ", " ^ ": " | ", "= ~ ": "= ", "(!": "("},
}


class Mutant(NamedTuple):
    file: str
    line: int
    """From 1."""
    before: str
    after: str

    def __str__(self) -> str:
        differs = next((i for i, (a, b) in enumerate(zip(self.before, self.after, strict=False)) if a != b), 0)
        start = max(0, differs - 60)
        before, after = (text[start : differs + 50].strip() for text in (self.before, self.after))
        return f"{self.file}:{self.line}: `{before}` to `{after}`"

    def apply(self, export: Path) -> None:
        lines = (export / self.file).read_text().split("\n")
        lines[self.line - 1] = self.after
        (export / self.file).write_text("\n".join(lines))


def _edits(code: str, suffix: str) -> Iterator[tuple[int, int, str]]:
    """(start, end, new text) within one line, whose comments are blanked."""
    numbers = r"0x[0-9A-Fa-f]+|(?<='h)[0-9a-f]+|(?<![\w.'])\d+(?![\d'x])|(?<=\d\.)\d"
    for number in re.finditer(r"[0-9A-F]{2}" if suffix in (".mem", ".mif", ".hex") else numbers, code):
        yield number.end() - 1, number.end(), f"{int(number[0][-1], 16) ^ 1:x}"
    if suffix in (".c", ".h", ".v"):
        for old, new in _OPERATORS.items():
            yield from ((found.start(), found.end(), new) for found in re.finditer(re.escape(old), code))
    if suffix == ".c" and (statement := re.fullmatch(r"\s+((?:if \(|[\w>*-]+(?:\[.*\])? [-+]?= |\w+\().*;)\s*", code)):
        yield *statement.span(1), ";"
    if suffix in (".c", ".json") and (name := re.fullmatch(r'\s+"(\w)[\w ]*",?', code)):
        yield *name.span(1), name[1].swapcase()


def _files(export: Path, kind: str) -> list[Path]:
    """The kernels are those that the model uses, since no program of it runs the others."""
    paths = sorted(export.glob(KINDS[kind][0]))
    if kind == "decoder, driver and queue":
        return [path for path in paths if path.stem in _DRIVING]
    if kind != "kernels":
        return paths
    tables = (export / "firmware/neurofix_model.c").read_text()
    return [path for path in paths if path.stem in _SHARED or re.sub("_fit|_dft", "", path.stem) in tables]


def mutants(export: Path, kind: str, seed: str) -> list[Mutant]:
    """Every edit of the files of one kind, in an order that the seed and each edit's own text decide.

    So a change elsewhere in a file leaves the sample as it was. A line gives one edit.
    """

    def rank(*parts: object) -> bytes:
        return hashlib.sha256(repr((seed, *parts)).encode()).digest()

    found = []
    for path in _files(export, kind):
        text, file = path.read_text(), path.relative_to(export).as_posix()
        code = text if path.suffix in (".md", ".json") else _COMMENT.sub(lambda m: re.sub(r"[^\n]", " ", m[0]), text)
        for number, (line, bare) in enumerate(zip(text.split("\n"), code.split("\n"), strict=True), 1):
            if edits := list(_edits(bare[:2000], path.suffix)):
                start, end, new = min(edits, key=lambda edit: rank(line[:2000], edit))
                found.append(Mutant(file, number, line, line[:start] + new + line[end:]))
    distinct = {(mutant.file, mutant.after): mutant for mutant in found}
    return sorted(distinct.values(), key=lambda mutant: rank(mutant.file, mutant.after))
