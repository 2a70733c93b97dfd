"""Spikes and other conventions put into sound signals, whose own angles are then the truth."""

import sys
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

import trunkml
from tests.faults.cases import said, source_of
from trunkml.kinematics import rotations
from trunkml.kinematics.orientation.sources import orient
from trunkml.kinematics.signals.quality import screen
from trunkml.kinematics.signals.timing import regularise

WRITTEN = trunkml.read_recording(source_of("convention-still-rated"))


def with_changed(recording=None, **changes):
    recording = recording or SOUND
    sensors = {
        site: replace(
            sensor, **{name: change and change(getattr(sensor, name)) for name, change in changes.items()}
        )
        for site, sensor in recording.sensors.items()
    }
    return replace(recording, sensors=sensors, notices=())


SOUND = with_changed(WRITTEN, quaternion=lambda written: np.roll(written, 1, axis=1))


def error_deg(recording):
    result = trunkml.angles(recording)
    return np.abs(result.table - trunkml.angles(SOUND).table).max().max(), said(result)


def in_world(axis, degrees):
    turn = Rotation.from_euler(axis, degrees, degrees=True)
    return lambda own: (turn * Rotation.from_quat(own, scalar_first=True)).as_quat(scalar_first=True)


@given(st.sampled_from(["quaternion", "acc_ms2", "gyr_rads"]), st.integers(0, 1497), st.integers(1, 3))
def test_spikes_are_bridged_wherever_they_fall(name, row, count):
    def spiked(values):
        values = values.copy()
        turned = (
            rotations.multiply(values[row], np.array([0.6, 0.8, 0, 0])) if name == "quaternion" else -99.0
        )
        values[row : row + count] = turned
        return values

    mended = regularise(with_changed(**{name: spiked}))
    assert [notice.code for notice in mended.notices] == ["spike", "spike"]
    found, true = (np.abs(own.sensors["thorax"].signals[name]) for own in (mended, SOUND))
    assert np.abs(found - true).max() < {"quaternion": 0.01, "acc_ms2": 1, "gyr_rads": 0.3}[name]


def test_a_step_and_a_change_of_sign_are_no_spikes():
    flips = np.random.default_rng(0).choice([-1, 1], (len(SOUND.time_s), 1))
    stepped = with_changed(
        quaternion=lambda own: own * flips, gyr_rads=lambda own: own + 5 * (SOUND.time_s > 9)[:, None]
    )
    assert not regularise(stepped).notices


@pytest.mark.parametrize("without", [None, "acc_ms2", "gyr_rads"])
@pytest.mark.parametrize(
    "change",
    [
        lambda own: np.roll(own, -1, axis=1),
        lambda own: np.roll(own, 1, axis=1),
        rotations.inverse,
        lambda own: np.roll(rotations.inverse(own), -1, axis=1),
    ],
)
def test_order_and_direction_are_found_from_either_signal(change, without):
    found = screen(with_changed(quaternion=change, **({without: None} if without else {})))
    assert [notice.code for notice in found.notices] == 2 * ["convention_corrected"]
    for site, sensor in found.sensors.items():
        np.testing.assert_allclose(
            np.abs(sensor.quaternion), np.abs(SOUND.sensors[site].quaternion), atol=1e-9
        )


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"quaternion": in_world("x", 180)}, "gravity points down"),
        ({"quaternion": in_world("x", -90)}, "+y up in its world"),
        ({"acc_ms2": np.negative}, "taken to have the reversed sign"),
        ({"quaternion": lambda own: own[:, [0, 2, 1, 3]]}, "raw signals were used"),
        ({"quaternion": None, "gyr_rads": np.radians}, "in radians a second"),
    ],
)
def test_the_angles_come_out_as_from_the_sound_file(changes, words):
    worst_deg, warnings = error_deg(with_changed(**changes))
    assert words in warnings
    assert worst_deg < 3


