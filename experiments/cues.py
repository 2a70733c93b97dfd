"""What each cue of the calibration is worth, by switching it off: python -m experiments.cues"""

from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import replace
from functools import cache
from operator import itemgetter
from unittest.mock import patch

import numpy as np
import pandas as pd

from experiments.angles_real import range_of_motion, wheelchair_rmse
from experiments.common import publish
from experiments.working_days import WITHIN_DEG, late_starts, recordings, treadmill_drift_deg
from trunkml.kinematics.calibration import bends, upright, yaw
from trunkml.kinematics.heading import drift
from trunkml.recording import RELATIVE_ANGLES, changed
from trunkml.settings import AngleSettings
from trunkml.simulation.settings import SensorSettings
from trunkml.simulation.trials import SimulatedTrial, simulate_trial
from trunkml.workflows.angles import angles

PAGE = "docs/evidence/angles.md"
Change = tuple[object, str, object]


def _flat(*_: object) -> np.ndarray:
    return np.ones(1)


def _nothing(*_: object) -> float:
    return 0.0


def _without(kind: str, clues: Callable[..., list] = drift._twist_clues) -> Change:
    def fewer(*given: object) -> list:
        return [
            drift.Clue(c.kind, c.heading_deg, np.where(c.kind == kind, np.inf, c.variance))
            for c in clues(*given)
        ]

    return drift, "_twist_clues", fewer


NO_BENDS, NO_TRAVEL = (yaw, "direction_likelihood", _flat), (yaw, "_travel_evidence", _flat)
YAW: dict[str, list[Change]] = {
    "bends": [NO_BENDS],
    "travel": [NO_TRAVEL],
    "shared movement": [(yaw, "_shared_likelihood", lambda _: np.ones((1, 1)))],
    "all but shared movement": [NO_BENDS, NO_TRAVEL],
    "a twisted neutral pose": [(yaw, "_neutral_twist_prior", lambda twist, _: bends.bell(twist, 0.5))],
    "bends in free movement": [(bends, "BEND_STYLES", bends.BEND_STYLES[:1])],
    "less weight for twisted bends": [(bends, "TWISTED_DEG", 1e3)],
}
DRIFT: dict[str, list[Change]] = {
    "rests": [_without("rest")],
    "steps": [_without("step")],
    "the middle of a swinging twist": [_without("middle")],
    "shared movement": [(drift, "_shared_clue", lambda *_: None)],
    "the starting rate": [(drift, "_starting_rate", _nothing)],
    "settling": [(drift, "SETTLING_DEG", 0.0)],
}
NEUTRAL: dict[str, list[Change]] = {
    name: [(upright, function, _nothing)]
    for name, function in (
        ("the opening rest", "_opening"),
        ("returning to it", "_familiarity"),
        ("the sensor's lean", "_uprightness"),
        ("the middle of movement", "_centrality"),
    )
}


@cache
def _simulated(
    kind: str, duration_s: float, signals: str = "all", yaw_deg: float = 15
) -> list[SimulatedTrial]:
    trials = []
    for person in range(100, 106):
        yaws = {"thorax": yaw_deg * (-1) ** person, "pelvis": yaw_deg / 2 * (-1) ** (person // 2)}
        faults = SensorSettings(yaw_error_deg=yaws, drift_deg_min=2, signals=signals)
        trials.append(simulate_trial(kind, person, duration_s=duration_s, rate_hz=25, sensors=faults))
    return trials


def _rmse(trials: list[SimulatedTrial], angle: str) -> float:
    return float(
        np.sqrt(np.mean([((angles(t.recording).table - t.truth)[angle] ** 2).mean() for t in trials]))
    )


def _yaw_figures() -> dict[str, float]:
    [(trial, recording)] = recordings("totalcapture")
    measured = angles(recording, angles=AngleSettings(neutral_s=trial.neutral_s)).table
    return {
        "wheelchair": wheelchair_rmse(AngleSettings()).loc["pooled", "lateral_deg"],
        "range of motion": range_of_motion().query("clean")["refined_deg"].mean(),
        "TotalCapture": ((measured - pd.read_csv(trial.reference))["lateral_deg"] ** 2).mean() ** 0.5,
        "simulated shift": _rmse(_simulated("shift", 300), "lateral_deg"),
        "simulated sitting": _rmse(_simulated("free_sitting", 60), "lateral_deg"),
    }


def _drift_figures() -> dict[str, float]:
    return {
        "treadmill, device": treadmill_drift_deg(AngleSettings()),
        "treadmill, raw signals": treadmill_drift_deg(AngleSettings(orientation="raw")),
        "simulated shift": _rmse(_simulated("shift", 1800, yaw_deg=4), "rotation_deg"),
        "the same, quaternions alone": _rmse(_simulated("shift", 1800, "quaternion", 4), "rotation_deg"),
        "simulated sitting": _rmse(_simulated("free_sitting", 600, "quaternion", 4), "rotation_deg"),
    }


def _neutral_figures() -> dict[str, float]:
    found = wheelchair_rmse(AngleSettings(), given_neutral=False).loc["pooled"]
    starts = late_starts((0, 3, 5))
    return {
        **{f"wheelchair, {name.removesuffix('_deg')}": found[name] for name in RELATIVE_ANGLES},
        "range of motion, within 8° (%)": 100 * (starts["tilt_deg"] <= WITHIN_DEG).mean(),
        "simulated stoops": _rmse(_stoops(), "flexion_deg"),
    }


@cache
def _stoops() -> list[SimulatedTrial]:
    """Trials of held bends, cut to begin in the first hold, and stooped work without an accelerometer."""
    trials = []
    for trial in _simulated("flexion", 60, "quaternion", 0):
        kept, whole = trial.recording.time_s > 6, trial.recording
        sensors = {site: changed(sensor, itemgetter(kept)) for site, sensor in whole.sensors.items()}
        late = replace(whole, time_s=whole.time_s[kept], sensors=sensors)
        trials.append(replace(trial, recording=late, truth=trial.truth[kept].reset_index(drop=True)))
    return trials + _simulated("shift", 1800, "quaternion", 4)


def main() -> None:
    for name, cues, figures in (
        ("yaw", YAW, _yaw_figures),
        ("drift", DRIFT, _drift_figures),
        ("neutral", NEUTRAL, _neutral_figures),
    ):
        rows = []
        for cue, changes in ({"nothing": []} | cues).items():
            with ExitStack() as stack:
                for change in changes:
                    stack.enter_context(patch.object(*change))
                rows.append({"switched off": cue, **figures()})
        publish(PAGE, f"{name}-cues", pd.DataFrame(rows), 2)


if __name__ == "__main__":
    main()
