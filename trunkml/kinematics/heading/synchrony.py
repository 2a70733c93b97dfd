"""Sensors that are out of step with each other."""

from dataclasses import dataclass
from itertools import combinations

import numpy as np

from trunkml.arrays import FloatArray, blocks, row_norms, runs
from trunkml.kinematics import rotations
from trunkml.kinematics.outline import Outline, Track

WINDOW_S = 20.0
LONGEST_LAG_S = 4.0
GOOD_MATCH = 0.65
LEAST_WINDOWS = 3
BODY_LAG_S = 0.35  # the thorax may truly lead or trail the pelvis by this much
# Below these spreads a window is too quiet to match: two cues in rad/s, then one in m/s2.
QUIET = (0.05, 0.05, 0.15)


@dataclass(frozen=True)
class Lag:
    """It is `certain` where two kinds of cue agree on it."""

    rows: slice
    lag_s: float
    certain: bool


def find_lags(outline: Outline) -> list[Lag]:
    length = len(outline.time_s)
    size = min(outline.rows(WINDOW_S), length)
    if size < outline.rows(2 * LONGEST_LAG_S):
        return []
    pelvis, thorax = (_cues(track, outline.rate_hz) for track in (outline.lower, outline.upper))
    pairs = zip(pelvis, thorax, QUIET, strict=False)
    lags_s = np.array([_clear_lags_s(low, high, quiet, size, outline.rate_hz) for low, high, quiet in pairs])
    lagging = np.abs(lags_s) > 0
    twice = sum((np.abs(one - other) < 0.25) & (one != 0) for one, other in combinations(lags_s, 2)) > 0
    in_step = (lags_s == 0).sum(axis=0) > lagging.sum(axis=0)
    lags = []
    for start, stop in runs(~in_step):
        found = start + np.flatnonzero(np.count_nonzero(lagging[:, start:stop], axis=0))
        # In a long recording, a window or two match at a lag by chance.
        if len(found) < min(LEAST_WINDOWS, 0.15 * len(in_step)):
            continue
        seen_s = lags_s[:, found][lagging[:, found]]
        if len(seen_s) > 2 and np.mean(np.abs(seen_s - np.median(seen_s)) < 1) < 0.6:
            continue
        rows = slice(found[0] * size, length if found[-1] == len(in_step) - 1 else (found[-1] + 1) * size)
        lags.append(Lag(rows, float(np.median(np.abs(seen_s))), bool(np.asarray(twice)[found].any())))
    return lags


def _cues(track: Track, rate_hz: float) -> list[FloatArray]:
    """What both sensors feel at once: speed of tilting, rate of turning, and vertical acceleration."""
    steps = rotations.positive(
        rotations.multiply(track.orientation[1:], rotations.inverse(track.orientation[:-1]))
    )
    rates = np.vstack([steps[:1], steps]) * 2 * rate_hz
    cues = [row_norms(rates[:, 1:3]), rates[:, 3]]
    return cues if track.world_acc_ms2 is None else [*cues, track.world_acc_ms2[:, 2]]


def _clear_lags_s(
    first: FloatArray, second: FloatArray, quiet: float, size: int, rate_hz: float
) -> FloatArray:
    """Per window, the lag of a match that clearly beats being in step; 0 if in step; NaN if unclear."""
    windows = [blocks(signal, size) for signal in (first, second)]
    centred = [window - window.mean(axis=1, keepdims=True) for window in windows]
    spectra = [np.fft.rfft(window, 2 * size) for window in centred]
    spreads = [window.std(axis=1) for window in centred]
    lags = np.arange(-round(LONGEST_LAG_S * rate_hz), round(LONGEST_LAG_S * rate_hz) + 1)
    match = np.fft.irfft(spectra[0] * spectra[1].conj())[:, lags]
    match /= size * np.maximum(spreads[0] * spreads[1], 1e-12)[:, None]
    near = np.abs(lags) <= BODY_LAG_S * rate_hz
    in_step, apart = match[:, near].max(axis=1), match[:, np.abs(lags) > 2 * BODY_LAG_S * rate_hz].max(axis=1)
    lively = np.minimum(spreads[0], spreads[1]) > quiet
    clear = match.max(axis=1) > np.maximum(GOOD_MATCH, in_step + 0.2)
    # Steady walking matches at every whole step, and so shows nothing either way.
    together = in_step > np.maximum(GOOD_MATCH, apart + 0.2)
    lags_s = np.where(clear, lags[match.argmax(axis=1)] / rate_hz, np.where(together, 0, np.nan))
    return np.where(lively, lags_s, np.nan)
