"""How often the lag search is right: real references, shifted by a known time or swapped between trials."""

import numpy as np
import pandas as pd

from experiments.common import publish, real_data
from trunkml.io.read import read_reference
from trunkml.io.settings import ReadSettings
from trunkml.io.study import read_study
from trunkml.kinematics.angles import trunk_angles
from trunkml.recording import RELATIVE_ANGLES
from trunkml.settings import AngleSettings
from trunkml.validation.synchronisation import find_lag
from trunkml.workflows.reading.prepare import trial_motion

RIGHT_WITHIN_S = 0.04
SHIFTS_S = (0.0, 0.1, -0.5, 2.0, 3600.0)


def outcomes(case, pairs, true_s):
    lags = [find_lag(measured, reference, RELATIVE_ANGLES) for measured, reference in pairs]
    right = np.array([abs(lag.applied_s - true_s) <= RIGHT_WITHIN_S for lag in lags])
    shifted = np.array([lag.applied_s != 0 for lag in lags])
    warned = np.array([bool(lag.warning) for lag in lags])
    return {
        "reference": case,
        "trials": len(lags),
        "right lag": int(right.sum()),
        "not shifted, with a warning": int((~right & ~shifted & warned).sum()),
        "not shifted, no warning": int((~right & ~shifted & ~warned).sum()),
        "wrong lag": int((~right & shifted).sum()),
    }


def main():
    trials = read_study(real_data() / "wheelchair").trials
    measured = [trunk_angles(trial_motion(trial, ReadSettings(), AngleSettings())[1]) for trial in trials]
    references = [read_reference(trial.reference) for trial in trials]
    rows = []
    for shift_s in SHIFTS_S:
        shifted = [table.assign(time_s=table["time_s"] - shift_s) for table in references]
        case = f"shifted by {shift_s:g} s" if shift_s else "synchronised"
        rows.append(outcomes(case, zip(measured, shifted, strict=True), shift_s))
    late = [table.iloc[len(table) // 3 :] for table in references]
    restarted = [table.assign(time_s=table["time_s"] - 4.0) for table in late]
    rows.append(outcomes("shifted by 4 s, first third missing", zip(measured, restarted, strict=True), 4.0))
    half = len(trials) // 2
    swapped = zip(measured, references[half:] + references[:half], strict=True)
    rows.append(outcomes("of another person's trial (no lag is right)", swapped, np.nan))
    publish("docs/evidence/validation.md", "lag", pd.DataFrame(rows))


if __name__ == "__main__":
    main()
