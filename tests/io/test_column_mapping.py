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
        (ACC, {"format_version": 2}, "upgrade trunkml"),
        (ACC, {"format_version": 1}, "--rate"),
    ],
)
def test_a_wrong_mapping_is_refused(sensor, top, message):
    with pytest.raises(InputError, match=message):
        read(FRAME, sensor, **top)
