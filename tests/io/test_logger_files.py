"""Files straight from a logger's memory, and what becomes of one that is worn alone."""

import gzip
import json
import sys
import zipfile

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from tests.io import devices
from tests.io.devices import START_S
from tests.io.layouts import G, assert_matches, movement, sampled, write
from trunkml import InputError, ReadSettings, read_recording
from trunkml.io import files, pieces
from trunkml.io.tables import parts

TRUTH = sampled(rows=600)
ACC, BOTH, ALL = ["acc_ms2"], ["acc_ms2", "gyr_rads"], ["acc_ms2", "gyr_rads", "quaternion"]


def gt3x(folder, kind=26, **options):
    seconds = devices.gt3x_seconds(TRUTH, 100, kind == 0, 256 if kind else 341)
    log = b"\0\0".join(devices.gt3x_record(kind, n, own) for n, own in enumerate(seconds))
    return devices.gt3x(folder / "a.gt3x", devices.gt3x_record(6, 0, b"Jane Doe") + log, 100, **options)


def old_gt3x(folder):
    log = b"".join(devices.gt3x_seconds(TRUTH, 100, True, 341))
    return devices.gt3x(folder / "a.gt3x", log, 100, "Serial Number: NEO1", "activity.bin")


def movesense_packets(per_ms=1):
    def xyz(values):
        return [dict(zip("xyz", row, strict=True)) for row in values]

    acc, gyr = TRUTH.acc, np.degrees(TRUTH.gyr)
    return [
        {
            "Timestamp": (900 + 10 * n) * per_ms,
            "ArrayAcc": xyz(acc[n : n + 4]),
            "ArrayGyro": xyz(gyr[n : n + 4]),
        }
        for n in range(0, len(TRUTH), 4)
    ]


def as_file(name, contents):
    return lambda folder: write(folder / name, contents())


FILES = {
    "cwa": (as_file("a.cwa", lambda: devices.cwa(TRUTH)), BOTH),
    "cwa, gzipped": (as_file("a.cwa.gz", lambda: gzip.compress(devices.cwa(TRUTH))), BOTH),
    "gt3x": (gt3x, ACC),
    "gt3x of 12 bits": (lambda folder: gt3x(folder, 0, facts="Serial Number: CLE1"), ACC),
    "gt3x without times": (old_gt3x, ACC),
    "GENEActiv": (as_file("a.bin", lambda: devices.geneactiv(TRUTH)), ACC),
    "movisens": (lambda folder: devices.movisens(folder, TRUTH), BOTH),
    "movisens csv": (lambda folder: devices.movisens(folder, TRUTH, "csv") / "unisens.xml", BOTH),
    "SENS": (as_file("a.bin", lambda: devices.sens(TRUTH)), ACC),
    "WitMotion": (as_file("a.TXT", lambda: devices.witmotion(TRUTH)), ALL),
    "WitMotion with times": (as_file("a.TXT", lambda: devices.witmotion(TRUTH, timed=True)), ALL),
    "WitMotion Bluetooth": (as_file("a.TXT", lambda: devices.witmotion(TRUTH, True)), ALL),
    "WitMotion Bluetooth with times": (as_file("a.TXT", lambda: devices.witmotion(TRUTH, True, True)), ALL),
    "Movesense": (as_file("a.json", lambda: json.dumps({"Meas": {"IMU6": movesense_packets()}})), BOTH),
    "Movesense by line": (
        as_file("a.json", lambda: "\n".join(json.dumps({"Body": own}) for own in movesense_packets(1000))),
        BOTH,
    ),
}
UNDATED = ("WitMotion", "WitMotion Bluetooth", "Movesense", "Movesense by line")


@pytest.fixture(autouse=True)
def small_chunks(monkeypatch):
    monkeypatch.setattr(files, "_START_BYTES", 3001)
    monkeypatch.setattr(files, "_CHUNK_BYTES", 2**11 + 1)


