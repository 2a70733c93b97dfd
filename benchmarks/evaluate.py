"""`trunkml evaluate` on the wheelchair study, as a whole process."""

import pandas as pd

from benchmarks.processes import TRUNKML, race, report
from experiments.common import real_data

OPTIONS = ((), ("--jobs", "2"), ("--classifier", "trees"))


def main() -> None:
    costs = race(
        [(*TRUNKML, "evaluate", real_data() / "wheelchair", *options) for options in OPTIONS], rounds=3
    )
    table = {
        "command": [f"`{' '.join(('trunkml evaluate', *options))}`" for options in OPTIONS],
        "seconds": [cost.wall_s for cost in costs],
        "peak memory, GB": [cost.peak_gb for cost in costs],
        "target": ["under 30 s", "", ""],
    }
    report("evaluate", pd.DataFrame(table))


if __name__ == "__main__":
    main()
