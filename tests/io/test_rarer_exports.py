"""Layouts and mishaps of the vendors' exports that are less usual, and easy to misread."""

import io

import numpy as np
import pandas as pd
import pytest
from scipy.spatial.transform import Rotation

from tests.io import layouts
from tests.io.layouts import assert_matches, sampled, write
from trunkml.errors import InputError
from trunkml.io.read import read_recording
from trunkml.io.settings import ReadSettings


def edited_mt(path, edit, truth, rate_hz=100, **options):
    text = layouts.xsens_mt(truth, rate_hz, **options)
    table = edit(pd.read_csv(io.StringIO(text), sep="\t", comment="/"))
    return write(path, text[: text.index("PacketCounter")] + layouts.as_text(table, "\t"))


def test_empty_rows_keep_count_through_a_dropout_longer_than_the_counter(tmp_path):
    def blank(table):
        table.iloc[100:70_000, 2:] = np.nan
        return table

    path = edited_mt(tmp_path / "a.txt", blank, sampled(rows=70_100), parts=["quat"], first=60_000)
    recording = read_recording({"thorax": path})
    assert recording.time_s[[99, 100]] == pytest.approx([0.99, 700])
    assert_matches(recording, "thorax", signals=["quaternion"])


def test_a_dropout_that_the_counter_cannot_measure_is_named(tmp_path):
    text = layouts.xsens_mt(sampled(rows=40_100), parts=["quat"], lost=range(100, 40_000))
    with pytest.raises(InputError, match=r"line 104.*longer than the counter can tell"):
        read_recording({"thorax": write(tmp_path / "a.txt", text)})


def test_a_sensor_that_joins_over_half_a_turn_of_the_counter_late(tmp_path):
    pelvis = layouts.xsens_mt(sampled(rows=70_000, site="pelvis"), parts=["quat"])
    thorax = layouts.xsens_mt(sampled(rows=36_000, start=34_000), parts=["quat"], first=34_000)
    recording = read_recording(
        {"pelvis": write(tmp_path / "a", pelvis), "thorax": write(tmp_path / "b", thorax)}
    )
    assert len(recording.time_s) == 70_000
    assert_matches(recording, "thorax", signals=["quaternion"])


def test_the_orientation_that_is_filled_in_is_the_one_read(tmp_path):
    def blank(table):
        return table.assign(**dict.fromkeys(table.filter(like="Quat"), np.nan))

    path = edited_mt(tmp_path / "a.txt", blank, sampled(), parts=["quat", "euler"])
    assert_matches(read_recording({"thorax": path}), "thorax", signals=["quaternion"])


def test_a_matrix_that_is_written_transposed(tmp_path):
    def transposed(table):
        return table.rename(columns=lambda name: f"Mat[{name[7]}][{name[4]}]" if "Mat" in name else name)

    path = edited_mt(tmp_path / "a.txt", transposed, sampled(), parts=["acc", "gyr", "matrix"])
    recording = read_recording({"thorax": path})
    assert_matches(recording, "thorax")
    assert "inverted" in recording.assumptions[0]


@pytest.mark.parametrize("rate_hz", [40, 75, 80])
def test_gravity_gives_the_rate_of_velocity_increments(tmp_path, rate_hz):
    text = layouts.xsens_mt(sampled(rate_hz), rate_hz, stated=False, parts=["velinc", "quat"])
    assert read_recording({"thorax": write(tmp_path / "a.txt", text)}).rate_hz == pytest.approx(rate_hz)


def test_a_dot_that_recorded_faster_than_it_streams(tmp_path):
    text = layouts.dot(sampled(120), preamble="sep=,\nOutputRate:,60Hz\n\n")
    assert_matches(read_recording({"thorax": write(tmp_path / "a.csv", text)}), "thorax")


def test_the_dot_server_logs_all_sensors_in_one_file(tmp_path):
    truths = {
        "d4:22:cd:00:0a:11": sampled(60, site="pelvis"),
        "d4:22:cd:00:0b:e2": sampled(60, 200, start=30),
    }
    path = write(tmp_path / "log.csv", layouts.dot_server(truths))
    with pytest.raises(InputError, match="D4:22:CD:00:0A:11, D4:22:CD:00:0B:E2"):
        read_recording(path)
    recording = read_recording(path, ReadSettings(sensors={"pelvis": "0a:11", "thorax": "d4:22:cd:00:0b:e2"}))
    for site in ("pelvis", "thorax"):
        assert_matches(recording, site, signals=["quaternion", "acc_ms2"])


def test_apdm_with_a_metadata_column_and_a_clock_per_monitor(tmp_path):
    truths = {"Lumbar": sampled(128, site="pelvis"), "Trunk": sampled(128, start=64)}
    recording = read_recording(write(tmp_path / "a.csv", layouts.apdm_blocks(truths)))
    assert (recording.format, len(recording.time_s)) == ("APDM csv", 364)
    assert_matches(recording, "pelvis")
    assert_matches(recording, "thorax")


