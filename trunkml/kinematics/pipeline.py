"""From a recording to calibrated segments."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from trunkml.arrays import FloatArray, finite_rows, pieces
from trunkml.errors import InputError, Notice
from trunkml.kinematics import rotations
from trunkml.kinematics.calibration.plausibility import posture_notices
from trunkml.kinematics.calibration.steps import Calibration, calibrate_on_neutral, carry_over
from trunkml.kinematics.motion import Motion, Segment
from trunkml.kinematics.orientation.sources import Source, orient, orientation_source
from trunkml.kinematics.signals.quality import blank, screen
from trunkml.kinematics.signals.timing import regularise, usable_rows
from trunkml.recording import Recording
from trunkml.settings import AngleSettings
from trunkml.sites import MAIN_SITES


def calibrate(
    recording: Recording, settings: AngleSettings = AngleSettings(), calibration: Recording | None = None
) -> Motion:
    """The thorax, and the pelvis if there is one, as segments in a common heading.

    With a `calibration` recording, the neutral pose (and `settings.neutral_s`) is in that recording.
    """
    for site in (*settings.forward, *settings.up):
        if site not in MAIN_SITES:
            recording.sensor(site)  # a misspelt site must not pass as if it had been applied
    own_settings = settings if calibration is None else replace(settings, neutral_s=None)
    recording, sources = _oriented(recording, own_settings)
    if calibration is not None:
        fitted = _from_separate(calibration, recording, sources, settings)
    elif settings.neutral_s is None and all(sensor.anatomical for sensor in recording.sensors.values()):
        fitted = Calibration(
            dict.fromkeys(sources, rotations.IDENTITY),
            dict.fromkeys(sources, 0.0),
            assumptions=("The file's segments are already anatomical, and were used as they are.",),
        )
    else:
        fitted = calibrate_on_neutral(recording, sources, settings)
    segments = {site: _segment(recording, site, fitted, sources[site]) for site in sources}
    assumptions = (*recording.assumptions, *fitted.assumptions)
    motion = Motion(
        recording.time_s, recording.rate_hz, segments, recording.name, fitted.neutral_s, assumptions
    )
    notices = [
        notice for notice in (*recording.notices, *fitted.notices) if notice.site in (None, *MAIN_SITES)
    ]
    if not motion.joint:
        reason = (
            "an accelerometer alone gives no heading" if "pelvis" in segments else "there is no pelvis sensor"
        )
        notices.append(
            Notice("not_measured", f"flexion, lateral bending and rotation are not measured: {reason}")
        )
    return replace(motion, notices=(*notices, *posture_notices(motion, settings.convention)))


def _oriented(recording: Recording, settings: AngleSettings) -> tuple[Recording, dict[str, Source]]:
    """The trunk's sensors, evenly sampled, screened and with quaternions."""
    recording.sensor("thorax")
    trunk = {site: recording.sensors[site] for site in MAIN_SITES if site in recording.sensors}
    # --forward answers the reader's doubt about a sensor on the chest.
    notices = tuple(
        n for n in recording.notices if not (n.code == "front-sensor" and n.site in settings.forward)
    )
    recording = screen(regularise(replace(recording, sensors=trunk, notices=notices), settings.max_gap_s))
    sensors, length = dict(recording.sensors), len(recording.time_s)
    pelvis = sensors.get("pelvis")
    if pelvis is not None and not usable_rows(pelvis, length).any():
        del sensors["pelvis"]  # the notices say why
    sources = {site: orientation_source(sensor, settings) for site, sensor in sensors.items()}
    recording = orient(replace(recording, sensors=sensors), settings)
    thorax = recording.sensors["thorax"].quaternion
    if thorax is None or not finite_rows(thorax).any():
        reasons = "; ".join(
            dict.fromkeys(notice.message for notice in recording.notices if notice.site == "thorax")
        )
        raise InputError(
            f"the thorax sensor has no usable data ({reasons})", "Check the sensor.", recording.name
        )
    return recording, {site: source for site, source in sources.items() if source}


def _from_separate(
    calibration: Recording, recording: Recording, sources: Mapping[str, Source], settings: AngleSettings
) -> Calibration:
    calibration, own_sources = _oriented(
        replace(calibration, sensors={site: calibration.sensor(site) for site in sources}), settings
    )
    for site in sources:
        calibration.sensor(site)
    earlier = calibrate_on_neutral(calibration, own_sources, settings)
    carried = carry_over(earlier, recording, sources, settings)
    learned = earlier.assumptions[: 1 + len(sources)]
    doubts = [
        Notice(notice.code, f"in the calibration recording, {notice}")
        for notice in (*calibration.notices, *earlier.notices)
    ]
    return replace(
        carried,
        assumptions=(f"The sensors were calibrated on {calibration.name}.", *learned, *carried.assumptions),
        notices=(*doubts, *carried.notices),
    )


def _segment(recording: Recording, site: str, fitted: Calibration, source: Source) -> Segment:
    sensor = recording.sensors[site]
    if site in fitted.unusable:
        sensor = blank(sensor, fitted.unusable[site])
    assert sensor.quaternion is not None
    orientation = np.empty(sensor.quaternion.shape, order="F")
    for rows in pieces(len(orientation)):
        heading_rad: FloatArray | float = fitted.headings_rad[site]
        if site == "thorax" and fitted.error:
            heading_rad = heading_rad + fitted.error.at_rad(recording.time_s[rows])
        orientation[rows] = rotations.remount(sensor.quaternion[rows], fitted.mountings[site], -heading_rad)
    own_yaw_rad = fitted.own_yaw_rad if site == "thorax" else 0.0
    return Segment(orientation, fitted.mountings[site], sensor, source != "accelerometer", own_yaw_rad)
