import shutil

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from tests.io import layouts
from tests.io.layouts import assert_matches, sampled, write
from trunkml.errors import InputError
from trunkml.io.read import open_recording, read_recording, source_files
from trunkml.io.settings import ReadSettings


def thorax_of(path, **settings):
    return read_recording({"thorax": path}, ReadSettings(**settings))


def both(rate_hz=100, rows=300, labels=("pelvis", "thorax")):
    return {
        label: sampled(rate_hz, rows, site) for label, site in zip(labels, ("pelvis", "thorax"), strict=True)
    }


@pytest.mark.parametrize("separator", ["\t", ",", ";", " "])
@pytest.mark.parametrize("orientation", ["quat", "euler", "matrix"])
def test_xsens_mt(tmp_path, separator, orientation):
    text = layouts.xsens_mt(sampled(), parts=("acc", "gyr", orientation), separator=separator)
    recording = thorax_of(write(tmp_path / "a.txt", text))
    assert (recording.format, recording.assumptions) == ("Xsens MT", ())
    assert_matches(recording, "thorax")


@pytest.mark.parametrize("rate_hz", [40, 60, 75, 80, 120])
@pytest.mark.parametrize("parts", [("gyr", "quat"), ("acc", "velinc", "matrix")])
def test_a_missing_rate_is_inferred_and_said(tmp_path, rate_hz, parts):
    text = layouts.xsens_mt(sampled(rate_hz), rate_hz, stated=False, parts=parts)
    recording = thorax_of(write(tmp_path / "a.txt", text))
    assert recording.rate_hz == pytest.approx(rate_hz, rel=1e-5)
    assert f"{rate_hz} Hz is inferred" in recording.assumptions[0]


@pytest.mark.parametrize(
    ("rows", "rate_hz", "parts"),
    [(3, 100, ("gyr", "quat")), (300, 100, ("acc", "quat")), (300, 90, ("gyr", "quat"))],
)
def test_a_rate_that_cannot_be_inferred_is_asked_for(tmp_path, rows, rate_hz, parts):
    path = write(tmp_path / "a.txt", layouts.xsens_mt(sampled(rate_hz, rows), stated=False, parts=parts))
    with pytest.raises(InputError, match="--rate"):
        thorax_of(path)
    assert thorax_of(path, rate_hz=rate_hz).rate_hz == pytest.approx(rate_hz, rel=1e-5)


@pytest.mark.parametrize("stated", [True, False])
def test_a_given_rate_that_the_file_contradicts_is_warned_of(tmp_path, stated):
    recording = thorax_of(write(tmp_path / "a.txt", layouts.xsens_mt(sampled(), stated=stated)), rate_hz=40)
    assert [notice.code for notice in recording.notices] == ["rate"]


def test_files_line_up_on_a_counter_that_wraps_between_their_starts(tmp_path):
    pelvis = layouts.xsens_mt(sampled(site="pelvis"), first=65500, lost=range(100, 110))
    thorax = layouts.xsens_mt(sampled(start=50), first=65550, stated=False, parts=("acc", "quat"))
    recording = read_recording(
        [f"pelvis={write(tmp_path / 'a.txt', pelvis)}", f"Thorax={write(tmp_path / 'b.txt', thorax)}"]
    )
    np.testing.assert_allclose(recording.time_s, np.arange(350) / 100)
    assert_matches(recording, "pelvis")
    assert_matches(recording, "thorax", signals=["quaternion"])
    assert np.flatnonzero(np.isnan(recording.sensors["pelvis"].quaternion[:, 0])).tolist() == [
        *range(100, 110),
        *range(300, 350),
    ]


def test_files_of_different_trials_are_refused(tmp_path):
    paths = {
        site: write(tmp_path / site, layouts.xsens_mt(sampled(), first=first))
        for site, first in (("pelvis", 0), ("thorax", 9000))
    }
    with pytest.raises(InputError, match="do not overlap"):
        read_recording(paths)
    with pytest.raises(InputError, match="given twice"):
        read_recording({"pelvis": paths["thorax"], "thorax": paths["thorax"]})


