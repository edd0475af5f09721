import json
import os
import shutil
import subprocess
import sys
from xml.etree import ElementTree

import numpy as np
import pytest

import neurofix
from neurofix.cli import main
from neurofix.host.reading import synthetic_trials

NAMES = ("left", '<b>"right"</b>')


def save(path, seed, *, scale=1, drop=0, sfreq=64):
    trials = synthetic_trials(seed=seed, n_trials=40, classes=NAMES, sfreq_hz=64, ch_names=("C3", "Cz", "C4"))
    np.savez(path, X=trials.X[:, drop:] * scale, y=trials.y, sfreq=sfreq, ch_names=trials.ch_names[drop:], tmin=0.0)
    return path


def call(capsys, *args, status=0):
    assert main([*map(str, args), "--json"]) == status
    out, err = capsys.readouterr()
    return json.loads(out) if status < 2 else err


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("cli")
    train, test = save(folder / "train.npz", 0), save(folder / "test.npz", 1)
    options = ["--recipe", "csp", "--window", "0.5", "1.5", "--out", str(folder / "out")]
    assert main(["run", str(train), "--test", str(test), *options]) == 0
    return folder


def test_run_writes_every_result(folder):
    report = json.loads((folder / "out/report.json").read_text())
    assert report["accuracy"]["trials"] == 40
    assert report["accuracy"]["fixed"] > 0.6
    assert report["accuracy"]["agreement"] == 1
    assert (report["verify"]["passed"], report["verify"]["mismatches"]) == (True, 0)
    assert report["verify"]["decisions"] >= 8
    assert report["latency"]["clock_hz"] == 150e6
    assert 0 < report["latency"]["software"]["response"] < report["latency"]["software"]["total"]
    assert min(report["memory"]["flash_bytes"], report["memory"]["ram_bytes"]) > 0
    assert ElementTree.parse(folder / "out/junit.xml").findall(".//testcase")
    assert {"rtl", "firmware", "testbench"} <= {path.name for path in (folder / "out/export").iterdir()}


def test_the_steps_one_by_one_give_what_run_gives(folder, capsys, tmp_path):
    model, train, test = tmp_path / "model.json", folder / "train.npz", folder / "test.npz"
    call(capsys, "train", train, "--recipe", "csp", "--window", 0.5, 1.5, "--out", model)
    assert "neurofix quantize" in call(capsys, "predict", model, test, status=2)
    call(capsys, "quantize", model, train, "--out", model)
    call(capsys, "export", model, "--out", tmp_path / "export")
    for path in (folder / "out/export").rglob("*.*"):
        assert (tmp_path / path.relative_to(folder / "out")).read_bytes() == path.read_bytes()
    decisions = [row["decision"] for row in call(capsys, "predict", model, test)["predictions"]]
    assert decisions == neurofix.load(model).predict(np.load(test)["X"]).tolist()
    assert call(capsys, "evaluate", model, test)["accuracy"]["fixed"] == np.mean(decisions == np.load(test)["y"])
    assert call(capsys, "inspect", model)["model"]["classes"] == sorted(NAMES)


def test_crossval_leaves_one_file_out(folder, capsys):
    files = folder / "train.npz", folder / "test.npz"
    accuracy = call(capsys, "crossval", *files, "--recipe", "csp", "--folds", "files")["accuracy"]
    assert [fold["trials"] for fold in accuracy["folds"]] == [40, 40]


def test_a_failed_check_gives_status_1(folder, capsys, tmp_path):
    export = shutil.copytree(folder / "out/export", tmp_path / "export")
    assert not call(capsys, "verify", export, "--max-cycles", 10, status=1)["verify"]["passed"]
    assert ElementTree.parse(export / "junit.xml").findall(".//failure")


@pytest.mark.parametrize("cause", ["not the model", "cut short"])
def test_an_export_fails_if_its_model_file_is_another_or_damaged(folder, capsys, tmp_path, cause):
    export = shutil.copytree(folder / "out/export", tmp_path / "export")
    model = export / "model.json"
    call(capsys, "quantize", model, folder / "test.npz", "--out", model)
    if cause == "cut short":
        model.write_text(model.read_text()[:500])
    assert cause in call(capsys, "verify", export, status=1)["verify"]["checks"][-1]["message"]


def test_synth_adds_the_area_to_the_report_of_that_rtl_and_to_no_other(folder, capsys, tmp_path):
    out = shutil.copytree(folder / "out", tmp_path / "out")
    before = json.loads((out / "report.json").read_text())
    area = call(capsys, "synth", out / "export", "--target", "cyclone-v")["synthesis"]
    assert json.loads((out / "report.json").read_text()) == before | {"synthesis": area}
    assert f"{area['luts']:,} LUTs" in (out / "report.html").read_text()
    with (out / "export/rtl/neurofix_avalon.v").open("a") as file:
        file.write("// mine")
    assert "written" not in call(capsys, "synth", out / "export", "--target", "cyclone-v")


def test_the_clock_is_called_assumed_until_synthesis_finds_one(folder, capsys, tmp_path, monkeypatch):
    out = shutil.copytree(folder / "out", tmp_path / "out")
    assert "at an assumed 150 MHz" in (out / "report.html").read_text()
    assert "scale is a guess" in (out / "report.html").read_text()
    routed = {"target": "ecp5-25k", "luts": 1, "dsps": 1, "brams": 1, "fmax_mhz": 50.0}
    monkeypatch.setattr("neurofix.hdl.synthesis.synthesize", lambda *_, **__: routed)
    assert main(["synth", str(out / "export"), "--target", "ecp5-25k", "--soc"]) == 0
    cycles = json.loads((out / "report.json").read_text())["latency"]["coprocessor"]["total"]
    for text in (capsys.readouterr().out, (out / "report.html").read_text()):
        assert f"{cycles / 50e6 * 1e3:.3f}" in text.partition("At the 50 MHz that the SoC reaches")[2]


