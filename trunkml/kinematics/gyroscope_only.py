"""Orientation from a gyroscope with no accelerometer: short trials that include the neutral pose."""

import numpy as np

from trunkml.arrays import FloatArray, finite_rows, row_norms, runs
from trunkml.errors import InputError, Notice
from trunkml.kinematics import rotations
from trunkml.kinematics.mounting import DEFAULT_FORWARD, mounting_from
from trunkml.recording import Recording
from trunkml.settings import AngleSettings

TRUSTED_S = 90.0
RESTING_RADS = np.radians(3.0)
MIN_BEND_RAD = np.radians(8.0)
MAX_BEND_RAD = np.radians(120.0)


def gyroscope_orientation(
    recording: Recording, site: str, settings: AngleSettings
) -> tuple[FloatArray, list[Notice]]:
    """Integrate from the neutral pose (the start, unless one is given), for as long as that can hold."""
    time_s, forward = recording.time_s, rotations.axis_vector(settings.forward.get(site, DEFAULT_FORWARD))
    turned = _turned_since_neutral(recording, site, settings.neutral_s)
    up: FloatArray | None
    if site in settings.up:
        up, how = rotations.axis_vector(settings.up[site]), "--sensor-up says which way is up"
    else:
        up = _up_from_bends(turned, forward)
        how = "up was inferred by taking the largest movement as a forward bend"
        thorax = recording.sensors.get("thorax")
        if up is None and site != "thorax" and thorax is not None and thorax.gyr_rads is not None:
            up = _up_from_bends(_turned_since_neutral(recording, "thorax", settings.neutral_s), forward)
            how = "it was assumed to be the same way up as the thorax sensor"
    if up is None:
        raise InputError(
            f"the {site} sensor has only a gyroscope, and no forward bend shows which way is up",
            f"Name the axis that points up with --sensor-up {site}=AXIS.",
            recording.name,
        )
    message = f"a gyroscope alone drifts, and its tilt on the body is uncertain; {how}"
    notices = [Notice("gyroscope_only", message, site)]
    lost = np.flatnonzero(~finite_rows(turned))
    if len(lost):
        message = f"a gyroscope alone holds for {TRUSTED_S:g} s from neutral, and not across a gap; left out"
        notices.append(
            Notice("gyroscope_only", message, site, float(time_s[lost[0]]), float(time_s[lost[-1]]))
        )
    mounting = mounting_from(up, forward)
    mounting = rotations.multiply(mounting, _lean(turned, mounting))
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
    bias_rads = np.median(rest, axis=0) if row_norms(rest.std(axis=0)) < RESTING_RADS else np.zeros(3)
    for start, stop in runs(known & (np.abs(time_s - start_s) <= TRUSTED_S)):
        if start <= anchor < stop:
            path = rotations.integrate(gyr_rads[start:stop] - bias_rads, recording.rate_hz)
            turned[start:stop] = rotations.relative(path[anchor - start], path)
    return turned


def _lean(turned: FloatArray, mounting: FloatArray) -> FloatArray:
    """The pitch that lines up twists with the long axis and side bends with forward, if they are distinct."""
    turns = rotations.to_rotation_vector(turned[finite_rows(turned)]) @ rotations.to_matrix(mounting)
    across = turns[:, 2] + 1j * turns[:, 0]
    across = across[(np.abs(across) > 2 * MIN_BEND_RAD) & (np.abs(across) > 2 * np.abs(turns[:, 1]))]
    # Fourth powers make directions a right angle apart coincide.
    agreement = np.mean((across / np.abs(across)) ** 4) if len(across) else 0j
    return rotations.from_rotation_vector(rotations.LEFT * np.angle(agreement) / 4 * (abs(agreement) > 0.5))


def _up_from_bends(turned: FloatArray, forward: FloatArray) -> FloatArray | None:
    """Twists and side bends go both ways; the movement that goes mostly one way is flexion, about left."""
    turns = rotations.to_rotation_vector(turned[finite_rows(turned)])
    turns = turns[row_norms(turns) < MAX_BEND_RAD]
    turns -= np.outer(turns @ forward, forward)
    if not len(turns) or row_norms(turns).max() < MIN_BEND_RAD:
        return None
    left = rotations.normalise(row_norms(turns) ** 2 @ turns)
    for _ in range(10):  # climb to the direction of the largest third moment
        left = rotations.normalise(left + rotations.normalise(np.maximum(turns @ left, 0) ** 2 @ turns))
    return np.cross(forward, left)
