"""Body segments of someone lying down, for whom gravity shows the front and not the spine.

The direction of the head is the axis that the person rolls about.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from trunkml.arrays import FloatArray, finite_rows
from trunkml.clinical.rolling.head_end import Told, head_end
from trunkml.clinical.shared.rests import mean_up
from trunkml.clinical.shared.sensors import angle_between_deg
from trunkml.clinical.shared.strapdown import lined_up
from trunkml.errors import Notice
from trunkml.kinematics import rotations
from trunkml.kinematics.calibration.mounting import mounting_from
from trunkml.recording import Recording, Sensor

# Segment to world when supine: the front faces up and the head lies along the world's -x.
SUPINE = rotations.from_rotation_vector(-np.pi / 2 * rotations.LEFT)
TURNED_ENOUGH_DEG = 20.0
SUPINE_WITHIN_DEG = 8.0
FIELD_STRENGTH_WITHIN = 0.1
FIELD_DIP_WITHIN_DEG = 5.0
COMPASS_AGAINST_ROLL_DEG = 25.0


@dataclass(frozen=True, eq=False)
class Lying:
    """Each segment's orientation in one world frame, and the vertical in its own axes.

    After a gap, the vertical is known at once, and the orientation only if the person lies supine again.
    """

    segments: Mapping[str, FloatArray]
    ups: Mapping[str, FloatArray]
    assumptions: list[str]
    notices: list[Notice]


def lying_segments(recording: Recording, neutral: Recording, neutral_rows: slice, told: Told) -> Lying:
    """The recording is oriented, with a trunk sensor first. `neutral_rows` of `neutral` are supine."""
    orientations = {site: s.quaternion for site, s in recording.sensors.items() if s.quaternion is not None}
    fronts = {site: mean_up(neutral.sensors[site], neutral_rows) for site in orientations}
    ups = {site: rotations.up_in_own_axes(quaternion) for site, quaternion in orientations.items()}
    main = next(iter(orientations))
    # Lying down and sitting up turn the sensors too, about the wrong axis.
    lying = np.arange(len(recording.time_s)) >= (neutral_rows.start if neutral is recording else 0)
    supine = lying & np.all([angle_between_deg(ups[s], fronts[s]) < SUPINE_WITHIN_DEG for s in ups], axis=0)
    for site in told.headward.keys() & ups.keys():
        lying &= np.abs(ups[site] @ rotations.axis_vector(told.headward[site])) < 0.8
    heads = {site: _roll_axis(ups[site][lying], fronts[site]) for site in orientations}
    rolled = {site: head for site, head in heads.items() if head is not None}
    if main not in rolled:
        return Lying({}, {}, [], [])
    for site in list(rolled)[1:]:
        sideways = [ups[s] @ np.cross(rolled[s], fronts[s]) for s in (main, site)]
        rolled[site] = rolled[site] * (np.sign(np.nansum(sideways[0] * sideways[1])) or 1)

    assumptions, notices = ["Each sensor's direction to the head is the axis about which it rolls."], []
    by_compass = _by_compass(neutral, neutral_rows, fronts, main, rolled[main])
    if by_compass and all(
        angle_between_deg(by_compass[s], rolled[s]) < COMPASS_AGAINST_ROLL_DEG for s in rolled
    ):
        rolled = by_compass
        assumptions = [f"The direction to the head is the {main} sensor's roll axis, shared by magnetometer."]
    elif len(fronts) > 1 and all(neutral.sensors[site].mag is not None for site in fronts):
        notices.append(Notice("magnetic_disturbance", "the magnetometers disagree, and were not used"))

    leftward = ups[main][lying] @ np.cross(rolled[main], fronts[main])
    if len(rolled) > 1 and rolled is not by_compass and min(np.nanmax(leftward), -np.nanmin(leftward)) < 0.5:
        message = (
            "with rolls to one side only and no magnetometers, sagging sideways turns into an error of "
            "flexion; record rolls to both sides"
        )
        notices.append(Notice("one_sided", message))

    sign, said, doubts = head_end(recording, rolled, ups[main], -leftward, told)
    segments, own_ups = {}, {}
    for site, quaternion in orientations.items():
        if site in rolled:
            segment = rotations.multiply(quaternion, mounting_from(sign * rolled[site], fronts[site]))
            heading = rotations.twist_rad(rotations.multiply(segment, rotations.inverse(SUPINE)))
            segments[site] = lined_up(segment, heading, supine, recording.rate_hz)
            own_ups[site] = rotations.up_in_own_axes(segment)
        else:
            doubts.append(Notice("did_not_roll", "hardly turns, so its angles are not measured", site))
    return Lying(segments, own_ups, assumptions + said, notices + doubts)


def _roll_axis(up: FloatArray, front: FloatArray) -> FloatArray | None:
    """The level axis about which gravity turns away from the front, in sensor axes and with either sign."""
    away = np.cross(front, up[finite_rows(up)])
    away = away[np.linalg.norm(away, axis=1) > np.sin(np.radians(TURNED_ENOUGH_DEG))]
    return np.linalg.eigh(away.T @ away)[1][:, -1] if len(away) else None


def _by_compass(
    neutral: Recording, rows: slice, fronts: Mapping[str, FloatArray], main: str, head: FloatArray
) -> dict[str, FloatArray] | None:
    """The main sensor's head direction in every sensor's axes, if they all read the same field."""
    fields = {site: _mean_field(neutral.sensors[site], rows) for site in fronts}
    strengths = np.array([np.linalg.norm(field) for field in fields.values()])
    dips_deg = np.array([angle_between_deg(fields[site], fronts[site]) for site in fronts])
    same = (
        np.ptp(strengths) < FIELD_STRENGTH_WITHIN * strengths.mean()
        and np.ptp(dips_deg) < FIELD_DIP_WITHIN_DEG
    )
    if len(fronts) < 2 or not same or np.abs(dips_deg - 90).max() > 75:
        return None
    # Tilt-corrected: the vertical is exact, and only the field's level part counts.
    compass = {site: mounting_from(fronts[site], rotations.normalise(fields[site])) for site in fronts}
    in_world = rotations.rotate(rotations.inverse(compass[main]), head)
    return {site: rotations.rotate(frame, in_world) for site, frame in compass.items()}


def _mean_field(sensor: Sensor, rows: slice) -> FloatArray:
    known = np.empty((0, 3)) if sensor.mag is None else sensor.mag[rows][finite_rows(sensor.mag[rows])]
    return known.mean(axis=0) if len(known) else np.full(3, np.nan)