def test_late_and_repeated_packets(tmp_path):
    lines = layouts.xsens_mt(sampled()).splitlines(keepends=True)
    lines[50:53] = [lines[52], lines[50], lines[51], lines[51]]
    recording = thorax_of(write(tmp_path / "a.txt", "".join(lines)))
    assert len(recording.time_s) == 300
    assert_matches(recording, "thorax")


def test_a_world_with_z_down_is_turned_up(tmp_path):
    truth = sampled()
    down = layouts.Truth(truth.time_s, Rotation.from_euler("x", np.pi) * truth.rotation, truth.gyr)
    rows = zip(
        layouts.xsens_mt(truth, parts=["acc"]).splitlines(),
        layouts.xsens_mt(down, parts=["quat"]).splitlines(),
        strict=True,
    )
    text = "".join(first + "\t" + second.split("\t", 2)[-1] + "\n" for first, second in rows)
    sensor = thorax_of(write(tmp_path / "a.txt", text)).sensors["thorax"]
    up = Rotation.from_quat(sensor.quaternion, scalar_first=True).apply(sensor.acc_ms2)
    np.testing.assert_allclose(up.mean(axis=0), [0, 0, layouts.G], atol=1e-3)


@pytest.mark.parametrize("parts", [("quat", "acc", "gyr"), ("euler", "free", "gyr"), ("quat", "dq", "dv")])
def test_dot_whose_ticks_wrap(tmp_path, parts):
    text = layouts.dot(sampled(60), first=2**32 - 10**6, parts=parts)
    recording = thorax_of(write(tmp_path / "a.csv", text))
    assert recording.format == "Xsens DOT"
    assert_matches(recording, "thorax")


def test_dot_from_its_own_memory_without_orientation(tmp_path):
    recording = thorax_of(
        write(tmp_path / "a.csv", layouts.dot(sampled(120), parts=("acc", "gyr"), on_board=True))
    )
    assert len(recording.time_s) == 299
    assert_matches(recording, "thorax", start_s=1 / 120, signals=["acc_ms2", "gyr_rads"])


@pytest.mark.parametrize("ending", ["300,{}\n301,{}\n", "300,{},,,,,,,,,,\n301,{},,,,,,,,,,\n"])
def test_dot_with_slow_ticks_and_trailing_timestamps(tmp_path, ending):
    text = layouts.dot(sampled(60), first=0, tick_s=1e-4) + ending.format(50000, 50167)
    recording = thorax_of(write(tmp_path / "a.csv", text))
    assert (len(recording.time_s), round(recording.rate_hz)) == (300, 60)
    assert "0.1 ms" in recording.assumptions[0]


def test_synchronised_dots_that_log_different_samples(tmp_path):
    for name, tag, truth in (
        ("1.csv", "Lumbar", sampled(60, site="pelvis")),
        ("2.csv", "T8", layouts.movement(np.delete(np.arange(40, 400), np.s_[::7]) / 60)),
    ):
        write(
            tmp_path / name, layouts.dot(truth, preamble=f"sep=,\nDeviceTag:,{tag}\nSyncStatus:,Synced\n\n")
        )
    recording = read_recording(tmp_path)
    assert recording.rate_hz == pytest.approx(60, rel=1e-4)
    assert_matches(recording, "pelvis")
    assert_matches(recording, "thorax")


def test_opensim(tmp_path):
    recording = read_recording(
        write(tmp_path / "a.sto", layouts.sto(both(labels=("pelvis_imu", "torso_imu"))))
    )
    for site in ("pelvis", "thorax"):
        assert_matches(recording, site, signals=["quaternion"])


def test_opensim_files_of_other_things_are_refused(tmp_path):
    with pytest.raises(InputError, match="does not hold quaternions"):
        read_recording(write(tmp_path / "a.sto", "nRows=2\nendheader\ntime\tknee\n0\t1.5\n0.01\t1.6\n"))