@pytest.mark.parametrize("name", FILES)
def test_each_holds_the_movement_on_its_date_and_nothing_of_the_person(tmp_path, name):
    make, signals = FILES[name]
    recording = read_recording(make(tmp_path))
    assert len(recording.time_s) == 600
    assert sorted(recording.sensors["thorax"].signals) == signals
    assert_matches(recording, "thorax", within=4e-3, signals=signals)
    assert recording.calendar.zeros_s == (() if name in UNDATED else (START_S,))
    assert {notice.code for notice in recording.notices} <= {"site", "front-sensor"}
    assert "Jane" not in repr(recording)


@pytest.fixture(scope="module")
def contents(tmp_path_factory):
    paths = (make(tmp_path_factory.mktemp("logger")) for make, _ in FILES.values())
    return [path.read_bytes() for path in paths if path.is_file() and path.suffix != ".xml"]


@settings(max_examples=150, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(data=st.data())
def test_damage_is_an_input_error_or_is_read(tmp_path, contents, data):
    damaged = bytearray(contents[data.draw(st.integers(0, len(contents) - 1))])
    at = data.draw(st.integers(0, len(damaged) - 1))
    damaged[at : at + data.draw(st.sampled_from([1, 40, 10**6]))] = data.draw(st.binary(max_size=40))
    try:
        recording = read_recording(write(tmp_path / "damaged", bytes(damaged)))
    except InputError:
        return
    assert (np.diff(recording.time_s) > 0).all()


def test_a_damaged_and_a_cut_off_cwa_block_are_left_out_and_said(tmp_path):
    data = bytearray(devices.cwa(TRUTH)[:-100])
    data[1024 + 512 * 5 + 40] ^= 0x7F
    recording = read_recording(write(tmp_path / "a.cwa", bytes(data)))
    assert len(recording.time_s) == 520
    assert {"damaged", "cut-off"} <= {notice.code for notice in recording.notices}


def test_without_its_reader_a_cwa_file_names_the_extra(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "cwa_reader_rs", None)
    with pytest.raises(InputError, match=r"trunkml\[loggers\]"):
        read_recording(write(tmp_path / "a.cwa", devices.cwa(TRUTH)))


@pytest.mark.parametrize(
    ("between", "held"),
    [
        (devices.gt3x_record(3, 2, b"\x08"), True),
        (devices.gt3x_record(26, 2, b"Z"), False),
        (devices.gt3x_record(26, 2, bytes(600))[:-1] + b"?", False),
    ],
    ids=["asleep", "plugged in", "damaged"],
)
def test_only_idle_sleep_is_a_held_posture(tmp_path, between, held):
    first, second, third, *_ = devices.gt3x_seconds(TRUTH, 100)
    records = [devices.gt3x_record(26, n, own) for n, own in ((0, first), (1, second), (60, third))]
    recording = read_recording(
        devices.gt3x(tmp_path / "a.gt3x", b"".join([*records[:2], between, records[2]]), 100)
    )
    acc = recording.sensors["thorax"].acc_ms2
    assert (len(acc), recording.time_s[-1]) == (6100 if held else 300, pytest.approx(60.99))
    assert (acc[200:6000] == acc[199]).all() == held
    assert any("idle sleep" in line for line in recording.assumptions) == held


def test_a_gt3x_in_a_zip_and_one_of_counts(tmp_path):
    with zipfile.ZipFile(tmp_path / "visit.zip", "w") as archive:
        archive.write(gt3x(tmp_path), "visit/a.gt3x")
    assert_matches(read_recording(tmp_path / "visit.zip"), "thorax", within=4e-3, signals=ACC)
    with pytest.raises(InputError, match="no raw acceleration"):
        read_recording(devices.gt3x(tmp_path / "b.gt3x", devices.gt3x_record(9, 0, bytes(20)), 30))


def test_a_still_witmotion_log_asks_for_its_rate(tmp_path):
    path = write(tmp_path / "a.TXT", devices.witmotion(movement(np.zeros(100))))
    with pytest.raises(InputError, match="--rate"):
        read_recording(path)
    assert read_recording(path, ReadSettings(rate_hz=20)).rate_hz == pytest.approx(20)


def test_a_movesense_file_that_is_cut_off(tmp_path):
    recording = read_recording(write(tmp_path / "a.json", json.dumps({"data": movesense_packets()})[:-300]))
    assert (len(recording.time_s), recording.notices[0].code) == (596, "cut-off")


@pytest.mark.parametrize(
    ("name", "location", "site", "warned"),
    [
        ("a", "", "thorax", True),
        ("a", "back", "thorax", True),
        ("a", "Jane's+lower+back", "pelvis", False),
        ("a", "right+hip", "waist", False),
        ("a", "left+wrist", "wrist_left", False),
        ("P01_RightThigh", "", "thigh_right", False),
        ("P01_L5", "right+wrist", "pelvis", False),
        ("hip_hinge", "", "thorax", True),
    ],
)
def test_a_lone_logger_is_where_its_file_says_and_else_on_the_upper_back(
    tmp_path, name, location, site, warned
):
    recording = read_recording(write(tmp_path / f"{name}.cwa", devices.cwa(TRUTH, location=location)))
    assert list(recording.sensors) == [site]
    assert f"is taken as the {site}," in recording.assumptions[0]
    assert any(notice.code == "site" for notice in recording.notices) == warned
    assert "Jane" not in repr(recording)


def test_a_given_site_wins_with_a_warning_and_two_loggers_need_theirs(tmp_path):
    wrist = write(tmp_path / "a.cwa", devices.cwa(TRUTH, location="left+wrist"))
    for source, labels in (({"thorax": wrist}, {}), (wrist, {"thorax": "wrist_left"})):
        [notice] = read_recording(source, ReadSettings(sensors=labels)).notices
        assert "left wrist" in notice.message
    pair = [write(tmp_path / f"{name}.cwa", devices.cwa(TRUTH)) for name in "bc"]
    with pytest.raises(InputError, match="nothing says where"):
        read_recording(pair)


def test_a_lone_logger_gets_a_report_and_so_does_its_converted_table(tmp_path, cli):
    path = write(tmp_path / "a.bin", devices.geneactiv(sampled(rate_hz=25, rows=900), 25, location=""))
    assert "upper back is assumed" in cli("convert", path, "-o", tmp_path / "a.csv").output
    for source in (path, tmp_path / "a.csv"):
        assert cli("score", source, "-o", tmp_path / source.suffix[1:]).exit_code == 0
    for output in (tmp_path / "bin").iterdir():
        assert b"Jane" not in output.read_bytes()
        assert b"1984-7" not in output.read_bytes()


@pytest.mark.parametrize("thigh", [None, (0, 1200), (2.0, 600)])
def test_loggers_read_in_stretches_give_what_they_give_whole(tmp_path, monkeypatch, thigh):
    monkeypatch.setattr(parts, "PART_ROWS", 250)
    source = {"thorax": write(tmp_path / "a.cwa", devices.cwa(sampled(rows=1200)))}
    if thigh:
        start_s, rows = thigh
        source["thigh"] = write(tmp_path / "b.bin", devices.geneactiv(sampled(rows=rows), 100, "", start_s))
    assert len(list(pieces._parts(source, ReadSettings()))) > 3
    [piece], whole = pieces.read_pieces(source, ReadSettings()), read_recording(source)
    np.testing.assert_allclose(piece.recording.time_s, whole.time_s, atol=1e-5)
    assert piece.recording.calendar == whole.calendar
    for site, sensor in whole.sensors.items():
        np.testing.assert_allclose(piece.recording.sensors[site].acc_ms2, sensor.acc_ms2, atol=G / 1000)


def test_loggers_of_different_days_are_refused_in_stretches_too(tmp_path, monkeypatch):
    monkeypatch.setattr(parts, "PART_ROWS", 250)
    starts_s = {"pelvis": START_S, "thorax": START_S + 86_400}
    source = {site: write(tmp_path / site, devices.cwa(TRUTH, start_s=own)) for site, own in starts_s.items()}
    with pytest.raises(InputError, match="do not overlap"):
        list(pieces.read_pieces(source, ReadSettings()))
