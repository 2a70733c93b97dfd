import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.spatial.transform import Rotation

from tests.io.layouts import G, as_text, assert_matches, columns, sampled, write
from trunkml.errors import InputError
from trunkml.io.read import read_recording
from trunkml.io.settings import ReadSettings

TRUTH = sampled()
FRAME = pd.DataFrame(
    {"Zeit": np.arange(300) * 10}
    | columns("q1,q2,q3,q4", TRUTH.rotation.as_quat())
    | columns("ax,ay,az", TRUTH.acc / G)
    | columns("gx,gy,gz", np.degrees(TRUTH.gyr))
)
QUATERNION = {"quaternion": ["q1", "q2", "q3", "q4"], "quaternion_order": "xyzw"}
ACC, GYR = {"acc": ["ax", "ay", "az"]}, {"gyr": ["gx", "gy", "gz"]}


def read(source, sensor, **top):
    return read_recording(
        source, ReadSettings(mapping=(top or {"time": "Zeit"}) | {"sensors": {"thorax": sensor}})
    )


def test_a_version_1_file_opens(tmp_path):
    path = write(tmp_path / "a.csv", "Logger 3\n" + as_text(FRAME, ";").replace(".", ","))
    recording = read_recording(
        path, ReadSettings(mapping=Path(__file__).parent / "fixtures" / "mapping_v1.toml")
    )
    assert_matches(recording, "thorax")
    assert recording.assumptions == ()


def test_json_and_columns_by_number_without_a_header(tmp_path):
    mapping = {"rate_hz": 100, "sensors": {"imu": {"quaternion": [2, 3, 4, 5], "quaternion_order": "xyzw"}}}
    settings = ReadSettings(mapping=write(tmp_path / "m.json", json.dumps(mapping).encode("utf-16")))
    recording = read_recording(
        {"thorax": write(tmp_path / "a.txt", as_text(FRAME, " ", header=False))}, settings
    )
    assert len(recording.time_s) == 300
    assert_matches(recording, "thorax", signals=["quaternion"])


@pytest.mark.parametrize("sequence", ["ZYX", "xyz", "YXZ", "zxz"])
def test_euler_angles_mean_what_they_do_in_scipy(sequence):
    frame = FRAME.assign(**columns("a,b,c", TRUTH.rotation.as_euler(sequence)))
    sensor = {"euler": ["a", "b", "c"], "euler_sequence": sequence, "euler_unit": "rad"}
    assert_matches(read(frame, sensor), "thorax", signals=["quaternion"])


@pytest.mark.parametrize("order", ["rows", "columns"])
def test_matrices_from_world_to_sensor_with_y_up(order):
    matrices = (Rotation.from_euler("x", -90, degrees=True) * TRUTH.rotation).inv().as_matrix()
    values = (matrices if order == "rows" else matrices.transpose(0, 2, 1)).reshape(-1, 9)
    frame = FRAME.assign(**columns(",".join("abcdefghi"), values))
    sensor = {"matrix": list("abcdefghi"), "matrix_order": order, "world_up": "y", "world_to_sensor": True}
    assert_matches(read(frame, sensor | ACC), "thorax", signals=["quaternion"])


@pytest.mark.parametrize("orientation", [QUATERNION, {}])
@pytest.mark.parametrize("gyr_scale", [1, np.pi / 180])
def test_units_that_are_left_out_are_inferred_and_said(orientation, gyr_scale):
    frame = FRAME.assign(**{name: FRAME[name] * gyr_scale for name in GYR["gyr"]})
    recording = read(frame, orientation | ACC | GYR)
    assert_matches(recording, "thorax", signals=["acc_ms2", "gyr_rads"])
    assert len(recording.assumptions) == 3


def test_raw_counts():
    frame = FRAME.assign(**{name: FRAME[name] * 4096 for name in ACC["acc"]})
    assert_matches(read(frame, ACC | {"acc_unit": G / 4096}), "thorax", signals=["acc_ms2"])
    with pytest.raises(InputError, match="acc_unit"):
        read(frame, ACC)


@pytest.mark.parametrize(
    ("sensor", "top", "message"),
    [
        (QUATERNION | ACC | {"quaternion_order": "wxyz"}, {}, "does not put gravity up"),
        (QUATERNION | ACC | {"acc_unit": "m/s2"}, {}, "not gravity"),
        ({"quaternion": QUATERNION["quaternion"]}, {}, "needs quaternion_order"),
        (QUATERNION | GYR | {"gyr_unit": "rad/s"}, {}, "57.3 times"),
        ({"euler": ACC["acc"]}, {}, "needs euler_sequence"),
        ({"acc": ["ax", "ay"]}, {}, "list of 3"),
        ({"acc": ["ax", "ay", "aw"]}, {}, "no column aw"),
        ({"acc": ["ax", "ay", "ay"]}, {}, "twice"),
        (ACC | {"acc_units": "g"}, {}, "acc_units: no such entry. Did you mean 'acc_unit'"),
        (ACC | {"acc_unit": "knots"}, {}, "acc_unit is 'knots'"),
        (ACC | {"acc_scale": [1, 0, 1]}, {}, "acc_scale is zero"),
        (ACC | GYR | {"acc_file": "a.csv"}, {}, "only some signals"),
        (ACC, {"format_version": 2}, "upgrade trunkml"),
        (ACC, {"format_version": 1}, "--rate"),
    ],
)
def test_a_wrong_mapping_is_refused(sensor, top, message):
    with pytest.raises(InputError, match=message):
        read(FRAME, sensor, **top)


def test_volts_have_an_offset_and_a_scale():
    volts = np.degrees(TRUTH.gyr) * [0.002, -0.002, 0.004] + 1.35
    frame = FRAME.assign(**columns("gx,gy,gz", volts))
    sensor = GYR | {"gyr_offset": 1.35, "gyr_scale": [500, -500, 250], "gyr_unit": "deg/s"}
    assert_matches(read(frame, sensor), "thorax", signals=["gyr_rads"])


def test_a_header_of_several_rows(tmp_path):
    head = "Logger 3\nZeit,Back,,,,,\n,acc,,,gyro,,\n,x,y,z,x,y,z\nms,100 Hz,100 Hz,100 Hz,,,\n"
    path = write(
        tmp_path / "a.csv", head + as_text(FRAME.drop(columns=QUATERNION["quaternion"]), header=False)
    )
    sensor = {
        word: [f"Back {name} {axis}" for axis in "xyz"] for word, name in (("acc", "acc"), ("gyr", "gyro"))
    }
    recording = read(path, sensor, time="Zeit", header_rows=3)
    assert_matches(recording, "thorax", signals=["acc_ms2", "gyr_rads"])


def test_a_file_for_each_signal(tmp_path):
    paths = [
        write(tmp_path / name, as_text(FRAME[["Zeit", *own]][::every].set_axis(["Zeit", *"xyz"], axis=1)))
        for name, own, every in (("1_A.csv", ACC["acc"], 2), ("1_G.csv", GYR["gyr"], 1))
    ]
    sensor = {"acc": list("xyz"), "gyr": list("xyz"), "acc_file": "*_a.csv", "gyr_file": "*_G"}
    for source in (tmp_path, paths, {"thorax": tmp_path}):
        assert_matches(read(source, sensor), "thorax", within=1e-3, signals=["acc_ms2", "gyr_rads"])
    with pytest.raises(InputError, match=r"no file or sheet is named \*_G"):
        read(paths[0], sensor)


def test_a_signal_with_an_empty_column_is_said():
    [notice] = read(FRAME.assign(gz=np.nan), ACC | GYR).notices
    assert "gyroscope has an empty column" in notice.message
