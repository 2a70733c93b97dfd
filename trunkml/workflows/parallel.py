"""Run one function over many items: here, in worker processes, or on a Dask cluster."""

import logging
import os
import threading
import time
import warnings
from collections.abc import Callable, Generator, Iterable, Sequence
from concurrent.futures import BrokenExecutor, CancelledError
from contextlib import closing
from functools import partial
from itertools import count
from pathlib import Path
from typing import Any, TypeVar

from trunkml.errors import InputError

Item = TypeVar("Item")
Result = TypeVar("Result")
_Finished = Generator[tuple[int, Any], None, None]

CONNECT_TIMEOUT_S = 10


def run_each(
    function: Callable[[Item], Result],
    items: Iterable[Item],
    jobs: int = 1,
    scheduler: str | None = None,
    on_done: Callable[[int, Result], None] | None = None,
) -> list[Result]:
    """`function(item)` for every item, in the items' order.

    `on_done(index, result)` is called in this process as each one finishes. `jobs` of -1 uses every
    core. With a `scheduler` address the work runs on that Dask cluster and `jobs` is not used.
    The first exception stops the run and is raised here.
    """
    if jobs == 0:
        raise InputError("the number of jobs is 0", "Give 1 or more, or -1 for every core.")
    items = list(items)
    if scheduler is not None:
        finished = _on_cluster(function, items, scheduler)
    elif jobs == 1 or len(items) < 2:
        finished = (_numbered(function, index, item) for index, item in enumerate(items))
    else:
        finished = _in_processes(function, items, jobs)
    results = {}
    with closing(finished):  # an interrupt in `on_done` must stop the workers too
        for index, result in finished:
            results[index] = result
            if on_done:
                on_done(index, result)
    return [results[index] for index in range(len(items))]


def counting(
    progress: Callable[[str, int, int], None] | None, stage: str, total: int
) -> Callable[[int, Any], None] | None:
    """An `on_done` that reports how many items are finished."""
    if progress is None:
        return None
    progress(stage, 0, total)
    done = count(1)
    return lambda _index, _result: progress(stage, next(done), total)


def _numbered(function: Callable[[Any], Any], index: int, item: Any) -> tuple[int, Any]:
    return index, function(item)


def _start_worker(parent_id: int, folder: Path) -> None:
    """Work in the parent's folder, and end with the parent: an orphan would race a resumed run."""

    def watch() -> None:
        while os.getppid() == parent_id:
            time.sleep(0.1)
        os._exit(1)

    os.chdir(folder)
    if os.name == "posix":  # Windows does not hand an orphan to another parent
        threading.Thread(target=watch, daemon=True).start()


def _in_processes(function: Callable[[Any], Any], items: Sequence[Any], jobs: int) -> _Finished:
    from joblib import Parallel, delayed, effective_n_jobs

    workers = min(effective_n_jobs(jobs), len(items))
    # joblib keeps its workers between runs, unless these arguments change.
    start = {"initializer": _start_worker, "initargs": (os.getpid(), Path.cwd())}
    parallel = Parallel(workers, backend="loky", return_as="generator_unordered", batch_size=1, **start)
    work = delayed(partial(_numbered, function))
    try:
        with warnings.catch_warnings():
            # Stopping early is what an error or an interrupt should do.
            warnings.filterwarnings("ignore", ".*adjusting the input task iterator")
            yield from parallel(work(index, item) for index, item in enumerate(items))
    except BrokenExecutor:
        raise InputError(
            "a worker process was killed, most likely for lack of memory", "Run it again with fewer --jobs."
        ) from None


def _on_cluster(function: Callable[[Any], Any], items: Sequence[Any], scheduler: str) -> _Finished:
    try:
        from distributed import Client, KilledWorker, as_completed
    except ImportError:
        raise InputError(
            "running on a scheduler needs Dask", 'Install it with: pip install "trunkml[cluster]"'
        ) from None
    try:
        client = Client(scheduler, timeout=CONNECT_TIMEOUT_S, set_as_default=False)
    except (OSError, ValueError):
        raise InputError(
            f"no Dask scheduler answers at {scheduler}",
            "Start one with `dask scheduler`, and give its address as tcp://HOST:PORT.",
        ) from None
    with client:
        if not client.nthreads():  # no error, since a cluster may start its workers once there is work
            logging.getLogger("trunkml").warning(
                "warning: %s has no workers yet; waiting for some", scheduler
            )
        # Bound in a partial, so that Dask does not look inside an item for tasks of its own.
        futures = [
            client.submit(partial(_numbered, function, index, item), pure=False)
            for index, item in enumerate(items)
        ]
        try:
            for future in as_completed(futures, loop=client.loop):
                yield future.result()
                future.release()  # or Dask would compute it again if its worker died
        except KilledWorker:
            raise InputError(
                "one piece of work killed every Dask worker that tried it, most likely for lack of memory",
                "Give the workers more memory or fewer threads, and run it again.",
            ) from None
        except CancelledError:
            raise InputError(f"the Dask scheduler at {scheduler} went away", "Run it again.") from None
