"""The lag between two loggers' clocks, followed through the recording by the movement that they share.

It is found from coarse to fine. At each scale the recording is cut into stretches, and in each the straight
line of lags along which the two movements match best is kept, if no other line comes near it.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from trunkml.arrays import FloatArray, block_means, blocks, finite_rows, moving_mean, row_norms
from trunkml.io.devices import Device
from trunkml.kinematics import rotations
from trunkml.kinematics.heading.synchrony import BODY_LAG_S
from trunkml.recording import sample_rate_hz

STEP_S = 0.1
WINDOW_STEPS, LEAST_WINDOWS, STRETCH_WINDOWS = 100, 5, 20
# Of a stretch of 2,000 steps this is 1.5%, and loggers drift apart by up to 1%.
REACH_STEPS = 30
SCALE_FACTOR = 4
NEAR_STEPS = 4  # lines closer than this, on average, are the same line
LEAST_MATCH = 0.2
CLEAR_LEAD = 0.8  # the next best line matches at most this share as well
# Repeated work matches a whole cycle away too, so a line that does not carry on from the last counts less.
BREAK_WEIGHT = 0.7
SAME_START_STEPS = 1.5

_LAGS = np.arange(-REACH_STEPS, REACH_STEPS + 1)
# Each line by its lag at the start and at the end of a stretch.
_LINES = np.stack(np.meshgrid(_LAGS, _LAGS), axis=-1).reshape(-1, 2)


@dataclass(frozen=True, eq=False)
class Lag:
    """When the first clock shows `time_s`, the other shows `lag_s` more."""

    time_s: FloatArray
    lag_s: FloatArray

    def removed_from(self, own_s: FloatArray) -> FloatArray:
        return own_s - np.interp(own_s, self.time_s + self.lag_s, self.lag_s)


def follow_lag(first: Device, other: Device, shift_s: float) -> Lag | None:
    """The lag that remains once `shift_s` is added to the other's times; None if small or unclear."""
    time_s = np.arange(
        max(first.time_s[0], other.time_s[0] + shift_s),
        min(first.time_s[-1], other.time_s[-1] + shift_s),
        STEP_S,
    )
    if len(time_s) < LEAST_WINDOWS * WINDOW_STEPS:
        return None
    own, others = _movement(first, time_s), _movement(other, time_s - shift_s)
    if own is None or others is None:
        return None
    rows, lag = np.arange(len(time_s)), np.zeros(len(time_s))
    for scale in _scales(len(rows)):
        pair = np.column_stack([own, np.interp(rows + lag, rows, others)])
        knots = _knots(_window_matches(block_means(pair, scale)))
        if len(knots):
            lag += scale * _through(knots, rows / scale)
    # Parts of one body may truly lead each other a little, and only the finest scale is exact enough.
    if not len(knots) or np.abs(lag).max() * STEP_S <= BODY_LAG_S:
        return None
    before, after = (
        _window_matches(np.column_stack([own, other]), [0]).mean()
        for other in (others, np.interp(rows + lag, rows, others))
    )
    if before > CLEAR_LEAD**2 * after:
        return None
    return Lag(time_s, (lag - lag[0] * (abs(lag[0]) < SAME_START_STEPS)) * STEP_S)


def _scales(length: int) -> list[int]:
    """Steps per sample, from the scale at which the recording is one stretch down to 1."""
    scales = [-(-length // (STRETCH_WINDOWS * WINDOW_STEPS))]
    while scales[-1] > 1:
        scales.append(-(-scales[-1] // SCALE_FACTOR))
    return scales


def _movement(device: Device, time_s: FloatArray) -> FloatArray | None:
    """How much the sensor moves at each time, whichever way it faces."""
    for name in ("acc_ms2", "quaternion", "gyr_rads"):
        stream = device.stream_of(name)
        if stream is None or (known := finite_rows(stream.signals[name])).sum() < WINDOW_STEPS:
            continue
        values, own_s = stream.signals[name][known], stream.time_s[known]
        values = rotations.continuous(values) if name == "quaternion" else values
        reach = round(STEP_S * sample_rate_hz(own_s) / 2)
        smooth = np.column_stack([np.interp(time_s, own_s, moving_mean(own, reach)) for own in values.T])
        return np.sqrt(row_norms(smooth if name == "gyr_rads" else np.gradient(smooth, axis=0)))
    return None


def _knots(matches: FloatArray) -> FloatArray:
    """Row and lag at a quarter and at three quarters of each stretch that shows its lag."""
    knots, expected = [], 0.0
    for windows in np.array_split(np.arange(len(matches)), max(1, round(len(matches) / STRETCH_WINDOWS))):
        if (ends := _best_line(matches[windows], expected)) is not None:
            expected = ends[1]
            for part in (0.25, 0.75):
                knots.append(
                    [(windows[0] + part * len(windows)) * WINDOW_STEPS, np.interp(part, (0, 1), ends)]
                )
    if len(knots) < 2 * LEAST_WINDOWS:
        return np.array(knots)
    # A stretch that leaves its neighbours' course has matched another cycle.
    found = np.array(knots)
    usual = np.median(sliding_window_view(np.pad(found[:, 1], 4, "reflect"), 9), axis=1)
    return found[np.abs(found[:, 1] - usual) < NEAR_STEPS + np.abs(np.gradient(usual)) * 2]


def _window_matches(
    pair: FloatArray, lags: Sequence[int] = range(-REACH_STEPS, REACH_STEPS + 1)
) -> FloatArray:
    """The correlation of each window at each lag."""
    pair = pair - moving_mean(pair, 2 * NEAR_STEPS)  # slow swells match at any lag
    own = blocks(pair[:, 0], WINDOW_STEPS)
    padded = np.pad(pair[:, 1], REACH_STEPS)
    matches = np.empty((len(own), len(lags)))
    for index, lag in enumerate(lags):
        other = blocks(padded[REACH_STEPS + lag :][: len(pair)], WINDOW_STEPS)
        matches[:, index] = np.einsum("ij,ij->i", own, other) / (row_norms(own) * row_norms(other) + 1e-12)
    return matches


def _best_line(matches: FloatArray, expected: float) -> FloatArray | None:
    parts = (np.arange(len(matches)) + 0.5) / len(matches)
    lags = _LINES @ np.array([1 - parts, parts])
    scores = matches[np.arange(len(matches)), np.rint(lags).astype(int) + REACH_STEPS].mean(axis=1)
    scores[np.abs(_LINES[:, 0] - expected) > NEAR_STEPS] *= BREAK_WEIGHT
    best = int(scores.argmax())
    near = np.abs(lags - lags[best]).mean(axis=1) < NEAR_STEPS
    if scores[best] < LEAST_MATCH or scores[~near].max() > CLEAR_LEAD * scores[best]:
        return None
    # The mean of the lines that do nearly as well lies between whole steps.
    return np.average(_LINES[near], axis=0, weights=np.maximum(scores[near] - CLEAR_LEAD * scores[best], 0))


def _through(knots: FloatArray, rows: FloatArray) -> FloatArray:
    """Straight lines between the knots, going on at their overall slope beyond them."""
    at, lags = knots.T
    slope = (lags[-1] - lags[0]) / (at[-1] - at[0])
    return np.interp(rows, at, lags) + slope * (rows - np.clip(rows, at[0], at[-1]))
