"""Rises against seat force and optical markers: the tables of docs/evidence/sit-to-walk.md."""

from pathlib import Path

import numpy as np
import pandas as pd

from experiments.common import publish, real_data
from experiments.events import rmse
from trunkml.clinical.shared.signals import low_pass
from trunkml.io.settings import ReadSettings
from trunkml.recording import Markers
from trunkml.simulation.clinical.trials import simulate_movement
from trunkml.simulation.from_markers import marker_recording
from trunkml.workflows.clinical import sit_to_walk

PAGE = "docs/evidence/sit-to-walk.md"
PEOPLE = ("S1", "S2", "S3")
PELVIS = ("LASI", "RASI", "LPSI", "RPSI")
SIT_TO_STAND = 5
SENSORS = 20


def times_s(result, event: str) -> np.ndarray:
    return result.events.loc[result.events["event"] == event, "time_s"].to_numpy()


def seat_offs(data: Path, kind: str) -> dict[str, tuple[np.ndarray, np.ndarray]]:
    """Per person, the seat-offs found and those of the seat's force plate."""
    events = pd.read_csv(data / "chair_rise/events.csv").query("event == 'seat_off'")
    pairs = {}
    for person in PEOPLE:
        path = data / f"chair_rise/{person}_{kind}.csv.gz"
        reference_s = events.loc[events["recording"] == f"{person}_{kind}", "time_s"].to_numpy()
        if not len(reference_s):  # the single rises are not listed; this is the same rule
            seat = pd.read_csv(path, index_col="time_s")["seat_fz_raw"]
            empty = seat.quantile(0.03)
            reference_s = seat.index[seat - empty < 0.05 * (seat.iloc[:100].median() - empty)].to_numpy()[:1]
        pairs[person] = times_s(sit_to_walk(path), "seat_off"), reference_s
    return pairs


def sacrum_velocity_m_s(markers: Markers, rate_hz: float) -> np.ndarray:
    sacrum_m = np.mean([path for name, path in markers.positions_m.items() if "PSI" in name], axis=0)
    return np.gradient(low_pass(sacrum_m, 15, rate_hz), axis=0) * rate_hz


def pelvis_markers(data: Path) -> pd.DataFrame:
    """The real sit-to-walk as a marker table with z up."""
    table = pd.read_csv(data / "sit_to_walk_markers/S23_stw1_markers.csv.gz")
    columns = {"time_s": table["time_s"]}
    for name in PELVIS:
        x, y, z = table.filter(regex=f"^{name}S_").to_numpy().T
        columns |= {f"{name}S_x": x, f"{name}S_y": -z, f"{name}S_z": y}
    return pd.DataFrame(columns)


def markers_of(table: pd.DataFrame) -> Markers:
    paths_m = {f"{name}S": table.filter(regex=f"^{name}S_").to_numpy() for name in PELVIS}
    return Markers(table["time_s"].to_numpy(), paths_m)


def marker_curves(data: Path, sensors: int = SENSORS) -> pd.DataFrame:
    """The mean agreement of each curve, as `--reference` gives it, over the virtual sensors."""
    table = pelvis_markers(data)
    results = [
        sit_to_walk(
            marker_recording(markers_of(table), seed=seed), reference=table, read=ReadSettings(up="+z")
        )
        for seed in range(sensors)
    ]
    return pd.concat(own.tables["curve_agreement"] for own in results).groupby("curve", sort=False).mean()


def five_rises(data: Path) -> pd.DataFrame:
    """The seat's force shows neither the first lean nor the last standing, so it times the seat-offs."""
    rows = []
    for person, (found_s, reference_s) in seat_offs(data, "5sts").items():
        summary = sit_to_walk(data / f"chair_rise/{person}_5sts.csv.gz").summary
        angles = (summary[f"{name}_range_deg"] for name in ("flexion", "lateral", "rotation"))
        rows.append(
            (
                person,
                summary["five_rises_s"],
                np.ptp(found_s),
                np.ptp(reference_s),
                " / ".join(map("{:.0f}".format, angles)),
            )
        )
    columns = ["person", "five rises, s", "first to fifth seat-off, s", "the same by the seat, s"]
    return pd.DataFrame(rows, columns=[*columns, "flexion / lateral / rotation, °"])


def marker_trial(data: Path, sensors: int = SENSORS) -> pd.DataFrame:
    """A row per measure and virtual sensor. The markers' values are at the times that the sensor gives."""
    markers = markers_of(pelvis_markers(data))
    velocity = pd.DataFrame(
        sacrum_velocity_m_s(markers, 200)[:, ::2], markers.time_s, ["forward", "vertical"]
    )
    strike = pd.read_csv(data / "sit_to_walk_markers/events.csv").query("event == 'heel_strike'").iloc[0]
    rows = []
    for seed in range(sensors):
        result = sit_to_walk(marker_recording(markers, seed=seed))
        rise, (strike_s,) = result.repetitions.iloc[0], times_s(result, "heel_strike")
        nearest = velocity.index.get_indexer([*times_s(result, "seat_off"), strike_s], method="nearest")
        true = {
            "peak": velocity.loc[rise["start_s"] : rise["end_s"]].max(),
            "seat_off": velocity.iloc[nearest[0]],
            "heel_strike": velocity.iloc[nearest[1]],
        }
        for when, values in true.items():
            rows += [
                (f"{when}_{way}_velocity_m_s", rise[f"{when}_{way}_velocity_m_s"], values[way])
                for way in velocity
            ]
        rows.append(("heel_strike_s", strike_s, strike["time_s"]))
    return pd.DataFrame(rows, columns=["measure", "measured", "reference"])


