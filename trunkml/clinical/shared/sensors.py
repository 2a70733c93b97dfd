"""Which of a recording's sensors a protocol uses, and how they are taken to face."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import replace

import numpy as np

from trunkml.arrays import FloatArray
from trunkml.errors import InputError, Notice
from trunkml.kinematics import rotations
from trunkml.kinematics.calibration.mounting import DEFAULT_FORWARD
from trunkml.kinematics.signals.quality import screen
from trunkml.kinematics.signals.timing import regularise
from trunkml.recording import Recording, Sensor
from trunkml.settings import AXES, AngleSettings

LEAST_RATE_HZ = 20.0
FRONT_SITES = ("forehead", "sternum", "chest", "abdomen")
_FIRST_VERTEBRA = {"c": 0, "t": 7, "l": 19, "s": 24}
_NEAREST_VERTEBRA = {
    **dict.fromkeys(("head", "forehead"), "c0"),
    "neck": "c5",
    **dict.fromkeys(("thorax", "upper_back"), "t2"),
    **dict.fromkeys(("sternum", "chest"), "t4"),
    **dict.fromkeys(("thoracic", "mid_back"), "t10"),
    **dict.fromkeys(("lumbar", "abdomen"), "l3"),
    **dict.fromkeys(("lower_back", "waist"), "l5"),
    **dict.fromkeys(("pelvis", "sacrum"), "s1"),
}


def spine_level(site: str) -> int | None:
    """The vertebra that a site is level with, counted from the skull; None for a limb."""
    vertebra = re.fullmatch(r"([ctls])(\d\d?)", _NEAREST_VERTEBRA.get(site, site))
    return _FIRST_VERTEBRA[vertebra[1]] + int(vertebra[2]) if vertebra else None


def spine_sites(recording: Recording, highest: str = "c0", lowest: str = "s5") -> list[str]:
    """The sites between two vertebrae, lowest first."""
    top, bottom = spine_level(highest) or 0, spine_level(lowest) or 0
    levels = {site: level for site in recording.sensors if (level := spine_level(site)) is not None}
    return sorted((site for site in levels if top <= levels[site] <= bottom), key=lambda site: -levels[site])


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
    """By default z points out of the skin: backwards on the back, forwards on the front."""
    default = "+x" if sensor.anatomical else "+z" if site in FRONT_SITES else DEFAULT_FORWARD
    return forward.get(site, default)


def nearest_axis(direction: FloatArray) -> str:
    return max(AXES, key=lambda axis: float(rotations.axis_vector(axis) @ direction))


def angle_between_deg(first: FloatArray, second: FloatArray) -> FloatArray:
    cosine = np.einsum("...i,...i->...", rotations.normalise(first), rotations.normalise(second))
    return np.degrees(np.arccos(np.clip(cosine, -1, 1)))


def checked_forward(
    site: str, axis: str, up: FloatArray, seen: FloatArray
) -> tuple[FloatArray, list[Notice]]:
    """The stated forward axis, unless the movement shows forward to be elsewhere; all in sensor axes."""
    stated = rotations.axis_vector(axis)
    level = stated - up * (stated @ up)
    apart_deg = angle_between_deg(level, seen) if np.linalg.norm(level) > 0.3 else 90.0
    if apart_deg < 50:
        return stated, []
    used = -stated if apart_deg > 130 else seen
    message = (
        f"the movement shows that {nearest_axis(used)} points forward, not {axis}, and that was used; "
        f"check the sensor, and confirm with --forward {site}={nearest_axis(used)}"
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
