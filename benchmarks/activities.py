"""Activities on harth beside acti-motus: python -m benchmarks.activities PYTHON_WITH_ACTIMOTUS"""

import json
import subprocess
import sys
import time
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd

from benchmarks.processes import report
from experiments.activity_network import true_names
from experiments.working_days import recordings
from trunkml.activity.classes import find_activity
from trunkml.kinematics.signals.quality import screen
from trunkml.kinematics.signals.timing import regularise
from trunkml.recording import GRAVITY_MS2

THEIR_NAMES = {
    **dict.fromkeys(("slow-walk", "walk", "fast-walk", "stairs"), "walking"),
    **dict.fromkeys(("stand", "shuffle"), "standing"),
    **{"lie": "lying", "sit": "sitting", "run": "running", "bicycle": "cycling"},
}


def main(python: str) -> None:
    harth = recordings("harth")
    start = time.process_time()
    for _, recording in harth:
        find_activity(screen(regularise(recording)))
    ours_s = time.process_time() - start
    with TemporaryDirectory() as folder:
        files = [
            Path(folder, f"{index}.{ending}") for index in range(len(harth)) for ending in ("parquet", "json")
        ]
        for (_, recording), path in zip(harth, files[::2], strict=True):
            columns = {
                f"{site}_{k}": s.acc_ms2[:, k] / GRAVITY_MS2
                for site, s in recording.sensors.items()
                for k in range(3)
            }
            pd.DataFrame({"time_s": recording.time_s, **columns}).to_parquet(path)
        subprocess.run([python, Path(__file__).parent / "peers" / "run_actimotus.py", *files], check=True)
        theirs = [json.loads(path.read_text()) for path in files[1::2]]
    right = []
    for (trial, recording), own in zip(harth, theirs, strict=True):
        time_s = np.array(own["time_s"]) + 0.5
        true = true_names(pd.read_csv(trial.labels), time_s)
        # As for trunkml, a second counts if it has a label and lies in no gap.
        next_s = recording.time_s.take(np.searchsorted(recording.time_s, time_s), mode="clip")
        scored = pd.notna(true) & (next_s - time_s <= 0.25)
        right.extend((pd.Series(own["names"]).map(THEIR_NAMES) == true)[scored])
    theirs_s = sum(own["seconds"] for own in theirs)
    rows = [
        ("trunkml", ours_s, theirs_s / ours_s, "[see Working days](working-days.md#activities)"),
        ("acti-motus 2.4.0", theirs_s, 1.0, f"{100 * np.mean(right):.1f}"),
    ]
    report(
        "activities",
        pd.DataFrame(rows, columns=["method", "CPU seconds", "times as fast", "seconds right (%)"]),
    )


if __name__ == "__main__":
    main(sys.argv[1])
