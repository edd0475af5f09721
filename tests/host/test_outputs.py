import errno
import os

import pytest

from neurofix.fixedpoint.errors import InputError
from neurofix.host.outputs import MANIFEST, replace_folder


def contents(folder):
    return {p.name: p.read_text() for p in folder.rglob("*") if p.is_file() and p.name != MANIFEST}


def test_only_its_own_files_are_replaced_or_removed(tmp_path):
    replace_folder(tmp_path, {"a": "1", "sub/b": "1"})
    (tmp_path / "sub" / "mine").write_text("mine")
    replace_folder(tmp_path, {"a": "2"})
    assert contents(tmp_path) == {"a": "2", "mine": "mine"}
    with pytest.raises(InputError, match="neurofix did not write it"):
        replace_folder(tmp_path, {"a": "3", "sub/mine": "3"})
    assert contents(tmp_path) == {"a": "2", "mine": "mine"}


def test_a_listing_cannot_reach_outside_its_folder(tmp_path):
    (tmp_path / "outside").write_text("kept")
    replace_folder(tmp_path / "out", {"a": "1"})
    (tmp_path / "out" / MANIFEST).write_text("a\n../outside\n")
    replace_folder(tmp_path / "out", {"a": "2"})
    assert contents(tmp_path) == {"a": "2", "outside": "kept"}


@pytest.mark.parametrize("fault", [OSError(errno.ENOSPC, "No space left on device"), KeyboardInterrupt()])
def test_a_fault_midway_leaves_the_last_result_whole(tmp_path, monkeypatch, fault):
    replace_folder(tmp_path, {"a": "1", "b": "1"})
    outcomes = iter([None, fault])

    def fsync(_):
        if outcome := next(outcomes):
            raise outcome

    monkeypatch.setattr(os, "fsync", fsync)
    with pytest.raises((InputError, KeyboardInterrupt)):
        replace_folder(tmp_path, {"a": "2", "b": "2"})
    assert contents(tmp_path) == {"a": "1", "b": "1"}
