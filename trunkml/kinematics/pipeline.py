"""From a recording to calibrated segments."""

from dataclasses import replace

import numpy as np

from trunkml.kinematics import rotations
from trunkml.kinematics.motion import Motion, Segment
from trunkml.kinematics.mounting import DEFAULT_FORWARD, mounting_from
from trunkml.kinematics.orientation import orient
from trunkml.kinematics.quality import screen
from trunkml.kinematics.timing import regularise
from trunkml.recording import Recording
from trunkml.settings import AngleSettings


def calibrate(
    recording: Recording, settings: AngleSettings = AngleSettings(), calibration: Recording | None = None
) -> Motion:
    recording.sensor("thorax")
    sensors = {site: recording.sensors[site] for site in ("pelvis", "thorax") if site in recording.sensors}
    recording = orient(screen(regularise(replace(recording, sensors=sensors), settings.max_gap_s)), settings)
    time_s = recording.time_s
    neutral_s = settings.neutral_s or (float(time_s[0]), float(time_s[0]) + 1)
    rows = slice(*np.searchsorted(time_s, neutral_s))
    segments = {}
    for site, sensor in recording.sensors.items():
        assert sensor.quaternion is not None
        pose = rotations.mean(sensor.quaternion[rows])
        forward = rotations.axis_vector(settings.forward.get(site, DEFAULT_FORWARD))
        mounting = mounting_from(rotations.up_in_own_axes(pose), forward)
        heading = rotations.about_vertical(-rotations.twist_rad(rotations.multiply(pose, mounting)))
        orientation = rotations.multiply(heading, rotations.multiply(sensor.quaternion, mounting))
        segments[site] = Segment(orientation, mounting, sensor)
    return Motion(
        time_s,
        recording.rate_hz,
        segments,
        recording.name,
        neutral_s,
        recording.assumptions,
        recording.notices,
    )
