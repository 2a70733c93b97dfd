"""A two-sensor rig built on scipy alone, so that it shares no code with what it checks."""

from dataclasses import replace

import numpy as np
from scipy.spatial.transform import Rotation

from trunkml.kinematics.angles import trunk_angles
from trunkml.kinematics.pipeline import calibrate
from trunkml.recording import Recording, Sensor
from trunkml.settings import AngleSettings

# Sensor x up and -z forward.
ON_THE_BACK = Rotation.from_matrix([[0, 0, -1], [0, 1, 0], [1, 0, 0]])


def turn(axis, degrees):
    return Rotation.from_rotvec(np.multiply.outer(degrees, np.eye(3)["xyz".index(axis)]), degrees=True)


def hold(time_s, start_s, end_s, degrees, ramp_s=1.0):
    """A smooth rise to `degrees` at `start_s`, and back by `end_s`."""

    def step(at_s):
        return 0.5 - 0.5 * np.cos(np.pi * np.clip((time_s - at_s) / ramp_s, 0, 1))

    return degrees * (step(start_s) - step(end_s - ramp_s))


def protocol(rate_hz=50):
    """Two bends, a side bend each way and a twist each way: time and the three true angles."""
    time_s = np.arange(round(32 * rate_hz)) / rate_hz
    flexion = hold(time_s, 3, 7, 55) + hold(time_s, 8, 12, 40)
    lateral = hold(time_s, 13, 17, 25) + hold(time_s, 17, 21, -25)
    rotation = hold(time_s, 22, 26, 30) + hold(time_s, 26, 30, -30)
    return time_s, np.column_stack([flexion, lateral, rotation])


def record(
    time_s,
    truth_deg,
    *,
    facing_deg=0.0,
    hinge_deg=0.0,
    bounce_m=0.0,
    spins_deg=(0, 0),
    yaws_deg=(0, 0),
    headings_deg=(0, 0),
    drift_deg=0.0,
    noise=0.0,
    signals=("quaternion", "acc_ms2", "gyr_rads"),
    seed=0,
):
    """Sensors on a pelvis that turns, hinges and bounces, and a thorax at `truth_deg` against it."""
    rng, zeros = np.random.default_rng(seed), np.zeros(len(time_s))
    flexion, lateral, rotation = truth_deg.T
    joint = Rotation.from_rotvec(np.column_stack([lateral, flexion, zeros]), degrees=True) * turn(
        "z", rotation
    )
    pelvis = turn("z", facing_deg + zeros) * turn("y", hinge_deg + zeros)
    height = np.gradient(np.gradient(bounce_m + zeros, time_s), time_s)
    gravity = np.column_stack([zeros, zeros, 9.81 + height])
    sensors = {}
    for index, (site, segment, lean_deg) in enumerate(
        [("pelvis", pelvis, 12), ("thorax", pelvis * joint, 25)]
    ):
        worn = turn("z", yaws_deg[index]) * turn("y", lean_deg) * ON_THE_BACK * turn("z", spins_deg[index])
        sensor = turn("z", headings_deg[index] + index * drift_deg + zeros) * segment * worn
        steps = (sensor[:-1].inv() * sensor[1:]).as_rotvec() / np.diff(time_s)[:, None]
        gyr = (np.vstack([steps[:1], steps]) + np.vstack([steps, steps[-1:]])) / 2
        shaken = sensor * Rotation.from_rotvec(rng.normal(0, 0.0005 * noise, (len(time_s), 3)))
        values = {
            "quaternion": shaken.as_quat(scalar_first=True),
            "acc_ms2": sensor.inv().apply(gravity) + rng.normal(0, 0.03 * noise, gravity.shape),
            "gyr_rads": gyr + rng.normal(0, 0.003 * noise, gyr.shape),
        }
        sensors[site] = Sensor(**{name: values[name] for name in signals})
    return Recording(time_s, sensors)


def edit(recording, site, change, names=None):
    """The recording with `change(name, copy of the values)` applied to one sensor's signals."""
    sensor = recording.sensors[site]
    changed = {name: change(name, sensor.signals[name].copy()) for name in names or sensor.signals}
    return replace(recording, sensors={**recording.sensors, site: replace(sensor, **changed)})


def slip(recording, site, from_s, rotation):
    """Turn a sensor on the skin from a moment on."""
    rows = recording.time_s >= from_s

    def change(name, values):
        if name == "quaternion":
            moved = Rotation.from_quat(values[rows], scalar_first=True) * rotation
            values[rows] = moved.as_quat(scalar_first=True)
        else:
            values[rows] = rotation.inv().apply(values[rows])
        return values

    return edit(recording, site, change)


def measure(recording, calibration=None, **settings):
    """The motion and its five angles."""
    motion = calibrate(recording, AngleSettings(**settings), calibration)
    return motion, trunk_angles(motion, settings.get("convention", "tilt-twist")).to_numpy()[:, 1:]


def codes(motion):
    return {notice.code for notice in motion.notices}


def notice(motion, code):
    return next(notice for notice in motion.notices if notice.code == code)


def rmse(measured, truth):
    return np.sqrt(np.nanmean((measured[:, : truth.shape[1]] - truth) ** 2, axis=0))


def working(minutes, twists, seed=0, rate_hz=25):
    """Bends, turns and walks in 2-minute cycles, with `twists` (start, end, degrees) in each."""
    rng = np.random.default_rng(seed)
    time_s = np.arange(minutes * 60 * rate_hz) / rate_hz
    cycle_s = time_s % 120
    flexion = hold(cycle_s, 5, 10, 45) + hold(cycle_s, 60, 66, 30)
    rotation = sum((hold(cycle_s, *twist) for twist in twists), np.zeros(len(time_s)))
    walking = hold(cycle_s, 100, 118, 1)
    rotation = rotation + 4 * walking * np.sin(2 * np.pi * 0.9 * time_s)
    sway = [
        np.interp(time_s, np.arange(0, minutes * 60, 4), rng.normal(0, 1, minutes * 15)) for _ in range(3)
    ]
    truth = (
        np.column_stack([flexion, np.zeros(len(time_s)), rotation])
        + np.transpose(sway) * hold(time_s, 4, 1e9, 1)[:, None]
    )
    body = {
        "facing_deg": np.cumsum(walking) / rate_hz * 11,
        "hinge_deg": flexion / 2,
        "bounce_m": 0.02 * walking * np.sin(2 * np.pi * 1.8 * time_s),
    }
    return time_s, truth, body
