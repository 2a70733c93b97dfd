"""Gait events in real walks, and spine angles in simulation: the tables of docs/evidence/gait.md."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import signal

from experiments.common import publish, real_data
from experiments.events import WITHIN_S, matched, rmse, scores
from trunkml.io.read import read_recording
from trunkml.io.study import read_study
from trunkml.kinematics import rotations
from trunkml.recording import Recording, Sensor
from trunkml.settings import POSTURES, AngleSettings
from trunkml.simulation.clinical.trials import simulate_movement
from trunkml.workflows.clinical import gait

PAGE = "docs/evidence/gait.md"
EVENTS = ("heel_strike", "toe_off")
SPINE_WALK_S = (55.0, 99.5)


def ipol_matches(data: Path, change=lambda recording: recording) -> dict[str, pd.DataFrame]:
    matches = {event: [] for event in EVENTS}
    for name, reference in pd.read_csv(data / "gait_ipol/events.csv").groupby("recording"):
        found = gait(change(read_recording(data / f"gait_ipol/{name}.csv.gz"))).events
        for event in EVENTS:
            matches[event].append(matched(found, reference, event))
    return {event: pd.concat(tables) for event, tables in matches.items()}


def mobilise_matches(
    data: Path, system: str = "Stereophoto", change=lambda recording: recording
) -> dict[str, pd.DataFrame]:
    events = pd.read_csv(data / "gait_mobilise/events.csv").query("system == @system")
    matches = {event: [] for event in EVENTS}
    for name, reference in events.groupby("recording"):
        found = gait(
            change(read_recording(data / f"gait_mobilise/{name}.csv.gz")),
            angles=AngleSettings(forward={"pelvis": "+z"}),
        ).events
        for event in EVENTS:
            spans_s = (
                reference[reference["event"] == event]
                .groupby("bout")["time_s"]
                .agg(["min", "max"])
                .to_numpy()
            )
            matches[event].append(
                matched(found, reference, event, spans_s).assign(daily="Test11" in name, person=name[:5])
            )
    return {event: pd.concat(tables) for event, tables in matches.items()}


def references_compared(data: Path) -> pd.DataFrame:
    """The heel strikes of gait_mobilise's insoles against its optical ones, where both have a bout."""
    events = pd.read_csv(data / "gait_mobilise/events.csv").query("event == 'heel_strike'")
    matches = []
    for _, own in events.groupby("recording"):
        insoles, optical = (own[own["system"] == system] for system in ("INDIP", "Stereophoto"))
        first, second = (
            x.groupby("bout")["time_s"].agg(["min", "max"]).to_numpy() for x in (insoles, optical)
        )
        shared_s = [(max(a, c), min(b, d)) for a, b in first for c, d in second if max(a, c) < min(b, d)]
        if shared_s:
            within = [optical["time_s"].between(a - WITHIN_S, b + WITHIN_S) for a, b in shared_s]
            matches.append(matched(insoles, optical[np.any(within, axis=0)], "heel_strike", shared_s))
    return pd.concat(matches)


def step_timing(data: Path) -> pd.DataFrame:
    """A row per walk and measure. The foot sensors' figures are of the same steps as trunkml's."""
    rows = []
    for name, events in pd.read_csv(data / "gait_ipol/events.csv").groupby("recording"):
        result = gait(data / f"gait_ipol/{name}.csv.gz")
        steady = result.repetitions.query("steady")
        strikes_s = np.sort(events.loc[events["event"] == "heel_strike", "time_s"].dropna().to_numpy())
        ends = np.abs(steady["end_s"].to_numpy()[:, None] - strikes_s).argmin(axis=1)
        steps_s = pd.Series(strikes_s[ends] - strikes_s[ends - 1]).groupby(steady["side"].to_numpy())
        mean_s = steps_s.mean().mean()
        theirs = {
            "step time, ms": (1000 * result.summary["step_time_s"], 1000 * mean_s),
            "its CV, %": (
                result.summary["step_time_cv_percent"],
                100 * np.sqrt(steps_s.var().mean()) / mean_s,
            ),
            "its asymmetry, %": (
                result.summary["step_time_asymmetry_percent"],
                100 * np.ptp(steps_s.mean()) / mean_s,
            ),
        }
        rows += [(measure, *pair) for measure, pair in theirs.items()]
    return pd.DataFrame(rows, columns=["measure", "trunkml", "foot sensors"])


def foot_events(recording: Recording) -> pd.DataFrame:
    """A foot pitches down fastest at toe-off, and stops pitching up at heel strike."""
    events = []
    for side in ("left", "right"):
        pitch = recording.sensors[f"foot_{side}"].gyr_rads[:, 1]
        half_swing = round(0.4 * recording.rate_hz)
        for swing in signal.find_peaks(pitch, height=3, distance=0.7 * recording.rate_hz)[0]:
            toe_off = swing - half_swing + pitch[swing - half_swing : swing].argmin()
            events.append(("toe_off", side, recording.time_s[toe_off]))
            events.append(("heel_strike", side, recording.time_s[swing + np.argmax(pitch[swing:] < 0)]))
    return pd.DataFrame(events, columns=["event", "side", "time_s"]).query(
        "@SPINE_WALK_S[0] < time_s < @SPINE_WALK_S[1]"
    )