def test_opensim_with_spaces_between_cells(tmp_path):
    text = layouts.sto({"torso_imu": sampled()}).replace("\t", " ")
    assert_matches(read_recording(write(tmp_path / "a.sto", text)), "thorax", signals=["quaternion"])


@pytest.mark.parametrize(
    ("stream", "left"), [("Quaternion", ["acc_ms2", "gyr_rads"]), ("Inertial", ["quaternion"])]
)
def test_a_slow_stream_is_left_out_and_does_not_set_the_pace(tmp_path, stream, left):
    path = layouts.ximu3(tmp_path / "thorax") / f"{stream}.csv"
    write(path, layouts.as_text(pd.read_csv(path)[::25]))
    recording = read_recording({"thorax": path.parent})
    assert set(recording.sensors["thorax"].signals) == {*left, "mag"}
    assert recording.rate_hz > 49
    assert "left out" in str(recording.notices[0])


def test_a_phone_orientation_whose_heading_runs_backwards_is_left_out(tmp_path):
    folder = layouts.sensor_logger(tmp_path, ["TotalAcceleration", "Gyroscope", "Orientation"])
    table, names = pd.read_csv(folder / "Orientation.csv"), ["qx", "qy", "qz", "qw"]
    turns = Rotation.from_quat(table[names].to_numpy(copy=True))
    heading = np.unwrap(turns.as_euler("ZXZ")[:, :1], axis=0)
    table[names] = (Rotation.from_euler("z", -2 * heading) * turns).as_quat()
    write(folder / "Orientation.csv", layouts.as_text(table))
    recording = read_recording({"thorax": folder})
    assert recording.sensors["thorax"].quaternion is None
    assert "other way" in recording.assumptions[0]


def test_one_wild_number_does_not_turn_the_world_over(tmp_path):
    def spoilt(table):
        table.loc[10, "Acc_X"] = -9999
        return table

    recording = read_recording({"thorax": edited_mt(tmp_path / "a.txt", spoilt, sampled())})
    assert_matches(recording, "thorax", signals=["quaternion"])
    assert not recording.notices


def test_clock_times_with_a_colon_before_the_milliseconds():
    frame = layouts.recording_frame(rows=40)
    clock = [f"09:15:00:{round(1000 * time_s):03d}" for time_s in frame["time_s"]]
    np.testing.assert_allclose(read_recording(frame.assign(time_s=clock)).time_s, frame["time_s"], atol=1e-9)


@pytest.mark.parametrize("signal", ["_q", "_acc"])
def test_two_sensors_in_alternating_rows_are_not_passed_off_as_one(signal):
    frame = layouts.recording_frame()
    rows = [
        frame.filter(like=site + signal)
        .rename(columns=lambda name: name[7:])
        .assign(time_s=frame["time_s"] + late_s)
        for site, late_s in (("pelvis", 0), ("thorax", 0.007))
    ]
    rows[0] = rows[0].rename(columns={"acc_x_g": "acc_y_g", "acc_y_g": "acc_x_g"})  # worn another way up
    [notice] = read_recording({"thorax": pd.concat(rows).sort_values("time_s")}).notices
    assert "take turns" in notice.message
    assert not read_recording({"thorax": rows[1]}).notices


def test_mvnx_with_gloves(tmp_path):
    gloves = (
        '<fingerTrackingSegmentsLeft><segment label="LeftCarpus" index="0"/></fingerTrackingSegmentsLeft>'
    )
    text = layouts.mvnx().replace("<frames>", f"{gloves}<frames>")
    text = text.replace("</frame>", "<orientationFingersLeft>1 0 0 0</orientationFingersLeft></frame>")
    assert_matches(read_recording(write(tmp_path / "a.mvnx", text)), "thorax", signals=["quaternion"])


@pytest.mark.parametrize("streams", [["Gravity", "Gyroscope"], ["Gravity"]])
def test_a_standardised_iphone_is_believed_over_its_flipped_orientation(tmp_path, streams):
    folder = layouts.sensor_logger(tmp_path, [*streams, "Orientation"], "ios", standardised=True)
    table, names = pd.read_csv(folder / "Orientation.csv"), ["qx", "qy", "qz", "qw"]
    table[names] = (
        Rotation.from_euler("x", np.pi) * Rotation.from_quat(table[names].to_numpy(copy=True))
    ).as_quat()
    write(folder / "Orientation.csv", layouts.as_text(table))
    recording = read_recording({"thorax": folder})
    assert_matches(recording, "thorax", within=0.02, signals=["acc_ms2"])
    assert recording.sensors["thorax"].quaternion is None
