import os
import signal
import socket
import subprocess
import sys
from pathlib import Path

import pytest

from trunkml.errors import InputError
from trunkml.workflows import parallel
from trunkml.workflows.parallel import counting, run_each


@pytest.mark.parametrize("jobs", [1, 2, -1])
def test_results_come_in_order_and_each_is_reported(jobs):
    reported = {}
    assert run_each(lambda item: item**2, range(7), jobs, on_done=reported.__setitem__) == [
        n**2 for n in range(7)
    ]
    assert reported == {n: n**2 for n in range(7)}


def test_progress_counts_finished_items():
    calls = []
    run_each(abs, [5, 6], on_done=counting(lambda *call: calls.append(call), "Working", 2))
    assert calls == [("Working", 0, 2), ("Working", 1, 2), ("Working", 2, 2)]


def test_a_workers_error_arrives_whole():
    def refuse(item):
        raise InputError("no good", "Mend it.", "a.csv", "row 3")

    with pytest.raises(InputError, match=r"^a\.csv, row 3: no good\. Mend it\.$"):
        run_each(refuse, [1, 2], jobs=2)


def test_workers_follow_a_change_of_folder(tmp_path, monkeypatch):
    run_each(abs, [1, 2], jobs=2)
    monkeypatch.chdir(tmp_path)
    assert run_each(lambda _: Path.cwd(), [1, 2], jobs=2) == [Path.cwd()] * 2


def test_a_killed_worker_is_one_line():
    with pytest.raises(InputError, match="fewer --jobs"):
        run_each(lambda _: os.kill(os.getpid(), signal.SIGTERM), [1, 2], jobs=2)


@pytest.mark.skipif(os.name != "posix", reason="only POSIX tells a worker that its parent is gone")
def test_workers_end_with_a_killed_parent():
    script = (
        "import time; from trunkml.workflows.parallel import run_each;"
        "run_each(lambda _: (print('started', flush=True), time.sleep(120)), [1, 2], jobs=2)"
    )
    with subprocess.Popen(
        [sys.executable, "-c", script], stdout=subprocess.PIPE, stderr=subprocess.PIPE
    ) as parent:
        assert b"started" in parent.stdout.readline()
        parent.kill()
        parent.communicate(timeout=60)  # the pipes close only when the last worker has ended


def test_no_jobs_is_refused():
    with pytest.raises(InputError, match="1 or more"):
        run_each(abs, [1], jobs=0)


def test_a_scheduler_that_does_not_answer_is_one_line(monkeypatch):
    pytest.importorskip("distributed")
    monkeypatch.setattr(parallel, "CONNECT_TIMEOUT_S", 0.3)
    with socket.socket() as ours:
        ours.bind(("127.0.0.1", 0))  # held, and never listening
        with pytest.raises(InputError, match="no Dask scheduler answers"):
            run_each(abs, [1], scheduler=f"tcp://127.0.0.1:{ours.getsockname()[1]}")
