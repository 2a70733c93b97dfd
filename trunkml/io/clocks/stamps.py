"""Single time stamps that are wrong, or shared by several samples."""

import numpy as np

from trunkml.arrays import BoolArray, FloatArray, mask_of_runs

# A packet may come this late, and a clock may be set back by this much. More is another trial.
SMALL_STEP_S = 1.0
LONE_ROWS = 10
_LONE_AT_EDGE_ROWS = 3
_MOST_LONE = 0.5
FAR_S = 60.0
_SAMPLED_STEPS = 20_001


def usual_step_s(time_s: FloatArray) -> float:
    """The median step forward; NaN if there is none."""
    stride = len(time_s) // _SAMPLED_STEPS | 1
    for steps in (time_s[1::stride] - time_s[:-1:stride], np.diff(time_s)):
        if (steps > 0).any():
            return float(np.median(steps[steps > 0]))
    return np.nan


def lone_stamps(time_s: FloatArray) -> BoolArray:
    """The few rows whose times do not lie between those around them, though these agree with each other.

    Rows that share a stamp count as one, since a clock that is not set gives the same for a while.
    """
    is_new = np.diff(time_s, prepend=-np.inf) != 0
    if not is_new.all():
        lone = lone_stamps(time_s[is_new])[np.cumsum(is_new) - 1]
        return lone & (lone.mean() < _MOST_LONE)
    step_s, length = usual_step_s(time_s), len(time_s)
    back = np.flatnonzero(time_s[1:] < time_s[:-1])
    spans = []
    for count in range(1, LONE_ROWS + 1):
        for is_ahead in (False, True):
            before = back - count * is_ahead
            inside = (before >= 0) & (before + count + 1 < length)
            around = time_s[np.clip(before[:, None] + np.arange(count + 2), 0, length - 1)]
            first_s, own_s, last_s = around[:, :1], around[:, 1:-1], around[:, -1:]
            off_s = np.maximum(first_s - own_s, own_s - last_s).min(axis=1)
            room_s = (last_s - first_s)[:, 0]
            # A late packet leaves no room where it arrives, but a sample with a wrong stamp does.
            has_room = np.abs(room_s / step_s - count - 1) < 0.5
            lone = inside & (room_s >= 0) & (off_s > np.where(has_room, 0, SMALL_STEP_S))
            spans.append(before[lone, None] + [1, count + 1])
            back = back[~lone]
    lone = mask_of_runs(np.vstack(spans), length)
    rest_s = time_s[~lone]
    lone[~lone] = mask_of_runs(_lone_at_edges(rest_s, step_s), len(rest_s))
    return lone


def _lone_at_edges(time_s: FloatArray, step_s: float) -> np.ndarray:
    spans, length = [], len(time_s)
    for count in range(1, min(_LONE_AT_EDGE_ROWS, length // 10) + 1):
        for row, span in ((count, (0, count)), (length - count, (length - count, length))):
            if not -SMALL_STEP_S <= time_s[row] - time_s[row - 1] <= max(FAR_S, 100 * step_s):
                spans.append(span)
    return np.array(spans, dtype=int).reshape(-1, 2)


def spread(time_s: FloatArray) -> FloatArray:
    """Rising times for rows that share stamps: evenly from their own stamp up to the next."""
    starts = np.flatnonzero(np.diff(time_s, prepend=-np.inf) > 0)
    counts, stamps_s = np.diff(starts, append=len(time_s)), time_s[starts]
    lengths_s = np.diff(stamps_s, append=np.inf)
    sample_s = float(np.median(lengths_s[:-1] / counts[:-1]))
    before_gap = lengths_s > 1.5 * np.maximum(counts * sample_s, np.median(lengths_s[:-1]))
    steps_s = np.where(before_gap, sample_s, lengths_s / counts)
    if counts[0] < np.median(counts) and not before_gap[0]:  # it began within a packet
        steps_s[0], stamps_s[0] = sample_s, stamps_s[1] - counts[0] * sample_s
    within = np.arange(len(time_s)) - np.repeat(starts, counts)
    return np.round(np.repeat(stamps_s, counts) + within * np.repeat(steps_s, counts), 6)
