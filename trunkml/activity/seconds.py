"""Each sensor second by second, at one rate and with one g as its unit, whatever the device."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from trunkml.arrays import BoolArray, FloatArray, block_means, finite_rows, row_norms
from trunkml.kinematics import rotations
from trunkml.recording import Sensor

RATE_HZ = 16
# Below this, steps fold into slower movement.
LEAST_STEP_RATE_HZ = 7.5


@dataclass(frozen=True, eq=False)
class Seconds:
    """`acc_g` has RATE_HZ rows for each second, with gaps filled; None if it cannot show steps.

    `up` is the vertical in the sensor's axes for each second, and `known` marks those with data.
    """

    acc_g: FloatArray | None
    up: FloatArray
    known: BoolArray

    @cached_property
    def moved_deg(self) -> FloatArray:
        """How far the vertical moves from each second to its neighbours."""
        steps_deg = np.degrees(row_norms(np.diff(self.up, axis=0, prepend=self.up[:1], append=self.up[-1:])))
        return (steps_deg[1:] + steps_deg[:-1]) / 2

    def __getitem__(self, span: slice) -> "Seconds":
        acc_g = None if self.acc_g is None else self.acc_g[span.start * RATE_HZ : span.stop * RATE_HZ]
        return Seconds(acc_g, self.up[span], self.known[span])


def by_second(sensor: Sensor, rate_hz: float) -> Seconds | None:
    """For evenly spaced rows, of which second k starts at row k * rate_hz. None if nothing shows up."""
    acc_g = up = None
    if sensor.acc_ms2 is not None and (known := finite_rows(sensor.acc_ms2)).any():
        acc_g = _resampled(sensor.acc_ms2, known, rate_hz, RATE_HZ)
        up = block_means(acc_g, RATE_HZ)
        acc_g /= max(float(np.median(row_norms(up))), 1e-9)
    elif sensor.quaternion is not None and finite_rows(sensor.quaternion).any():
        stride = max(1, int(rate_hz / 8))
        known, vertical = (
            finite_rows(sensor.quaternion),
            rotations.up_in_own_axes(sensor.quaternion[::stride]),
        )
        if known[::stride].any():
            up = _resampled(vertical, known[::stride], rate_hz / stride, 1, _count(len(known), rate_hz))
    if up is None:
        return None
    seen = np.ones(len(up), dtype=bool)
    if not known.all():
        seen = _resampled(known[:, None].astype(float), np.ones(len(known), bool), rate_hz, 1)[:, 0] > 0.01
    return Seconds(
        acc_g if rate_hz >= LEAST_STEP_RATE_HZ else None, np.nan_to_num(rotations.normalise(up)), seen
    )


def _count(rows: int, rate_hz: float) -> int:
    return max(1, round(rows / rate_hz))


def _resampled(
    values: FloatArray, known: BoolArray, rate_hz: float, new_hz: int, seconds: int | None = None
) -> FloatArray:
    """The mean over each new sample's time, from the running sum."""
    rows = len(values)
    edges = np.arange((seconds or _count(rows, rate_hz)) * new_hz + 1) * (rate_hz / new_hz)
    whole = np.minimum(edges.astype(np.intp), rows - 1)
    result = np.empty((len(edges) - 1, values.shape[1]), order="F")
    past = edges - whole - 1
    for index, column in enumerate(values.T):
        if not known.all():
            column = np.interp(np.arange(rows), np.flatnonzero(known), column[known])
        result[:, index] = np.diff(np.cumsum(column)[whole] + past * column[whole])
    result *= new_hz / rate_hz
    return result


def apart_deg(first: FloatArray, second: FloatArray) -> FloatArray:
    """The angle between unit vectors."""
    return np.degrees(np.arccos(np.clip(np.einsum("...i,...i->...", first, second), -1, 1)))


def usual_up(up: FloatArray) -> FloatArray:
    return rotations.normalise(np.median(up, axis=0))
