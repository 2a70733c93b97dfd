"""The angle path on real recordings: against optical angles, the protocol, and vqf called directly."""

from contextlib import suppress
from dataclasses import replace

import numpy as np
import pandas as pd
from vqf import offlineVQF

from experiments.common import publish, real_data
from trunkml.arrays import runs
from trunkml.errors import InputError
from trunkml.io.read import read_recording, read_reference
from trunkml.io.study import read_study
from trunkml.kinematics import rotations
from trunkml.kinematics.orientation.sources import orient
from trunkml.recording import ANGLES, RELATIVE_ANGLES, Sensor
from trunkml.settings import AngleSettings
from trunkml.workflows.angles import angles

PAGE = "docs/evidence/angles.md"
METHODS = {
    "neutral pose only (`--no-refine`)": AngleSettings(refine=False),
    "default": AngleSettings(),
    "raw signals (`--orientation raw`)": AngleSettings(orientation="raw"),
    "raw signals with `--magnetometer`": AngleSettings(orientation="raw", magnetometer=True),
}
LIMITS = {"half of the largest": None, "20°": 20, "15°": 15}


def wheelchair_rmse(settings: AngleSettings, given_neutral: bool = True) -> pd.DataFrame:
    """RMSE of the three relative angles for each subject, and in the row "pooled"."""
    errors = []
    for trial in read_study(real_data() / "wheelchair").trials:
        measured = angles(
            trial.recording, angles=replace(settings, neutral_s=trial.neutral_s if given_neutral else None)
        )
        error = (measured.table - read_reference(trial.reference))[list(RELATIVE_ANGLES)]
        errors.append((error**2).assign(subject=trial.subject))
    squares = pd.concat(errors).set_index("subject")
    return pd.concat([squares.groupby("subject").mean(), squares.mean().to_frame("pooled").T]) ** 0.5


def excursions(angle_deg: np.ndarray, limit_deg: float) -> int:
    """How often an angle passes a limit, coming back halfway in between."""
    return sum(angle_deg[start:stop].max() > limit_deg for start, stop in runs(angle_deg > limit_deg / 2))


def range_of_motion() -> pd.DataFrame:
    """Per trial: whether each movement is counted three times each way, cross-talk, and warnings."""
    rows = []
    for trial in read_study(real_data() / "range_of_motion").trials:
        result = angles(trial.recording)
        plain = angles(trial.recording, angles=AngleSettings(refine=False)).table
        sides = [
            sign * result.table[angle].to_numpy()
            for angle in ("lateral_deg", "rotation_deg")
            for sign in (1, -1)
        ]
        counted = [
            all(excursions(side, limit or np.nanmax(side) / 2) == 3 for side in sides)
            for limit in LIMITS.values()
        ]
        # The forward and backward bends end a second before the first side bend passes 20 degrees.
        bending = plain.time_s < plain.time_s[(plain.side_inclination_deg.abs() > 20).idxmax()] - 1
        leak = [np.sqrt(np.mean(table.lateral_deg[bending] ** 2)) for table in (plain, result.table)]
        codes = {notice.code for notice in result.warnings}
        rows.append((trial.subject, trial.extra["clean"] == "True", *counted, *leak, codes))
    return pd.DataFrame(rows, columns=["subject", "clean", *LIMITS, "plain_deg", "refined_deg", "warnings"])


def single_signal() -> pd.DataFrame:
    """What is lost with a gyroscope or an accelerometer alone."""
    rows = []
    trials = [
        trial
        for trial in read_study(real_data() / "range_of_motion").trials
        if trial.extra["clean"] == "True"
    ]
    for name, signal in (("gyroscopes", "gyr_rads"), ("accelerometers", "acc_ms2")):
        errors = []
        for trial in trials:
            full = read_recording(trial.recording)
            sensors = {
                site: Sensor(**{signal: sensor.signals[signal]}) for site, sensor in full.sensors.items()
            }
            with suppress(InputError):
                errors.append(angles(replace(full, sensors=sensors)).table - angles(full).table)
        rms = (pd.concat(errors)[list(ANGLES)] ** 2).mean() ** 0.5
        shown = rms.rename(lambda angle: angle.removesuffix("_deg").replace("_", " "))
        rows.append({"signals": name, "trials not refused": f"{len(errors)} of {len(trials)}", **shown})
    return pd.DataFrame(rows)