def exercises(data: Path) -> pd.DataFrame:
    """A virtual sensor on each repetition. They are cut tightly, so the first and last pose are held."""
    rows = []
    for seed, path in enumerate(sorted((data / "exercises_markers").glob("s*.csv.gz"))):
        for (movement, _), table in pd.read_csv(path).groupby(["movement", "episode"]):
            paths_m = {name: table.filter(regex=f"^{name}_").to_numpy() / 1000 for name in PELVIS}
            if any((path_m == 0).all(axis=1).any() for path_m in paths_m.values()):
                continue
            held_m = {
                name: np.pad(path_m, ((150, 150), (0, 0)), mode="edge") for name, path_m in paths_m.items()
            }
            markers = Markers(np.arange(len(table) + 300) / 100, held_m)
            rises = sit_to_walk(marker_recording(markers, seed=seed)).repetitions
            upward_m_s = sacrum_velocity_m_s(markers, 100)[:, 2].max()
            rows.append(
                (
                    movement == SIT_TO_STAND,
                    movement,
                    len(rises),
                    rises["peak_vertical_velocity_m_s"].max() / upward_m_s - 1,
                )
            )
    return pd.DataFrame(rows, columns=["is_rise", "movement", "rises", "velocity_error"])


def main() -> None:
    data, rows = real_data(), []
    for kind, label in (("5sts", "five fast rises"), ("calib", "one slow rise")):
        pairs = seat_offs(data, kind)
        errors = {
            person: np.array([found[np.abs(found - at_s).argmin()] - at_s for at_s in reference])
            for person, (found, reference) in pairs.items()
        }
        for people in (*([person] for person in PEOPLE if kind == "5sts"), PEOPLE):
            error_ms = 1000 * np.concatenate([errors[person] for person in people])
            found = sum(len(pairs[person][0]) for person in people)
            rows.append(
                (label, ", ".join(people), len(error_ms), found, np.abs(error_ms).mean(), error_ms.mean())
            )
    columns = ["trial", "people", "rises", "found", "mean absolute error of seat-off, ms", "bias, ms"]
    publish(PAGE, "chair", pd.DataFrame(rows, columns=columns), 0)
    publish(PAGE, "five", five_rises(data), 2)
    shown = {
        "rms_error": "RMS error",
        "rms_percent": "% of the range",
        "peak_correlation": "peak correlation",
        "icc": "ICC",
    }
    table = marker_curves(data)[list(shown)].rename(columns=shown)
    table["% of the range"] = table["% of the range"].map("{:.0f}".format)
    publish(PAGE, "curves", table.reset_index(), 3)

    rows = []
    for measure, own in marker_trial(data).groupby("measure", sort=False):
        error = (own["measured"] - own["reference"]).abs()
        error, unit = (
            (1000 * error, " ms")
            if measure == "heel_strike_s"
            else (100 * error / own["reference"].abs(), "%")
        )
        name = measure.replace("_m_s", ", m/s").replace("strike_s", "strike, s").replace("_", " ")
        rows.append(
            (
                name,
                own["reference"].mean(),
                own["measured"].mean(),
                f"{error.mean():.1f}{unit}",
                f"{error.max():.1f}{unit}",
            )
        )
    publish(
        PAGE,
        "markers",
        pd.DataFrame(rows, columns=["measure", "reference", "sensor", "mean error", "worst"]),
        2,
    )

    rows = [
        (
            "sit-to-stand" if is_rise else "nine other exercises",
            len(own),
            (own["rises"] > 0).sum(),
            100 * own["velocity_error"].astype(float).abs().mean() if is_rise else np.nan,
        )
        for is_rise, own in exercises(data).groupby("is_rise")
    ]
    columns = ["exercise", "repetitions", "with a rise found", "mean error of the peak vertical velocity, %"]
    publish(PAGE, "exercises", pd.DataFrame(rows[::-1], columns=columns))

    errors = []
    for person in range(10):
        trial = simulate_movement("sit-to-walk", person)
        errors.append((sit_to_walk(trial.recording).curves - trial.truth)[trial.truth.columns[1:]])
    rows = [(curve, rmse(error)) for curve, error in pd.concat(errors).items()]
    publish(PAGE, "simulated", pd.DataFrame(rows, columns=["curve", "RMSE"]), 3)


if __name__ == "__main__":
    main()
