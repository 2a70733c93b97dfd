"""From a calibrated motion to a row of features per window: the one route for training and scoring."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from trunkml.arrays import BoolArray, FloatArray, IntArray, runs
from trunkml.errors import InputError
from trunkml.features.channels import Channel, channel_groups
from trunkml.features.functions import feature_function
from trunkml.features.kernel import apply_features, column_name, split_column
from trunkml.features.settings import FeatureSettings, part_name
from trunkml.features.windows import find_windows
from trunkml.kinematics.motion import Motion

# A sensor's clock may be off by this much without changing any feature noticeably.
RATE_TOLERANCE = 0.02


@dataclass(frozen=True, eq=False)
class FeatureTable:
    """A row per window. `time_s` is its centre, and `stretches` numbers the runs between gaps.

    `groups` names the channels of each channel group.
    """

    time_s: FloatArray
    stretches: IntArray
    columns: tuple[str, ...]
    values: FloatArray
    groups: Mapping[str, tuple[str, ...]]


class _Resampler:
    """Signals at another rate, stretch by stretch, with a row of NaN after each stretch."""

    def __init__(self, usable: BoolArray, rows_per_sample: float) -> None:
        spans = runs(usable)
        counts = ((spans[:, 1] - 1 - spans[:, 0]) / rows_per_sample + 1e-6).astype(np.intp) + 2
        ends = np.cumsum(counts)
        self.first, self.last = np.repeat(spans[:, 0], counts), np.repeat(spans[:, 1] - 1, counts)
        self.rows = (
            self.first + (np.arange(counts.sum()) - np.repeat(ends - counts, counts)) * rows_per_sample
        )
        self.rows[ends - 1] = np.nan
        # Averaging over the new period keeps faster movement from folding into the slower rate.
        taps = math.ceil(rows_per_sample - RATE_TOLERANCE)
        self.offsets = ((np.arange(taps) + 0.5) / taps - 0.5) * rows_per_sample

    def at(self, values: FloatArray, offset: float = 0.0) -> FloatArray:
        return np.interp(np.clip(self.rows + offset, self.first, self.last), np.arange(len(values)), values)

    def __call__(self, values: FloatArray) -> FloatArray:
        return np.mean([self.at(values, offset) for offset in self.offsets], axis=0)


def _wanted(
    channels: dict[str, Channel], settings: FeatureSettings, columns: Sequence[str] | None, name: str
) -> dict[str, list[str]]:
    """The names of the features to take from each channel."""
    if columns is None:
        return {channel: [part_name(feature) for feature in settings.features] for channel in channels}
    wanted: dict[str, list[str]] = {}
    for channel, feature in map(split_column, dict.fromkeys(columns)):
        if channel not in channels:
            raise InputError(
                f"the model needs the channel {channel}, which these signals cannot give",
                "Record the same signals as in training, or train a model on the signals you have.",
                name,
            )
        wanted.setdefault(channel, []).append(feature)
    return wanted


def feature_table(
    motion: Motion, settings: FeatureSettings, columns: Sequence[str] | None = None
) -> FeatureTable:
    """Every feature of every channel, or only the named columns, at the settings' sample rate."""
    groups = channel_groups(motion, settings)
    channels = {name: channel for members in groups.values() for name, channel in members.items()}
    wanted = _wanted(channels, settings, columns, motion.name)
    usable = np.logical_and.reduce(
        [np.isfinite(motion.segments[site].orientation[:, 0]) for site in settings.sites]
    )
    time_s, rate_hz, resample = motion.time_s, motion.rate_hz, None
    if abs(rate_hz / settings.rate_hz - 1) > RATE_TOLERANCE and usable.any():
        resample = _Resampler(usable, rate_hz / settings.rate_hz)
        time_s, rate_hz, usable = resample.at(time_s), settings.rate_hz, np.isfinite(resample.rows)
    windows = find_windows(usable, settings.rate_hz, settings.window_s, settings.step_s, motion.name)

    by_name = {part_name(feature): feature for feature in settings.features}
    names = tuple(column_name(channel, feature) for channel in wanted for feature in wanted[channel])
    values = np.empty((len(windows.starts), len(names)), order="F")
    filled = 0
    for channel, features in wanted.items():
        signal = channels[channel]()
        signal = resample(signal) if resample else signal
        functions = [feature_function(by_name[feature], channel) for feature in features]
        out = values[:, filled : filled + len(functions)]
        apply_features(signal, windows, functions, rate_hz, out)
        out[np.isnan(windows.at_centres(signal))] = np.nan  # a count would pass over missing samples
        filled += len(functions)
    members = {part_name(group): tuple(groups[group]) for group in groups}
    return FeatureTable(windows.at_centres(time_s), windows.stretches, names, values, members)
