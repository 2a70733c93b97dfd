"""Labelled windows: what classifiers are trained and scored on."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np
import pandas as pd

from trunkml.arrays import BoolArray, FloatArray
from trunkml.features.channels import as_the_model_sees
from trunkml.features.families import family_of
from trunkml.features.kernel import split_column, take_columns
from trunkml.features.settings import FeatureSettings, part_name
from trunkml.features.table import feature_table
from trunkml.kinematics.angles import threshold_postures, trunk_angles
from trunkml.kinematics.motion import Motion
from trunkml.kinematics.rotations import rotate
from trunkml.kinematics.signals.timing import interpolate
from trunkml.learning.settings import LABEL
from trunkml.recording import ANGLES, sample_rate_hz
from trunkml.settings import Thresholds
from trunkml.sites import in_order

MOVING_DPS, MOVING_S = 10.0, 0.25


@dataclass(frozen=True, eq=False)
class Examples:
    """A row per window, in order of time within each recording.

    windows: `subject`, `trial`, `recording` (its row in the study), `stretch`, `time_s` and
        `moving` (as opposed to holding a posture).
    truth: the three postures as 0 or 1, or `label`; NaN where unknown.
    by_angles: what thresholds on the sensors' own angles say of the same windows.
    groups: the channels of each channel group.
    upright_from, ups: of one recording, the evidence for its neutral pose, and up in each sensor's axes.
    """

    windows: pd.DataFrame
    truth: pd.DataFrame
    by_angles: pd.DataFrame
    columns: tuple[str, ...]
    values: FloatArray
    groups: Mapping[str, tuple[str, ...]]
    sites: tuple[str, ...]
    axes: Literal["body", "sensor"] = "body"
    upright_from: str = "given"
    ups: Mapping[str, FloatArray] = field(default_factory=dict)

    def rows(self, chosen: BoolArray) -> "Examples":
        return replace(
            self,
            windows=self.windows[chosen],
            truth=self.truth[chosen],
            by_angles=self.by_angles[chosen],
            values=self.values[chosen],
        )

    def known_only_in(self, chosen: BoolArray) -> "Examples":
        """The other windows lose their truth, so nothing is fitted on them. This copies no wide table."""
        return replace(self, truth=self.truth.mask(np.tile(~chosen[:, None], self.truth.shape[1])))

    def columns_of(self, settings: FeatureSettings) -> tuple[str, ...]:
        channels = dict.fromkeys(c for group in settings.channels for c in self.groups[part_name(group)])
        found: dict[tuple[str, str], list[str]] = {}
        for column in self.columns:
            channel, feature = split_column(column)
            found.setdefault((channel, family_of(feature)), []).append(column)
        return tuple(
            column for c in channels for f in settings.features for column in found.get((c, part_name(f)), ())
        )

    def narrowed(self, settings: FeatureSettings) -> "Examples":
        """Only the columns of these channel groups and features."""
        groups = {name: self.groups[name] for name in map(part_name, settings.channels)}
        columns = self.columns_of(settings)
        if columns == self.columns:
            return self
        return replace(self, columns=columns, values=_take(self, columns), groups=groups)


# The examples for each `layout`. Settings that differ only in channels and features share them.
ExampleSets = Mapping[FeatureSettings, Examples]


def layout(settings: FeatureSettings) -> FeatureSettings:
    # How many kernels a channel gets depends on the other channels.
    return replace(
        settings, channels=settings.channels if "kernels" in settings.features else (), features=()
    )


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
    return take_columns(examples.values, examples.columns, columns)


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
    usual = in_order(motion.segments) if settings.every_site else motion.angle_sites
    settings = replace(settings, sites=settings.sites or usual)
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
    windows["moving"] = _moving(motion, settings.sites, table.time_s)
    axes: Literal["body", "sensor"] = "sensor" if settings.axes == "sensor" else "body"
    return Examples(
        windows,
        known,
        by_angles,
        table.columns,
        table.values,
        table.groups,
        settings.sites,
        axes,
        motion.upright_from,
        {site: rotate(motion.segments[site].mounting, np.eye(3)[2]) for site in settings.sites},
    )


def _moving(motion: Motion, sites: Sequence[str], time_s: FloatArray) -> BoolArray:
    """Whether any sensor turns faster than MOVING_DPS over the quarter second before or after."""
    times_s = time_s + np.array([[-MOVING_S], [0], [MOVING_S]])
    rows = np.minimum(np.searchsorted(motion.time_s, times_s), len(motion.time_s) - 1)
    moving = np.zeros(len(time_s), dtype=bool)
    for site in sites:
        before, now, after = motion.segments[site].orientation[rows]
        for other in (before, after):
            moving |= np.abs((now * other).sum(axis=1)) < np.cos(np.radians(MOVING_DPS * MOVING_S) / 2)
    return moving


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
    values = np.empty((len(windows), len(columns)), first.values.dtype)
    np.concatenate([_take(part, columns) for part in parts], out=values)
    return Examples(windows, truth, by_angles, columns, values, groups, first.sites, first.axes)
