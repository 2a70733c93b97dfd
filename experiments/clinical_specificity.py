"""Each trunk protocol on real recordings of other movements: the tables of docs/evidence/clinical.md."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from experiments.common import publish, real_data
from trunkml.io.read import read_recording
from trunkml.settings import AngleSettings
from trunkml.workflows.clinical import gait, rolling, sit_to_walk

# What each set does contain; the daily activities of gait_mobilise and spine_walk include rises.
CONTAINS = {
    "gait_ipol": {gait},
    "gait_mobilise": {gait, sit_to_walk},
    "spine_walk": {gait, sit_to_walk},
    "chair_rise": {sit_to_walk},
    "rolling": {rolling},
    "range_of_motion": set(),
    "wheelchair": set(),
    "shoulder": set(),
    "treadmill": {gait},
    "biased_gyroscopes": {gait},
}
PAGE = "docs/evidence/clinical.md"
CHEST = AngleSettings(forward={"thorax": "+z"})
HAPT_GROUPS = {
    "sit_to_stand": "sit-to-stand",
    "lie_to_stand": "getting up from lying",
    "lie_to_sit": "getting up from lying",
    **dict.fromkeys(("walking", "stairs_up", "stairs_down"), "walking or stairs"),
}
DSADS_GROUPS = {
    "cycling": ("cycling_horizontal", "cycling_vertical"),
    "rowing": ("rowing",),
    "sitting, standing or lying": ("sitting", "standing", "lying_back", "lying_right"),
    "level or sloping walks": ("walking", "treadmill_flat", "treadmill_incline"),
}


def recordings(data: Path, folder: str) -> list[Path]:
    return [path for path in sorted((data / folder).rglob("*.csv.gz")) if "ref" not in path.name]


def labelled_rises(path: Path, labels: pd.DataFrame) -> pd.Series:
    """For each rise that is reported, the row of the labels that its seat-off lies in, or -1."""
    seat_offs_s = sit_to_walk(path).events.query("event == 'seat_off'")["time_s"]
    spans = pd.IntervalIndex.from_arrays(labels["start_s"], labels["end_s"], closed="left")
    return pd.Series(spans.get_indexer(seat_offs_s), dtype=int)


def daily_rises(paths: list[Path]) -> pd.DataFrame:
    """By what the labels say: how many such stretches there are, how many have a rise, and the rises."""
    tables, unlabelled = [], 0
    for path in paths:
        labels = pd.read_csv(path.with_name(f"{path.name.partition('.')[0]}_labels.csv"))
        rows = labelled_rises(path, labels)
        tables.append(labels.assign(rises=rows.value_counts()).fillna({"rises": 0}))
        unlabelled += int((rows < 0).sum())
    table = pd.concat(tables)
    groups = table["label"].replace({"stairs": "walking"}).map(HAPT_GROUPS).fillna("any other")
    counts = table.groupby(groups.to_numpy())["rises"].agg(["size", np.count_nonzero, "sum"]).astype(int)
    counts = counts.set_axis(["stretches", "with a rise", "rises reported"], axis=1)
    order = [name for name in dict.fromkeys([*HAPT_GROUPS.values(), "any other"]) if name in counts.index]
    counts = counts.loc[order].astype(object)
    counts.loc["no label"] = ["", "", unlabelled]
    return counts.rename_axis("label").reset_index()


def daily_steps(paths: list[Path]) -> pd.DataFrame:
    """The heel strikes that `gait` reports, by what the labels say."""
    tables = []
    for path in paths:
        labels = pd.read_csv(path.with_name(f"{path.stem}_labels.csv"))
        strikes_s = gait(path).events.query("event == 'heel_strike'")["time_s"].to_numpy()
        first, last = (np.searchsorted(strikes_s, labels[end]) for end in ("start_s", "end_s"))
        tables.append(labels.assign(minutes=(labels["end_s"] - labels["start_s"]) / 60, steps=last - first))
    table = pd.concat(tables, ignore_index=True)
    groups = table["label"].replace(
        {".*lie.*": "lying down or getting up", "s.*_to_s.*": "sitting down or rising", "stairs.*": "stairs"},
        regex=True,
    )
    return table.groupby(groups)[["minutes", "steps"]].sum().sort_values("steps").reset_index()


def exercise_steps(path: Path) -> dict[str, int]:
    both = read_recording(path)
    chest = replace(both, sensors={"thorax": both.sensors["thorax"]})
    return {
        f"steps, {name}": gait(recording, angles=CHEST).summary["steps"]
        for name, recording in {"chest and thigh": both, "chest alone": chest}.items()
    }


def main() -> None:
    data = real_data()
    sets = {"hapt": sorted((data / "hapt").glob("*.parquet")), "forth": recordings(data, "forth")}
    tables = {name: daily_rises(paths) for name, paths in sets.items()}
    publish(PAGE, "rises", pd.concat(tables, names=["data"]).reset_index(level=0))
    publish(PAGE, "steps", daily_steps(sets["hapt"]))

    rows = []
    for group, activities in DSADS_GROUPS.items():
        paths = [path for name in activities for path in sorted((data / "dsads").glob(f"p?_{name}.parquet"))]
        steps = pd.DataFrame(map(exercise_steps, paths))
        found = {"with steps": int(steps.any(axis=1).sum()), **steps.sum()}
        rises = sum(sit_to_walk(path, angles=CHEST).summary["rises"] for path in paths)
        rows.append({"activity": group, "recordings": len(paths), **found, "rises": rises})
    publish(PAGE, "exercise", pd.DataFrame(rows))

    rows = []
    for folder, contained in CONTAINS.items():
        loaded = [read_recording(path) for path in recordings(data, folder)]
        row = {"data": folder, "recordings": len(loaded)}
        for protocol in (gait, sit_to_walk, rolling):
            count = sum(not protocol(recording).events.empty for recording in loaded)
            row[protocol.__name__.replace("_", "-")] = f"({count})" if protocol in contained else count
        rows.append(row)
    publish(PAGE, "specificity", pd.DataFrame(rows))


if __name__ == "__main__":
    main()
