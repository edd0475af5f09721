"""Sections and signals, as people save them."""

import json

import numpy as np
import pandas as pd
import pytest
from scipy import signal
from scipy.io import savemat, wavfile

from neurofix import InputError
from neurofix.host.filtering.number_files import read_signal, read_sos
from neurofix.host.filtering.quantizing import as_sections

NAMES = ["b0", "b1", "b2", "a0", "a1", "a2"]


def text(make, encoding="utf-8"):
    return lambda path, sos: path.write_bytes(make(sos).encode(encoding))


def printed(sos, show):
    with np.printoptions(precision=17):
        return show(sos)


def rows(sos, between, end):
    return end.join(between.join(map(repr, row)) for row in sos.tolist())


def as_matlab_does(path, sos):
    gains = sos[:, 0].copy()
    savemat(path, {"SOS": np.hstack([sos[:, :3] / gains[:, None], sos[:, 3:]]), "G": [*gains, 1]})


WRITERS = {
    "saved.npy": np.save,
    "named.npz": lambda path, sos: np.savez(path, fs=500, sos=sos),
    "unnamed.npz": np.savez,
    "plain.mat": lambda path, sos: savemat(path, {"mine": sos}),
    "designer.mat": as_matlab_does,
    "savetxt.txt": lambda path, sos: np.savetxt(path, sos, header="my filter, at 500 Hz"),
    "savetxt.csv": lambda path, sos: np.savetxt(path, sos, delimiter=", ", newline="\r\n"),
    "pandas.csv": lambda path, sos: pd.DataFrame(sos).to_csv(path),
    "no-index.csv": lambda path, sos: pd.DataFrame(sos).to_csv(path, index=False),
    "a-first.csv": lambda path, sos: pd.DataFrame(sos, columns=NAMES)[NAMES[::-1]].to_csv(path, index=False),
    "quoted.csv": lambda path, sos: pd.DataFrame(sos, columns=NAMES).to_csv(path, index=False, quoting=1),
    "quoted-commas.csv": lambda path, sos: pd.DataFrame(sos, columns=NAMES).to_csv(path, index=False, decimal=","),
    "excel.csv": text(lambda sos: "sep=;\r\n" + rows(sos, ";", ";\r\n").replace(".", ",") + "\r\n;;;\r\n", "utf-8-sig"),
    "excel.txt": text(lambda sos: rows(sos, "\t", "\r\n").replace(".", ",").replace("e", "E"), "utf-16"),
    "titled.csv": text(lambda sos: "My filter\n#Mine\na2,a1,a0,b2,b1,b0\n" + rows(sos[:, ::-1], ",", "\n")),
    "list.json": text(lambda sos: json.dumps(sos.tolist(), indent=2)),
    "keys.json": text(lambda sos: json.dumps({"fs": 500, "sos": sos.tolist(), "order": 4})),
    "repr.txt": text(lambda sos: "sos = " + printed(sos, repr)),
    "print.txt": text(lambda sos: printed(sos, str)),
    "matlab.m": text(lambda sos: f"% mine\nsos = [{rows(sos, ' ', '; ')}];"),
}


@pytest.mark.parametrize("order", [2, 5, 12])
@pytest.mark.parametrize("name", WRITERS)
def test_the_same_filter_comes_from_each_form(name, order, tmp_path):
    sos = signal.ellip(order, 0.5, 60, 40, fs=500, output="sos")
    WRITERS[name](tmp_path / name, sos)
    response = signal.sosfreqz(as_sections(read_sos(tmp_path / name)))[1]
    np.testing.assert_allclose(response, signal.sosfreqz(sos)[1], atol=1e-9)


@pytest.mark.parametrize(
    ("name", "content", "cause"),
    [
        ("cmsis.csv", "0.1,0.2,0.1,1.2,-0.5\n" * 6, r"shape \(6, 5\)"),
        ("signs.csv", "0.1,0.2,0.1,1,1.8,-0.9", "section 1 is unstable.*other sign"),
        ("short.csv", "1,2,1,1,0,0\n1,2,1,1,0", "row 2 has 5 numbers"),
        ("typo.csv", "1,2,1,1,O,0\n1,2,1,1,0,0", "'O' in row 1 is no number"),
        ("hole.csv", ",2,1,1,0,0\n1,2,1,1,0,0", "number in every cell"),
        ("error.csv", "1,2,1,1,0,0\n#DIV/0!,2,1,1,0,0", "'#DIV/0!' in row 2 is no number"),
        ("narrow.csv", "####;2;1;1;0;0\n1;2;1;1;0;0", "'####' in row 1 is no number"),
        ("nan.csv", "1,2,nan,1,0,0", "NaN"),
        ("ba.json", '{"b": [1, 2, 1, 0, 0, 0], "a": [1, 0, 0, 1, 0, 0]}', "one whole array"),
        ("cut.json", "[[1, 2, 1, 1, 0, 0], [1, 2", "one whole array"),
        ("empty.txt", "", "no numbers"),
        ("text.npy", "1 2 3", "cannot read .*text.npy"),
        ("text.mat", "1 2 3", "cannot read .*text.mat"),
        ("missing.csv", None, "No such file"),
    ],
)
def test_refusals(name, content, cause, tmp_path):
    if content is not None:
        (tmp_path / name).write_text(content)
    with pytest.raises(InputError, match=cause):
        as_sections(read_sos(tmp_path / name))


def test_a_signal_is_the_same_counts_in_each_form(tmp_path):
    counts = np.random.default_rng(0).integers(-128, 128, (50, 2)) * 16
    forms = {"u8": (counts // 16 + 128).astype("u1"), "i16": counts.astype("i2") << 4, "i32": counts.astype("i4") << 20}
    for name, values in (forms | {"f32": counts.astype("f4") / 2048}).items():
        wavfile.write(tmp_path / f"{name}.wav", 8000, values)
    np.save(tmp_path / "saved.npy", counts)
    np.save(tmp_path / "wide.npy", counts.T)
    pd.DataFrame(counts, columns=["left ear", "right ear"]).to_csv(tmp_path / "table.csv")
    for path in tmp_path.iterdir():
        np.testing.assert_array_equal(read_signal(path, 12), counts.T, path.name)
