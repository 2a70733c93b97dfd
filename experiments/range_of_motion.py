"""Ranges against optical capture, their repeatability, and simulation: docs/evidence/range-of-motion.md."""

from pathlib import Path

import numpy as np
import pandas as pd

from experiments.common import publish, real_data
from experiments.events import rmse
from trunkml.clinical.range_of_motion.bends import DIRECTIONS
from trunkml.clinical.shared.reference import measure_agreement
from trunkml.io.study import read_study
from trunkml.settings import AngleSettings
from trunkml.simulation.clinical.trials import simulate_movement
from trunkml.workflows.clinical import range_of_motion

PAGE = "docs/evidence/range-of-motion.md"
ATTEMPTS = 3


def words(direction: str) -> str:
    return direction.replace("_", " ")


def wheelchair_bends(data: Path, neutral_given: bool) -> pd.DataFrame:
    """Every repetition in the trials of bending and twisting, with the optical angle at the same moment."""
    tables = []
    for trial in read_study(data / "wheelchair").trials:
        if trial.name.startswith("trunkmovement"):
            angles = AngleSettings(neutral_s=trial.neutral_s if neutral_given else None)
            tables.append(
                range_of_motion(trial.recording, reference=trial.reference, angles=angles).repetitions
            )
    return pd.concat(tables, ignore_index=True)


def stool_trials(data: Path) -> pd.DataFrame:
    """A row per trial and direction."""
    tables = []
    for trial in read_study(data / "range_of_motion").trials:
        directions = range_of_motion(trial.recording).tables["directions"]
        tables.append(directions.assign(subject=trial.subject, clean=trial.extra["clean"] == "True"))
    return pd.concat(tables, ignore_index=True)


def repeatability(trials: pd.DataFrame, measure: str) -> tuple[float, float]:
    """ICC(1,1) and the standard error of measurement, from a one-way analysis of variance."""
    people = trials.dropna(subset=measure).groupby("subject")[measure]
    sizes = people.size()
    within = (people.var() * (sizes - 1)).sum() / (sizes - 1).sum()
    between = (sizes * (people.mean() - trials[measure].mean()) ** 2).sum() / (len(sizes) - 1)
    each = (sizes.sum() - (sizes**2).sum() / sizes.sum()) / (len(sizes) - 1)
    return (between - within) / (between + (each - 1) * within), float(np.sqrt(within))


def main() -> None:
    data, rows = real_data(), []
    for given in (True, False):
        bends = wheelchair_bends(data, given)
        planes = bends["direction"].str.replace("left_|right_", "", regex=True)
        for plane in ("flexion", "extension", "lateral", "rotation"):
            fit = measure_agreement(bends[planes == plane]).iloc[0]
            figures = (fit.repetitions, fit.reference_mean, fit.bias, fit.rms_error, f"{fit.icc:.2f}")
            rows.append(("given" if given else "found", plane, *figures))
    columns = [
        "neutral pose",
        "movement",
        "repetitions",
        "mean of the reference, °",
        "bias, °",
        "RMSE, °",
        "ICC",
    ]
    publish(PAGE, "wheelchair", pd.DataFrame(rows, columns=columns))

    trials, rows = stool_trials(data), []
    for direction in DIRECTIONS:
        own = trials[trials["direction"] == direction]
        icc, error_deg = repeatability(own, "range_deg")
        rows.append(
            {
                "direction": words(direction),
                "trials with three found": f"{(own['repetitions'] == ATTEMPTS).sum()} of {len(own)}",
                "with none": int((own["repetitions"] == 0).sum()),
                "median range, °": own["range_deg"].median(),
                "median hip share, %": own["hip_share_percent"].median(),
                "median speed, °/s": own["speed_dps"].median(),
                "ICC": f"{icc:.2f}",
                "smallest detectable change, °": 1.96 * np.sqrt(2) * error_deg,
            }
        )
    publish(PAGE, "stool", pd.DataFrame(rows), 0)

    errors = []
    for person in range(10):
        trial = simulate_movement("range-of-motion", person)
        summary = range_of_motion(trial.recording).summary
        for direction, (plane, sign) in DIRECTIONS.items():
            truth = sign * trial.truth.filter(like=plane)
            total_deg, hip_deg = truth[f"total_{plane}_deg"], truth[f"hip_{plane}_deg"]
            share = 100 * hip_deg.max() / total_deg.max()
            errors.append(
                (
                    words(direction),
                    summary[f"{direction}_range_deg"] - total_deg.max(),
                    summary[f"{direction}_hip_share_percent"] - share,
                )
            )
    table = pd.DataFrame(
        errors, columns=["direction", "RMSE of the range, °", "RMSE of the hip share, points"]
    )
    publish(PAGE, "simulated", table.groupby("direction", sort=False).agg(rmse).reset_index())


if __name__ == "__main__":
    main()
