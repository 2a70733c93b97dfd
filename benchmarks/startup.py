"""`trunkml --help` against importing scikit-learn."""

import sys

import pandas as pd

from benchmarks.processes import TRUNKML, race, report


def main() -> None:
    commands = [(sys.executable, "-c", "import sklearn"), (*TRUNKML, "--help")]
    baseline, ours = race(commands, rounds=11)
    table = pd.DataFrame(
        {
            "process": ["`import sklearn`", "`trunkml --help`"],
            "seconds": [baseline.wall_s, ours.wall_s],
            "times the baseline": [1.0, ours.wall_s / baseline.wall_s],
            "target": ["", "at most 0.33"],
        }
    )
    report("startup", table)


if __name__ == "__main__":
    main()
