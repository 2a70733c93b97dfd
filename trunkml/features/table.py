"""From a calibrated motion to a row of features per window: the one route for training and scoring."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cache, lru_cache
from itertools import chain

import numpy as np

from trunkml.arrays import BoolArray, FloatArray, IntArray, runs
from trunkml.errors import InputError
from trunkml.features.channels import Channel, channel_groups
from trunkml.features.context import Context
from trunkml.features.convolutions import REACH, kernel_count, kernel_shares
from trunkml.features.families import (
    BUILT_IN,
    column_features,
    correlation,
    family_of,
    noise_of,
    other_axes,
    short_form,
)
from trunkml.features.functions import feature_function
from trunkml.features.kernel import apply_features, column_name, split_column, window_blocks
from trunkml.features.settings import LONG, FeatureSettings, Part, part_name
from trunkml.features.windows import Windows, find_windows, window_length
from trunkml.kinematics.motion import Motion

# A sensor's clock may be off by this much without changing any feature noticeably.
RATE_TOLERANCE = 0.02
CORRELATIONS = ("correlation", "correlation" + LONG)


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


def _families(
    channels: dict[str, Channel], settings: FeatureSettings, columns: Sequence[str] | None, name: str
) -> dict[str, dict[str, list[str]]]:
    """For each channel, the families to take from it, and the features of each one's columns."""
    length = window_length(settings.window_s, settings.rate_hz)
    wanted: dict[str, dict[str, list[str]]] = {}
    for channel in channels if columns is None else ():
        for part in settings.features:
            features = column_features(part, length) if isinstance(part, str) else [part_name(part)]
            if part == "kernels":
                features = [f"kernels{number}" for number in range(kernel_count(channel, list(channels)))]
            if features and (part not in CORRELATIONS or other_axes(channel, channels)):
                wanted.setdefault(channel, {})[part_name(part)] = features
    for channel, feature in map(split_column, dict.fromkeys(columns or ())):
        if channel not in channels:
            raise InputError(
                f"the model needs the channel {channel}, which these signals cannot give",
                "Record the same signals as in training, or train a model on the signals you have.",
                name,
            )
        wanted.setdefault(channel, {}).setdefault(family_of(feature), []).append(feature)
    return wanted


class _Families:
    """Computes the families of one channel at a time."""

    def __init__(
        self, signal_of: Callable[[str], FloatArray], usable: BoolArray, windows: Windows, rate_hz: float
    ) -> None:
        self.windows, self.rate_hz = windows, rate_hz
        # The three axes of a vector follow each other, and need each other. No cache refers to self, as
        # that cycle would keep a whole recording in memory.
        self.signal = signal = lru_cache(3)(signal_of)
        self.context = context = cache(lambda: Context(usable, windows, rate_hz, REACH))
        self.long_signal = lru_cache(3)(lambda channel: context()(signal(channel)))

    def __call__(
        self, parts: Mapping[Part, list[str]], channel: str, others: list[str]
    ) -> dict[str, FloatArray]:
        """The column of each feature that `parts` asks of this channel."""
        columns: dict[str, FloatArray] = {}
        for long in dict.fromkeys(map(_is_long, parts)):
            signal = self.long_signal if long else self.signal
            windows, rate_hz = (
                (self.context().windows, self.context().rate_hz) if long else (self.windows, self.rate_hz)
            )
            own = {part: features for part, features in parts.items() if _is_long(part) == long}
            missing = np.isnan(windows.at_centres(signal(channel)))
            for features, values in _computed(own, channel, others, signal, windows, rate_hz):
                values[missing] = np.nan  # a count would pass over missing samples
                columns |= dict(zip(features, values.T, strict=True))
        return columns


def _is_long(part: Part) -> bool:
    return isinstance(part, str) and (part == "kernels" or part.endswith(LONG))


def _computed(
    parts: Mapping[Part, list[str]],
    channel: str,
    others: list[str],
    signal: Callable[[str], FloatArray],
    windows: Windows,
    rate_hz: float,
) -> Iterator[tuple[list[str], FloatArray]]:
    """Features with their columns. The plain ones come last and together, as they share each block."""
    own, noise, plain = signal(channel), noise_of(channel), {}
    for part, features in parts.items():
        short = short_form(part) if isinstance(part, str) else part
        if short == "kernels":
            numbers = [int(feature.removeprefix(short)) for feature in features]
            shares = kernel_shares(channel, [own, *map(signal, others)], windows, max(numbers) + 1)
            yield features, shares[:, numbers]
        elif short == "correlation":
            pairs = zip(window_blocks(own, windows), window_blocks(signal(others[0]), windows), strict=True)
            yield (
                features,
                np.concatenate([correlation(one[1], other[1], noise) for one, other in pairs])[:, None],
            )
        elif isinstance(part, str) and (family := BUILT_IN.get(short_form(part))):
            blocks = [family(block, rate_hz, noise) for _, block in window_blocks(own, windows)]
            places = {name: place for place, name in enumerate(column_features(part, windows.length))}
            yield (
                features,
                np.concatenate(blocks).reshape(-1, len(places))[:, [places[name] for name in features]],
            )
        else:
            plain[features[0]] = feature_function(short, channel)
    if plain:
        values = np.empty((len(windows.starts), len(plain)), order="F")
        apply_features(own, windows, list(plain.values()), rate_hz, values)
        yield list(plain), values


def feature_table(
    motion: Motion, settings: FeatureSettings, columns: Sequence[str] | None = None
) -> FeatureTable:
    """Every feature of every channel, or only the named columns, at the settings' sample rate."""
    groups = channel_groups(motion, settings)
    channels = {name: channel for members in groups.values() for name, channel in members.items()}
    wanted = _families(channels, settings, columns, motion.name)
    usable = np.logical_and.reduce(
        [np.isfinite(motion.segments[site].orientation[:, 0]) for site in settings.sites]
    )
    time_s, rate_hz, resample = motion.time_s, motion.rate_hz, None
    if abs(rate_hz / settings.rate_hz - 1) > RATE_TOLERANCE and usable.any():
        resample = _Resampler(usable, rate_hz / settings.rate_hz)
        time_s, rate_hz, usable = resample.at(time_s), settings.rate_hz, np.isfinite(resample.rows)
    windows = find_windows(usable, settings.rate_hz, settings.window_s, settings.step_s, motion.name)

    def signal_of(channel: str) -> FloatArray:
        return resample(channels[channel]()) if resample else channels[channel]()

    by_name = {part_name(feature): feature for feature in settings.features}
    compute = _Families(signal_of, usable, windows, rate_hz)
    names = tuple(
        column_name(channel, feature) for channel in wanted for feature in chain(*wanted[channel].values())
    )
    # Kernels make a table wide, and single precision halves it.
    precision = np.float32 if "kernels" in settings.features else float
    values = np.empty((len(windows.starts), len(names)), precision, order="F")
    filled = 0
    for channel, families in wanted.items():
        own = {by_name[family]: features for family, features in families.items()}
        found = compute(own, channel, other_axes(channel, channels))
        for feature in chain(*families.values()):
            values[:, filled] = found[feature]
            filled += 1
    members = {part_name(group): tuple(groups[group]) for group in groups}
    return FeatureTable(windows.at_centres(time_s), windows.stretches, names, values, members)