@pytest.mark.parametrize(
    ("recording", "words"),
    [
        (
            with_changed(quaternion=None, gyr_rads=lambda own: own[:, [1, 0, 2]]),
            "gyroscope and accelerometer disagree",
        ),
        (with_changed(gyr_rads=None, acc_ms2=lambda own: own[:, [1, 2, 0]]), "contradict each other"),
        (replace(SOUND, time_s=SOUND.time_s * 2), "does not fit the times"),
        (replace(SOUND, sensors=dict.fromkeys(SOUND.sensors, SOUND.sensors["thorax"])), "the same data"),
    ],
)
def test_an_inconsistent_recording_gets_no_verdict(recording, words):
    summary = trunkml.score(recording).summary
    assert (summary.level, words in summary.verdict) == ("unknown", True)


@pytest.mark.parametrize("lost", [0.0, np.nan])
def test_a_gap_in_the_magnetometer_is_no_heading(lost):
    thorax = SOUND.sensors["thorax"]
    mag = rotations.rotate(rotations.inverse(thorax.quaternion), np.array([15.0, 12.0, -40.0]))
    broken = np.where((np.abs(SOUND.time_s - 25) < 5)[:, None], lost, mag)
    settings = trunkml.AngleSettings(orientation="raw", magnetometer=True)
    whole, bridged = (
        orient(regularise(replace(SOUND, sensors={"thorax": replace(thorax, mag=own)})), settings)
        .recording.sensors["thorax"]
        .quaternion
        for own in (mag, broken)
    )
    assert np.degrees(np.abs(rotations.to_rotation_vector(rotations.relative(whole, bridged)))).max() < 1


def test_a_real_gyroscope_in_the_wrong_unit_is_rated_as_in_the_right_one(real_data):
    raw = with_changed(
        trunkml.read_recording(real_data / "wheelchair" / "W07_trunkmovement_hs.csv.gz"), quaternion=None
    )
    right, wrong = (trunkml.score(own).summary for own in (raw, with_changed(raw, gyr_rads=np.radians)))
    assert (wrong.verdict, wrong.worst_zone.red) == (
        right.verdict,
        pytest.approx(right.worst_zone.red, abs=0.1),
    )


def test_without_vqf_quaternions_work_and_raw_signals_say_what_to_do(monkeypatch):
    monkeypatch.setitem(sys.modules, "vqf", None)
    assert trunkml.angles(SOUND).table["flexion_deg"].notna().all()
    with pytest.raises(trunkml.InputError, match=r"pip install vqf.*Python 3\.13"):
        trunkml.angles(with_changed(quaternion=None))


def test_an_arm_alone_is_not_offered_as_a_trunk():
    with pytest.raises(trunkml.InputError, match="upper arm, but none on the trunk"):
        trunkml.angles(replace(SOUND, sensors={"upper_arm": SOUND.sensors["thorax"]}))


def test_a_damaged_packet_is_bridged():
    in_packet = (np.arange(len(SOUND.time_s)) // 8 == 50)[:, None]
    mended = regularise(with_changed(gyr_rads=lambda own: np.where(in_packet, 30.0, own)))
    assert np.abs(mended.sensors["thorax"].gyr_rads - SOUND.sensors["thorax"].gyr_rads).max() < 0.3


def test_a_protocol_reverses_the_acceleration_when_told():
    sound = with_changed(quaternion=None)
    reversed_ = with_changed(sound, acc_ms2=np.negative)
    told = trunkml.AngleSettings(reverse_acc=("pelvis", "thorax"))
    for protocol in (trunkml.sit_to_walk, trunkml.range_of_motion):
        assert protocol(reversed_, angles=told).curves.equals(protocol(sound).curves)
    with pytest.raises(trunkml.InputError, match="no pelvic sensor"):
        trunkml.gait(sound, angles=trunkml.AngleSettings(reverse_acc=("pelvic",)))
