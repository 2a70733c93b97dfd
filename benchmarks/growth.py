"""How the time and memory of `trunkml score` grow from a day to weeks. Needs 4 GB of disk."""

import argparse
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd

from benchmarks.processes import TRUNKML, measure, report, size_gb
from trunkml import simulate_trial, to_table
from trunkml.io.outputs import write_table

DAYS = (1, 3, 7, 14)
RATE_HZ = 25
HOUR_S = 3600


def simulated_day() -> pd.DataFrame:
    """An accelerometer on the upper back: a shift of 8 hours, then 16 hours of daily life."""
    tables = []
    for kind, hours in (("shift", 8), ("daily_life", 16)):
        trial = simulate_trial(kind, duration_s=hours * HOUR_S, rate_hz=RATE_HZ)
        tables.append(to_table(trial.recording).filter(like="thorax_acc"))
    day = pd.concat(tables)
    return day.iloc[np.arange(24 * HOUR_S * RATE_HZ) % len(day)]


def write_days(path: Path, days: int) -> None:
    day = simulated_day()
    time_s = np.arange(len(day)) / RATE_HZ
    write_table((day.assign(time_s=(time_s + 24 * HOUR_S * n).round(2)) for n in range(days)), path, 3)


def main() -> None:
    rows = []
    for days in DAYS:
        with TemporaryDirectory() as folder:
            recording = Path(folder) / "days.csv"
            # In a process of its own, since a child's peak memory starts at its parent's.
            measure(*TRUNKML[:2], "benchmarks.growth", "--write", recording, "--days", days)
            cost = measure(*TRUNKML, "score", recording, "-o", Path(folder) / "scored")
            rows.append(
                {
                    "days": days,
                    "file, GB": size_gb(recording),
                    "seconds": cost.wall_s,
                    "peak memory, GB": cost.peak_gb,
                    "target": "under 1.5 GB" if days == 7 else "",
                }
            )
    report("growth", pd.DataFrame(rows))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--write", type=Path, help="only write the recording, to this file")
    parser.add_argument("--days", type=int, default=7, help="of that recording")
    arguments = parser.parse_args()
    write_days(arguments.write, arguments.days) if arguments.write else main()
