"""Upper-arm elevation against optical markers, on the shoulder recordings: python -m experiments.arms"""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.spatial.transform import Rotation

from experiments.common import publish, real_data
from trunkml.io.read import read_recording
from trunkml.recording import Recording
from trunkml.settings import AngleSettings
from trunkml.workflows.scoring.score import score

PAGE = "docs/evidence/arms.md"
NEUTRAL = "01_npose"
SIGNALS = {
    "the device's quaternions": ("quaternion", "acc_ms2", "gyr_rads"),
    "accelerometer and gyroscope": ("acc_ms2", "gyr_rads"),
    "accelerometer alone": ("acc_ms2",),
}
CHEST = AngleSettings(forward={"thorax": "+z"})
UP = np.array([0.0, 0.0, 1.0])


def with_signals(recording: Recording, kept: tuple[str, ...]) -> Recording:
    sensors = {
        site: replace(sensor, **{name: None for name in sensor.signals if name not in kept})
        for site, sensor in recording.sensors.items()
    }
    return replace(recording, sensors=sensors)


def markers(folder: Path, trial: str) -> tuple[pd.DataFrame, Rotation]:
    table = pd.read_csv(folder / f"{trial}_ref.csv.gz").dropna(subset=["humerus_qw", "GHJC_x_mm"])
    return table, Rotation.from_quat(table[[f"humerus_q{part}" for part in "xyzw"]].to_numpy())


def optical(folder: Path, trial: str) -> pd.DataFrame:
    """`hanging` is zero in the neutral pose, as the sensor's is. `bone` is the humerus's own axis."""
    table, humerus = markers(folder, trial)
    hanging = markers(folder, NEUTRAL)[1].mean().inv().apply(UP)
    shoulder, *elbow = (
        table[[f"{name}_{axis}_mm" for axis in "xyz"]].to_numpy() for name in ("GHJC", "EL", "EM")
    )
    bone = shoulder - np.mean(elbow, axis=0)
    cosines = {"hanging": humerus.apply(hanging) @ UP, "bone": bone @ UP / np.linalg.norm(bone, axis=1)}
    return table[["time_s"]].assign(
        **{name: np.degrees(np.arccos(own.clip(-1, 1))) for name, own in cosines.items()}
    )


def compared(folder: Path, trial: str, kept: tuple[str, ...], calibrated: bool) -> pd.DataFrame:
    recording, neutral = (
        with_signals(read_recording(folder / f"{name}_imu.csv.gz"), kept) for name in (trial, NEUTRAL)
    )
    result = score(recording, calibration=neutral if calibrated else None, angles=CHEST)
    angles, table = result.angles, optical(folder, trial)
    sensor = np.interp(table["time_s"], angles["time_s"], angles["upper_arm_elevation_deg"], np.nan, np.nan)
    return table.assign(sensor=sensor, trial=trial).dropna()


def rmse(table: pd.DataFrame, reference: str = "hanging") -> float:
    return float(((table["sensor"] - table[reference]) ** 2).mean() ** 0.5)


def figures(table: pd.DataFrame) -> dict[str, object]:
    zones = [np.digitize(table[name], (20, 60)) for name in ("sensor", "hanging")]
    by_trial = table.groupby("trial")[["sensor", "hanging"]]
    return {
        "trials": table["trial"].nunique(),
        "RMSE (°)": rmse(table),
        "bias (°)": float((table["sensor"] - table["hanging"]).mean()),
        "worst trial, RMSE (°)": float(by_trial.apply(rmse).max()),
        "90th percentile, mean error (°)": float(by_trial.quantile(0.9).diff(axis=1)["hanging"].abs().mean()),
        "same zone (%)": 100 * float(np.mean(zones[0] == zones[1])),
        "RMSE against the bone (°)": rmse(table, "bone"),
    }


def main() -> None:
    folder = real_data() / "shoulder"
    trials = [trial for trial in pd.read_csv(folder / "trials.csv")["trial"] if trial != NEUTRAL]
    given = {
        name: pd.concat([compared(folder, trial, kept, True) for trial in trials])
        for name, kept in SIGNALS.items()
    }
    rows = [{"signals": name, "hanging arm": "given", **figures(table)} for name, table in given.items()]
    name = "accelerometer alone"
    found = pd.concat([compared(folder, trial, SIGNALS[name], False) for trial in trials])
    rows.append({"signals": name, "hanging arm": "its first rest", **figures(found)})
    publish(PAGE, "arms", pd.DataFrame(rows))
    each = {name: table.groupby("trial")[["sensor", "hanging"]].apply(rmse) for name, table in given.items()}
    each["the same, from its first rest"] = found.groupby("trial")[["sensor", "hanging"]].apply(rmse)
    highest = given[name].groupby("trial")["hanging"].max().rename("highest (°)")
    publish(PAGE, "arm trials", pd.concat([highest, pd.DataFrame(each)], axis=1).reset_index())


if __name__ == "__main__":
    main()