def orientation_errors() -> pd.DataFrame:
    """RMSE against the optical orientation while the sensor moves, for us and for vqf itself."""
    rows = []
    for path in sorted((real_data() / "orientation").glob("*.csv.gz")):
        recording, table = read_recording(path), pd.read_csv(path)
        sensor = recording.sensors["thorax"]
        signals = [np.ascontiguousarray(signal) for signal in (sensor.gyr_rads, sensor.acc_ms2, sensor.mag)]
        direct = offlineVQF(*signals, 1 / recording.rate_hz)
        optical = rotations.normalise(table[[f"ref_q{part}" for part in "wxyz"]].to_numpy())
        for magnetometer, theirs in ((False, direct["quat6D"]), (True, direct["quat9D"])):
            ours = (
                orient(recording, AngleSettings(magnetometer=magnetometer))
                .recording.sensors["thorax"]
                .quaternion
            )
            rmse = []
            for estimate in (ours, theirs):
                w, _, _, z = rotations.multiply(estimate, rotations.inverse(optical))[table.movement == 1].T
                half_cosine = np.abs(w) if magnetometer else np.hypot(w, z)
                rmse.append(np.sqrt(np.nanmean(np.degrees(2 * np.arccos(half_cosine.clip(max=1))) ** 2)))
            error = "whole orientation, with magnetometer" if magnetometer else "tilt, without magnetometer"
            rows.append((path.name.split(".")[0], error, *rmse))
    return pd.DataFrame(rows, columns=["trial", "error", "trunkml", "vqf"])


def main() -> None:
    def triple(values: pd.Series) -> str:
        return " / ".join(f"{value:.2f}" for value in values)

    found = {name: wheelchair_rmse(settings) for name, settings in METHODS.items()}
    found["default, neutral pose found from the signals"] = wheelchair_rmse(
        AngleSettings(), given_neutral=False
    )
    rows = [
        (name, triple(rmse.loc["pooled"]), triple(rmse.drop("pooled").max())) for name, rmse in found.items()
    ]
    publish(PAGE, "wheelchair", pd.DataFrame(rows, columns=["method", "pooled", "worst subject per angle"]))

    trials = range_of_motion()
    clean, broken = trials[trials.clean], trials[~trials.clean & (trials.subject == "pp15")]
    change = clean.refined_deg - clean.plain_deg
    results = {
        **{
            f"clean trials with three side bends and three twists each way, counted from {limit}": (
                f"{clean[limit].sum()} of {len(clean)}"
            )
            for limit in LIMITS
        },
        "broken trials (subject pp15) with a warning": f"{broken.warnings.map(bool).sum()} of {len(broken)}",
        "clean trials with any warning": f"{clean.warnings.map(bool).sum()} of {len(clean)}",
        "mean cross-talk, neutral pose only": f"{clean.plain_deg.mean():.2f}°",
        "mean cross-talk, refined": f"{clean.refined_deg.mean():.2f}°",
        "trials in which refinement lowers it": f"{(change < 0).sum()} of {len(clean)}",
        "largest fall, largest rise": f"{-change.min():.2f}°, {change.max():.2f}°",
    }
    publish(PAGE, "range_of_motion", pd.DataFrame(results.items(), columns=["measure", "result"]))
    publish(PAGE, "single_signal", single_signal())
    publish(PAGE, "orientation", orientation_errors(), decimals=2)


if __name__ == "__main__":
    main()
