from dataclasses import replace

import numpy as np
import pytest

from tests.kinematics.rig import codes, hold, measure, notice, protocol, record, rmse, slip, turn, working
from trunkml.recording import Sensor
from trunkml.simulation.clinical.trials import simulate_movement
from trunkml.simulation.settings import SensorSettings
from trunkml.simulation.trials import simulate_trial

TIME_S, TRUTH = protocol()
HINGE = TRUTH[:, 0] / 2
FLEXION, LATERAL, ROTATION = np.eye(3)


@pytest.mark.parametrize(
    "truth",
    [
        np.outer(hold(TIME_S, -5, 12, 40), FLEXION),
        np.outer(hold(TIME_S, -5, 20, 70), FLEXION),
        np.outer(hold(TIME_S, 3, 60, 45), FLEXION),
        np.outer(hold(TIME_S, 2, 60, 15), FLEXION),
        np.outer(hold(TIME_S, 3, 25, -20), FLEXION),
        np.outer(hold(TIME_S, 3, 60, 20), LATERAL),
        np.outer(hold(TIME_S, 3, 60, 30), ROTATION),
    ],
    ids=[
        "starts bent",
        "starts deeply bent",
        "ends bent",
        "ends leaning",
        "extends",
        "ends sideways",
        "ends twisted",
    ],
)
def test_the_neutral_pose_is_found(truth):
    assert rmse(measure(record(TIME_S, truth, noise=1))[1], truth).max() < 0.5


@pytest.mark.parametrize("bent_deg", [15, 25, 50])
def test_a_brief_upright_start_outweighs_minutes_of_bending(bent_deg):
    time_s = np.arange(0, 300, 0.04)
    truth = np.outer(hold(time_s, 1.2, 999, bent_deg), FLEXION)
    assert rmse(measure(record(time_s, truth, noise=1))[1], truth).max() < 0.5


def test_a_recording_that_never_rests_says_so():
    truth = np.outer(20 + 20 * np.sin(6 * TIME_S), FLEXION) + np.outer(15 * np.cos(6 * TIME_S), LATERAL)
    assert "no_neutral" in codes(measure(record(TIME_S, truth))[0])


def test_movement_in_a_given_neutral_pose_is_warned_of():
    assert notice(measure(record(TIME_S, TRUTH), neutral_s=(2, 5))[0], "restless_neutral").site == "thorax"


@pytest.mark.parametrize("yaws_deg", [(0, 10), (0, -20), (8, -8), (15, 15), (0, 30)])
def test_bends_correct_a_crooked_sensor(yaws_deg):
    recording = record(TIME_S, TRUTH, hinge_deg=HINGE, yaws_deg=yaws_deg, noise=1)
    plain, refined = (rmse(measure(recording, refine=refine)[1], TRUTH) for refine in (False, True))
    assert refined[1] < min(1.5, plain[1] / 2.5)


@pytest.mark.parametrize(
    "truth",
    [
        np.outer(hold(TIME_S, 5, 20, 1), [0, 0, 30]),
        np.outer(hold(TIME_S, 5, 20, 1), [30, 30, 0]),
        np.outer(hold(TIME_S, 5, 20, 1), [30, 15, 20]),
        np.outer(hold(TIME_S, 5, 20, 1), [30, 20, 0]),
        np.outer(hold(TIME_S, 5, 10, 1), [40, 0, 0]) + np.outer(hold(TIME_S, 12, 20, 1), [40, 15, 0]),
        np.sin(np.outer(TIME_S, [0.9, 1.3, 0.5])) * [25, 15, 20] * hold(TIME_S, 3, 99, 1)[:, None],
    ],
    ids=["twist", "diagonal", "twisted bend", "nearly diagonal", "straight and askew", "all round"],
)
def test_refinement_leaves_a_straight_sensor_alone(truth):
    assert rmse(measure(record(TIME_S, truth, noise=1))[1], truth).max() < 1.5


def test_walking_alone_corrects_a_crooked_thorax_sensor():
    trial = simulate_trial(
        "free_walking", 2, sensors=SensorSettings(yaw_error_deg={"pelvis": 0, "thorax": 20})
    )
    truth = trial.truth.to_numpy()[:, 1:4]
    plain, refined = (rmse(measure(trial.recording, refine=refine)[1], truth) for refine in (False, True))
    assert refined[1] < plain[1] / 2


@pytest.mark.parametrize("reversed_sites", [{"thorax"}, {"pelvis"}, {"pelvis", "thorax"}])
def test_a_sensor_that_faces_the_other_way_is_turned_round(reversed_sites):
    yaws_deg = [180 * (site in reversed_sites) for site in ("pelvis", "thorax")]
    motion, angles = measure(record(TIME_S, TRUTH, hinge_deg=HINGE, yaws_deg=yaws_deg, noise=1))
    assert {notice.site for notice in motion.notices if notice.code == "reversed"} == reversed_sites
    assert rmse(angles, TRUTH).max() < 0.5


