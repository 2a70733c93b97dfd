"""Sensors that slip where no walk shows it: by a jump or a knock, never to come back."""

from dataclasses import dataclass

import numpy as np

from trunkml.arrays import (
    BoolArray,
    moving_mean,
    pieces,
    row_norms,
    runs,
)
from trunkml.kinematics import rotations
from trunkml.kinematics.outline import Outline
from trunkml.recording import GRAVITY_MS2, Recording
from trunkml.sites import is_lower_back

NEAR_NEUTRAL_DEG = 14.0
JOLT_DPS = 100.0
JUMP_DEG = 10.0
# In brisk movement, a few lost packets look like a jump.
CALM_RADS = 0.3
SETTLING_S = 5.0


@dataclass(frozen=True)
class _Slip:
    row: int
    shift_deg: float
    certain: bool


@dataclass(frozen=True, eq=False)
class Displacement:
    """The rows of an outline in which a sensor is not where it was in the neutral pose."""

    rows: BoolArray
    shift_deg: float
    certain: bool


def find_displacement(
    recording: Recording, outline: Outline, site: str, neutral_s: float
) -> Displacement | None:
    """For an outline of mounted segments."""
    neutral = int(np.searchsorted(outline.time_s, neutral_s))
    slip = _unfelt_jump(recording, outline, site) or _slip_for_good(recording, outline, site, neutral)
    if slip is None:
        return None
    rows = np.arange(len(outline.time_s))
    displaced = rows >= slip.row if slip.row > neutral else rows <= slip.row
    tilt_deg = np.abs(outline.tracks[site].tilt_deg[displaced & outline.tracks[site].known])
    if not len(tilt_deg) or np.mean(tilt_deg < slip.shift_deg / 2) > 0.2:  # it came back after all
        return None
    return Displacement(displaced, slip.shift_deg, slip.certain)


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
        calm = row_norms(gyr[row - 4 : row + 5]).max() < CALM_RADS
        if calm and known[first // outline.stride : last // outline.stride + 1].all():
            # A sudden push also steps the accelerometer, but leaves the tilt where the gyroscope puts it.
            felt = rotations.integrate(gyr[first : last + 1], recording.rate_hz, quaternion[first])[-1]
            unfelt = np.linalg.norm(
                rotations.up_in_own_axes(felt) - rotations.up_in_own_axes(quaternion[last])
            )
            if unfelt > steps[row] / 2:
                slips.append(_Slip(row // outline.stride, np.degrees(steps[row]), True))
    return slips[0] if len(slips) == 1 else None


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
    ordinary = rest.real * (-1 if is_lower_back(site) else 1) > 2 * abs(rest.imag)
    if abs(rest) > 20 and not ordinary and _knocked(recording, outline, site, row):
        return _Slip(row, abs(rest), certain=True)
    sideways = abs(rest.imag) > 12 and bool(np.mean(np.abs(after.imag) < 6) < 0.1)
    # Sitting down tilts the pelvis for good too, but never sideways. An awkward job may do either.
    if returns >= 3 and len(after) > outline.rows(30) and (sideways or not is_lower_back(site)):
        return _Slip(row, abs(rest), certain=False)
    return None


def _knocked(recording: Recording, outline: Outline, site: str, row: int) -> bool:
    """Whether this sensor alone was jolted near a row."""
    rows = slice(max(row - outline.rows(2), 0) * outline.stride, (row + outline.rows(5)) * outline.stride)
    jolts_dps = {}
    for name in outline.tracks:
        sensor = recording.sensors[name]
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
