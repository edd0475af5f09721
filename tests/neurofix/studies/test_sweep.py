import csv
import json
import logging
import os
import signal
import subprocess
import sys
import time
import tracemalloc

import pytest

import neurofix
from neurofix import studies
from neurofix.cli import main
from neurofix.studies import pools
from neurofix.studies.jobs import SCORES, run
from neurofix.studies.study import Study
from tests.neurofix.studies.test_study import edited


def table(out):
    with (out / "results.csv").open(newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


def command(capsys, *args, status=0):
    assert main([*map(str, args), "--json"]) == status
    return json.loads(capsys.readouterr().out)


@pytest.mark.parametrize("held_out", [True, False])
def test_a_row_is_what_run_reports(study, tmp_path, capsys, held_out, in_this_process):
    test = 'test = ["data/{subject}-test.npz"]'
    text = study.read_text().replace(test, test if held_out else "folds = 3").partition("recipes")[0]
    study.write_text(text.replace('"01", "NA", 3', '"NA"') + 'recipes = ["csp"]\nword_lengths = [{weight = 5}]\n')
    command(capsys, "sweep", study, "--out", tmp_path / "sweep")
    (row,), data = table(tmp_path / "sweep"), study.parent / "data"
    options = ["--test", data / "NA-test.npz"] if held_out else ["--folds", 3]
    options += ["--window", 0.5, 1.5, "--recipe", "csp", "--bits", "weight=5", "--out", tmp_path / "run"]
    report = command(capsys, "run", data / "NA-train.npz", *options)
    assert (row["subject"], row["word_length"]) == ("NA", "weight=5")
    assert {key: float(row[key]) for key in SCORES} == {key: report["accuracy"][key] for key in SCORES}
    assert int(row["flash_bytes"]) == report["memory"]["flash_bytes"]
    for build in ("software", "coprocessor"):  # `run` reports its slowest trial.
        assert 0.9 <= int(row[f"{build}_total"]) / report["latency"][build]["total"] <= 1
    assert report["word_lengths"][-1]["fixed"] == pytest.approx(report["accuracy"]["float"], abs=0.03)
    assert (tmp_path / "sweep/pareto.png").read_bytes().startswith(b"\x89PNG")


def test_a_failure_loses_no_other_job_and_only_what_changed_runs_again(
    study, tmp_path, capsys, caplog, in_this_process
):
    out, recording = tmp_path / "out", study.parent / "data/NA-train.npz"
    whole = recording.read_bytes()
    recording.write_bytes(whole[:999])
    edited(study, "[24, 8]", "[24, {coefficient = 6}]")
    assert main(["sweep", str(study), "--out", str(out)]) == 1
    assert "FAILED: 12 of 18 rows" in capsys.readouterr().out
    for row in table(out):
        cause = "NA-train.npz" if row["subject"] == "NA" else "would do" if row["word_length"] != "24" else ""
        assert cause in row["error"] and bool(row["fixed"]) != bool(cause)

    edited(study, "{coefficient = 6}", "8")
    assert len(neurofix.sweep(study, out)["failures"]) == 6
    recording.write_bytes(whole)
    (out / "jobs" / f"{next(iter(Study(study))).key}.json").write_text("{")
    with caplog.at_level(logging.INFO, "neurofix"):
        summary = neurofix.sweep(study, out, jobs=1)
    assert "4 jobs to run; 5 are done already" in caplog.text
    assert summary == json.loads((out / "sweep.json").read_text())
    assert (summary["failures"], [test["configurations"] for test in summary["friedman"]]) == ([], [6, 3, 3])


def test_a_job_that_failed_is_tried_again(study, tmp_path, monkeypatch, in_this_process):
    with monkeypatch.context() as patch:
        patch.setattr(studies, "run", lambda job: job.failed("the disk is full"))
        assert len(neurofix.sweep(study, tmp_path / "out")["failures"]) == 18
    assert neurofix.sweep(study, tmp_path / "out")["failures"] == []


def test_an_interrupted_sweep_goes_on_and_ends_as_an_unbroken_one(study, tmp_path, ctrl_c, in_this_process, caplog):
    sweep = [sys.executable, "-m", "neurofix", "sweep", study, "--out", tmp_path / "out", "--jobs", "2"]
    edited(study, "simulate = false", "simulate = false\ntune = true")
    with subprocess.Popen(sweep, stderr=subprocess.PIPE, text=True, start_new_session=True) as process:
        assert any("2 of 9" in line for line in process.stderr)
        os.killpg(process.pid, signal.SIGINT)  # As Ctrl-C does.
        said = process.stderr.read()
    assert process.returncode == 130 and "same command" in said and "Traceback" not in said
    with caplog.at_level(logging.INFO, "neurofix"):
        neurofix.sweep(study, tmp_path / "out")
    assert "are done already" in caplog.text
    neurofix.sweep(study, tmp_path / "unbroken")
    assert table(tmp_path / "out") == table(tmp_path / "unbroken")


@pytest.mark.parametrize("processes", [1, 2])
def test_a_job_that_kills_its_process_fails_alone(study, processes):
    def work(job):
        if job.name == "01 fbcsp":
            os.kill(os.getpid(), signal.SIGKILL)
        time.sleep(0.3 if job.name == "01 csp classifier=lda" else 1 if job.name == "01 csp classifier=knn" else 0)
        return [{}]

    ended = [(job.name, "error" in rows[0]) for job, rows in pools.on_cores(work, Study(study), processes)]
    assert sorted(ended) == sorted((job.name, job.name == "01 fbcsp") for job in Study(study))


def test_a_dask_cluster_gives_the_same_files_though_a_worker_is_killed(study, tmp_path, monkeypatch, in_this_process):
    distributed = pytest.importorskip("distributed")
    neurofix.sweep(study, tmp_path / "local")

    def work(job, killed=tmp_path / "killed"):
        if job.name == "NA csp classifier=knn" and not killed.exists():
            killed.touch()
            os.kill(os.getpid(), signal.SIGKILL)
        return run(job)

    monkeypatch.setattr(studies, "run", work)
    loopback = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "scheduler_kwargs": {"dashboard": False}}
    with distributed.LocalCluster(n_workers=2, threads_per_worker=1, **loopback) as cluster:
        neurofix.sweep(study, tmp_path / "dask", scheduler=cluster.scheduler_address)
    assert (tmp_path / "killed").exists()
    for name in ("results.csv", "sweep.json", "pareto.svg"):
        assert (tmp_path / "dask" / name).read_bytes() == (tmp_path / "local" / name).read_bytes()


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"scheduler": "udp://127.0.0.1:1"}, "unknown address scheme"),
        ({"scheduler": " "}, "needs an address"),
        ({"scheduler": " ", "jobs": 2}, "local cores"),
        ({"jobs": 0}, "1 or more"),
    ],
)
def test_a_wrong_pool_is_refused(study, tmp_path, options, cause):
    pytest.importorskip("distributed")
    with pytest.raises(neurofix.InputError, match=cause):
        neurofix.sweep(study, tmp_path / "out", **options)


@pytest.mark.slow
def test_memory_stays_flat_as_jobs_grow_tenfold(study, tmp_path, monkeypatch):
    monkeypatch.setattr(studies, "run", lambda job: [run(job)[0] | {"bulk": "x" * 50_000}])

    def peak(values):
        study.write_text(f"{text}C = {list(range(1, values + 1))}\n")
        tracemalloc.start()
        studies._run_missing(Study(study), tmp_path / str(values), 2, None)
        bytes_held = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        assert len(list(tmp_path.glob(f"{values}/jobs/*"))) == 3 * values
        return bytes_held

    text = study.read_text().replace(', "fbcsp"', "").replace("[24, 8]", "[24]").replace(', "knn"', "")
    peak(1)
    assert peak(40) < 2 * peak(4)


def test_out_never_replaces_other_files(study, tmp_path):
    (tmp_path / "results.csv").write_text("mine")
    with pytest.raises(neurofix.InputError, match="no sweep wrote"):
        neurofix.sweep(study, tmp_path)
    assert not (tmp_path / "jobs").exists()
