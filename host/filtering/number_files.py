"""Small tables of numbers, as people save a filter's sections or a test signal."""

import csv
import re
import warnings
import zipfile
from itertools import takewhile
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.io import loadmat, wavfile
from scipy.io.matlab import MatReadError

from neurofix.fixedpoint.errors import InputError, require
from neurofix.fixedpoint.primitives import Array
from neurofix.host.text_encoding import unicode_encoding

_COLUMNS = ["b0", "b1", "b2", "a0", "a1", "a2"]
_NUMBER = re.compile(r"[-+]?(\d+[.,]?\d*|[.,]\d+)(e[-+]?\d+)?|[-+]?(nan|inf)", re.IGNORECASE)
_COMMENT = re.compile(r"(%|//|#(?=\s|$|[a-z]|[A-Z][a-z])).*")
"""Not a spreadsheet's #DIV/0! or ####, whose row would vanish."""


class _Table(NamedTuple):
    values: NDArray[Any]
    header: list[str]
    gains: NDArray[Any] | None = None
    """MATLAB's G, which its filter designer saves beside the sections."""


def read_sos(path: Path) -> Array:
    """SciPy's layout: a row of b0, b1, b2, a0, a1, a2 for each section."""
    values, header, gains = _read(path, "sos")
    sos = np.array(np.atleast_2d(values), float)
    if sos.shape[1:] == (6,) and sorted(header) == sorted(_COLUMNS):
        sos = sos[:, [header.index(name) for name in _COLUMNS]]
    elif header == [] and sos[:1].tolist() == [list(range(6))]:  # pandas names its columns so.
        sos = sos[1:]
    if gains is not None and sos.shape[1:] == (6,):
        sos[:1, :3] *= np.prod(gains)
    return sos


def read_signal(path: Path, input_bits: int) -> NDArray[Any]:
    """(channels, samples). The longer axis is time, and a WAV file's full scale becomes that of `input_bits`."""
    values = _read(path, "x").values
    require(values.ndim in (1, 2) and values.size, f"{path} holds no signal: a row a sample, and a column a channel")
    if path.suffix.lower() == ".wav":
        top, half = 1 << (input_bits - 1), 1 if values.dtype.kind == "f" else 1 << (8 * values.itemsize - 1)
        values = np.clip(np.rint((values / half - (values.dtype.kind == "u")) * top), -top, top - 1)
    return np.atleast_2d(values.T if len(values) >= values.shape[-1] else values)


def _read(path: Path, key: str) -> _Table:
    suffix = path.suffix.lower()
    try:
        if suffix == ".wav":
            with warnings.catch_warnings(action="ignore", category=wavfile.WavFileWarning):
                table = _Table(wavfile.read(path)[1], [])
        elif suffix == ".npy":
            table = _Table(np.load(path), [])
        elif suffix in (".npz", ".mat"):
            arrays = dict(np.load(path)) if suffix == ".npz" else loadmat(str(path), appendmat=False)
            table = _among({name.lower(): value for name, value in arrays.items() if name[:2] != "__"}, key)
        else:
            data = path.read_bytes()
            table = _from_text(data.decode(unicode_encoding(data[:4096]), "replace"))
        require(table.values.dtype.kind in "iuf", f"it holds {table.values.dtype}, not real numbers")
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror or error}") from None
    except (ValueError, csv.Error, EOFError, NotImplementedError, MatReadError, zipfile.BadZipFile) as error:
        raise InputError(f"cannot read {path}: {error}") from None
    return table


def _among(arrays: dict[str, Any], key: str) -> _Table:
    require(key in arrays or len(arrays) == 1, f"it has no array `{key}`, but {', '.join(arrays) or 'none'}")
    gains = next((arrays[name] for name in ("g", "scalevalues") if name in arrays and key in arrays), None)
    return _Table(arrays[key] if key in arrays else next(iter(arrays.values())), [], gains)


def _from_text(text: str) -> _Table:
    text = _COMMENT.sub("", text).replace("\N{MINUS SIGN}", "-")
    rows = _in_brackets(text) if re.search(r"\[\s*[-+.\d]", text) else [_cells(line) for line in text.splitlines()]
    rows = [row for row in rows if any(row) and not row[0].lower().startswith("sep=")]
    require(rows, "it holds no numbers")
    titles = list(takewhile(lambda row: not any(map(_NUMBER.fullmatch, row)), rows))
    titles = titles or rows[:1] * (not rows[0][0])
    header = [cell.lower() for cell in max(titles, key=lambda row: ("b0" in map(str.lower, row), len(row)), default=[])]
    rows = rows[len(titles) :]
    if header[:1] == [""] and [row[0] for row in rows] == list(map(str, range(len(rows)))):  # pandas's index.
        header, rows = header[1:], [row[1:] for row in rows]
    require(rows and "" not in header, "it must have a number in every cell, below a header if it has one")
    for number, row in enumerate(rows, 1):
        for cell in row:
            require(_NUMBER.fullmatch(cell), f"{cell[:30]!r} in row {number} is no number")
        require(len(row) == len(rows[0]), f"row {number} has {len(row)} numbers, but the first has {len(rows[0])}")
    return _Table(np.array([[float(cell.replace(",", ".")) for cell in row] for row in rows]), header)


def _in_brackets(text: str) -> list[list[str]]:
    """An array as JSON, Python or MATLAB prints it."""
    array, innermost = text[text.index("[") : text.rfind("]") + 1], r"\[([^][]*)\]"
    between = re.sub(innermost, "", array)
    whole = text.count("[") == text.count("]") and not re.search(r"\w", between)
    require(whole, "it must hold one whole array, and no other")
    rows = re.findall(innermost, array)
    # A row in brackets may be wrapped. Within MATLAB's one pair, a line or a semicolon ends a row.
    if len(rows) == 1 and not between:
        rows = re.split(r"[;\n]", rows[0])
    return [row.replace(",", " ").split() for row in rows]


def _cells(line: str) -> list[str]:
    """A comma separates cells only where nothing else does. Elsewhere it is a decimal comma."""
    line = line.strip(" ").rstrip(";,\t")
    words = line.split()
    spaced = "," not in line or (len(words) > 1 and all(map(_NUMBER.fullmatch, words)))
    separator = ";" if ";" in line else "\t" if "\t" in line else None if spaced else ","
    cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True), []) if separator else words
    return [cell.strip(" \"'") for cell in cells]
