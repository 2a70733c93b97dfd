"""Sensors that are out of step with each other."""

from itertools import combinations

import numpy as np

from trunkml.arrays import BoolArray, FloatArray, blocks, mask_of_runs, row_norms
from trunkml.errors import Notice
from trunkml.kinematics import rotations
from trunkml.kinematics.notices import span_notices, spans_s
from trunkml.kinematics.outline import Outline, Track

WINDOW_S = 20.0
LONGEST_LAG_S = 4.0
BODY_LAG_S = 0.35  # the thorax may truly lead or trail the pelvis by this much
# Below these spreads a window is too quiet to match: two cues in rad/s, then one in m/s2.
QUIET = (0.05, 0.05, 0.15)


def out_of_step(outline: Outline) -> tuple[BoolArray, list[Notice]]:
    """Rows to leave out, where two kinds of cue agree on a lag. One cue alone gives only a warning."""
    length = len(outline.time_s)
    size, nothing = min(outline.rows(WINDOW_S), length), np.zeros(length, dtype=bool)
    if size < outline.rows(2 * LONGEST_LAG_S):
        return nothing, []
    pelvis, thorax = (_cues(outline.tracks[site], outline.rate_hz) for site in ("pelvis", "thorax"))
    pairs = zip(pelvis, thorax, QUIET, strict=False)
    lags_s = np.array([_clear_lags_s(low, high, quiet, size, outline.rate_hz) for low, high, quiet in pairs])
    found = np.flatnonzero(np.isfinite(lags_s).any(axis=0))
    certain = any((np.abs(first - second) < 0.25).any() for first, second in combinations(lags_s, 2))
    if not certain and len(found) < max(1, 0.15 * lags_s.shape[1]):
        return nothing, []
    # Clocks do not mend themselves between two such windows.
    stop = length if found[-1] == lags_s.shape[1] - 1 else (found[-1] + 1) * size
    late = mask_of_runs(np.array([[found[0] * size, stop]]), length)
    outcome = "flexion, lateral bending and rotation are left out" if certain else "check their clocks"
    message = f"the sensors are out of step by about {np.nanmedian(np.abs(lags_s)):.1f} s; {outcome}"
    return late & certain, span_notices("out_of_step", message, None, spans_s(late, outline.time_s))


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
    """Per window, the lag of the best match if it clearly beats being in step; otherwise NaN."""
    windows = [blocks(signal, size) for signal in (first, second)]
    centred = [window - window.mean(axis=1, keepdims=True) for window in windows]
    spectra = [np.fft.rfft(window, 2 * size) for window in centred]
    spreads = [window.std(axis=1) for window in centred]
    lags = np.arange(-round(LONGEST_LAG_S * rate_hz), round(LONGEST_LAG_S * rate_hz) + 1)
    match = np.fft.irfft(spectra[0] * spectra[1].conj())[:, lags]
    match /= size * np.maximum(spreads[0] * spreads[1], 1e-12)[:, None]
    in_step = match[:, np.abs(lags) <= BODY_LAG_S * rate_hz].max(axis=1)
    clear = (match.max(axis=1) > np.maximum(0.65, in_step + 0.2)) & (
        np.minimum(spreads[0], spreads[1]) > quiet
    )
    return np.where(clear, lags[match.argmax(axis=1)] / rate_hz, np.nan)
