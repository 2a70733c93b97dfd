"""A known movement, written out in each vendor's layout. scipy supplies the truth."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.spatial.transform import Rotation

G = 9.80665
_APDM_UNITS = {"Acceleration": "m/s^2", "Angular Velocity": "rad/s"}


@dataclass
class Truth:
    time_s: np.ndarray
    rotation: Rotation
    gyr: np.ndarray

    @property
    def quat(self):
        return self.rotation.as_quat(scalar_first=True)

    @property
    def acc(self):
        return self.rotation.inv().apply([0, 0, G])

    def __len__(self):
        return len(self.time_s)


def movement(time_s, site="thorax"):
    """A sensor with x nearly up, close to the gimbal lock of its Euler angles as on a real back."""

    def at(t):
        sway = np.column_stack([0.2 * np.sin(2.1 * t), 0.4 * np.sin(1.3 * t**1.2), 0.5 * np.sin(0.9 * t)])
        mounting = Rotation.from_euler("ZYX", [40 if site == "thorax" else -70, -80, 10], degrees=True)
        return Rotation.from_rotvec(sway * (1 if site == "thorax" else 0.6)) * mounting

    time_s = np.asarray(time_s, dtype=float)
    return Truth(time_s, at(time_s), (at(time_s).inv() * at(time_s + 1e-6)).as_rotvec() / 1e-6)


def sampled(rate_hz=100, rows=300, site="thorax", start=0):
    return movement((start + np.arange(rows)) / rate_hz, site)


def assert_matches(
    recording, site, start_s=0.0, truth_site=None, within=1e-4, signals=("quaternion", "acc_ms2", "gyr_rads")
):
    """The sensor holds the movement, wherever it has data."""
    sensor, truth = recording.sensors[site], movement(recording.time_s + start_s, truth_site or site)
    for name in signals:
        values = sensor.signals[name]
        known = np.isfinite(values).all(axis=1)
        assert known.mean() > 0.5
        if name == "quaternion":
            found = Rotation.from_quat(values[known], scalar_first=True)
            assert (found.inv() * truth.rotation[known]).magnitude().max() < within
        else:
            expected = truth.acc if name == "acc_ms2" else truth.gyr
            np.testing.assert_allclose(values[known], expected[known], atol=10 * within)


def columns(names, values):
    return dict(zip(names.split(","), np.asarray(values).T, strict=True))


def write(path, text):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(text if isinstance(text, bytes) else text.encode())
    return path


def as_text(table, separator=",", **options):
    return pd.DataFrame(table).to_csv(
        sep=separator, index=False, float_format="%.7f", lineterminator="\n", **options
    )


def recording_frame(rows=60, rate_hz=50):
    table = {"time_s": np.arange(rows) / rate_hz}
    for site in ("pelvis", "thorax"):
        truth = sampled(rate_hz, rows, site)
        table |= columns(",".join(f"{site}_q{part}" for part in "wxyz"), truth.quat)
        table |= columns(",".join(f"{site}_acc_{axis}_g" for axis in "xyz"), truth.acc / G)
        table |= columns(",".join(f"{site}_gyr_{axis}_dps" for axis in "xyz"), np.degrees(truth.gyr))
    return pd.DataFrame(table).round(7)


def xsens_mt(
    truth, rate_hz=100, *, first=0, stated=True, parts=("acc", "gyr", "quat"), separator="\t", lost=()
):
    blocks = {
        "acc": columns("Acc_X,Acc_Y,Acc_Z", truth.acc),
        "gyr": columns("Gyr_X,Gyr_Y,Gyr_Z", truth.gyr),
        "velinc": columns("VelInc_X,VelInc_Y,VelInc_Z", truth.acc / rate_hz),
        "quat": columns("Quat_q0,Quat_q1,Quat_q2,Quat_q3", truth.quat),
        "euler": columns("Roll,Pitch,Yaw", truth.rotation.as_euler("xyz", degrees=True)),
        "matrix": {
            f"Mat[{r + 1}][{c + 1}]": truth.rotation.as_matrix()[:, r, c] for c in range(3) for r in range(3)
        },
    }
    table = {"PacketCounter": (first + np.arange(len(truth))) % 65536, "SampleTimeFine": np.nan}
    for part in parts:
        table |= blocks[part]
    preamble = (
        f"// Start Time: Unknown\n// Update Rate: {rate_hz:.1f}Hz\n"
        if stated
        else "// General information: \n"
    )
    return preamble + as_text(pd.DataFrame(table).drop(index=list(lost)), separator)


def dot(
    truth, *, first=3_000_000_000, tick_s=1e-6, preamble="", parts=("quat", "acc", "gyr"), on_board=False
):
    rate_hz = 1 / np.diff(truth.time_s).min()
    blocks = {
        "quat": columns("Quat_W,Quat_X,Quat_Y,Quat_Z", truth.quat),
        "euler": columns("Euler_X,Euler_Y,Euler_Z", truth.rotation.as_euler("xyz", degrees=True)),
        "acc": columns("Acc_X,Acc_Y,Acc_Z", truth.acc),
        "free": columns("FreeAcc_X,FreeAcc_Y,FreeAcc_Z", np.zeros((len(truth), 3))),
        "gyr": columns("Gyr_X,Gyr_Y,Gyr_Z", np.degrees(truth.gyr)),
        "dq": columns(
            "dq_W,dq_X,dq_Y,dq_Z", Rotation.from_rotvec(truth.gyr / rate_hz).as_quat(scalar_first=True)
        ),
        "dv": columns("dv[1],dv[2],dv[3]", truth.acc / rate_hz),
    }
    ticks = (first + np.rint(truth.time_s / tick_s).astype(int)) % 2**32
    table = pd.DataFrame({"PacketCounter": np.arange(len(truth)), "SampleTimeFine": ticks})
    for part in parts:
        table = table.assign(**blocks[part])
    if not on_board:
        return preamble + as_text(table)
    table.loc[0, table.columns.str.match("Acc|Gyr")] = 0
    header, *rows = as_text(table).splitlines()
    return f"sep=,\n{header},\n" + "".join(f"{row.replace(',', ', ')}, \n" for row in rows)


def sto(truths):
    table = {"time": next(iter(truths.values())).time_s}
    table |= {
        label: [",".join(f"{part:.9f}" for part in row) for row in truth.quat]
        for label, truth in truths.items()
    }
    return "DataType=Quaternion\nversion=3\nendheader\n" + as_text(table, "\t")


def _apdm_rows(time, truths, order):
    blocks = [
        np.zeros((len(time), 1)) if name == "other" else getattr(truth, name)
        for truth in truths.values()
        for name in order
    ]
    return as_text(pd.DataFrame(np.hstack(blocks)).set_index(time).reset_index(), header=False)


def apdm_groups(truths):
    time_us = 1_550_000_000_000_000 + np.rint(next(iter(truths.values())).time_s * 1e6).astype(int)
    top = "Format=7" + "".join(f",{5700 + n},,,{label}" + "," * 10 for n, label in enumerate(truths))
    groups = "Time" + ",Accelerometer,,,Gyroscope,,,Magnetometer,,,Barometer,Orientation,,," * len(truths)
    axes = ",X,Y,Z,X,Y,Z,X,Y,Z,,S,X,Y,Z" * len(truths)
    return f"{top}\n{groups}\n{axes}\n" + _apdm_rows(time_us, truths, ("acc", "gyr", "acc", "other", "quat"))


def apdm_paths(truths):
    signals = {"Acceleration": "XYZ", "Angular Velocity": "XYZ", "Orientation": ["Scalar", *"XYZ"]}
    names = [
        f"{label}/{signal}/{axis}" for label in truths for signal, axes in signals.items() for axis in axes
    ]
    units = "s" + ",m/s^2,m/s^2,m/s^2,rad/s,rad/s,rad/s,,,," * len(truths)
    rows = _apdm_rows(next(iter(truths.values())).time_s, truths, ("acc", "gyr", "quat"))
    return f"Test Name:,Jane Doe\nSample Rate:,128,Hz\nTime,{','.join(names)}\n{units}\n{rows}"


def apdm_blocks(truths):
    names = [f"{signal} {axis} ({unit})" for signal, unit in _APDM_UNITS.items() for axis in "XYZ"]
    names += [f"Orientation Quaternion {axis}" for axis in ("Scalar", *"XYZ")]
    blocks = [
        pd.DataFrame(
            {"Sync Count": 0, "Time": 14 * 10**14 + np.rint(truth.time_s * 1e6).astype(int)}
            | {"Raw Acceleration X": 2048}
            | columns(",".join(names), np.hstack([truth.acc, truth.gyr, truth.quat]))
        )
        for truth in truths.values()
    ]
    facts = pd.Series(["File Format Version=4", f"Monitor Labels= :{':'.join(truths)}"], name="Metadata")
    return as_text(pd.concat([facts, *blocks], axis=1))


def dot_server(truths):
    rows = [
        pd.DataFrame(
            {"Timestamp": 8e10 + truth.time_s * 1e6, "Address": address}
            | columns(",".join(f"Quaternion_{part}" for part in "wxyz"), truth.quat)
            | columns("FreeAcc_x,FreeAcc_y,FreeAcc_z", np.zeros((len(truth), 3)))
        )
        for address, truth in truths.items()
    ]
    preamble = "sep=,\nMeasurement Mode:,Extended (Quaternion)\nStartTime:,Mon, 01 Jan 2024 10:00:00 GMT\n\n"
    return preamble + as_text(pd.concat(rows).sort_values("Timestamp"))


def ximu3(folder, site="thorax", clock_s=900.0, start_s=0.0, duration_s=6.0):
    def stream(rate_hz):
        truth = movement(start_s + np.arange(0, duration_s, 1 / rate_hz), site)
        return truth, {"Timestamp (us)": np.rint((clock_s + truth.time_s) * 1e6).astype(int)}

    truth, time = stream(100)
    table = columns(",".join(f"Gyroscope {axis} (deg/s)" for axis in "XYZ"), np.degrees(truth.gyr))
    table |= columns(",".join(f"Accelerometer {axis} (g)" for axis in "XYZ"), truth.acc / G)
    write(folder / "Inertial.csv", as_text(time | table))
    truth, time = stream(50)
    write(
        folder / "Quaternion.csv",
        as_text(time | columns("W Element,X Element,Y Element,Z Element", truth.quat)),
    )
    truth, time = stream(20)
    write(folder / "Magnetometer.csv", as_text(time | columns("X (a.u.),Y (a.u.),Z (a.u.)", truth.acc / G)))
    write(folder / "Battery.csv", "Timestamp (us),Percentage,Voltage (V)\n900000000,80,3.9\n")
    return folder


def sensor_logger(folder, streams, platform=None, standardised=False, reverse=False):
    truth = movement(
        np.arange(300) / 100 + np.random.default_rng(0).uniform(0, 0.002, 300) * (np.arange(300) > 0)
    )
    time = {
        "time": 1_700_000_000 * 10**9 + np.rint(truth.time_s * 1e9).astype(int),
        "seconds_elapsed": truth.time_s + 0.7,
    }
    acc = -truth.acc if reverse else truth.acc
    vectors = {
        "Accelerometer": acc * 0.01,
        "Gravity": acc * 0.99,
        "TotalAcceleration": acc,
        "Gyroscope": truth.gyr,
    }
    vectors["AccelerometerUncalibrated"] = acc / G
    for name in streams:
        table = (
            columns("qx,qz,qw,qy", truth.quat[:, [1, 3, 0, 2]])
            if name == "Orientation"
            else columns("z,y,x", vectors[name][:, ::-1])
        )
        write(folder / f"{name}.csv", as_text(time | table))
    if platform:
        write(
            folder / "Metadata.csv",
            f"version,device name,platform,standardisation\n3,Jane's,{platform},{str(standardised).lower()}",
        )
    return folder


def mvnx(rows=40, rate_hz=60, version=4):
    labels = ["Pelvis", "L5", "L3", "T12", "T8"]
    pelvis, thorax = (sampled(rate_hz, rows, site).quat for site in ("pelvis", "thorax"))
    pose = "npose" if version == 3 else "identity"
    frames = [f'<frame time="0" type="{pose}"><orientation>{"1 0 0 0 " * 5}</orientation></frame>']
    for n in range(rows):
        numbers = " ".join(f"{part:.6f}" for part in [*pelvis[n], *[1, 0, 0, 0] * 3, *thorax[n]])
        extra = f"<acceleration>{'0.000001 ' * 15}</acceleration>" if version == 4 else ""
        frames.append(
            f'<frame time="{n * 1000 // rate_hz}" index="{n}" type="normal">'
            f"{extra}<orientation>{numbers}</orientation></frame>"
        )
    segments = "".join(f'<segment label="{label}" id="{n + 1}"/>' for n, label in enumerate(labels))
    return (
        f'<?xml version="1.0" encoding="UTF-8"?>\n'
        f'<mvnx xmlns="http://www.xsens.com/mvn/mvnx" version="{version}">\n'
        f'<subject label="Jane Doe" frameRate="{rate_hz}"><segments>{segments}</segments>\n<frames>\n'
        + "\n".join(frames)
        + "\n</frames></subject></mvnx>\n"
    )


_STANDING_M = {
    **{
        "LASI": (0.1, 0.12, 1.0),
        "RASI": (0.1, -0.12, 1.0),
        "LPSI": (-0.1, 0.05, 1.0),
        "RPSI": (-0.1, -0.05, 1.0),
    },
    **{"C7": (-0.08, 0, 1.5), "T10": (-0.1, 0, 1.25), "CLAV": (0.08, 0, 1.5), "STRN": (0.1, 0, 1.25)},
}


def bending_markers(rows=120, rate_hz=60):
    """Times, positions in metres with z up, and the flexion, which starts after one still second."""
    time_s = np.arange(rows) / rate_hz
    flexion_deg = 30 * np.clip(time_s - 1, 0, None)
    bend = Rotation.from_euler("y", flexion_deg[:, None], degrees=True)
    hips = np.array([0, 0, 1.0])
    positions = {
        label: bend.apply(point - hips) + hips if point[2] > 1 else np.tile(point, (rows, 1))
        for label, point in _STANDING_M.items()
    }
    return time_s, positions, flexion_deg


def trc(time_s, positions, separator="\t", unit="mm"):
    """y up, with rounded times and wrong counts, as such files have."""
    rows = [
        ["PathFileType", "4", "(X/Y/Z)", "C:\\Users\\jane\\walk.trc"],
        ["DataRate", "CameraRate", "NumFrames", "NumMarkers", "Units"],
    ]
    rows += [
        [f"{1 / time_s[1]:.2f}", "60", "9999", "3", unit],
        ["Frame#", "Time", *(cell for label in positions for cell in (label, "", ""))],
    ]
    rows += [["", "", *(f"{axis}{n + 1}" for n in range(len(positions)) for axis in "XYZ")], []]
    values = np.hstack([points[:, [0, 2, 1]] * (1000, 1000, -1000) for points in positions.values()])
    table = pd.DataFrame(
        values, index=pd.MultiIndex.from_arrays([np.arange(1, len(time_s) + 1), time_s.round(3)])
    )
    return "".join(separator.join(row) + "\n" for row in rows) + as_text(
        table.reset_index(), separator, header=False
    )


def c3d(path, positions, rate_hz=60):
    import ezc3d

    trial = ezc3d.c3d()
    trial["parameters"]["POINT"]["RATE"]["value"] = [rate_hz]
    trial["parameters"]["POINT"]["UNITS"]["value"] = ["mm"]
    trial["parameters"]["POINT"]["LABELS"]["value"] = list(positions)
    points = np.array(list(positions.values())).transpose(2, 0, 1) * 1000
    trial["data"]["points"] = np.concatenate([points, np.ones_like(points[:1])])
    trial.write(str(path))
    return path