@pytest.mark.parametrize(
    ("change", "cause"), [({"drop": 1}, "C3"), ({"sfreq": 80}, "sampled at 80 Hz"), ({"scale": 1e-3}, "--unit")]
)
def test_data_that_do_not_suit_the_model_are_refused(folder, capsys, tmp_path, change, cause):
    message = call(capsys, "evaluate", folder / "out/model.json", save(tmp_path / "odd.npz", 2, **change), status=2)
    assert cause in message.splitlines()[-1]
    assert "odd.npz" in message.splitlines()[-1]


def test_out_never_replaces_a_recording(folder, capsys, tmp_path):
    recording = save(tmp_path / "mine.npz", 3)
    assert "not a neurofix model" in call(capsys, "train", folder / "train.npz", "--out", recording, status=2)
    assert len(np.load(recording)["y"]) == 40


def test_a_continuous_recording_streams(data_dir, capsys, tmp_path):
    model, runs = tmp_path / "model.json", [data_dir / f"eegmmidb/S007R{run}.edf" for run in ("04", "08", "12")]
    options = ["--events", "eegmmidb", "--classes", "left_hand,right_hand", "--window", 0.5, 2.5, "--recipe", "fbcsp"]
    options += ["--channels", "FC3,C3,CP3,FC4,C4,CP4", "--stream", "--out", tmp_path]
    assert "--test" in call(capsys, "run", *runs[:2], *options, status=2)
    over_time = call(capsys, "run", *runs[:2], "--test", runs[2], *options)["over_time"]
    assert "accuracy over time" in (tmp_path / "report.html").read_text()
    times = [row["time_s"] for row in call(capsys, "predict", model, runs[2], "--stream")["predictions"]]
    np.testing.assert_allclose(times, np.arange(2.5, 125.01, 0.1))
    report = call(capsys, "evaluate", model, runs[2], "--stream")
    assert report["over_time"] == over_time
    at_window_end = report["over_time"]["accuracy"][report["over_time"]["time_s"].index(2.5)]
    assert at_window_end == pytest.approx(report["accuracy"]["fixed"], abs=0.07)


def test_help_imports_nothing_heavy():
    code = "import sys, neurofix.cli; neurofix.cli.parser(); sys.exit('numpy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0


def test_the_page_loads_in_a_browser_without_errors_or_network(folder, tmp_path):
    if not (browser := shutil.which("chromium")):
        pytest.skip("Chromium is not installed")
    page = folder / "out/report.html"
    assert NAMES[1] not in page.read_text()
    # The page reports on itself, and a policy that allows only inline data turns any fetch into a logged error.
    policy = """<meta http-equiv="Content-Security-Policy" content="default-src data: 'unsafe-inline'">"""
    probe = (
        "<script>onload = () => document.title = 'drawn ' + [...document.images].map(i => i.naturalWidth > 0)</script>"
    )
    (tmp_path / "page.html").write_text(page.read_text().replace("<title>", policy + probe + "<title>"))
    flags = ["--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-background-networking"]
    flags += ["--disable-component-update", "--disable-sync", "--host-resolver-rules=MAP * ~NOTFOUND"]
    flags += [f"--user-data-dir={tmp_path / 'profile'}", "--enable-logging=stderr", "--dump-dom"]
    flags += ["--no-sandbox"] if os.geteuid() == 0 else []
    done = subprocess.run(
        [browser, *flags, (tmp_path / "page.html").as_uri()], capture_output=True, text=True, timeout=120
    )
    assert f"<title>drawn {','.join(['true'] * 10)}</title>" in done.stdout
    assert "CONSOLE" not in done.stderr


def test_export_needs_no_home(folder, tmp_path):
    env = {name: value for name, value in os.environ.items() if "CACHE" not in name} | {"HOME": os.devnull}
    command = [sys.executable, "-m", "neurofix", "export", folder / "out/model.json", "--out", tmp_path]
    done = subprocess.run(command, env=env, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert "no writable cache" in done.stderr


def test_accented_names_under_an_ascii_locale(tmp_path):
    trials = synthetic_trials(n_trials=20, classes=("côté", "pied"), sfreq_hz=64, ch_names=("C3", "Cz", "C4"))
    np.savez(tmp_path / "é.npz", X=trials.X * 1e6, y=trials.y, sfreq=64)
    env = os.environ | {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}
    command = [sys.executable, "-m", "neurofix", "inspect", tmp_path / "é.npz", "--classes", "côté,pied"]
    done = subprocess.run(command, env=env, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert r"c\xf4t\xe9: 10" in done.stdout
    assert done.stderr.count("assumed microvolts") == 1


def test_a_remembered_label_column_does_not_bar_other_formats(folder, capsys, tmp_path):
    model = neurofix.load(folder / "out/model.json")
    model.data_options["label_column"] = "cue"
    model.save(tmp_path / "model.json")
    command = ("evaluate", tmp_path / "model.json", folder / "test.npz")
    assert call(capsys, *command)["accuracy"]["trials"] == 40
    assert "has no effect" in call(capsys, *command, "--label-column", "cue", status=2)
