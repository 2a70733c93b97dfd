from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.spatial.transform import Rotation

from tests.kinematics.rig import codes, edit, hold, measure, protocol, record, rmse, turn
from trunkml.errors import InputError
from trunkml.kinematics.angles import (
    from_tilt_twist_deg,
    joint_angles_deg,
    threshold_postures,
    tilt_twist_deg,
)
from trunkml.recording import Sensor
from trunkml.settings import CARDAN_SEQUENCES, AngleSettings, Thresholds

TIME_S, TRUTH = protocol()
PLAIN = measure(record(TIME_S, TRUTH))[1]
DEGREES = st.floats(-180, 180)


def test_a_clean_recording_gives_the_true_angles_and_no_warning():
    motion, angles = measure(record(TIME_S, TRUTH))
    assert_allclose(angles[:, :3], TRUTH, atol=0.05)
    assert motion.notices == ()


@given(
    facing=DEGREES,
    spins=st.tuples(DEGREES, DEGREES),
    headings=st.tuples(DEGREES, DEGREES),
    seed=st.integers(0, 99),
)
def test_facing_spin_heading_and_sign_change_nothing(facing, spins, headings, seed):
    recording = record(TIME_S, TRUTH, facing_deg=facing, spins_deg=spins, headings_deg=headings)
    signs = np.random.default_rng(seed).choice([-1, 1], (len(TIME_S), 1))
    recording = edit(recording, "thorax", lambda _, values: values * signs, ["quaternion"])
    assert_allclose(measure(recording)[1], PLAIN, atol=1e-3)


@pytest.mark.parametrize(("axis", "column"), [("y", 0), ("x", 1), ("z", 2)])
def test_signs_are_right_handed(axis, column):
    assert_allclose(
        tilt_twist_deg(turn(axis, 30).as_quat(scalar_first=True)), 30 * np.eye(3)[column], atol=1e-9
    )


def test_tilt_twist_has_no_gimbal_lock():
    angles = np.array([[90.0, 0, 40], [120, -30, -60], [0, 90, 10]])
    assert_allclose(tilt_twist_deg(from_tilt_twist_deg(angles)), angles, atol=1e-9)


@pytest.mark.parametrize("sequence", CARDAN_SEQUENCES)
def test_cardan_angles_keep_their_anatomical_columns(sequence):
    wanted = {"y": 40, "x": -15, "z": 25}
    joint = Rotation.from_euler(sequence.upper(), [[wanted[axis] for axis in sequence]], degrees=True)
    assert_allclose(joint_angles_deg(joint.as_quat(scalar_first=True), sequence), [[40, -15, 25]])


def test_cardan_gimbal_lock_is_warned_of():
    recording = record(TIME_S, np.outer(hold(TIME_S, 5, 15, 88), [1, 0, 0]))
    assert "gimbal_lock" in codes(measure(recording, convention="xyz")[0])
    assert "gimbal_lock" not in codes(measure(recording, convention="yxz")[0])


def test_a_hip_hinge_is_inclination_without_flexion():
    hinge = hold(TIME_S, 5, 15, 50)
    angles = measure(record(TIME_S, 0 * TRUTH, hinge_deg=hinge, facing_deg=4 * TIME_S))[1]
    assert_allclose(angles, np.outer(hinge, [0, 0, 0, 1, 0]), atol=0.2)


def test_one_sensor_gives_inclination_and_nothing_else():
    recording = record(TIME_S, TRUTH)
    motion, angles = measure(replace(recording, sensors={"thorax": recording.sensors["thorax"]}))
    assert np.isnan(angles[:, :3]).all()
    assert_allclose(angles[:, 3:], TRUTH[:, :2], atol=0.05)
    assert codes(motion) == {"not_measured"}


def test_anatomical_segments_are_used_as_they_are():
    bent = np.tile(turn("y", 30).as_quat(scalar_first=True), (len(TIME_S), 1))
    upright = np.tile([1.0, 0, 0, 0], (len(TIME_S), 1))
    sensors = {"pelvis": Sensor(upright, anatomical=True), "thorax": Sensor(bent, anatomical=True)}
    assert_allclose(
        measure(replace(record(TIME_S, TRUTH), sensors=sensors))[1][0], [30, 0, 0, 30, 0], atol=1e-9
    )


def test_a_sensor_with_z_up_gets_a_guess_and_a_warning_unless_forward_is_declared():
    flat = Sensor(turn("y", TRUTH[:, 0]).as_quat(scalar_first=True))
    recording = replace(record(TIME_S, TRUTH), sensors={"thorax": flat})
    motion, angles = measure(recording)
    assert "forward_guessed" in codes(motion)
    assert_allclose(angles[:, 3], TRUTH[:, 0], atol=0.01)
    with pytest.raises(InputError, match="forward axis is vertical"):
        measure(recording, forward={"thorax": "-z"}, neutral_s=(0, 2))


def test_postures_are_one_sided_for_flexion_only_and_empty_where_unknown():
    angles = pd.DataFrame(
        dict.fromkeys(["flexion_deg", "lateral_deg", "rotation_deg"], (-11, 10, 11, np.nan))
    )
    postures = threshold_postures(angles, Thresholds(rotation_deg=20))
    assert_allclose(postures.T, [[0, 0, 1, np.nan], [1, 0, 1, np.nan], [0, 0, 0, np.nan]])
    by_gravity = threshold_postures(angles.assign(inclination_deg=50), Thresholds(flexion_from="inclination"))
    assert by_gravity["flexion"].eq(1).all()


@pytest.mark.parametrize("rate_hz", [5, 10, 25, 60, 128, 240])
def test_any_sample_rate_gives_the_same_angles(rate_hz):
    time_s, truth = protocol(rate_hz)
    assert rmse(measure(record(time_s, truth, noise=1))[1], truth).max() < 0.5


@pytest.mark.parametrize("rows", [2, 3, 7, 24, 60])
def test_very_short_recordings_give_angles(rows):
    assert_allclose(measure(record(TIME_S[:rows], TRUTH[:rows]))[1], 0, atol=1e-6)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"neutral_s": (100, 101)}, "within 0 to 31.98 s"),
        ({"forward": {"torax": "+z"}}, "no torax sensor"),
        ({"orientation": "raw"}, "no accelerometer or gyroscope"),
    ],
)
def test_settings_that_do_not_fit_the_recording_are_refused(settings, message):
    with pytest.raises(InputError, match=message):
        measure(record(TIME_S, TRUTH, signals=["quaternion"]), **settings)


@pytest.mark.parametrize(
    "settings",
    [
        {"neutral_s": (2, 1)},
        {"neutral_s": (0, np.nan)},
        {"convention": "xyx"},
        {"forward": {"thorax": "q"}},
        {"max_gap_s": -1},
    ],
)
def test_impossible_settings_are_refused(settings):
    with pytest.raises(InputError):
        AngleSettings(**settings)