@pytest.mark.parametrize("sites", [{"pelvis"}, {"thorax"}, {"pelvis", "thorax"}])
def test_walking_alone_shows_which_sensors_face_the_other_way(sites):
    walk = simulate_movement("gait").recording
    walk = replace(walk, sensors={"pelvis": walk.sensors["s1"], "thorax": walk.sensors["c7"]})
    assert measure(walk)[0].notices == ()
    for site in sites:
        walk = slip(walk, site, -1, turn("x", 180))
    assert {notice.site for notice in measure(walk)[0].notices if "reversed" in notice.code} == sites


def test_a_declared_forward_axis_is_obeyed():
    chest = record(TIME_S, TRUTH, hinge_deg=HINGE, yaws_deg=(0, 180))
    motion, angles = measure(chest, forward={"thorax": "+z"})
    assert rmse(angles, TRUTH).max() < 0.1
    assert motion.notices == ()
    motion, angles = measure(chest, forward={"thorax": "-z"})
    assert "reversed" in codes(motion)
    assert angles[:, 3].min() < -70


@pytest.mark.parametrize("seed", range(6))
def test_noise_alone_turns_no_sensor_round(seed):
    time_s = np.arange(0, 300, 0.04)
    truth = np.outer(hold(time_s % 30, 5, 15, 30), FLEXION)
    motion, angles = measure(record(time_s, truth, noise=4, signals=["quaternion", "acc_ms2"], seed=seed))
    assert motion.notices == ()
    assert rmse(angles, truth).max() < 0.5


def test_lying_on_the_back_does_not_turn_a_sensor_round():
    motion, angles = measure(record(TIME_S, 0 * TRUTH, hinge_deg=hold(TIME_S, 5, 30, -85, 3), noise=1))
    assert "reversed" not in codes(motion)
    assert angles[:, 3].min() < -80


@pytest.mark.parametrize("kind", ["flexion", "lateral", "free_standing", "shift"])
def test_swapped_sensors_are_noticed(kind):
    recording = simulate_trial(kind, 1, duration_s=120).recording
    swapped = dict(zip(["thorax", "pelvis"], recording.sensors.values(), strict=True))
    assert "swapped" in codes(measure(replace(recording, sensors=swapped))[0])
    assert codes(measure(recording)[0]) == set()


@pytest.mark.parametrize("headings_deg", [(30, -100), (170, 20)], ids=["kept running", "restarted"])
@pytest.mark.parametrize("signals", [("quaternion",), ("acc_ms2", "gyr_rads")])
def test_a_separate_recording_calibrates_one_that_is_never_upright(headings_deg, signals):
    worn = {"yaws_deg": (0, 12), "spins_deg": (70, 180), "noise": 1, "signals": signals}
    calibration = record(TIME_S, TRUTH, hinge_deg=HINGE, headings_deg=(30, -100), **worn)
    truth = 35 * FLEXION + np.outer(hold(TIME_S, 10, 18, 25), ROTATION)
    motion, angles = measure(record(TIME_S, truth, headings_deg=headings_deg, **worn), calibration)
    assert rmse(angles, truth).max() < 1.5
    assert any("calibrated on" in line for line in motion.assumptions)


def test_a_shift_that_starts_bent_finds_standing():
    time_s, truth, body = working(6, [])
    truth[:, 0] += hold(time_s, -5, 50, 25)
    assert rmse(measure(record(time_s, truth, noise=1, **body))[1], truth).max() < 2


@pytest.mark.parametrize("late_s", [0.9, 2.0, 3.1, 4.0])
def test_a_pause_at_the_end_of_a_bend_is_not_the_neutral_pose(late_s):
    time_s = np.arange(0, 36, 0.02)
    swing = np.clip(1.15 * np.sin(2 * np.pi * time_s / 4), -1, 1)
    truth = swing[:, None] * (time_s[:, None] // 12 == np.arange(3)) * [45, 35, 40]
    truth[:, 0] = np.maximum(truth[:, 0], truth[:, 0] / 2)
    late = time_s >= late_s
    assert rmse(measure(record(time_s[late], truth[late], noise=1))[1], truth[late]).max() < 4


@pytest.mark.parametrize(
    ("neutral_s", "contradicted"), [((0, 2), False), ((4.5, 5.5), True), ((14.5, 15.5), True)]
)
def test_a_given_neutral_pose_in_a_hold_is_contradicted(neutral_s, contradicted):
    motion = measure(record(TIME_S, TRUTH, noise=1), neutral_s=neutral_s)[0]
    assert ("contradicted_neutral" in codes(motion), bool(motion.doubts)) == (contradicted, contradicted)


@pytest.mark.parametrize("yaw_deg", [180, 90, -100])
@pytest.mark.parametrize("site", ["pelvis", "thorax"])
def test_walking_shows_a_lone_accelerometer_which_way_it_faces(site, yaw_deg):
    trials = [
        simulate_trial("shift", 3, duration_s=300, sensors=SensorSettings(yaw_error_deg={site: yaw}))
        for yaw in (0, yaw_deg)
    ]
    straight, turned = (
        measure(replace(own.recording, sensors={site: Sensor(acc_ms2=own.recording.sensors[site].acc_ms2)}))
        for own in trials
    )
    assert "reversed" in codes(turned[0]) - codes(straight[0])
    assert rmse(turned[1][:, 3:], straight[1][:, 3:]).max() < 3
