import json
import os
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

import pandas as pd
import pytest

from trunkml.errors import InputError
from trunkml.learning.model_file import load_model, model_path
from trunkml.recording import Trial
from trunkml.settings import Thresholds
from trunkml.workflows.scoring import batch as batch_module
from trunkml.workflows.scoring.batch import batch
from trunkml.workflows.scoring.folder_names import folder_names
from trunkml.workflows.scoring.resume import RECEIPT, is_finished
from trunkml.workflows.scoring.score import OUTPUT_FILES
from trunkml.workflows.simulate import simulate

NAMES = tuple(f"sim0{number}_shift" for number in range(1, 5))


def contents(folder):
    return {str(file.relative_to(folder)): file.read_bytes() for file in folder.rglob("*") if file.is_file()}


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    """A study, and its results from an undisturbed run."""
    folder = tmp_path_factory.mktemp("batch")
    study = simulate(folder / "study", people=4, trials=["shift"], shift_minutes=0.4)
    assert batch(study, output=folder / "out").scored == NAMES
    return folder


@pytest.fixture
def copy(finished, tmp_path, monkeypatch):
    """The same in the current folder, with new dates on every file."""
    shutil.copytree(finished, tmp_path, dirs_exist_ok=True, copy_function=shutil.copy)
    monkeypatch.chdir(tmp_path)


def edit(path, change):
    change(pd.read_csv(path)).to_csv(path, index=False)


def test_a_recording_gets_what_score_gives_it(copy, cli):
    options = ("--tasks", "study/sim02_shift_tasks.csv", "--neutral", "0.5:3.5")
    assert cli("score", "study/sim02_shift.csv", "-o", "alone", *options).exit_code == 0
    in_batch = contents(Path("out/sim02_shift"))
    del in_batch[RECEIPT]
    assert in_batch == contents(Path("alone"))


def test_any_number_of_workers_writes_the_same_bytes(copy):
    batch("study", output="parallel", jobs=2)
    assert contents(Path("parallel")) == contents(Path("out"))


def test_finished_work_is_recognised_by_its_contents(copy, finished):
    assert batch("study", output="out").reused == NAMES
    assert contents(Path("out")) == contents(finished / "out")


def test_only_what_changed_is_redone(copy):
    recording = Path("study/sim01_shift.csv")
    before = recording.stat()
    recording.write_bytes(recording.read_bytes().replace(b"11,", b"12,", 1))
    os.utime(recording, ns=(before.st_atime_ns, before.st_mtime_ns))
    edit("study/sim02_shift_tasks.csv", lambda tasks: tasks.assign(task="sorting"))
    Path("out/sim03_shift/bouts.csv").unlink()
    assert batch("study", output="out").scored == NAMES[:3]
    edit("study/study.csv", lambda study: study.assign(neutral_end_s=[3.5, 3.5, 3.5, 3.0], note="new"))
    assert batch("study", output="out").scored == NAMES[3:]


def test_a_change_of_settings_or_model_redoes_the_work(copy):
    edit("study/study.csv", lambda study: study.head(1))

    def redone(**options):
        return batch("study", output="out", **options).scored == NAMES[:1]

    assert redone(thresholds=Thresholds(lateral_deg=15))
    model = Path(shutil.copy(model_path("default"), "model.json"))
    assert redone(model=model) and not redone(model=model.absolute())
    model.write_text(json.dumps(json.loads(model.read_text()) | {"smooth_s": 0.7}))
    assert redone(model=model)
    assert redone(model=load_model(model)) and not redone(model=load_model(model))


@pytest.mark.parametrize("receipt", ["", "[]", '{"format_version": 2}'])
def test_a_damaged_or_newer_receipt_means_unfinished(tmp_path, receipt):
    (tmp_path / RECEIPT).write_text(receipt)
    assert not is_finished(tmp_path, "abc", OUTPUT_FILES)


def test_a_bad_recording_is_listed_and_the_others_finish(copy, cli):
    Path("study/sim01_shift.csv").write_text("")
    Path("study/sim03_shift.csv").unlink()
    result = cli("batch", "study", "-o", "fresh", "--json")
    assert result.exit_code == 1 and json.loads(result.stdout)["scored"] == [NAMES[1], NAMES[3]]
    assert result.stderr.count("error: ") == 2 and "sim03_shift.csv" in result.stderr
    assert {path.name for path in Path("fresh").iterdir() if path.is_dir()} == {NAMES[1], NAMES[3]}
    assert len(pd.read_csv("fresh/summary.csv")) == 4
    assert not any(str(Path.cwd()).encode() in content for content in contents(Path("fresh")).values())
    assert "earlier run" in batch("study", output="out").failed[NAMES[0]]


