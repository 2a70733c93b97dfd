"""Labelled windows: what classifiers are trained and scored on."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from trunkml.arrays import BoolArray, FloatArray
from trunkml.features.channels import as_the_model_sees
from trunkml.features.kernel import column_name
from trunkml.features.settings import FeatureSettings, part_name
from trunkml.features.table import feature_table
from trunkml.kinematics.angles import threshold_postures, trunk_angles
from trunkml.kinematics.motion import Motion
from trunkml.kinematics.signals.timing import interpolate
from trunkml.learning.settings import LABEL
from trunkml.recording import ANGLES, sample_rate_hz
from trunkml.settings import Thresholds


@dataclass(frozen=True, eq=False)
class Examples:
    """A row per window, in order of time within each recording.

    windows: `subject`, `trial`, `recording` (its row in the study), `stretch` and `time_s`.
    truth: the three postures as 0 or 1, or `label`; NaN where unknown.
    by_angles: what thresholds on the sensors' own angles say of the same windows.
    groups: the channels of each channel group.
    """

    windows: pd.DataFrame
    truth: pd.DataFrame
    by_angles: pd.DataFrame
    columns: tuple[str, ...]
    values: FloatArray
    groups: Mapping[str, tuple[str, ...]]
    sites: tuple[str, ...]

    def rows(self, chosen: BoolArray) -> "Examples":
        return replace(
            self,
            windows=self.windows[chosen],
            truth=self.truth[chosen],
            by_angles=self.by_angles[chosen],
            values=self.values[chosen],
        )

    def narrowed(self, settings: FeatureSettings) -> "Examples":
        """Only the columns of these channel groups and features."""
        groups = {name: self.groups[name] for name in map(part_name, settings.channels)}
        channels = tuple(dict.fromkeys(channel for members in groups.values() for channel in members))
        columns = tuple(column_name(c, part_name(f)) for c in channels for f in settings.features)
        if columns == self.columns:
            return self
        return replace(self, columns=columns, values=_take(self, columns), groups=groups)


# The examples for each `layout`. Settings that differ only in channels and features share them.
ExampleSets = Mapping[FeatureSettings, Examples]


def layout(settings: FeatureSettings) -> FeatureSettings:
    return replace(settings, channels=(), features=())


def covering(wanted: Iterable[FeatureSettings]) -> list[FeatureSettings]:
    """For each layout, settings that compute the channels and features of all that share it."""
    merged: dict[FeatureSettings, FeatureSettings] = {}
    for settings in wanted:
        known = merged.get(layout(settings), settings)
        merged[layout(settings)] = replace(
            settings,
            channels=tuple(dict.fromkeys(known.channels + settings.channels)),
            features=tuple(dict.fromkeys(known.features + settings.features)),
        )
    return list(merged.values())


def _take(examples: Examples, columns: Sequence[str]) -> FloatArray:
    return examples.values[:, [examples.columns.index(column) for column in columns]]


def angles_at(angles: pd.DataFrame, time_s: FloatArray) -> pd.DataFrame:
    """A table's angles at these times; NaN in its gaps and beyond its ends."""
    known_s = angles["time_s"].to_numpy(float)
    max_gap_s = 2.5 / sample_rate_hz(known_s)
    at_times = {
        name: interpolate(known_s, angles[[name]].to_numpy(float), time_s, max_gap_s)[:, 0]
        for name in ANGLES
        if name in angles
    }
    return pd.DataFrame(at_times, index=range(len(time_s)))


def postures_at(angles: pd.DataFrame, time_s: FloatArray, thresholds: Thresholds) -> pd.DataFrame:
    return threshold_postures(angles_at(angles, time_s), thresholds)


def labels_at(labels: pd.DataFrame | str, time_s: FloatArray) -> pd.DataFrame:
    """One label throughout, or that of the interval which holds each time; NaN outside the intervals."""
    found = np.full(len(time_s), labels if isinstance(labels, str) else None, dtype=object)
    if not isinstance(labels, str):
        for start_s, end_s, label in labels[["start_s", "end_s", LABEL]].itertuples(index=False):
            found[slice(*np.searchsorted(time_s, [start_s, end_s]))] = str(label)
    return pd.DataFrame({LABEL: found})


def recording_examples(
    motion: Motion, settings: FeatureSettings, target: str, truth: pd.DataFrame | str
) -> Examples:
    """One recording's windows, labelled at their centres by reference angles or by the user's labels."""
    settings = replace(settings, sites=settings.sites or motion.angle_sites)
    table = feature_table(motion, settings)
    by_angles = pd.DataFrame(index=range(len(table.time_s)))
    if target == "labels" or isinstance(truth, str):
        known = labels_at(truth, table.time_s)
    else:
        known = postures_at(truth, table.time_s, settings.thresholds)
        by_angles = postures_at(
            trunk_angles(as_the_model_sees(motion, settings), settings.convention),
            table.time_s,
            settings.thresholds,
        )
    windows = pd.DataFrame({"stretch": table.stretches, "time_s": table.time_s})
    return Examples(windows, known, by_angles, table.columns, table.values, table.groups, settings.sites)


def joined(parts: Sequence[Examples]) -> Examples:
    """Several recordings as one table. A group that differs between them is left without channels."""
    first = parts[0]
    groups = {
        name: channels if all(part.groups[name] == channels for part in parts) else ()
        for name, channels in first.groups.items()
    }
    shared = set(first.columns).intersection(*(part.columns for part in parts))
    columns = tuple(column for column in first.columns if column in shared)
    windows, truth, by_angles = (
        pd.concat([getattr(part, name) for part in parts], ignore_index=True)
        for name in ("windows", "truth", "by_angles")
    )
    windows["stretch"] = windows.groupby(["recording", "stretch"], sort=False).ngroup()
    values = np.concatenate([_take(part, columns) for part in parts])
    return Examples(windows, truth, by_angles, columns, values, groups, first.sites)
