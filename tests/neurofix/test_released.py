"""Files that a release wrote keep opening and give the same bits. Never regenerate them."""

import json
import tarfile
from pathlib import Path

import pytest

import neurofix
from neurofix.exporter.manifest import open_export
from neurofix.firmware.stages import MARKS
from neurofix.fixedpoint.reference import run_trials
from neurofix.hdl import program

RELEASED = Path(__file__).with_name("released")
EXPECTED = json.loads((RELEASED / "scores.json").read_text())


@pytest.mark.parametrize("name", EXPECTED)
def test_a_released_model_gives_the_same_bits(name):
    model = neurofix.load(RELEASED / name)
    assert run_trials(model.integer, model.vectors, adapt=2).scores.tolist() == EXPECTED[name]


@pytest.mark.parametrize("name", [name for name in EXPECTED if name.startswith("v1")])
def test_version_1_comes_through_the_upgrade_whole(name):
    assert json.loads(neurofix.load(RELEASED / name).to_json()) == json.loads((RELEASED / name).read_text())


@pytest.mark.parametrize("archive", sorted(RELEASED.glob("*-synthetic-*.tar.xz")), ids=lambda path: path.name)
def test_a_released_export_still_verifies_under_another_scheduler(archive, tmp_path, monkeypatch):
    schedule = program._schedule

    def slower(chains):
        sums = schedule(chains)
        sums[0].terms[:0] = [program._IDLE] * 300
        return sums

    monkeypatch.setattr(program, "_schedule", slower)
    with tarfile.open(archive) as tar:
        tar.extractall(tmp_path, filter="data")
    stages = open_export(tmp_path / "export").stages
    assert MARKS[: len(stages)] == stages
    result = neurofix.verify(tmp_path / "export", soc_decisions=1)
    assert result.passed, [check.message for check in result.checks]
    assert result.latency["coprocessor"]["total"] < result.latency["software"]["total"]


def test_a_released_filter_still_verifies(tmp_path):
    with tarfile.open(RELEASED / "v4-filter-export.tar.xz") as tar:
        tar.extractall(tmp_path, filter="data")
    result = neurofix.verify(tmp_path / "export", simulator="icarus")
    assert result.passed and result.checks[-1].name == "co-processor", [check.message for check in result.checks]
