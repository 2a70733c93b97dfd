"""What finding rises and steps owes to its thresholds: two tables of docs/evidence/clinical.md."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from types import ModuleType
from unittest.mock import patch

import numpy as np
import pandas as pd

from experiments.clinical_specificity import HAPT_GROUPS, PAGE
from experiments.common import publish, real_data
from experiments.gait import every, mobilise_matches, turned
from trunkml.clinical.gait import steps
from trunkml.clinical.rises import rise_check
from trunkml.clinical.rises.detection import track_of
from trunkml.clinical.shared.activities import doing
from trunkml.clinical.shared.sensors import inertial_signals, prepared
from trunkml.io.read import read_recording
from trunkml.recording import Recording

DRAWS, WIDEST_FACTOR = 20, 4 / 3
STEP_THRESHOLDS = (
    *("SWAY_AS_PUSH_HZ", "DOUBTFUL_SHARE", "LEAST_DOUBTFUL_MS2", "CLEAR_SWAY_M_S", "SOFT_PUSH_HZ"),
    *("SOFT_LEAD_S", "SWAY_WITHIN_S", "WEIGHT_SHIFT_SHARE", "PIVOTING_RADS"),
)
RISE_THRESHOLDS = (
    *(name for name, value in vars(rise_check).items() if name.isupper() and isinstance(value, float)),
    "RISE_M",
)
# Gives the events `found`, `missed` and `extra` of each person.
Count = Callable[[], pd.DataFrame]


def rise_counter(data: Path, change=lambda recording: recording) -> Count:
    """A rise is placed by its fastest moment, and is extra if that is in walking or on stairs."""
    trials = []
    for person, name, labels in pd.read_csv(data / "hapt/study.csv").to_numpy():
        source = change(read_recording(data / "hapt" / name))
        even = prepared(source, ["pelvis"])
        track = track_of(*inertial_signals(even, "pelvis"), even.rate_hz)
        activities = doing(source, "pelvis", {}, even.time_s)
        trials.append((person, even.time_s, track, activities, pd.read_csv(data / "hapt" / labels)))

    def count() -> pd.DataFrame:
        rows = []
        for person, time_s, track, activities, labels in trials:
            rises = rise_check.rises_from_a_seat(track, "pelvis", np.array([0.0, 0, -1]), activities)
            at_s = time_s[[rise.first + rise.fastest for rise in rises]]
            within = np.searchsorted(at_s, labels["end_s"]) - np.searchsorted(at_s, labels["start_s"])
            groups = labels["label"].map(HAPT_GROUPS)
            found = within[groups == "sit-to-stand"] > 0
            rows.append((person, found.sum(), (~found).sum(), within[groups == "walking or stairs"].sum()))
        return pd.DataFrame(rows, columns=["person", "found", "missed", "extra"]).groupby("person").sum()

    return count


def step_counter(data: Path, change=lambda recording: recording) -> Count:
    def count() -> pd.DataFrame:
        matches = mobilise_matches(data, change=change)["heel_strike"]
        counts = pd.crosstab(matches["person"].to_numpy(), matches["outcome"].to_numpy())
        return counts.rename(columns={"hit": "found"})[["found", "missed", "extra"]]

    return count


def f1(total: pd.Series) -> float:
    return 2 * total["found"] / (total["found"] + total.sum())


def with_other_thresholds(count: Count, module: ModuleType, names: tuple[str, ...]) -> dict[str, pd.Series]:
    """All thresholds are moved at once, at random. The product's own values are not among the draws."""
    rng, draws = np.random.default_rng(0), []
    for _ in range(DRAWS):
        moved = {
            name: np.multiply(getattr(module, name), WIDEST_FACTOR ** rng.uniform(-1, 1)) for name in names
        }
        with patch.multiple(module, **moved):
            draws.append(count())
    held_out = [
        max(draws, key=lambda draw: f1(draw.drop(person).sum())).loc[person] for person in draws[0].index
    ]
    totals = sorted((draw.sum() for draw in draws), key=f1)
    return {
        "as shipped": count().sum(),
        "the draw that is best on the other people": sum(held_out),
        "the middle draw": totals[DRAWS // 2],
        "the worst draw": totals[0],
    }


def miscalibrated(recording: Recording) -> Recording:
    sensor = recording.sensors["pelvis"]
    acc, gyr = sensor.acc_ms2 * [1.02, 0.98, 1.02] + 0.1, sensor.gyr_rads * [0.98, 1.02, 1.02] + 0.01
    return replace(recording, sensors={"pelvis": replace(sensor, acc_ms2=acc, gyr_rads=gyr)})


def main() -> None:
    data = real_data()
    changes = {"half the rate": every(2), "tilted 25°": turned([0, 25, 0]), "miscalibrated": miscalibrated}
    for table, counter, module, names in (
        ("rise margins", rise_counter, rise_check, RISE_THRESHOLDS),
        ("step margins", step_counter, steps, STEP_THRESHOLDS),
    ):
        totals = with_other_thresholds(counter(data), module, names)
        totals |= {f"as shipped, {name}": counter(data, change)().sum() for name, change in changes.items()}
        rows = [{"thresholds": name, **total, "F1": f"{f1(total):.3f}"} for name, total in totals.items()]
        publish(PAGE, table, pd.DataFrame(rows))


if __name__ == "__main__":
    main()
