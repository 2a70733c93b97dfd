"""The neutral pose, from a stretch of oriented samples that has just ended."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from trunkml.activity.stillness import LIFELESS_DEG
from trunkml.arrays import FloatArray, finite_rows, row_norms
from trunkml.kinematics import rotations
from trunkml.kinematics.calibration.facing import FLAT_COSINE, Facing
from trunkml.live.blocks import GAP_S
from trunkml.recording import Recording, Sensor
from trunkml.settings import AngleSettings
from trunkml.sites import default_forward

STILL_S, LONGEST_S = 0.5, 2.0
STILL_DEG = 0.7
RESTLESS_DEG = 2.5
FLICKERING_SHARE = 0.2


@dataclass(frozen=True, eq=False)
class Pose:
    """A sensor's mean quaternion, and how far it strayed from it. `unbroken`: it had no gap."""

    quaternion: FloatArray
    restless_deg: float
    unbroken: bool

    @property
    def on_a_table(self) -> bool:
        flat = abs(rotations.up_in_own_axes(self.quaternion)[2]) > FLAT_COSINE
        return bool(flat and self.restless_deg < LIFELESS_DEG)


@dataclass(frozen=True, eq=False)
class Neutral:
    """`basis`: the first "still" second, one that the user "asked" for, or a "given" span."""

    span_s: tuple[float, float]
    basis: Literal["still", "asked", "given"]
    poses: Mapping[str, Pose]


def poses_in(block: Recording, span_s: tuple[float, float]) -> dict[str, Pose]:
    """For the sensors that have any data."""
    poses = {}
    for site, sensor in block.sensors.items():
        assert sensor.quaternion is not None
        known = finite_rows(sensor.quaternion)
        if known.any():
            mean = rotations.mean(sensor.quaternion)
            off_rad = row_norms(
                rotations.to_rotation_vector(rotations.relative(mean, sensor.quaternion[known]))
            )
            steps_s = np.diff([span_s[0], *block.time_s[known], span_s[1]])
            poses[site] = Pose(mean, float(np.degrees(np.sqrt(np.mean(off_rad**2)))), steps_s.max() <= GAP_S)
    return poses


def obstacle(
    poses: Mapping[str, Pose], needed: Sequence[str], maybe_unworn: Sequence[str], limit_deg: float
) -> str | None:
    """Why these poses will not do, in words for the wearer; None if they will."""
    for site in needed:
        if site not in poses or not poses[site].unbroken:
            return f"Waiting for the {site} sensor."
    for site in maybe_unworn:
        if poses[site].on_a_table:
            return f"The {site} sensor lies flat and still. Put it on, or ask for the neutral pose."
    return "Stand upright and still." if max(poses[s].restless_deg for s in needed) > limit_deg else None


def facing_of(site: str, sensor: Sensor, pose: Pose, settings: AngleSettings) -> Facing:
    """An axis that stands upright in the neutral pose cannot be forward, so then it is guessed."""
    forward = rotations.axis_vector(settings.forward.get(site, default_forward(site, sensor.anatomical)))
    up = rotations.up_in_own_axes(pose.quaternion)
    if abs(up @ forward) > FLAT_COSINE:
        return Facing(np.eye(3)[0 if abs(up[0]) < 0.7 else 2], "guessed")
    return Facing(forward, "given" if site in settings.forward or sensor.anatomical else "default")


def flickers(raw: Sensor, fused: bool) -> bool:
    """Whether the readings of a sensor at rest keep changing. Coarse or made-up ones repeat."""
    values = raw.gyr_rads if fused else raw.quaternion if raw.acc_ms2 is None else raw.acc_ms2
    if values is None or len(values := values[finite_rows(values)]) < 10:
        return False
    # Noise goes back and forth, where a smooth made-up movement does not.
    steps = np.diff(values, axis=0)
    return bool(
        (steps[1:] * steps[:-1] < 0).any(axis=1).mean() > FLICKERING_SHARE and steps.any(axis=1).mean() > 0.9
    )