def every(step: int):
    def thinned(recording: Recording) -> Recording:
        sensor = recording.sensors["pelvis"]
        acc, gyr = (
            signal.resample_poly(x, 1, step, padtype="edge") for x in (sensor.acc_ms2, sensor.gyr_rads)
        )
        return Recording(recording.time_s[::step], {"pelvis": Sensor(acc_ms2=acc, gyr_rads=gyr)})

    return thinned


def turned(vector_deg):
    def remounted(recording: Recording) -> Recording:
        turn, sensor = rotations.from_rotation_vector(np.radians(vector_deg)), recording.sensors["pelvis"]
        acc, gyr = (rotations.rotate(turn, x) for x in (sensor.acc_ms2, sensor.gyr_rads))
        return Recording(recording.time_s, {"pelvis": Sensor(acc_ms2=acc, gyr_rads=gyr)})

    return remounted


def row(labels: dict[str, str], matches: pd.DataFrame) -> dict:
    score = scores(matches)
    return {
        **labels,
        **{name: score[name] for name in ("found", "missed", "extra")},
        "F1": f"{score['f1']:.3f}",
        "mean absolute error, ms": round(score["error_ms"]),
        "bias, ms": round(score["bias_ms"]),
        "correct side, %": score["side_percent"],
    }


def main() -> None:
    data = real_data()
    ipol, mobilise, insoles = ipol_matches(data), mobilise_matches(data), mobilise_matches(data, "INDIP")
    walk = read_recording(data / "spine_walk/walk.csv.gz")
    feet = foot_events(walk)
    alone = {
        site: gait(replace(walk, sensors={site: walk.sensors[site]})).events
        for site in ("pelvis", "lumbar", "thorax")
    }
    rows = []
    for event in EVENTS:
        both = mobilise[event]
        sets = {
            "gait_ipol": ipol[event],
            "gait_mobilise, all": both,
            "gait_mobilise, straight walks": both[~both["daily"]],
            "gait_mobilise, daily activities": both[both["daily"]],
            "gait_mobilise, all, against insoles": insoles[event],
            **{f"spine_walk, {site} alone": matched(found, feet, event) for site, found in alone.items()},
        }
        rows += [
            row({"event": event.replace("_", " "), "data": name}, matches) for name, matches in sets.items()
        ]
    publish(PAGE, "events", pd.DataFrame(rows))
    compared = row({"heel strikes": "insoles against optical"}, references_compared(data))
    publish(PAGE, "references", pd.DataFrame([compared]))

    timing = step_timing(data).assign(error=lambda own: (own["trunkml"] - own["foot sensors"]).abs())
    table = timing.groupby("measure", sort=False).mean().rename(columns={"error": "mean absolute difference"})
    publish(PAGE, "timing", table.reset_index())

    study = read_study(data / "treadmill")
    walks = pd.DataFrame(
        gait(trial.recording, angles=AngleSettings(forward={"thorax": "+z"})).summary
        | {"walk": "stiff knee" if "Stiff" in trial.name else "normal"}
        for trial in study.trials
    )
    figures = {"step_time_cv_percent": "CV, %", "step_time_asymmetry_percent": "asymmetry, %"}
    by_walk = walks.groupby("walk")
    table = by_walk[list(figures)].median().rename(columns=figures)
    publish(PAGE, "limp", table.assign(walks=by_walk["cadence_per_min"].count()).reset_index())

    changes = {
        "50 Hz": every(2),
        "25 Hz": every(4),
        "turned 130° on the skin": turned([0, 0, 130]),
        "back to front": turned([180, 0, 0]),
        "turned 90° about its x axis": turned([90, 0, 0]),
    }
    rows = [
        row({"sensor": name}, ipol_matches(data, change)["heel_strike"]) for name, change in changes.items()
    ]
    publish(PAGE, "robustness", pd.DataFrame(rows))

    ranges = gait(walk).tables["ranges"].pivot_table("range_deg", ["segment", "against"], "plane", sort=False)
    publish(PAGE, "spine", ranges.reset_index())

    errors, range_errors = {plane: [] for plane in POSTURES}, {plane: [] for plane in POSTURES}
    for person in range(10):
        trial = simulate_movement("gait", person)
        result = gait(trial.recording)
        steady = result.curves["steady"] > 0
        for column in trial.truth.columns[1:]:
            plane, truth = column.split("_")[1], trial.truth.loc[steady, column]
            errors[plane].append(result.curves.loc[steady, column] - truth)
            range_errors[plane].append(result.summary[column.replace("_deg", "_range_deg")] - np.ptp(truth))
    rows = [(plane, rmse(pd.concat(errors[plane])), np.abs(range_errors[plane]).mean()) for plane in POSTURES]
    publish(
        PAGE, "simulated", pd.DataFrame(rows, columns=["plane", "RMSE, °", "mean error of the range, °"]), 2
    )


if __name__ == "__main__":
    main()
