"""The angle path in simulation: a whole shift with heading drift, and sensors mounted askew."""

from dataclasses import replace

import numpy as np
import pandas as pd

from experiments.common import publish
from trunkml.kinematics.angles import trunk_angles
from trunkml.kinematics.pipeline import calibrate
from trunkml.recording import RELATIVE_ANGLES, Sensor
from trunkml.settings import AngleSettings
from trunkml.simulation.settings import SensorSettings
from trunkml.simulation.trials import SimulatedTrial, simulate_trial

PAGE = "docs/evidence/angles.md"
# People whom the method was not developed on.
PEOPLE = range(100, 106)
SHIFT_PEOPLE = PEOPLE[:4]


def rmse(trial: SimulatedTrial, **settings: object) -> np.ndarray:
    measured = trunk_angles(calibrate(trial.recording, AngleSettings(**settings)))
    return np.sqrt(((measured - trial.truth)[list(RELATIVE_ANGLES)] ** 2).mean().to_numpy())


def triple(values: np.ndarray) -> str:
    return " / ".join(f"{value:.1f}" for value in values)


def pooled(results: list[np.ndarray]) -> str:
    return triple(np.sqrt(np.mean(np.square(results), axis=0)))


def shift_table() -> pd.DataFrame:
    results: dict[str, list[np.ndarray]] = {}
    for person in SHIFT_PEOPLE:
        faults = SensorSettings(drift_deg_min=2)
        trial = simulate_trial(
            "shift", person, duration_s=8 * 3600, sensors=faults, one_sided=person % 2 == 1
        )
        bare = {site: Sensor(sensor.quaternion) for site, sensor in trial.recording.sensors.items()}
        for name, result in {
            "device quaternions and accelerometers": rmse(trial),
            "device quaternions alone": rmse(
                replace(trial, recording=replace(trial.recording, sensors=bare))
            ),
            "raw signals": rmse(trial, orientation="raw"),
            "no drift correction": rmse(trial, correct_drift=False),
        }.items():
            results.setdefault(name, []).append(result)
    rows = [(name, pooled(found), triple(np.max(found, axis=0))) for name, found in results.items()]
    return pd.DataFrame(rows, columns=["input", "pooled", "worst shift per angle"])


def mounting_table() -> pd.DataFrame:
    rows = []
    for error_deg in (0, 5, 10, 20, 30, 45, 60):
        cells = {}
        for kind, name in (("shift", "10-minute shift"), ("free_sitting", "a minute seated")):
            trials = []
            for person in PEOPLE:
                yaws = {"thorax": error_deg * (-1) ** person, "pelvis": error_deg / 2 * (-1) ** (person // 2)}
                duration_s = 600 if kind == "shift" else 60
                trials.append(
                    simulate_trial(
                        kind, person, duration_s=duration_s, sensors=SensorSettings(yaw_error_deg=yaws)
                    )
                )
            cells[f"{name}, `--no-refine`"] = pooled([rmse(trial, refine=False) for trial in trials])
            cells[f"{name}, default"] = pooled([rmse(trial) for trial in trials])
        rows.append({"thorax yaw": f"{error_deg}°", **cells})
    return pd.DataFrame(rows)


def main() -> None:
    publish(PAGE, "mounting", mounting_table())
    publish(PAGE, "shift", shift_table())


if __name__ == "__main__":
    main()