def test_a_fault_of_our_own_does_not_stop_the_batch(copy, monkeypatch):
    monkeypatch.setattr(batch_module, "score_trial", lambda *_: 1 / 0)
    Path("out/sim01_shift", RECEIPT).unlink()
    result = batch("study", output="out")
    assert "ZeroDivisionError" in result.failed[NAMES[0]] and result.reused == NAMES[1:]


def test_what_would_fail_every_recording_is_refused_first(copy):
    Path("study/study.csv").rename("study/summary.csv")
    for options, said in [
        ({"output": "fresh", "model": "absent.json"}, "absent.json"),
        ({"output": "fresh", "group_by": "colour"}, "colour"),
        ({"output": "study"}, "overwrite an input"),
    ]:
        with pytest.raises(InputError, match=said):
            batch("study/summary.csv", **options)
    assert not Path("fresh").exists() and not Path("study", NAMES[0]).exists()


def test_results_never_go_into_a_recordings_own_folder(tmp_path):
    (tmp_path / "day1").mkdir()
    (tmp_path / "study.csv").write_text("subject,recording\nP1,day1\n")
    with pytest.raises(InputError, match="recording's folder"):
        batch(tmp_path, output=tmp_path)


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
@pytest.mark.parametrize("name", ["SIGINT", "SIGKILL"])
def test_a_stopped_batch_resumes(copy, name):
    command = [sys.executable, "-m", "trunkml", "batch", "study", "-o", "stopped"]
    first = Path("stopped", NAMES[0], RECEIPT)
    # The second recording's tasks never arrive, so the batch is part-way however fast the machine is.
    tasks = Path("study/sim02_shift_tasks.csv")
    held = tasks.rename("held.csv")
    os.mkfifo(tasks)
    with subprocess.Popen(
        command, stderr=subprocess.PIPE, preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)
    ) as process:
        while not first.exists() and process.poll() is None:
            time.sleep(0.02)
        process.send_signal(getattr(signal, name))
        assert b"Traceback" not in process.communicate()[1] and process.returncode != 0
    held.replace(tasks)
    Path("stopped", NAMES[1], ".partial-0123").mkdir(parents=True)
    Path("stopped", NAMES[1], ".partial-0123", "angles.csv").write_text("time_s\n0")
    result = batch("study", output="stopped")
    assert (result.reused, result.scored) == (NAMES[:1], NAMES[1:])
    assert contents(Path("stopped")) == contents(Path("out"))


def test_a_cluster_loses_nothing_when_a_worker_is_killed(copy):
    distributed = pytest.importorskip("distributed")
    import psutil

    cluster = distributed.LocalCluster(
        host="127.0.0.1",
        protocol="tcp://",
        n_workers=2,
        threads_per_worker=1,
        dashboard_address=None,
        scheduler_kwargs={"dashboard_address": "127.0.0.1:0", "dashboard": False},
        silence_logs=50,
    )
    killed = []

    def kill_a_busy_worker(stage, done, total):
        if done == 1:
            busy = [worker for worker in cluster.scheduler.workers.values() if worker.processing]
            [nanny] = [nanny for nanny in cluster.workers.values() if nanny.worker_address == busy[0].address]
            killed.append(nanny.pid)
            psutil.Process(nanny.pid).kill()

    with cluster:
        os.chdir("study")  # where the workers are not
        result = batch(
            ".", output="../cluster", scheduler=cluster.scheduler_address, progress=kill_a_busy_worker
        )
    assert killed and not result.failed
    assert contents(Path("../cluster")) == contents(Path("../out"))


@pytest.mark.parametrize(
    ("rows", "expected"),
    [
        ([("A", "x", "a.csv.gz"), ("B", "x", "b.v2.parquet")], ["a", "b.v2"]),
        ([("A", "x", "A/day.csv"), ("B", "x", "B/Day.csv"), ("B", "y", "c.csv")], ["A_day", "B_Day", "c"]),
        ([("A", "am", "1/day.csv"), ("A", "pm", "2/day.csv")], ["A_day_am", "A_day_pm"]),
        ([("A", "x", "day.csv"), ("A", "x", "day.csv")], ["A_day_x", "A_day_x_2"]),
        ([("Lab 2/07", "x", "day.csv"), ("Zoë", "x", "b/day.csv")], ["Lab-2-07_day", "Zoë_day"]),
    ],
)
def test_recordings_that_share_a_name_get_their_own_folders(rows, expected):
    assert folder_names([Trial(subject, name, Path(file)) for subject, name, file in rows]) == expected
