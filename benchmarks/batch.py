"""`trunkml batch` on whole shifts with one worker and with two, and what that means for 10,000 shifts."""

import argparse
from pathlib import Path
from tempfile import TemporaryDirectory

import pandas as pd

from benchmarks.processes import TRUNKML, measure, report, simulate_shifts, size_gb
from benchmarks.score import SHIFT_HOURS

SHIFTS = 4
WORKFORCE = 10_000
WORKERS = (2, 16, 128)


def main(hours: float = SHIFT_HOURS) -> None:
    with TemporaryDirectory() as scratch:
        folder = Path(scratch)
        recordings = simulate_shifts(folder / "study", hours, SHIFTS)
        batch = (*TRUNKML, "batch", folder / "study", "--model", "default")
        runs = {
            "`--jobs 1`": measure(*batch, "-o", folder / "one"),
            "`--jobs 2`": measure(*batch, "-o", folder / "two", "--jobs", 2),
            "again, with nothing to redo": measure(*batch, "-o", folder / "one"),
        }
        read_gb, written_gb = size_gb(recordings[0]), size_gb(folder / "one") / SHIFTS
    measured = pd.DataFrame(
        {"run": name, "seconds": cost.wall_s, "seconds a shift": cost.wall_s / SHIFTS}
        for name, cost in runs.items()
    )
    worker_s, worker_gb = 2 * runs["`--jobs 2`"].wall_s / SHIFTS, runs["`--jobs 1`"].peak_gb
    projected = pd.DataFrame(
        {
            "workers": workers,
            "hours": WORKFORCE * worker_s / workers / 3600,
            "memory, GB": workers * worker_gb,
            "reading, GB/s": workers * read_gb / worker_s,
            "input, TB": WORKFORCE * read_gb / 1000,
            "output, TB": WORKFORCE * written_gb / 1000,
        }
        for workers in WORKERS
    )
    report("batch", measured, full_size=hours == SHIFT_HOURS)
    report("workforce", projected, full_size=hours == SHIFT_HOURS)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--hours", type=float, default=SHIFT_HOURS, help="another length is not published")
    main(parser.parse_args().hours)
