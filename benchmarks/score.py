"""`trunkml score --model default` on a shift, against a process that only reads the file with pandas."""

import argparse
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

import pandas as pd

from benchmarks.processes import TRUNKML, race, report, simulate_shifts

SHIFT_HOURS = 8.0


def score_command(recording: Path) -> tuple[object, ...]:
    return (*TRUNKML, "score", recording, "--model", "default", "-o", recording.with_suffix(""))


def read_command(recording: Path) -> tuple[object, ...]:
    return (sys.executable, "-c", "import sys, pandas; pandas.read_csv(sys.argv[1])", recording)


def main(hours: float = SHIFT_HOURS) -> None:
    with TemporaryDirectory() as folder:
        [recording] = simulate_shifts(Path(folder), hours)
        baseline, ours = race([read_command(recording), score_command(recording)], rounds=9)
    rows = [
        {
            "process": name,
            "seconds": cost.wall_s,
            "times the baseline": cost.wall_s / baseline.wall_s,
            "CPU seconds": cost.cpu_s,
            "peak memory, GB": cost.peak_gb,
            "target": target,
        }
        for name, cost, target in (
            ("`pandas.read_csv` alone", baseline, ""),
            ("`trunkml score --model default`", ours, "at most 3 times, under 1.2 GB"),
        )
    ]
    report("score", pd.DataFrame(rows), full_size=hours == SHIFT_HOURS)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--hours", type=float, default=SHIFT_HOURS, help="another length is not published")
    main(parser.parse_args().hours)
