"""Sensors that slipped on the body, came off, or fell out of step with each other."""

from dataclasses import dataclass

import numpy as np

from trunkml.arrays import (
    BoolArray,
    FloatArray,
    blocks,
    finite_rows,
    mask_of_runs,
    moving_mean,
    row_norms,
    runs,
)
from trunkml.errors import Notice
from trunkml.kinematics import rotations
from trunkml.kinematics.notices import span_notices, spans_s
from trunkml.kinematics.outline import Outline, Track
from trunkml.recording import Recording

NEAR_NEUTRAL_DEG = 14.0
JOLT_DPS = 100.0
WALKING_SHIFT_DEG = {"pelvis": 12.0, "thorax": 15.0}
OFF_TILT_DEG, OFF_S, LIFELESS_DEG = 50.0, 10.0, 0.12
STEP_WINDOW_S, LONGEST_LAG_S, BODY_LAG_S = 20.0, 4.0, 0.35


@dataclass(frozen=True, eq=False)
class Faults:
    """Outline rows to leave out, by site, and why."""

    unusable: dict[str, BoolArray]
    notices: list[Notice]


def attachment_faults(recording: Recording, outline: Outline, walking: BoolArray, neutral_s: float) -> Faults:
    """For an outline of mounted segments."""
    unusable, notices = {}, []
    rows, neutral = np.arange(len(outline.time_s)), int(np.searchsorted(outline.time_s, neutral_s))
    for site, track in outline.tracks.items():
        off = _came_off(outline, site)
        message = "lies motionless on its side, so it has probably come off; left out"
        notices += span_notices("came_off", message, site, spans_s(off, outline.time_s))
        unusable[site] = off
        worn = outline.with_tracks(**{site: track.without(off)})
        slip = _slip_seen_in_walking(worn, site, walking) or _slip_for_good(recording, worn, site, neutral)
        if slip:
            row, shift_deg, certain = slip
            # What is wrong is whichever side of the slip does not hold the neutral pose.
            wrong = rows >= row if row > neutral else rows < row
            message = (
                f"slipped by about {shift_deg:.0f} degrees; left out. Score this part alone, with its own neutral"
                if certain
                else f"stays about {shift_deg:.0f} degrees from neutral to the end: check that it did not slip"
            )
            notices += span_notices("slipped", message, site, spans_s(wrong, outline.time_s))
            unusable[site] = off | (wrong & certain)
    if "pelvis" in outline.tracks:
        late, step_notices = _out_of_step(outline)
        unusable["pelvis"] |= late
        notices += step_notices
    return Faults(unusable, notices)


def _came_off(outline: Outline, site: str) -> BoolArray:
    """Far from upright and stiller than any living back, while the other sensor moves or for minutes."""
    size = outline.rows(2)
    motion_deg = {
        name: np.degrees(
            np.sqrt(blocks(rotations.up_in_own_axes(track.orientation), size).var(axis=1).sum(axis=1))
        )
        for name, track in outline.tracks.items()
    }
    tilt_deg = np.abs(outline.tracks[site].tilt_deg)
    lifeless = (motion_deg[site] < LIFELESS_DEG) & (blocks(tilt_deg, size).min(axis=1) > OFF_TILT_DEG)
    others = [values for name, values in motion_deg.items() if name != site]
    spans = []
    for start, stop in runs(lifeless):
        seconds = (stop - start) * size / outline.rate_hz
        deserted = any(np.mean(other[start:stop] > 8 * LIFELESS_DEG) > 0.3 for other in others)
        # Alone, it must also lie flat, and be livelier when worn: a noiseless recording is still anyway.
        flat = tilt_deg[start * size] > 70 and np.mean(motion_deg[site][~lifeless] < LIFELESS_DEG) < 0.5
        alone = flat and seconds >= 60 and np.nanmedian(motion_deg[site][start:stop]) < LIFELESS_DEG / 2
        if (seconds >= OFF_S and deserted) or alone:
            spans.append(
                (max(start - 2, 0) * size, min((stop + 2) * size, len(tilt_deg)))
            )  # with its handling
    return mask_of_runs(np.array(spans, dtype=int).reshape(-1, 2), len(tilt_deg))


def _slip_seen_in_walking(outline: Outline, site: str, walking: BoolArray) -> tuple[int, float, bool] | None:
    """People walk in one posture, so a lasting step in one sensor's walking tilt is a slip."""
    size = outline.rows(4)
    tilts = {name: blocks(track.tilt_deg, size).mean(axis=1) for name, track in outline.tracks.items()}
    walked = np.flatnonzero(blocks(walking, size).all(axis=1) & np.isfinite(tilts[site]))
    if len(walked) < 8:
        return None
    tilt = tilts[site][walked]
    counts = np.arange(4, len(tilt) - 3)
    sums = np.cumsum(tilt - tilt.mean())[counts - 1]
    split = counts[(np.abs(sums) ** 2 / (counts * (len(tilt) - counts))).argmax()]

    def change(values: np.ndarray) -> complex:
        return _median(values[split:]) - _median(values[:split])

    shift = change(tilt)
    scatter = max(np.quantile(np.abs(part - _median(part)), 0.8) for part in (tilt[:split], tilt[split:]))
    if abs(shift) < max(WALKING_SHIFT_DEG[site], 2 * scatter):
        return None
    # A load or tiredness leans both sensors.
    if any(abs(change(other[walked])) > abs(shift) / 2 for name, other in tilts.items() if name != site):
        return None
    return (walked[split - 1] + 1) * size, abs(shift), len(tilts) > 1 or abs(shift.imag) > 10


