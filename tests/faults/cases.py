"""Made-up files, each with one kind of fault. Where there is a `truth`, it holds the true angles."""

from pathlib import Path

import numpy as np
import pandas as pd

CASES = Path(__file__).parent / "cases"


def source_of(case):
    files = sorted(path for path in (CASES / case).iterdir() if not path.name.startswith("truth"))
    return files[0] if len(files) == 1 else {path.name.partition(".")[0]: path for path in files}


def worst_rmse_deg(table, case):
    truth = pd.read_csv(next((CASES / case).glob("truth*"))).set_index("time_s")
    time_s = table["time_s"] - table["time_s"].iloc[0]
    measured = truth.columns[table[truth.columns].notna().any()]
    errors = pd.DataFrame(
        {name: np.interp(truth.index, time_s, table[name]) - truth[name] for name in measured}
    )
    assert errors.notna().mean().min() > 0.97
    return float(errors.pow(2).mean().max() ** 0.5)


def said(result):
    return " ".join(map(str, result.warnings))
