"""Orientation from a gyroscope with no accelerometer: short trials that include the neutral pose."""

import numpy as np

from trunkml.arrays import FloatArray, finite_rows, row_norms, runs
from trunkml.errors import InputError, Notice
from trunkml.kinematics import rotations
from trunkml.kinematics.calibration.mounting import mounting_from
from trunkml.recording import Recording
from trunkml.settings import AngleSettings
from trunkml.sites import DEFAULT_FORWARD

TRUSTED_S = 90.0
LARGEST_BIAS_RADS = np.radians(8.0)
# On the upper back and on the sternum alike, a sensor's outer face looks upward.
USUAL_LEAN_RAD = np.radians(20.0)
MIN_BEND_RAD = np.radians(8.0)
MAX_BEND_RAD = np.radians(120.0)


def gyroscope_orientation(
    recording: Recording, site: str, settings: AngleSettings
) -> tuple[FloatArray, list[Notice]]:
    """Integrate from the neutral pose (the start, unless one is given), for as long as that can hold."""
    time_s, forward = recording.time_s, rotations.axis_vector(settings.forward.get(site, DEFAULT_FORWARD))
    turned = _turned_since_neutral(recording, site, settings.neutral_s)
    if site in settings.up:
        up, how = rotations.axis_vector(settings.up[site]), "--sensor-up says which way is up"
    else:
        up, how = _inferred_up(recording, site, turned, settings)
    message = f"a gyroscope alone drifts, and its tilt on the body is uncertain; {how}"
    notices = [Notice("gyroscope_only", message, site)]
    lost = np.flatnonzero(~finite_rows(turned))
    if len(lost):
        message = f"a gyroscope alone holds for {TRUSTED_S:g} s from neutral, and not across a gap; left out"
        notices.append(
            Notice("gyroscope_only", message, site, float(time_s[lost[0]]), float(time_s[lost[-1]]))
        )
    mounting = mounting_from(up, forward)
    mounting = rotations.multiply(
        mounting, _lean(turned, mounting, USUAL_LEAN_RAD * forward[2] * (site == "thorax"))
    )
    return rotations.multiply(rotations.inverse(mounting), turned), notices


def _turned_since_neutral(
    recording: Recording, site: str, neutral_s: tuple[float, float] | None
) -> FloatArray:
    time_s, gyr_rads = recording.time_s, recording.sensors[site].gyr_rads
    assert gyr_rads is not None
    known = finite_rows(gyr_rads)
    start_s, end_s = neutral_s or (time_s[known.argmax()], time_s[known.argmax()] + 1)
    resting = known & (time_s >= start_s) & (time_s <= end_s)
    turned = np.full((len(time_s), 4), np.nan)
    if not resting.any():
        return turned
    anchor = int(resting.argmax())
    rest = gyr_rads[resting]
    # Only what stands out from the sway of the pose is bias: a wrong degree a second ruins the trial.
    parts = np.array([part.mean(axis=0) for part in np.array_split(rest, min(5, len(rest)))])
    usual = parts.mean(axis=0)
    bias_rads = np.where(
        (np.abs(usual) > 2.5 * parts.std(axis=0)) & (np.abs(usual) < LARGEST_BIAS_RADS), usual, 0
    )
    for start, stop in runs(known & (np.abs(time_s - start_s) <= TRUSTED_S)):
        if start <= anchor < stop:
            path = rotations.integrate(gyr_rads[start:stop] - bias_rads, recording.rate_hz)
            turned[start:stop] = rotations.relative(path[anchor - start], path)
    return turned


def _lean(turned: FloatArray, mounting: FloatArray, usual_rad: float) -> FloatArray:
    """The pitch that lines up twists with the long axis and side bends with forward, if they are distinct."""
    turns = rotations.to_rotation_vector(turned[finite_rows(turned)]) @ rotations.to_matrix(mounting)
    across = turns[:, 2] + 1j * turns[:, 0]
    across = across[(np.abs(across) > 2 * MIN_BEND_RAD) & (np.abs(across) > 2 * np.abs(turns[:, 1]))]
    # Fourth powers make directions a right angle apart coincide; of those, take the one nearest the usual.
    agreement = np.mean((across / np.abs(across)) ** 4) * np.exp(-4j * usual_rad) if len(across) else 0j
    lean_rad = usual_rad + np.angle(agreement) / 4 if abs(agreement) > 0.5 else 0.0
    return rotations.from_rotation_vector(rotations.LEFT * lean_rad)


def _inferred_up(
    recording: Recording, site: str, turned: FloatArray, settings: AngleSettings
) -> tuple[FloatArray, str]:
    """Up, from the thorax's first large movement, which is taken as a forward bend: a turn about left."""
    leader = (
        "thorax"
        if "thorax" in recording.sensors and recording.sensors["thorax"].gyr_rads is not None
        else site
    )
    forwards = {
        name: rotations.axis_vector(settings.forward.get(name, DEFAULT_FORWARD)) for name in (leader, site)
    }
    led = rotations.to_rotation_vector(_turned_since_neutral(recording, leader, settings.neutral_s))
    bend = _first_bend(led, forwards[leader])
    if bend is None:
        raise InputError(
            f"the {site} sensor has only a gyroscope, and no opening forward bend shows which way is up",
            f"Name the axis that points up with --sensor-up {site}=AXIS.",
            recording.name,
        )
    up = np.cross(forwards[site], rotations.to_rotation_vector(turned[bend]))
    if np.linalg.norm(up) > MIN_BEND_RAD:
        return up, "up was inferred by taking the first large movement as a forward bend"
    return np.cross(forwards[leader], led[bend]), "it was assumed to be the same way up as the thorax sensor"


def _first_bend(turns: FloatArray, forward: FloatArray) -> int | None:
    """The deepest row of the first large movement, unless that is sideways or goes equally both ways."""
    sizes = row_norms(turns)
    for start, stop in runs(sizes > 2 * MIN_BEND_RAD)[:1]:
        peak = start + int(sizes[start:stop].argmax())
        axis = turns[peak] / sizes[peak]
        one_sided = np.nanmax(turns @ axis) > -1.15 * np.nanmin(turns @ axis)
        if one_sided and sizes[peak] < MAX_BEND_RAD and abs(axis @ forward) < 0.4:
            return peak
    return None
