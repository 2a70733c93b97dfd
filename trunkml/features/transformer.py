"""The window features as a scikit-learn transformer, for signals of the user's own."""

from collections.abc import Iterator, Sequence
from typing import Any, Self

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator, TransformerMixin
from sklearn.utils.validation import check_is_fitted

from trunkml.arrays import FloatArray, IntArray, finite_rows
from trunkml.errors import InputError
from trunkml.features.functions import feature_function
from trunkml.features.kernel import apply_features, column_name
from trunkml.features.settings import RATE_HZ, STEP_S, THESIS_FEATURES, WINDOW_S, Part, part_name
from trunkml.features.windows import Windows, find_windows, window_length


class WindowFeatures(TransformerMixin, BaseEstimator):
    """A row per window, and a column named `channel__feature` per feature of each channel.

    X is one of:
    - a recording: a DataFrame or 2-D array with a row per sample and a column per channel. A row with NaN is
      a gap, and so is a jump in a `time_s` column, which is not a channel;
    - a list of recordings. No window spans two recordings or a gap;
    - windows that are already cut: a 3-D array of windows, channels and samples. This form keeps the number
      of rows, so it is the one to fit a supervised Pipeline on.

    window_s: 0.2 by default. Of windows that are already cut, the middle `window_s` is used; by default all.
    features: names, or functions `f(windows, rate_hz)` that reduce the last axis.
    dead_band: the change that SSC ignores; by default it follows the unit that ends each channel's name.
    """

    def __init__(
        self,
        rate_hz: float = RATE_HZ,
        window_s: float | None = None,
        step_s: float = STEP_S,
        features: Sequence[Part] = THESIS_FEATURES,
        dead_band: float | None = None,
    ) -> None:
        self.rate_hz = rate_hz
        self.window_s = window_s
        self.step_s = step_s
        self.features = features
        self.dead_band = dead_band

    def fit(self, X: Any, y: Any = None) -> Self:
        """Note the channels. Nothing is learnt from the values."""
        if not (self.rate_hz > 0 and (self.window_s is None or self.window_s > 0) and self.step_s > 0):
            raise InputError("rate_hz, window_s and step_s must be over zero")
        self.channels_ = _channel_names(_recordings(X)[0])
        self.cropped_s_ = self.window_s
        self.n_features_in_ = len(self.channels_)
        return self

    def transform(self, X: Any) -> FloatArray | pd.DataFrame:
        """DataFrames give a DataFrame, and arrays an array."""
        check_is_fitted(self)
        parts = list(self._cut(X))
        width = len(self.features)
        table = np.empty((sum(len(w.starts) for _, w in parts), len(self.channels_) * width), order="F")
        first = 0
        for signals, windows in parts:
            rows = table[first : first + len(windows.starts)]
            for index, channel in enumerate(self.channels_):
                functions = [feature_function(name, channel, self.dead_band) for name in self.features]
                out = rows[:, index * width : (index + 1) * width]
                apply_features(signals[:, index], windows, functions, self.rate_hz, out)
            first += len(rows)
        if isinstance(_recordings(X)[0], pd.DataFrame):
            return pd.DataFrame(table, columns=self.get_feature_names_out(), copy=False)
        return table

    def centre_rows(self, X: Any) -> IntArray:
        """The sample at each window's centre, counted through all recordings: `labels[centre_rows(X)]`."""
        check_is_fitted(self)
        centres, first = [], 0
        for signals, windows in self._cut(X):
            centres.append(first + windows.starts + windows.length // 2)
            first += len(signals)
        return np.concatenate(centres)

    def get_feature_names_out(self, input_features: Any = None) -> np.ndarray:
        check_is_fitted(self)
        channels = self.channels_ if input_features is None else input_features
        names = [
            column_name(channel, part_name(feature)) for channel in channels for feature in self.features
        ]
        return np.array(names, dtype=object)

    def _cut(self, X: Any) -> Iterator[tuple[FloatArray, Windows]]:
        for recording in _recordings(X):
            names = _channel_names(recording)
            is_table = isinstance(recording, pd.DataFrame)
            if len(names) != len(self.channels_) or (is_table and names != self.channels_):
                raise InputError(
                    f"the channels are {', '.join(names)}",
                    f"Give those that were fitted: {', '.join(self.channels_)}.",
                )
            if np.ndim(recording) == 3:
                count, channels, length = recording.shape
                signals = np.moveaxis(recording, 1, 0).reshape(channels, -1).T
                used = self._used_length(length)
                yield (
                    signals,
                    Windows(np.arange(count) * length + (length - used) // 2, used, np.arange(count)),
                )
            else:
                yield self._cut_recording(recording)

    def _used_length(self, length: int) -> int:
        # A transformer that was fitted and stored under 0.1.0 read the whole of each cut window.
        window_s = getattr(self, "cropped_s_", None)
        used = length if window_s is None else window_length(window_s, self.rate_hz)
        if used > length:
            raise InputError(
                f"window_s is {window_s:g}, but the windows are already cut to {length / self.rate_hz:g} s",
                "Cut longer windows, correct rate_hz, or leave window_s out.",
            )
        return used

    def _cut_recording(self, recording: Any) -> tuple[FloatArray, Windows]:
        jumps = np.empty(0, dtype=np.intp)
        if isinstance(recording, pd.DataFrame) and "time_s" in recording:
            steps = np.diff(recording["time_s"].to_numpy(float)) * self.rate_hz
            if len(steps) and abs(np.median(steps) - 1) > 0.25:
                raise InputError(
                    f"time_s does not advance at {self.rate_hz:g} Hz", "Set rate_hz to the sample rate."
                )
            jumps = np.flatnonzero((steps > 1.9) | (steps <= 0)) + 1
            recording = recording.drop(columns="time_s")
        signals = np.asarray(recording, dtype=float)
        complete = np.isfinite(signals).all()  # several times faster than asking row by row
        usable = np.insert(np.ones(len(signals), bool) if complete else finite_rows(signals), jumps, False)
        windows = find_windows(usable, self.rate_hz, self.window_s or WINDOW_S, self.step_s)
        inserted = np.searchsorted(jumps + np.arange(len(jumps)), windows.starts)
        return signals, Windows(windows.starts - inserted, windows.length, windows.stretches)


def _recordings(X: Any) -> list[Any]:
    recordings = list(X) if isinstance(X, list | tuple) and len(X) and np.ndim(X[0]) == 2 else [X]
    return [part if isinstance(part, pd.DataFrame) else np.asarray(part, dtype=float) for part in recordings]


def _channel_names(recording: Any) -> tuple[str, ...]:
    if isinstance(recording, pd.DataFrame):
        return tuple(str(name) for name in recording.columns if name != "time_s")
    if recording.ndim not in (2, 3):
        raise InputError(
            f"the signals have {recording.ndim} dimensions", "Give a row per sample and a column per channel."
        )
    return tuple(f"x{index}" for index in range(recording.shape[1]))
