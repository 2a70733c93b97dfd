"""Arm angles against optical capture, and in simulation: the tables of docs/evidence/shoulder.md."""

from pathlib import Path

import numpy as np
import pandas as pd

from experiments.common import publish, real_data
from experiments.events import rmse
from trunkml.clinical.shared.result import ClinicalResult
from trunkml.clinical.shoulder.agreement import range_agreement
from trunkml.clinical.shoulder.arm_calibration import MOVEMENTS
from trunkml.recording import Recording, Sensor
from trunkml.settings import AngleSettings
from trunkml.simulation.clinical.trials import simulate_movement
from trunkml.workflows.clinical import shoulder

PAGE = "docs/evidence/shoulder.md"
CALIBRATIONS = {
    "calibration": "01_npose",
    "rotation": "06_shoulder_rotation_cal",
    "flexion": "07_shoulder_flexion_cal",
    "abduction": "08_shoulder_abduction_cal",
}
TASKS = (
    *("11_elbow_flexion", "13_shoulder_flexion", "14_shoulder_abduction", "15_shoulder_rotation"),
    *("18_drinking", "19_box_off_shelf", "20_drawing_circles"),
)
# Gyroscopes alone need a trial of at most 20 s that starts with the arm hanging.
SHORT_TASKS = TASKS[:4]
WORN = AngleSettings(forward={"thorax": "+z"}, up={"thorax": "+x", "upper_arm": "+x"})


def analysed(
    data: Path, trials, signals: str = ".", calibrations=tuple(CALIBRATIONS)
) -> dict[str, ClinicalResult]:
    """Each trial and the neutral pose. `signals` is a pattern of the columns to use."""

    def table(trial: str) -> pd.DataFrame:
        return pd.read_csv(data / f"shoulder/{trial}_imu.csv.gz").filter(regex=f"time_s|{signals}")

    options = {name: table(CALIBRATIONS[name]) for name in calibrations}
    return {
        trial: shoulder(table(trial), reference=data / f"shoulder/{trial}_ref.csv.gz", angles=WORN, **options)
        for trial in (CALIBRATIONS["calibration"], *trials)
    }


def elevation_errors(results: dict[str, ClinicalResult]) -> dict[str, pd.DataFrame]:
    errors = {
        name: (r.curves["elevation_deg"] - r.curves["reference_elevation_deg"]).dropna()
        for name, r in results.items()
    }
    offset_deg = errors.pop(CALIBRATIONS["calibration"]).mean()
    return {
        name: pd.DataFrame(
            {
                "neutral offset removed": error - offset_deg,
                "as measured": error,
                "trial's mean error removed": error - error.mean(),
            }
        )
        for name, error in errors.items()
    }


def agreement_of(results: dict[str, ClinicalResult]) -> pd.DataFrame:
    repetitions = pd.concat([result.repetitions for result in results.values() if len(result.repetitions)])
    reference = repetitions.filter(like="reference_").rename(
        columns=lambda name: name.removeprefix("reference_")
    )
    return range_agreement(repetitions, reference)


def simulated(calibrated: bool, gyroscopes: bool, people: int = 10) -> pd.DataFrame:
    def recording(movement: str, person: int, side: str) -> Recording:
        full = simulate_movement(f"shoulder-{movement}", person, side=side).recording
        alone = {site: Sensor(gyr_rads=sensor.gyr_rads) for site, sensor in full.sensors.items()}
        return Recording(full.time_s, alone) if gyroscopes else full

    errors = []
    for person in range(people):
        side = ("right", "left")[person % 2]
        trial = simulate_movement("shoulder-reach", person, side=side)
        options = {name: recording(name, person, side) for name in MOVEMENTS if calibrated}
        result = shoulder(recording("reach", person, side), side=side, angles=trial.angles, **options)
        errors.append((result.curves - trial.truth)[trial.truth.columns[1:]])
    return pd.concat(errors)


def main() -> None:
    data = real_data()
    full = analysed(data, TASKS)
    errors = elevation_errors(full)
    rows = [{"task": name[3:].replace("_", " "), **error.agg(rmse)} for name, error in errors.items()]
    publish(PAGE, "elevation", pd.DataFrame([*rows, {"task": "all", **pd.concat(errors).agg(rmse)}]))

    fits = pd.concat(
        {
            name: r.tables["curve_agreement"].set_index("curve")
            for name, r in full.items()
            if len(r.repetitions)
        }
    )
    texts = fits.apply(
        lambda fit: f"{fit.bias:z.0f}; {fit.rms_without_bias:.1f}; {fit.pearson_r:.2f}", axis=1
    )
    table = texts.unstack(sort=False).rename(index=lambda name: name[3:].replace("_", " "))
    table = table.rename(columns=lambda name: name.removesuffix("_deg")).rename_axis("task")
    publish(PAGE, "curves", table.reset_index())

    table = agreement_of(full)
    table["pearson_r"] = table["pearson_r"].map(lambda value: "" if np.isnan(value) else f"{value:.2f}")
    for name, unit, places in (("slope", "", 2), ("intercept", "_deg", 1)):
        table[name + unit] = [
            "" if np.isnan(value) else f"{value:.{places}f} ({low:.{places}f} to {high:.{places}f})"
            for value, low, high in table[[f"{name}{end}{unit}" for end in ("", "_low", "_high")]].to_numpy()
        ]
    shown = {
        **{
            "plane": "plane",
            "repetitions": "repetitions",
            "bias_deg": "bias, °",
            "mean_error_deg": "mean absolute error, °",
        },
        **{
            "p90_error_deg": "90% within, °",
            "slope": "slope",
            "intercept_deg": "intercept, °",
            "pearson_r": "r",
        },
        "corrected_p90_error_deg": "90% within after correction, °",
    }
    publish(PAGE, "ranges", table[list(shown)].rename(columns=shown))

    set_ups = {
        "all signals; all calibrations": full,
        "accelerometer and gyroscope; all calibrations": analysed(data, TASKS, "acc|gyr"),
        "gyroscopes alone; all calibrations; first four tasks": analysed(data, SHORT_TASKS, "gyr"),
        "all signals; neutral pose and flexion": analysed(
            data, TASKS, calibrations=("calibration", "flexion")
        ),
        "all signals; neutral pose only": analysed(data, TASKS, calibrations=("calibration",)),
    }
    rows = []
    for name, results in set_ups.items():
        within_deg = agreement_of(results).set_index("plane")["p90_error_deg"].iloc[:4]
        elevation = pd.concat(elevation_errors(results)).agg(rmse)
        rows.append(
            {
                "set-up": name,
                **elevation,
                "90% of range errors within, °": " / ".join(map("{:.0f}".format, within_deg)),
            }
        )
    publish(PAGE, "set-ups", pd.DataFrame(rows))

    cases = {
        "neutral pose only": (False, False),
        "all calibrations": (True, False),
        "gyroscopes alone, all calibrations": (True, True),
    }
    rows = [
        {"set-up": name, **simulated(*case).agg(rmse).rename(lambda angle: angle.removesuffix("_deg"))}
        for name, case in cases.items()
    ]
    publish(PAGE, "simulated", pd.DataFrame(rows))


if __name__ == "__main__":
    main()