@pytest.mark.parametrize("layout", [layouts.apdm_groups, layouts.apdm_paths])
def test_apdm_takes_its_rate_from_the_times(tmp_path, layout):
    recording = read_recording(write(tmp_path / "a.csv", layout(both(200, labels=("Lumbar", "Chest")))))
    assert recording.rate_hz == pytest.approx(200, rel=1e-4)
    assert [notice.code for notice in recording.notices] == ["front-sensor"]
    assert_matches(recording, "pelvis")
    assert_matches(recording, "thorax")


@pytest.mark.parametrize("version", [3, 4])
def test_mvnx(tmp_path, version):
    recording = read_recording(write(tmp_path / "take", layouts.mvnx(version=version)))
    np.testing.assert_allclose(recording.time_s, np.arange(40) / 60)
    for site in ("pelvis", "thorax"):
        assert recording.sensors[site].anatomical
        assert_matches(recording, site, signals=["quaternion", "acc_ms2"][: version - 2])


def test_mvnx_with_another_segment_as_thorax(tmp_path):
    recording = read_recording(
        write(tmp_path / "a.mvnx", layouts.mvnx()), ReadSettings(sensors={"thorax": "t12"})
    )
    assert (recording.sensors["thorax"].quaternion == [1, 0, 0, 0]).all()


def test_mvnx_that_is_cut_off_keeps_its_whole_frames(tmp_path):
    recording = read_recording(write(tmp_path / "a.mvnx", layouts.mvnx()[:-100]))
    assert (len(recording.time_s), recording.notices[0].code) == (39, "cut-off")


@pytest.mark.parametrize("entry", ["", "Inertial.csv", "zip"])
def test_ximu3_streams_at_their_own_rates(tmp_path, entry):
    folder = layouts.ximu3(tmp_path / "log" / "Thorax 64F0EDBF (UDP)")
    source = (
        shutil.make_archive(tmp_path / "log", "zip", tmp_path / "log") if entry == "zip" else folder / entry
    )
    recording = read_recording(source)
    assert (len(recording.time_s), len(recording.sensors["thorax"].signals)) == (600, 4)
    assert_matches(recording, "thorax", within=5e-4)


def test_a_stream_counts_its_companions_as_inputs(tmp_path):
    assert tmp_path / "Quaternion.csv" in source_files(layouts.ximu3(tmp_path) / "Inertial.csv")


@pytest.mark.parametrize(
    ("clock_s", "start_s", "warned"), [(900, 1.5, False), (901.5, 0, True), (5, 0, True)]
)
def test_ximu3_clocks_that_may_or_may_not_be_shared(tmp_path, clock_s, start_s, warned):
    layouts.ximu3(tmp_path / "pelvis", "pelvis")
    layouts.ximu3(tmp_path / "x-IMU3", "thorax", clock_s, start_s)
    write(tmp_path / "x-IMU3" / "Command.json", '[{"ping":{"name":"Upper back","sn":"0123ABCD"}}]')
    recording = read_recording(tmp_path)
    assert_matches(recording, "thorax", within=5e-4)
    assert [notice.code for notice in recording.notices] == ["clock"] * warned


@pytest.mark.parametrize(
    ("streams", "options"),
    [
        (["Accelerometer", "Gravity"], {"platform": "ios", "reverse": True}),
        (["Accelerometer", "Gravity"], {"platform": "ios", "standardised": True}),
        (["Accelerometer", "Gravity"], {"platform": "android"}),
        (["Accelerometer", "Gravity", "Orientation"], {"reverse": True}),
        (["Accelerometer", "Gravity", "Orientation"], {}),
        (["Accelerometer", "TotalAcceleration"], {}),
        (["Accelerometer", "AccelerometerUncalibrated"], {"platform": "ios", "reverse": True}),
    ],
)
def test_sensor_logger(tmp_path, streams, options):
    recording = thorax_of(layouts.sensor_logger(tmp_path, ["Gyroscope", *streams], **options))
    assert_matches(
        recording, "thorax", signals=["acc_ms2", "gyr_rads", *["quaternion"] * ("Orientation" in streams)]
    )
    assert any("reversed" in line for line in recording.assumptions) == ("reverse" in options)


