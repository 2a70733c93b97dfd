"""Two runs, other results and Windows never leave a folder mixed."""

import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from types import SimpleNamespace

import pytest

import trunkml
from tests.faults.cases import CASES
from trunkml import InputError, wording
from trunkml.io import outputs
from trunkml.io.outputs import refuse_overwrite, staged_folder, write_text
from trunkml.recording import Study, Trial

SHORT = CASES / "shared-tasks-table" / "a.csv"


def write_all(folder, text, names=("a.csv", "b.csv", "c.csv")):
    with staged_folder(folder) as staging:
        for name in names:
            write_text(text, staging / name)


def contents(folder):
    return {path.name: path.read_text() for path in folder.iterdir()}


def test_a_second_run_is_refused_while_the_first_writes(tmp_path):
    with staged_folder(tmp_path), ThreadPoolExecutor(1) as other:
        assert "another run is writing" in str(other.submit(write_all, tmp_path, "second").exception())
    write_all(tmp_path, "later")
    assert set(contents(tmp_path).values()) == {"later"}


def test_a_file_that_is_open_elsewhere_leaves_all_as_it_was(tmp_path, monkeypatch):
    write_all(tmp_path, "old", ["a.csv", "c.csv"])
    replace = Path.replace

    def unless_open(path, target):
        if target == tmp_path / "c.csv":
            raise PermissionError(13, "Access is denied")
        return replace(path, target)

    monkeypatch.setattr(Path, "replace", unless_open)
    with pytest.raises(InputError, match=r"c\.csv.*Excel"):
        write_all(tmp_path, "new")
    assert contents(tmp_path) == {"a.csv": "old", "c.csv": "old"}


def test_score_and_batch_keep_off_each_others_reports(tmp_path):
    study = Study((Trial("A", "a", SHORT),))
    report = trunkml.batch(study, output=tmp_path).report.read_bytes()
    with pytest.raises(InputError, match="results of batch"):
        trunkml.score(SHORT, output=tmp_path)
    with pytest.raises(InputError, match="results of score"):
        trunkml.batch(study, output=tmp_path / "a")
    assert (tmp_path / "report.html").read_bytes() == report
    trunkml.score(SHORT, output=tmp_path / "a", parquet=True)
    assert [path.name for path in (tmp_path / "a").glob("angles.*")] == ["angles.parquet"]


def test_files_without_inodes_are_told_apart_by_name(tmp_path, monkeypatch):
    write_all(tmp_path, "old")
    without = SimpleNamespace(path=os.path, stat=lambda path: SimpleNamespace(st_dev=0, st_ino=0))
    monkeypatch.setattr(outputs, "os", without)
    refuse_overwrite([tmp_path / "a.csv"], [tmp_path / "b.csv"])
    with pytest.raises(InputError, match="overwrite an input"):
        refuse_overwrite([tmp_path / "a.csv"], [tmp_path / "." / "a.csv"])


def test_a_name_outside_the_terminals_code_page(tmp_path):
    (tmp_path / "Łukasz.csv").write_bytes(SHORT.read_bytes())
    command = [sys.executable, "-m", "trunkml", "inspect", tmp_path / "Łukasz.csv"]
    run = subprocess.run(command, capture_output=True, env=os.environ | {"PYTHONIOENCODING": "cp1252"})
    assert (run.returncode, b"ukasz.csv" in run.stdout) == (0, True)


def test_suggested_commands_are_quoted_for_windows(monkeypatch):
    monkeypatch.setattr(wording, "os", SimpleNamespace(name="nt"))
    words = ["score", r"C:\a\b.csv", "R&D.csv", "my day\\", "thorax=+z"]
    assert wording.command_line(words) == r'score C:\a\b.csv "R&D.csv" "my day\\" thorax=+z'
