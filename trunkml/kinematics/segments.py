"""From a sensor and its calibration in each fitting to a body segment."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from trunkml.arrays import FloatArray
from trunkml.cores import in_pieces
from trunkml.kinematics import rotations
from trunkml.kinematics.calibration.scene import Scene
from trunkml.kinematics.calibration.steps import Calibration
from trunkml.kinematics.motion import Segment
from trunkml.kinematics.signals.quality import blank
from trunkml.recording import Sensor


def segment_of(site: str, fitted: Sequence[tuple[Scene, Calibration]]) -> Segment:
    """The signals of later fittings are turned to where the sensor first sat, so one mounting serves all."""
    parts = [_part(site, *each) for each in fitted]
    first = parts[0]
    if len(parts) == 1:
        return first
    moved = [_remounted(part, first.mounting) for part in parts]
    signals = {name: np.concatenate([own.signals[name] for own in moved]) for name in first.sensor.signals}
    return replace(
        first,
        orientation=np.concatenate([part.orientation for part in parts]),
        sensor=replace(first.sensor, **signals),  # type: ignore[arg-type]
        own_yaw_rad=np.concatenate([np.full(len(part.orientation), part.own_yaw_rad) for part in parts]),
    )


def _part(site: str, scene: Scene, calibration: Calibration) -> Segment:
    sensor, time_s = scene.recording.sensors[site], scene.recording.time_s
    has_heading = scene.sources[site] != "accelerometer"
    if site not in calibration.mountings:
        nothing = blank(sensor, np.ones(len(time_s), dtype=bool))
        return Segment(np.full((len(time_s), 4), np.nan), rotations.IDENTITY, nothing, has_heading)
    mounting = calibration.mountings[site]
    followed = calibration.followed.get(scene.main[-1] if site in scene.main else site)
    if followed and site in followed.unusable and followed.unusable[site].any():
        sensor = blank(sensor, scene.outline.expand(followed.unusable[site], len(time_s)))
    quaternion = sensor.quaternion
    assert quaternion is not None
    error = followed.error if followed and site in calibration.followed else None
    orientation = np.empty(quaternion.shape, order="F")

    def fill(rows: slice) -> None:
        heading_rad = mounting.heading_rad + (error.at_rad(time_s[rows]) if error else 0.0)
        orientation[rows] = rotations.remount(quaternion[rows], mounting.rotation, -heading_rad)

    in_pieces(fill, len(orientation))
    return Segment(orientation, mounting.rotation, sensor, has_heading, mounting.own_yaw_rad)


def _remounted(part: Segment, mounting: FloatArray) -> Sensor:
    turn = rotations.multiply(part.mounting, rotations.inverse(mounting))
    signals = {
        name: rotations.multiply(values, turn) if name == "quaternion" else values @ rotations.to_matrix(turn)
        for name, values in part.sensor.signals.items()
    }
    return replace(part.sensor, **signals)  # type: ignore[arg-type]
