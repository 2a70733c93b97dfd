"""Rolls in real recordings, and joint angles in simulation: the tables of docs/evidence/rolling.md."""

from dataclasses import replace

import numpy as np
import pandas as pd

from experiments.common import publish, real_data
from experiments.events import rmse
from trunkml.clinical.rolling.protocol import ANGLES
from trunkml.recording import Recording, Sensor
from trunkml.settings import AngleSettings
from trunkml.simulation.clinical.trials import simulate_movement
from trunkml.simulation.settings import SensorSettings
from trunkml.workflows.clinical import rolling

PAGE = "docs/evidence/rolling.md"
WAIST = AngleSettings(forward={"abdomen": "+z"}, up={"abdomen": "-y"})
PEOPLE = 20


def first_half(recording: Recording) -> Recording:
    half = len(recording.time_s) // 2
    sensors = {
        site: Sensor(**{name: x[:half] for name, x in sensor.signals.items()})
        for site, sensor in recording.sensors.items()
    }
    return replace(recording, time_s=recording.time_s[:half], sensors=sensors)


def simulated(magnetometer: bool, both_sides: bool, people: int = PEOPLE) -> dict:
    errors, correlations, leads, speeds = [], [], [], []
    columns = [f"{angle}_deg" for angle in ANGLES]
    for person in range(people):
        trial = simulate_movement(
            "rolling", person, sensors=SensorSettings(signals="raw", magnetometer=magnetometer)
        )
        result = rolling(trial.recording if both_sides else first_half(trial.recording), angles=trial.angles)
        truth = trial.truth.iloc[: len(result.curves)]
        for roll, leader in zip(
            result.repetitions.itertuples(), 2 * ["forehead"] + 2 * ["abdomen"], strict=False
        ):
            during = truth["time_s"].between(roll.start_s, roll.end_s)
            errors.append((result.curves[columns] - truth[columns])[during].assign(person=person))
            correlations.append(result.curves.loc[during, columns].corrwith(truth.loc[during, columns]))
            leads.append(roll.leading_segment == leader)
            speeds.append(roll.peak_speed_m_s / truth.loc[during, "speed_m_s"].max() - 1)
    pooled = pd.concat(errors)
    return {
        "rolls": "to both sides" if both_sides else "to one side",
        "magnetometer": "yes" if magnetometer else "no",
        **{f"{angle.replace('_', ' ')}, °": rmse(pooled[f"{angle}_deg"]) for angle in ANGLES},
        "worst person and angle, °": pooled.groupby("person").agg(rmse).max(axis=None),
        "mean correlation": f"{np.mean(correlations):.3f}",
        "error of peak speed, %": 100 * np.abs(speeds).mean(),
        "leader correct": f"{sum(leads)} of {people * (4 if both_sides else 2)}",
    }


def main() -> None:
    rows = []
    for path in sorted((real_data() / "rolling").glob("*.csv.gz")):
        rolls = rolling(path, angles=WAIST).repetitions
        listed = {
            "direction": rolls["direction"],
            "size, °": rolls["roll_deg"].map("{:.0f}".format),
            "duration, s": rolls["duration_s"].map("{:.1f}".format),
            "peak speed, m/s": rolls["peak_speed_m_s"].map("{:.2f}".format),
        }
        rows.append(
            {
                "person": path.name[:4],
                "rolls": len(rolls),
                **{name: ", ".join(text) for name, text in listed.items()},
            }
        )
    publish(PAGE, "real", pd.DataFrame(rows))
    publish(
        PAGE, "simulated", pd.DataFrame([simulated(m, both) for both in (True, False) for m in (True, False)])
    )


if __name__ == "__main__":
    main()
