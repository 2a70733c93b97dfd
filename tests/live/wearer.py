"""A constructed wearer whose angles are known in closed form, and what each kind of device would send."""

import json
import struct

import numpy as np
from scipy.spatial.transform import Rotation

from trunkml import Recording, Sensor

G = 9.80665
# x up, y left, z out of the back.
ON_THE_BACK = Rotation.from_matrix([[0, 0, -1], [0, 1, 0], [1, 0, 0]])
# Seconds, then flexion, lateral bending and rotation.
BENDS = [
    (0, 0, 0, 0),
    (1, 0, 0, 0),
    (2, 50, 0, 0),
    (3, 50, 0, 0),
    (4, 0, 0, 0),
    (5, 0, 25, 0),
    (6, 0, 0, 0),
    (7, 0, 0, 30),
    (8, 0, 0, 0),
]


def true_angles(time_s, keys=BENDS):
    times, *columns = np.array(keys, dtype=float).T
    place = np.interp(time_s, times, np.arange(len(times)))
    eased = np.floor(place) + (1 - np.cos(np.pi * (place % 1))) / 2
    return np.column_stack([np.interp(eased, np.arange(len(times)), column) for column in columns])


def thorax(time_s, keys=BENDS):
    flexion, lateral, rotation = true_angles(time_s, keys).T
    tilt = Rotation.from_rotvec(np.column_stack([lateral, flexion, 0 * flexion]), degrees=True)
    return tilt * Rotation.from_rotvec(np.outer(rotation, [0, 0, 1]), degrees=True)


def wearer(
    keys=BENDS, rate_hz=50, signals="qag", drift_deg_min=0.0, yaw_deg=0.0, noise=0.0, mounting=ON_THE_BACK
):
    """The pelvis stays upright, so inclination is flexion. Each sensor has a heading of its own."""
    time_s = np.arange(round(keys[-1][0] * rate_hz)) / rate_hz
    rng, sensors = np.random.default_rng(0), {}

    def about_z(degrees):
        return Rotation.from_rotvec(np.outer(degrees, [0, 0, 1]), degrees=True)

    turns = {
        "pelvis": lambda t: about_z(0 * t + 70) * mounting,
        "thorax": lambda t: (
            about_z(t * drift_deg_min / 60 - 120) * thorax(t, keys) * about_z([yaw_deg]) * mounting
        ),
    }
    for site, turn in turns.items():
        now, jitter = turn(time_s), noise * rng.normal(size=(2, len(time_s), 3))
        gyr = (turn(time_s - 1e-4).inv() * turn(time_s + 1e-4)).as_rotvec() / 2e-4 + 0.002 * jitter[0]
        found = {
            "q": now.as_quat(scalar_first=True),
            "a": now.inv().apply([0, 0, G]) + 0.02 * jitter[1],
            "g": gyr,
        }
        sensors[site] = Sensor(*(found[letter] if letter in signals else None for letter in "qag"))
    return Recording(time_s, sensors)


MAPPING = """
time = 1
time_unit = "ms"
[sensors.pelvis]
quaternion = [2, 3, 4, 5]
quaternion_order = "wxyz"
[sensors.thorax]
quaternion = [6, 7, 8, 9]
quaternion_order = "wxyz"
"""


def arduino_lines(recording, start_ms=123_000):
    values = np.hstack([sensor.quaternion for sensor in recording.sensors.values()])
    return [
        f"{start_ms + round(1000 * time_s)},{','.join(f'{value:.4f}' for value in row)},\r\n".encode()
        for time_s, row in zip(recording.time_s, values, strict=True)
    ]


def ximu3_message(letter, time_us, values, binary):
    if not binary:
        return f"{letter},{time_us},{','.join(f'{value:.4f}' for value in values)}\r\n".encode()
    body = bytes([0x80 + ord(letter)]) + struct.pack(f"<Q{len(values)}f", time_us, *values)
    return body.replace(b"\xdb", b"\xdb\xdd").replace(b"\n", b"\xdb\xdc") + b"\n"


def ximu3_messages(recording, site, binary, start_us=7_000_000):
    """For each sample, the inertial message and the quaternion."""
    sensor = recording.sensors[site]
    inertial = np.hstack([np.degrees(sensor.gyr_rads), sensor.acc_ms2 / G])
    return [
        ximu3_message("I", time_us, inertial[row], binary)
        + ximu3_message("Q", time_us, sensor.quaternion[row], binary)
        for row, time_us in enumerate((start_us + np.round(1e6 * recording.time_s).astype(int)).tolist())
    ]


def mvn_datagram(kind, time_ms, items, payload, character=0, part=0x80):
    return (
        struct.pack(
            ">6sIBBIBBBB2xH", b"MXTP" + kind, 0, part, items, time_ms, character, 23, 0, 0, len(payload)
        )
        + payload
    )


def mvn_poses(time_s, turn, ids=range(1, 24), up=(0, 0, 0.1), **header):
    """Segment 5 is T8."""
    payload = b"".join(
        struct.pack(
            ">I7f",
            number,
            *np.multiply(up, number),
            *(turn.as_quat(scalar_first=True) if number == 5 else (1, 0, 0, 0)),
        )
        for number in ids
    )
    return mvn_datagram(b"02", round(1000 * time_s), len(ids), payload, **header)


def phone_batches(
    recording, sign, streams=("accelerometer", "gravity", "gyroscope", "orientation"), device="a"
):
    """A batch for each second. The acceleration is split, so that neither part is the whole."""
    sensor, batches = recording.sensors["thorax"], {}
    signals = {
        "accelerometer": sign * 0.1 * sensor.acc_ms2,
        "gravity": sign * 0.9 * sensor.acc_ms2,
        "totalacceleration": sensor.acc_ms2,
        "gyroscope": sensor.gyr_rads,
        "orientation": sensor.quaternion,
    }
    for row, time_s in enumerate(recording.time_s):
        for name in streams:
            keys = ("qw", "qx", "qy", "qz") if name == "orientation" else "xyz"
            entry = {
                "name": name,
                "time": 1_700_000_000 * 10**9 + round(1e9 * time_s),
                "values": dict(zip(keys, signals[name][row], strict=True)),
            }
            batches.setdefault(int(time_s), [{"name": "battery", "time": 0, "values": {}}]).append(entry)
    return [
        json.dumps({"messageId": number, "sessionId": "s", "deviceId": device, "payload": payload}).encode()
        for number, payload in batches.items()
    ]
