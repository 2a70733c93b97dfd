"""The layouts of layouts.toml, in the forms that versions and locales give them."""

import numpy as np
import pandas as pd
import pytest

from tests.io.devices import START_S, actigraph_header, clock, lines, names
from tests.io.layouts import G, assert_matches, movement, recording_frame, sampled, write
from trunkml import InputError, ReadSettings, read_recording
from trunkml.io.read import open_recording, source_files
from trunkml.io.tables import cells

TRUTH, PELVIS = sampled(), sampled(site="pelvis")
TIME_S, ACC, ACC_G, DPS = TRUTH.time_s, TRUTH.acc, TRUTH.acc / G, np.degrees(TRUTH.gyr)
EPOCH_MS = 1000 * (START_S + TIME_S)
ZEROS = np.zeros((300, 3))
ROLL_PITCH_YAW = TRUTH.rotation.as_euler("ZYX", degrees=True)[:, ::-1]
FRAMES = [[str(1 + n // 4), str(n % 4)] for n in range(300)]


def text(word):
    return [word] * 300


def european(contents):
    return contents.replace(",", ";").replace(".", ",")


def nexus(unit="mm/s²", scale=1000):
    return (
        "\ufeff\nDevices\n100\n,,Plate - Force,,,TS-1 - accel,,,TS-1 - gyro,,,TS-1 - Global Angle,,,\n"
        f"Frame,Sub Frame,Fx,Fy,Fz,x,y,z,x,y,z,x,y,z\n,,N,N,N,{names(unit)},{names('deg/s')},{names('deg')}\n"
        + lines(FRAMES, ZEROS, ACC * scale, DPS, TRUTH.rotation.as_rotvec(degrees=True))
        + "\nTrajectories\n25\n,,Jane:C7,,\nFrame,Sub Frame,X,Y,Z\n,,mm,mm,mm\n1,0,1,2,3\n2,0,1,2,3\n"
    )


def discover(channels, below, *columns):
    return (
        "Application:, Trigno Discover (1.7.0)\nDate/Time:, 3/4/2026\nCollection Length (seconds):, 3\n"
        f"Avanti Sensor 1 (75923), , ,\nsensor mode: 65, , ,\n{channels}\n{below}"
    ) + lines(*columns, separator=", ")


TRIGNO = sampled(rate_hz=4 / 0.027)
EMG = np.zeros(900)
NORAXON = "Noraxon MyoMotion-Segments-Upper spine"
WITMOTION = f"{names('AccX(g)'.replace('X', '{}'))},{names('As{}(°/s)')},{names('Angle{}(°)')}"
# The contents, and the signals in them: acceleration, gyroscope and quaternion.
EXPORTS = {
    "ActiGraph": (actigraph_header() + f"{names('Accelerometer {}')}\n" + lines(ACC_G), "a"),
    "ActiGraph without names": (actigraph_header(100, "04.03.2026", "dd.MM.yyyy") + lines(ACC_G), "a"),
    "ActiGraph by axis": (actigraph_header() + "Axis1,Axis2,Axis3\n" + lines(ACC_G[:, [1, 0, 2]]), "a"),
    "ActiGraph with decimal commas": (
        actigraph_header()
        + f"Timestamp,{names('Accelerometer {}')}\n"
        + lines(
            clock(TIME_S, "%m/%d/%Y %H:%M:%S.%f"), np.char.replace(np.char.mod('"%.6f"', ACC_G), ".", ",")
        ),
        "a",
    ),
    "ActiGraph IMU": (
        actigraph_header()
        + f"Timestamp,{names('Accelerometer {}')},Temperature,{names('Gyroscope {}')}\n"
        + lines(clock(TIME_S, "%Y-%m-%dT%H:%M:%S.%f"), ACC_G, TIME_S, DPS),
        "ag",
    ),
    "Axivity": (lines(START_S + TIME_S, ACC_G), "a"),
    "Axivity AX6": (lines(clock(TIME_S), ACC_G, DPS), "ag"),
    "Axivity with names": (
        f"Time,{names(' Accel-{} (g)')},{names(' Gyro-{} (d/s)')}\n" + lines(clock(TIME_S), ACC_G, DPS),
        "ag",
    ),
    "GENEActiv": (
        "Device Type,GENEActiv\0\0\0\nDevice Location Code,chest\nSubject Code,Jane Doe\n\n"
        + lines(clock(TIME_S, "%Y-%m-%d %H:%M:%S:%f"), ACC_G, ZEROS),
        "a",
    ),
    "SENS": ("utc,unixts,x,y,z\n" + lines(clock(TIME_S), EPOCH_MS, ACC_G), "a"),
    "Shimmer": (
        '"sep=\t"\n'
        + f"S_1_TimestampSync_Unix_CAL,{names('S_1_Accel_WR_{}_CAL')},{names('S_1_Gyro_{}_CAL')},"
        f"{names('S_1_Quat_Madge_6DOF_{}_WR_CAL', 'WXYZ')},\n"
        f"ms,{names('m/(s^2)')},{names('deg/s')},{names('no_units', 'WXYZ')},\n".replace(",", "\t")
        + lines(EPOCH_MS, ACC, DPS, TRUTH.quat, text(""), separator="\t"),
        "agq",
    ),
    "Shimmer Capture": (
        f"{'Shimmer,' * 7}\nTimestamp,{names('Low Noise Accelerometer {}')},{names('Gyroscope {}')}\n"
        f"{'CAL,' * 7}\nmSecs,{names('m/(sec^2)*')},{names('deg/sec*')}\n" + lines(1000 * TIME_S, ACC, DPS),
        "ag",
    ),
    "Delsys EMGworks": (
        f"X[s],Avanti 1: EMG 1,{names('X[s],Avanti 1: ACC.{} 1')},{names('X[s],Avanti 1: GYRO.{} 1')}\n"
        + lines(np.arange(900) / 300, EMG, *(own for axis in (*ACC_G.T, *DPS.T) for own in (TIME_S, axis))),
        "ag",
    ),
    "Delsys Discover": (
        discover(
            f"EMG 1 (mV),{names(' ACC {} (G)')},{names(' GYRO {} (deg/s)')}",
            f"1259.2593 Hz{', 148.1481 Hz' * 6}\n",
            *(EMG, TRIGNO.acc / G, np.degrees(TRIGNO.gyr)),
        ),
        "ag",
    ),
    "Delsys Discover 1.4": (
        discover(f"EMG 1 (1259Hz),{names(' ACC {} (148Hz)')}", "", EMG, TRIGNO.acc / G),
        "a",
    ),
    "Delsys Discover with times": (
        discover(
            names("ACC {0} Time Series (s), ACC {0} (G)"),
            f"{names(', 100 Hz')}\n{names(', 0.01 s')}\n",
            *(own for axis in ACC_G.T for own in (TIME_S, axis)),
        ),
        "a",
    ),
    "Nexus": (nexus(), "agq"),
    "Nexus from an old Mac": (nexus().replace("\n", "\r"), "agq"),
    "Nexus in m/s², from Windows": (nexus("m/s²", 1)[1:].replace("\n", "\r\n").encode("cp1252"), "agq"),
    "Capture.U": (
        f"time_s,{names('a{}_m/s/s', 'xyz')},{names('g{}_deg/s', 'xyz')}\n" + lines(TIME_S, ACC, DPS),
        "ag",
    ),
    "WitMotion app": (
        f"time,DeviceName,{WITMOTION},Q0(),Q1(),Q2(),Q3()\n"
        + lines(
            clock(TIME_S), text("WT901(c3:2f)"), ACC_G, DPS, ROLL_PITCH_YAW, TRUTH.quat[np.arange(300) // 50]
        ),
        "agq",
    ),
    "WitMotion in Chinese": (
        (
            f"时间,设备名称,{names('加速度{}(g)')},{names('角速度{}(°/s)')}\n"
            + lines(clock(TIME_S, " %H:%M:%S.%f"), text("COM3"), ACC_G, DPS, text(""))
        ).encode("gbk"),
        "ag",
    ),
    "WitMotion MiniIMU": (
        f"StartTime: 2026-03-04\naddress,Time(s),{names('a{}(g)', 'xyz')},{names('w{}(deg/s)', 'xyz')}\n"
        + lines(text("0x50"), TIME_S, ACC_G, DPS),
        "ag",
    ),
    "phyphox": (european(f"Time (s),{names('Acceleration {} (m/s^2)', 'xyz')}\n" + lines(TIME_S, ACC)), "a"),
    "Noraxon": (
        european(
            "type,frequency,last_name,born\nrecord,100,Jane Doe,1984\n\n"
            f"time,Activity,Marker,{names('Upper spine Accel Sensor {} (mG)')},"
            f"{names(NORAXON + '-Gyroscope-{} (deg/s)', 'xyz')},"
            f"{names(NORAXON + '-Orientation-{}', 'xyzw')}\n"
            + lines(TIME_S, text(""), text(""), 1000 * ACC_G, DPS, TRUTH.rotation.as_quat())
        ),
        "agq",
    ),
}
SIGNALS = {"a": "acc_ms2", "g": "gyr_rads", "q": "quaternion"}


@pytest.mark.parametrize("name", EXPORTS)
def test_each_holds_the_movement(tmp_path, name):
    contents, letters = EXPORTS[name]
    recording = read_recording(write(tmp_path / "a.csv", contents))
    signals = [SIGNALS[letter] for letter in letters]
    assert name.split()[0] in recording.format
    assert (len(recording.time_s), sorted(recording.sensors["thorax"].signals)) == (300, signals)
    assert_matches(recording, "thorax", signals=signals)
    assert {notice.code for notice in recording.notices} <= {"site", "front-sensor"}
    assert "Jane" not in repr(recording)
    if name.startswith(("ActiGraph", "Axivity", "GENEActiv")):
        assert (recording.calendar.zeros_s, recording.clock_start_s) == ((START_S,), 8.25 * 3600)


def metawear(folder, signal, truth, values, unit, address="C42732BE255C"):
    header = f"epoc (ms),timestamp (-0400),elapsed (s),{names(f'{{}}-axis ({unit})', 'xyz')}\n"
    local = clock(truth.time_s - 4 * 3600, "%Y-%m-%dT%H.%M.%S.%f")
    rows = lines(1000 * (START_S + truth.time_s), local, truth.time_s - truth.time_s[0], values)
    return write(folder / f"lift_MetaWear_{address}_{signal}_{len(truth) / 3:.3f}Hz_1.4.4.csv", header + rows)


def test_a_file_for_each_signal_is_one_sensor_however_it_is_named(tmp_path):
    slow = movement(0.1 + np.arange(140) / 50)
    paths = [
        metawear(tmp_path, "Accelerometer", slow, slow.acc / G, "g"),
        metawear(tmp_path, "Gyroscope", TRUTH, DPS, "deg/s"),
        metawear(tmp_path, "LinearAcceleration", TRUTH, ZEROS, "g"),
    ]
    assert set(source_files(paths[1])) == set(paths)
    for source in (tmp_path, paths[1], paths):
        recording = read_recording(source)
        assert_matches(recording, "thorax", within=1e-3, signals=["acc_ms2", "gyr_rads"])
        assert (recording.clock_start_s, recording.calendar.utc_offset_s) == (4.25 * 3600, -4 * 3600)
    metawear(tmp_path, "Accelerometer", PELVIS, PELVIS.acc / G, "g", "F00000000001")
    both = read_recording(tmp_path, ReadSettings(sensors={"pelvis": "0001", "thorax": "255C"}))
    assert_matches(both, "pelvis", signals=["acc_ms2"])
    paths[0].unlink()
    with pytest.raises(InputError, match="without gravity"):
        read_recording(paths[1])


def test_a_first_row_with_a_lost_cell_keeps_its_place(tmp_path):
    recording = read_recording(
        write(tmp_path / "a.csv", actigraph_header() + "0.1,NaN,1\n" + lines(ACC_G[1:]))
    )
    assert_matches(recording, "thorax", signals=["acc_ms2"])


def test_movesense_streams(tmp_path):
    for name, values in (("acc", ACC), ("gyro", DPS)):
        write(tmp_path / f"1746_{name}_stream.csv", "timestamp,x,y,z\n" + lines(1000 * TIME_S, values))
    assert_matches(read_recording(tmp_path), "thorax", signals=["acc_ms2", "gyr_rads"])


def test_phyphox_counts_its_pauses_and_passes_over_linear_acceleration(tmp_path):
    truth = movement(TIME_S + 10 * (TIME_S >= 1))
    for name, values, unit in (
        ("Acceleration with g", truth.acc, "m/s^2"),
        ("Linear Accelerometer", ZEROS, "m/s^2"),
        ("Gravity", 0.99 * truth.acc, "m/s^2"),
        ("Gyroscope", truth.gyr, "rad/s"),
    ):
        write(tmp_path / f"{name}.csv", f"Time (s),{names(f'{{}} ({unit})')}\n" + lines(TIME_S, values))
    events = lines(["START", "PAUSE", "START"], [0, 1, 1], START_S + np.array([0.5, 1.5, 11.5]))
    write(tmp_path / "meta" / "time.csv", f"event,experiment time,system time\n{events}")
    recording = read_recording(tmp_path / "Gyroscope.csv")
    assert_matches(recording, "thorax", signals=["acc_ms2", "gyr_rads"])
    assert recording.notices[0].code == "paused"
    assert "not X (m/s^2) in Gravity" in recording.assumptions[0]


def test_witmotion_rows_of_several_sensors_are_parted(tmp_path):
    thorax, pelvis = (
        lines(clock(TIME_S), text(site), own.acc / G, np.degrees(own.gyr), ZEROS).splitlines(keepends=True)
        for site, own in (("thorax", TRUTH), ("pelvis", PELVIS))
    )
    rows = "".join(row for pair in zip(thorax, pelvis, strict=True) for row in pair)
    recording = read_recording(write(tmp_path / "a.txt", f"time,DeviceName,{WITMOTION}\n{rows}"))
    for site in ("pelvis", "thorax"):
        assert_matches(recording, site, signals=["acc_ms2", "gyr_rads"])


def test_witmotion_writes_its_times_without_leading_zeros():
    read = cells.Clock()
    assert [read.seconds(f"2026-3-4 9:5:3:{ms}") % 60 for ms in (5, 45, 450)] == pytest.approx(
        [3.005, 3.045, 3.45]
    )


@pytest.mark.parametrize("form", ["Quat", "Euler"])
def test_mvn_gives_its_segments_and_not_its_sensors(tmp_path, form):
    def sheet(parts, pelvis, thorax):
        titles = [f"{segment} {part}" for segment in ("Pelvis", "L5", "T8") for part in parts]
        return pd.DataFrame(np.hstack([pelvis, pelvis, thorax])[:40], columns=titles).rename_axis("Frame")

    quaternions = ("q0", "q1", "q2", "q3")
    euler = (own.rotation.as_euler("ZYX", degrees=True)[:, ::-1] for own in (PELVIS, TRUTH))
    segments = sheet(quaternions, PELVIS.quat, TRUTH.quat) if form == "Quat" else sheet("xyz", *euler)
    with pd.ExcelWriter(tmp_path / "a.xlsx") as book:
        facts = pd.Series({"MVN version": "2023.2", "Suit Label": "Jane Doe", "Frame Rate": 100})
        facts.to_excel(book, sheet_name="General Information", header=False)
        sheet(quaternions, TRUTH.quat, PELVIS.quat).to_excel(book, sheet_name="Sensor Orientation - Quat")
        segments.to_excel(book, sheet_name=f"Segment Orientation - {form}")
        sheet("xyz", ZEROS, ZEROS).to_excel(book, sheet_name="Segment Acceleration")
    recording = read_recording(tmp_path / "a.xlsx")
    assert [(site, own.anatomical) for site, own in recording.sensors.items()] == [
        ("pelvis", True),
        ("thorax", True),
    ]
    for site in recording.sensors:
        assert_matches(recording, site, signals=["quaternion", "acc_ms2"])
    assert (
        open_recording(tmp_path / "a.xlsx", ReadSettings(sensors={"pelvis": "L5"})).labels["pelvis"] == "L5"
    )


@pytest.mark.parametrize(
    ("name", "contents", "cause"),
    [
        (
            "a.csv",
            actigraph_header(epoch="00:01:00") + "Axis1,Axis2,Axis3\n" + lines(ZEROS),
            "counts per epoch",
        ),
        ("a.csv", "Device Type,GENEActiv\n" + lines(clock(60 * TIME_S), *[ACC_G] * 3), "epochs"),
        ("a.csv", lines(START_S + TIME_S, ACC), "not in g"),
        ("a.csv", f"S_Timestamp_UNCAL,{names('S_Mag_{}_UNCAL')}\n" + lines(TIME_S, ACC), "no calibrated"),
        ("a.csv", discover("EMG 1 (mV), EMG 2 (mV)", "", EMG, EMG), "Delsys export with no"),
        (
            "a.csv",
            f"Time (s),{names('Linear Acceleration {} (m/s^2)')}\n" + lines(TIME_S, ACC),
            "without gravity",
        ),
        ("a.csv", f"Time (s),{names('{} (rad/s)')}\n" + lines(TIME_S, ACC), "only gyroscope"),
        ("a.csv", "last_name;born\nJane;1984\n\ntime;Activity;Marker;EMG\n0;;;1\n", "Noraxon export with no"),
        ("a.csv", "Model Outputs\n100\n,,Jane:Hip\nFrame,Sub Frame,X\n1,0,2\n", "Nexus export with neither"),
        ("a.tsv", "NO_OF_SAMPLES\t10\nDATA_INCLUDED\tForce\n1\t2\t3\n", "Qualisys export of forces"),
        ("a.agd", b"SQLite format 3\0", "ActiGraph file of counts"),
        ("a.tak", b"\xd0\xcf\x11\xe0" + bytes(600), "Motive take"),
    ],
    ids=lambda value: value if len(value) < 30 else "",
)
def test_an_unusable_export_is_named_for_what_it_is(tmp_path, name, contents, cause):
    with pytest.raises(InputError, match=cause) as error:
        read_recording(write(tmp_path / name, contents), ReadSettings(rate_hz=100))
    assert "Jane" not in str(error.value)


def test_no_signal_is_dropped_in_silence(tmp_path):
    contents = f"time_s,{names('a{}_m/s/s', 'xyz')},{names('g{}_deg/s', 'xyz')},qr,qx,qy,qz\n"
    contents += lines(TIME_S, ACC, DPS[:, :2], text(""), [[1, 0, 0, 0]] * 300)
    said = " ".join(map(str, read_recording(write(tmp_path / "a.csv", contents)).notices))
    assert "gyroscope has an empty column" in said
    assert "orientation does not put gravity up" in said
    frame = recording_frame().rename(columns=lambda name: name.replace("_gyr_", "_gyro_"))
    assert "_gyro_x" in read_recording(frame).notices[0].message
