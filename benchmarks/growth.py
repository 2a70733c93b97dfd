"""How the time and memory of `trunkml score` grow from one shift to ten. Needs 4 GB of disk, 12 of memory."""

import argparse
from pathlib import Path
from tempfile import TemporaryDirectory

import pandas as pd

from benchmarks.processes import race, report, simulate_shifts, size_gb
from benchmarks.score import SHIFT_HOURS, read_command, score_command

GROWTH = 10


def main(hours: float = SHIFT_HOURS) -> None:
    rows = []
    for length, rounds in ((hours, 3), (GROWTH * hours, 1)):
        with TemporaryDirectory() as folder:
            [recording] = simulate_shifts(Path(folder), length)
            baseline, ours = race([read_command(recording), score_command(recording)], rounds)
            rows.append(
                {
                    "recording": f"{length:g} hours",
                    "file, GB": size_gb(recording),
                    "`read_csv`, seconds": baseline.wall_s,
                    "`score`, seconds": ours.wall_s,
                    "`score`, peak memory, GB": ours.peak_gb,
                }
            )
    short, long = rows
    ratios = {name: long[name] / short[name] for name in short if name != "recording"}
    targets = {"`score`, seconds": "at most 12", "`score`, peak memory, GB": f"at most {GROWTH}"}
    table = pd.DataFrame([short, long, {"recording": "ratio", **ratios}, {"recording": "target", **targets}])
    report("growth", table, full_size=hours == SHIFT_HOURS)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--hours", type=float, default=SHIFT_HOURS, help="of the shorter recording")
    main(parser.parse_args().hours)
