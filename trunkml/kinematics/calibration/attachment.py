"""Sensors that slipped on the body or came off."""

from dataclasses import dataclass

import numpy as np

from trunkml.arrays import (
    BoolArray,
    blocks,
    mask_of_runs,
    moving_mean,
    pieces,
    row_norms,
    runs,
)
from trunkml.errors import Notice
from trunkml.kinematics import rotations
from trunkml.kinematics.notices import span_notices, spans_s
from trunkml.kinematics.outline import Outline
from trunkml.recording import GRAVITY_MS2, Recording

NEAR_NEUTRAL_DEG = 14.0
JOLT_DPS = 100.0
WALKING_SHIFT_DEG = {"pelvis": 12.0, "thorax": 15.0}
OFF_TILT_DEG, OFF_S, LIFELESS_DEG = 50.0, 10.0, 0.12
JUMP_DEG = 10.0
SETTLING_S = 5.0


@dataclass(frozen=True)
class _Slip:
    row: int
    shift_deg: float
    certain: bool


def attachment_faults(
    recording: Recording, outline: Outline, site: str, walking: BoolArray, neutral_s: float
) -> tuple[BoolArray, list[Notice]]:
    """The rows of an outline of mounted segments in which one sensor is out of place, and why."""
    off = _came_off(recording, outline, site)
    message = "lies motionless on its side, so it has probably come off; left out"
    notices = span_notices("came_off", message, site, spans_s(off, outline.time_s))
    worn = outline.with_tracks(**{site: outline.tracks[site].without(off)})
    neutral = int(np.searchsorted(outline.time_s, neutral_s))
    slip = (
        _unfelt_jump(recording, worn, site)
        or _slip_seen_in_walking(worn, site, walking, neutral)
        or _slip_for_good(recording, worn, site, neutral)
    )
    if slip is None:
        return off, notices
    rows = np.arange(len(off))
    wrong = rows >= slip.row if slip.row > neutral else rows <= slip.row
    message = (
        f"slipped by about {slip.shift_deg:.0f} degrees; left out (give a --neutral in this part to score it)"
        if slip.certain
        else f"stays about {slip.shift_deg:.0f} degrees from where it was: check that it did not slip"
    )
    notices += span_notices("slipped", message, site, spans_s(wrong, outline.time_s))
    return off | (wrong & slip.certain), notices


def _came_off(recording: Recording, outline: Outline, site: str) -> BoolArray:
    """Far from upright and stiller than any living back, while the other sensor moves or for a minute."""
    size = outline.rows(2)
    motion_deg = {name: track.sway_deg(size) for name, track in outline.tracks.items()}
    own_deg, tilt_deg = motion_deg.pop(site), np.abs(outline.tracks[site].tilt_deg)
    lifeless = (own_deg < LIFELESS_DEG) & (blocks(tilt_deg, size).min(axis=1) > OFF_TILT_DEG)
    worn_deg = own_deg[~lifeless & np.isfinite(own_deg)]
    quaternion = recording.sensors[site].quaternion
    assert quaternion is not None
    spans = []
    for start, stop in runs(lifeless):
        seconds = (stop - start) * size / outline.rate_hz
        deserted = any((other[start:stop] > 8 * LIFELESS_DEG).sum() >= 3 for other in motion_deg.values())
        # On its own evidence, it must lie flat on a face and be livelier when worn.
        up = rotations.up_in_own_axes(quaternion[start * size * outline.stride])
        livelier = len(worn_deg) > 0 and np.median(worn_deg) > 2 * np.median(own_deg[start:stop]) + 0.01
        if (seconds >= OFF_S and deserted) or (seconds >= 60 and np.abs(up).max() > 0.985 and livelier):
            # The seconds either side hold its fall and its refitting.
            spans.append((max(start - 2, 0) * size, min((stop + 2) * size, len(tilt_deg))))
    return mask_of_runs(np.array(spans, dtype=int).reshape(-1, 2), len(tilt_deg))


def _unfelt_jump(recording: Recording, outline: Outline, site: str) -> _Slip | None:
    """Gravity changes direction for good between two calm samples, and a working gyroscope feels nothing."""
    sensor, known = recording.sensors[site], outline.tracks[site].known
    acc, gyr, quaternion = sensor.acc_ms2, sensor.gyr_rads, sensor.quaternion
    reach = round(SETTLING_S * recording.rate_hz)
    if acc is None or gyr is None or quaternion is None or not (np.abs(gyr[:: outline.stride]) > 0.2).any():
        return None
    steps = np.concatenate([row_norms(acc[1:][rows] - acc[:-1][rows]) for rows in pieces(len(acc) - 1)])
    steps /= GRAVITY_MS2
    rows = np.flatnonzero(steps[reach:-reach] > np.radians(JUMP_DEG)) + reach
    around = rows[:, None] + np.array([-4, -3, -2, -1, 1, 2, 3, 4])
    slips = []
    for row in rows[steps[rows] > 3 * steps[around].max(axis=1)][:50]:
        first, last = row - reach, row + reach
        if known[first // outline.stride : last // outline.stride + 1].all():
            # A sudden push also steps the accelerometer, but leaves the tilt where the gyroscope puts it.
            felt = rotations.integrate(gyr[first : last + 1], recording.rate_hz, quaternion[first])[-1]
            unfelt = np.linalg.norm(
                rotations.up_in_own_axes(felt) - rotations.up_in_own_axes(quaternion[last])
            )
            if unfelt > steps[row] / 2:
                slips.append(_Slip(row // outline.stride, np.degrees(steps[row]), True))
    return slips[0] if len(slips) == 1 else None


def _slip_seen_in_walking(outline: Outline, site: str, walking: BoolArray, neutral: int) -> _Slip | None:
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
    # It happened somewhere between two walks: keep only what is surely on the neutral pose's side.
    last_before, first_after = (walked[split - 1] + 1) * size, walked[split] * size
    row = first_after if neutral >= first_after else max(last_before, neutral + 1)
    # Pushing a cart all afternoon looks the same, but for the moments of standing as before.
    elsewhere = tilts[site][: walked[split - 1]] if neutral >= first_after else tilts[site][walked[split] :]
    returns = np.mean(np.abs(elsewhere) < abs(shift) / 3) > 0.02
    return _Slip(row, abs(shift), not returns and (len(tilts) > 1 or abs(shift.imag) > 10))


def _slip_for_good(recording: Recording, outline: Outline, site: str, neutral: int) -> _Slip | None:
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
        return _Slip(row, abs(rest), certain=True)
    sideways = abs(rest.imag) > 12 and bool(np.mean(np.abs(after.imag) < 6) < 0.1)
    # Sitting down tilts the pelvis for good too, but never sideways. An awkward job may do either.
    if returns >= 3 and len(after) > outline.rows(30) and (sideways or site == "thorax"):
        return _Slip(row, abs(rest), certain=False)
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
