"""Each trunk protocol on real recordings of other movements: the table of docs/evidence/clinical.md."""

from pathlib import Path

import pandas as pd

from experiments.common import publish, real_data
from trunkml.io.read import read_recording
from trunkml.workflows.clinical import gait, rolling, sit_to_walk

# What each set does contain; the daily activities of gait_mobilise and spine_walk include rises.
CONTAINS = {
    "gait_ipol": {gait},
    "gait_mobilise": {gait, sit_to_walk},
    "spine_walk": {gait, sit_to_walk},
    "chair_rise": {sit_to_walk},
    "rolling": {rolling},
    "range_of_motion": set(),
    "wheelchair": set(),
    "shoulder": set(),
}


def recordings(data: Path, folder: str) -> list[Path]:
    return [path for path in sorted((data / folder).rglob("*.csv.gz")) if "ref" not in path.name]


def main() -> None:
    rows = []
    for folder, contained in CONTAINS.items():
        loaded = [read_recording(path) for path in recordings(real_data(), folder)]
        row = {"data": folder, "recordings": len(loaded)}
        for protocol in (gait, sit_to_walk, rolling):
            count = sum(not protocol(recording).events.empty for recording in loaded)
            row[protocol.__name__.replace("_", "-")] = f"({count})" if protocol in contained else count
        rows.append(row)
    publish("docs/evidence/clinical.md", "specificity", pd.DataFrame(rows))


if __name__ == "__main__":
    main()
