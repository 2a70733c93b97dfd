"""MiniRocket on the folds that `trunkml evaluate` uses: python -m benchmarks.labels PYTHON_WITH_AEON"""

import json
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd

import trunkml
from experiments.common import publish, real_data
from experiments.labels import PAGE
from trunkml.learning.folds import fold_numbers
from trunkml.learning.splits import WIDE_FOLDS

WINDOWS = trunkml.TrainSettings(window_s=5, step_s=2, rate_hz=25)


def main(python: str) -> None:
    rows = []
    for name in ("hapt", "dsads", "harth"):
        windows, labels, people = trunkml.dataset(real_data() / name, WINDOWS, raw=True)
        with TemporaryDirectory() as folder:
            file = Path(folder, "windows.npz")
            folds = fold_numbers(people.to_numpy(), WIDE_FOLDS)
            np.savez(file, X=windows.astype(np.float32), y=pd.factorize(labels)[0], folds=folds)
            peer = Path(__file__).parent / "peers" / "run_minirocket.py"
            rows.append({"set": name, **json.loads(subprocess.check_output([python, peer, file]))})
    publish(PAGE, "minirocket", pd.DataFrame(rows[::-1]))


if __name__ == "__main__":
    main(sys.argv[1])