def _slip_for_good(
    recording: Recording, outline: Outline, site: str, neutral: int
) -> tuple[int, float, bool] | None:
    """A sensor that leaves neutral and never comes back, after a knock or while life goes on."""
    track = outline.tracks[site]
    near = np.flatnonzero(np.abs(track.tilt_deg) < NEAR_NEUTRAL_DEG)
    row = max(near[-1] + 1 if len(near) else 0, neutral + 1)
    after = track.tilt_deg[row:][track.known[row:]]
    if len(after) < outline.rows(5):
        return None
    rest = _median(after)
    returns = len(runs(np.abs(after - rest) > 15))
    # Leaning on something, and dropping into a chair, also come with a knock and last.
    ordinary = rest.real * (1 if site == "thorax" else -1) > 2 * abs(rest.imag)
    if abs(rest) > 20 and not ordinary and _knocked(recording, outline, site, row):
        return row, abs(rest), True
    sideways = abs(rest.imag) > 12 and np.mean(np.abs(after.imag) < 6) < 0.1
    # Sitting down tilts the pelvis for good too, but never sideways.
    if returns >= 3 and len(after) > outline.rows(30) and (sideways or site == "thorax"):
        return row, abs(rest), bool(sideways and len(after) > outline.rows(120))
    return None


def _knocked(recording: Recording, outline: Outline, site: str, row: int) -> bool:
    """Whether this sensor alone was jolted near a row."""
    rows = slice(max(row - outline.rows(2), 0) * outline.stride, (row + outline.rows(5)) * outline.stride)
    jolts_dps = {}
    for name, sensor in recording.sensors.items():
        if sensor.gyr_rads is None:
            return False
        gyr = np.nan_to_num(sensor.gyr_rads[rows])
        sudden = gyr - moving_mean(gyr, max(1, round(0.1 * recording.rate_hz)))
        jolts_dps[name] = np.degrees(row_norms(sudden).max())
    own = jolts_dps.pop(site)
    return own > JOLT_DPS and all(own > 1.5 * other for other in jolts_dps.values())


def _median(tilt_deg: np.ndarray) -> complex:
    known = tilt_deg[np.isfinite(tilt_deg)]
    return complex(np.median(known.real), np.median(known.imag)) if len(known) else 0j


def _out_of_step(outline: Outline) -> tuple[BoolArray, list[Notice]]:
    """Windows in which the pelvis's movements match the thorax's far better at a lag than at none."""
    length = len(outline.time_s)
    size = min(outline.rows(STEP_WINDOW_S), length)
    if size < outline.rows(2 * LONGEST_LAG_S):
        return np.zeros(length, dtype=bool), []
    pelvis, thorax = outline.tracks["pelvis"], outline.tracks["thorax"]
    lags_s = [
        _clear_lags_s(first, second, size, outline.rate_hz, floor)
        for first, second, floor in zip(
            _cues(pelvis, outline), _cues(thorax, outline), (0.1, 0.3), strict=False
        )
    ]
    found = np.isfinite(lags_s).any(axis=0)
    certain = np.abs(lags_s[0] - lags_s[-1]) < 0.25 if len(lags_s) > 1 else np.zeros_like(found)
    if not certain.any() and found.sum() < max(1, 0.25 * len(found)):
        return np.zeros(length, dtype=bool), []
    lag_s = np.nanmedian(np.abs(lags_s))
    # Clocks do not mend themselves between two such windows.
    first, last = np.flatnonzero(certain if certain.any() else found)[[0, -1]]
    late = mask_of_runs(
        np.array([[first * size, length if last == len(found) - 1 else (last + 1) * size]]), length
    )
    message = f"the sensors are out of step by about {lag_s:.1f} s; " + (
        "flexion, lateral bending and rotation are left out"
        if certain.any()
        else "check their synchronisation"
    )
    return late & certain.any(), span_notices("out_of_step", message, None, spans_s(late, outline.time_s))


def _cues(track: Track, outline: Outline) -> list[FloatArray]:
    """What both sensors feel at once: angular speed, and vertical acceleration where it is measured."""
    steps = rotations.relative(track.orientation[:-1], track.orientation[1:])
    speed = np.append(2 * row_norms(steps[:, 1:]) * outline.rate_hz, np.nan)
    if track.world_acc_ms2 is None:
        return [speed]
    return [speed, np.where(finite_rows(track.orientation), track.world_acc_ms2[:, 2], np.nan)]


def _clear_lags_s(
    first: FloatArray, second: FloatArray, size: int, rate_hz: float, floor: float
) -> FloatArray:
    """Per window, the lag of the best match if it clearly beats being in step; otherwise NaN."""
    windows = [blocks(signal, size) for signal in (first, second)]
    centred = [np.nan_to_num(w - np.nan_to_num(w).mean(axis=1, keepdims=True)) for w in windows]
    spectra = [np.fft.rfft(window, 2 * size) for window in centred]
    spreads = [window.std(axis=1) for window in centred]
    lags = np.arange(-round(LONGEST_LAG_S * rate_hz), round(LONGEST_LAG_S * rate_hz) + 1)
    match = np.fft.irfft(spectra[0] * spectra[1].conj())[:, lags]
    match /= size * np.maximum(spreads[0] * spreads[1], 1e-12)[:, None]
    in_step = match[:, np.abs(lags) <= BODY_LAG_S * rate_hz].max(axis=1)
    clear = (match.max(axis=1) > np.maximum(0.65, in_step + 0.2)) & (np.minimum(*spreads) > floor / 2)
    return np.where(clear, lags[match.argmax(axis=1)] / rate_hz, np.nan)
