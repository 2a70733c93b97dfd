"""Windows in seconds that never span a gap, and the angles and postures of each."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from trunkml.arrays import BoolArray, FloatArray, IntArray, runs
from trunkml.errors import InputError
from trunkml.features.settings import STEP_S, WINDOW_S
from trunkml.kinematics.angles import threshold_postures
from trunkml.settings import Thresholds


class TooShort(InputError):
    """No stretch of the recording holds a whole window."""


@dataclass(frozen=True, eq=False)
class Windows:
    """Each window covers `length` rows from its start. A stretch is a run of rows without a gap."""

    starts: IntArray
    length: int
    stretches: IntArray

    def at_centres(self, values: FloatArray) -> FloatArray:
        """A signal at the centre of each window; NaN where the window lacks any of its samples."""
        centres = (values[self.starts + (self.length - 1) // 2] + values[self.starts + self.length // 2]) / 2
        missing = np.flatnonzero(np.isnan(values))
        if len(missing):
            before_start, before_end = np.searchsorted(missing, [self.starts, self.starts + self.length])
            centres[before_end > before_start] = np.nan
        return centres


def window_length(window_s: float, rate_hz: float) -> int:
    """Samples in a window; at least two, so that it has a spread and a slope."""
    return max(2, round(window_s * rate_hz))


def find_windows(
    usable: BoolArray, rate_hz: float, window_s: float, step_s: float, name: str | None = None
) -> Windows:
    """Windows over each stretch of usable rows. Steps average `step_s` even between whole samples."""
    length, step = window_length(window_s, rate_hz), max(1.0, round(step_s * rate_hz, 6))
    spans = runs(usable)
    room = spans[:, 1] - spans[:, 0] - length
    counts = np.maximum(np.ceil((room + 0.5) / step), 0).astype(np.intp)
    if not counts.any():
        longest_s = (room.max(initial=-length) + length) / rate_hz
        raise TooShort(
            f"the longest usable stretch lasts {longest_s:.2f} s, less than one window of {window_s:g} s",
            "Record for longer, or check the recording for gaps.",
            name,
        )
    stretches = np.repeat(np.arange(len(spans)), counts)
    position = np.arange(len(stretches)) - (np.cumsum(counts) - counts)[stretches]
    offsets = np.minimum(np.floor(position * step + 0.5).astype(np.intp), room[stretches])
    return Windows(spans[stretches, 0] + offsets, length, stretches)


def window_postures(
    angles: pd.DataFrame,
    rate_hz: float,
    thresholds: Thresholds,
    window_s: float = WINDOW_S,
    step_s: float = STEP_S,
    name: str | None = None,
) -> pd.DataFrame:
    """`time_s` and the three postures per window, from the angles at its centre; NaN if not measured.

    `angles` are on a motion's rows, where every gap holds a row of NaN.
    """
    columns = {str(column): values.to_numpy(float) for column, values in angles.items()}
    usable = np.logical_or.reduce([~np.isnan(columns[column]) for column in columns if column != "time_s"])
    windows = find_windows(usable, rate_hz, window_s, step_s, name)
    centres = pd.DataFrame({column: windows.at_centres(values) for column, values in columns.items()})
    return pd.concat([centres["time_s"], threshold_postures(centres, thresholds)], axis=1)
