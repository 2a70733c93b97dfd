"""Which of a recording's sensors a protocol uses, and how they are taken to face."""

from collections.abc import Iterable, Mapping
from dataclasses import replace

import numpy as np

from trunkml.activity.walking import settled_forward
from trunkml.arrays import FloatArray
from trunkml.errors import InputError, Notice
from trunkml.kinematics import rotations
from trunkml.kinematics.rotations import nearest_axis
from trunkml.kinematics.signals.quality import screen
from trunkml.kinematics.signals.timing import regularise
from trunkml.recording import Recording, Sensor
from trunkml.settings import AngleSettings
from trunkml.sites import default_forward

LEAST_RATE_HZ = 20.0


def missing_sensor(recording: Recording, what: str, site: str) -> InputError:
    return InputError(
        f"no sensor on {what} (found: {', '.join(recording.sensors) or 'none'})",
        f"Add {site}_* columns, or say which one it is with --sensor {site}=LABEL.",
        recording.name,
    )


def check_axes(settings: AngleSettings, recording: Recording) -> None:
    """An axis given for a site that is not there would otherwise be ignored in silence."""
    for option, axes in (("--forward", settings.forward), ("--sensor-up", settings.up)):
        for site in sorted(axes.keys() - recording.sensors.keys()):
            raise InputError(
                f"{option} names {site}, which is not in the recording",
                f"Name one of {', '.join(recording.sensors)}.",
                recording.name,
            )


def forward_axis(site: str, sensor: Sensor, forward: Mapping[str, str]) -> str:
    return forward.get(site, default_forward(site, sensor.anatomical))


def angle_between_deg(first: FloatArray, second: FloatArray) -> FloatArray:
    cosine = np.einsum("...i,...i->...", rotations.normalise(first), rotations.normalise(second))
    return np.degrees(np.arccos(np.clip(cosine, -1, 1)))


def checked_forward(
    site: str, axis: str, up: FloatArray, seen: FloatArray
) -> tuple[FloatArray, list[Notice]]:
    """The stated forward axis, unless the movement shows forward to be elsewhere; all in sensor axes."""
    stated = rotations.axis_vector(axis)
    used = settled_forward(stated, up, seen)
    if used is stated:
        return stated, []
    message = (
        f"the movement shows that {nearest_axis(used)} points forward, not {axis}, and that was used; "
        f"check the sensor, and confirm with --forward {site}={nearest_axis(used)}. "
        "Acceleration with the reversed sign looks the same, and mirrors left and right: "
        f"for that, give --reverse-acc {site}"
    )
    return used, [Notice("forward_axis", message, site)]


def prepared(recording: Recording, sites: Iterable[str]) -> Recording:
    """These sensors alone, evenly sampled and screened. Each has a gyroscope, if need be a derived one."""
    chosen = {site: recording.sensor(site) for site in sites}
    # The protocols settle for themselves which way a sensor faces.
    notices = [n for n in recording.notices if n.site in (None, *chosen) and n.code != "front-sensor"]
    even = screen(regularise(replace(recording, sensors=chosen, notices=tuple(notices))))
    sensors, notices = dict(even.sensors), list(even.notices)
    if even.rate_hz < LEAST_RATE_HZ:
        message = (
            f"at {even.rate_hz:.3g} Hz, events may be missed and peaks come out low; record at 50 Hz or more"
        )
        notices.append(Notice("coarse_events", message))
    for site, sensor in sensors.items():
        if sensor.gyr_rads is None and sensor.quaternion is not None:
            sensors[site] = replace(
                sensor, gyr_rads=rotations.angular_velocity(sensor.quaternion, even.rate_hz)
            )
        elif sensor.gyr_rads is None:
            raise missing_signal(recording, site, "gyroscope")
    return replace(even, sensors=sensors, notices=tuple(notices))


def inertial_signals(recording: Recording, site: str) -> tuple[FloatArray, FloatArray]:
    """The accelerometer and the gyroscope of a prepared recording."""
    sensor = recording.sensors[site]
    if sensor.acc_ms2 is None or sensor.gyr_rads is None:
        raise missing_signal(recording, site, "accelerometer")
    return sensor.acc_ms2, sensor.gyr_rads


def missing_signal(recording: Recording, site: str, signal: str) -> InputError:
    return InputError(
        f"the {site} sensor has no {signal}, which this protocol needs",
        "Export the raw accelerometer and gyroscope signals.",
        recording.name,
    )
