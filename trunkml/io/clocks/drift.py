"""The lag between loggers, also where a recording is too short or too repetitive for it to be followed.

If they began in step, only the speed of one clock is unknown, and single jolts show that finely.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from trunkml.arrays import FloatArray, blocks, moving_mean, row_norms
from trunkml.io.clocks.lag import Lag, follow_lag
from trunkml.io.devices import Device
from trunkml.kinematics import rotations
from trunkml.kinematics.heading.synchrony import BODY_LAG_S

STEP_S, WINDOW_STEPS, SWELL_STEPS = 0.02, 100, 15
# In less, chance matches as well. In more, even 0.1% adds up to a lag that can be followed.
SHORTEST_S, LONGEST_S = 30.0, 360.0
MOST_DRIFT, LEAST_LAG_S = 0.012, 0.1
START_STEPS = np.arange(-3, 4)  # a jolt takes time to travel up the back
# The match along the drift, and its lead over any constant lag, also in standard errors.
LEAST_MATCH, LEAST_LEAD, LEAST_ERRORS = 0.25, 0.05, 3.0


def find_lag(first: Device, other: Device, shift_s: float) -> Lag | None:
    """The lag that remains once `shift_s` is added to the other's times; None if small or unclear."""
    return follow_lag(first, other, shift_s) or _steady_drift(first, other, shift_s)


def _steady_drift(first: Device, other: Device, shift_s: float) -> Lag | None:
    start_s = max(first.time_s[0], other.time_s[0] + shift_s)
    end_s = min(first.time_s[-1], other.time_s[-1] + shift_s)
    shared = [name for name in ("acc_ms2", "gyr_rads") if first.stream_of(name) and other.stream_of(name)]
    if not SHORTEST_S <= end_s - start_s <= LONGEST_S:
        return None
    time_s = np.arange(start_s, end_s, STEP_S)
    most, body = int(MOST_DRIFT * len(time_s)), int(BODY_LAG_S / STEP_S)
    reach = most + body
    each = [
        _matches(_jolts(first, name, time_s), _jolts(other, name, time_s - shift_s), reach)
        for name in shared or ["quaternion"]
    ]
    matches = np.mean(each, axis=0)
    windows, ends = np.arange(len(matches)), np.arange(-most, most + 1)
    lags = np.rint(np.outer(ends, (windows + 0.5) * WINDOW_STEPS / len(time_s))).astype(int)
    lines = matches[windows, reach + START_STEPS[:, None, None] + lags]
    start, end = np.unravel_index(lines.mean(axis=2).argmax(), lines.shape[:2])
    constant = matches[:, reach - body : reach + body + 1]
    leads = lines[start, end] - constant[:, constant.mean(axis=0).argmax()]
    least_lead = max(LEAST_LEAD, LEAST_ERRORS * leads.std(ddof=1) / np.sqrt(len(leads)))
    lag_s = ends[end] * STEP_S
    # A line may only cross a constant lag that is larger than the body's own.
    least_match = max(LEAST_MATCH, matches.mean(axis=0).max())
    if abs(lag_s) < LEAST_LAG_S or lines[start, end].mean() < least_match or leads.mean() < least_lead:
        return None
    # One logger may run on after the other has stopped.
    times_s = np.array([start_s, max(end_s, other.time_s[-1] + shift_s)])
    return Lag(times_s, lag_s * (times_s - start_s) / (end_s - start_s))


def _jolts(device: Device, name: str, time_s: FloatArray) -> FloatArray:
    """Quick changes in the size of a signal, which are the same whichever way the sensor faces."""
    if (stream := device.stream_of(name)) is None:
        return np.zeros(len(time_s))
    values = stream.signals[name]
    sizes = row_norms(np.gradient(rotations.continuous(values), axis=0) if name == "quaternion" else values)
    if not (known := np.isfinite(sizes)).any():
        return np.zeros(len(time_s))
    sizes = np.interp(time_s, stream.time_s[known], sizes[known])
    return moving_mean(sizes, 1) - moving_mean(sizes, SWELL_STEPS)


def _matches(own: FloatArray, other: FloatArray, reach: int) -> FloatArray:
    """The correlation of each window at each lag from -reach to reach."""
    windows = blocks(own, WINDOW_STEPS)
    around = sliding_window_view(np.pad(other, reach), WINDOW_STEPS + 2 * reach)[::WINDOW_STEPS]
    others = sliding_window_view(around[: len(windows)], WINDOW_STEPS, axis=1)
    sizes = row_norms(windows)[:, None] * np.sqrt(np.einsum("nlw,nlw->nl", others, others))
    return np.einsum("nw,nlw->nl", windows, others) / (sizes + 1e-12)