@pytest.mark.parametrize(
    ("streams", "cause"), [(["Accelerometer"], "lacks gravity"), (["Accelerometer", "Gravity"], "sign")]
)
def test_sensor_logger_does_not_guess(tmp_path, streams, cause):
    with pytest.raises(InputError, match=cause):
        thorax_of(layouts.sensor_logger(tmp_path, ["Gyroscope", *streams]))


@pytest.mark.parametrize(
    ("labels", "pelvis", "thorax"),
    [
        (["L5", "C7"], "L5", "C7"),
        (["Lumbar", "Sacrum", "Sternum", "UpperBack"], "Sacrum", "UpperBack"),
        (["lower back", "TRUNK", "Right Foot"], "lower back", "TRUNK"),
        (["S1_T1_pelvis", "S1_T1_foot", "trunk_flexion_head"], "S1_T1_pelvis", None),
    ],
)
def test_known_labels_give_sites(tmp_path, labels, pelvis, thorax):
    found = open_recording(
        write(tmp_path / "a.sto", layouts.sto(dict.fromkeys(labels, sampled(rows=3))))
    ).labels
    assert (found.get("pelvis"), found.get("thorax")) == (pelvis, thorax)


def test_unknown_labels_are_listed_and_can_be_named(tmp_path):
    for serial, truth in both(labels=("00B42279", "00B42268")).items():
        write(tmp_path / f"MT_012005D6_009-001_{serial}.txt", layouts.xsens_mt(truth))
    write(tmp_path / "notes.txt", "Walked twice.\n")
    write(tmp_path / "._MT_012005D6_009-001_00B42279.txt", b"\0\5\x16\7")
    for sensors in ({}, {"thorax": "chest"}):
        with pytest.raises(InputError, match=r"00B42268, 00B42279.*--sensor"):
            read_recording(tmp_path, ReadSettings(sensors=sensors))
    recording = read_recording(tmp_path, ReadSettings(sensors={"thorax": "00b42268", "pelvis": "2279"}))
    assert_matches(recording, "pelvis")
    assert_matches(recording, "thorax")
    write(tmp_path / "MT_012005D6_009-002_00B42279.txt", layouts.xsens_mt(sampled()))
    with pytest.raises(InputError, match="more than one recording"):
        read_recording(tmp_path)


def test_no_name_from_an_export_is_passed_on(tmp_path):
    paths = [
        write(tmp_path / "jane" / "a.mvnx", layouts.mvnx()),
        write(tmp_path / "jane" / "b.csv", layouts.apdm_paths(both())),
        write(tmp_path / "jane" / "c.csv", layouts.dot(sampled(60), preamble="DeviceTag:,Jane\n")),
        layouts.sensor_logger(tmp_path / "jane", ["Gravity", "Gyroscope"], "android") / "Gravity.csv",
    ]
    for path in paths:
        assert "jane" not in repr(open_recording(path).recording).lower()


def test_a_first_row_of_nothing_but_zeros(tmp_path):
    header, rows = layouts.dot(sampled(60), parts=("quat", "free")).split("\n", 1)
    recording = thorax_of(write(tmp_path / "a.csv", f"{header}\n{'0,' * 8}0\n{rows}"))
    assert_matches(recording, "thorax", signals=["quaternion", "acc_ms2"])


def test_a_phone_orientation_that_contradicts_gravity_is_left_out(tmp_path):
    path = (
        layouts.sensor_logger(tmp_path, ["Gyroscope", "Gravity", "Orientation"], "android")
        / "Orientation.csv"
    )
    write(path, path.read_text().replace("qx,qz,qw,qy", "qx,qy,qw,qz"))
    assert list(thorax_of(tmp_path).sensors["thorax"].signals) == ["acc_ms2", "gyr_rads"]


@pytest.mark.parametrize("encoding", ["cp1252", "utf-8-sig", "utf-16"])
def test_mvnx_in_another_encoding_than_it_declares(tmp_path, encoding):
    path = write(tmp_path / "a.mvnx", layouts.mvnx().replace("Jane", "Zoë").encode(encoding))
    assert_matches(read_recording(path), "thorax", signals=["quaternion"])
