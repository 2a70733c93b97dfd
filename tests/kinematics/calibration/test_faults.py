import re
from dataclasses import replace

import numpy as np
import pytest

from tests.kinematics.rig import (
    codes,
    edit,
    hold,
    measure,
    notice,
    protocol,
    record,
    rmse,
    slip,
    turn,
    working,
)
from trunkml.errors import InputError
from trunkml.simulation.trials import simulate_trial

TIME_S, TRUTH = protocol()
RAW = ("acc_ms2", "gyr_rads")
SIGNAL_SETS = pytest.mark.parametrize(
    "signals", [("quaternion", *RAW), RAW, ("quaternion",)], ids=["all", "raw", "device"]
)


def freeze(rows):
    def change(_, values):
        values[rows] = values[rows][0]
        return values

    return change


@SIGNAL_SETS
@pytest.mark.parametrize("noise", [0, 1])
def test_a_frozen_sensor_is_left_out(signals, noise):
    rows = (TIME_S >= 8.5) & (TIME_S < 13.5)
    motion, angles = measure(
        edit(record(TIME_S, TRUTH, noise=noise, signals=signals), "thorax", freeze(rows))
    )
    found = notice(motion, "frozen")
    assert (found.site, found.start_s, found.end_s) == (
        "thorax",
        pytest.approx(8.5, abs=0.1),
        pytest.approx(13.5),
    )
    assert np.isnan(angles[rows][1:]).all()
    assert rmse(angles, TRUTH).max() < 1.5


@SIGNAL_SETS
def test_noiseless_rest_and_sudden_steps_are_not_faults(signals):
    truth = np.outer((TIME_S > 5) & (TIME_S < 20), [30, 0, 0])
    motion, angles = measure(record(TIME_S, truth, signals=signals))
    assert np.isfinite(angles).all()
    assert motion.notices == ()


@pytest.mark.parametrize("decimals", [4, 6, 15])
def test_the_rounding_in_a_computed_recording_is_not_taken_for_noise(decimals):
    truth = np.outer(np.interp(TIME_S, [5, 8, 15, 18], [0, 40, 40, 0]), [1, 0, 0])
    recording = edit(
        record(TIME_S, truth, spins_deg=(0, 37), signals=RAW), "thorax", lambda _, v: v.round(decimals)
    )
    motion, angles = measure(recording)
    assert motion.notices == ()
    assert rmse(angles, truth).max() < 0.5


def test_a_dead_pelvis_sensor_leaves_inclination_and_a_dead_thorax_sensor_is_refused():
    recording = record(TIME_S, TRUTH, noise=1)
    motion, angles = measure(edit(recording, "pelvis", freeze(slice(None))))
    assert {"frozen", "not_measured"} <= codes(motion)
    assert np.isnan(angles[:, :3]).all()
    assert np.isfinite(angles[:, 3:]).all()
    with pytest.raises(InputError, match=r"thorax.*frozen"):
        measure(edit(recording, "thorax", freeze(slice(None))))


def test_a_sensor_that_reports_zeros_is_left_out():
    rows = (TIME_S >= 12) & (TIME_S < 13)
    recording = record(TIME_S, TRUTH, noise=1, signals=RAW)
    motion, angles = measure(edit(recording, "thorax", lambda _, values: values * ~rows[:, None]))
    assert "frozen" in codes(motion)
    assert np.isnan(angles[rows]).all()


def test_a_gyroscope_that_reads_zero_while_gravity_moves_is_dead():
    recording = edit(
        record(TIME_S, TRUTH, noise=1, signals=RAW), "thorax", lambda _, gyr: 0 * gyr, ["gyr_rads"]
    )
    with pytest.raises(InputError, match="frozen"):
        measure(recording)


def test_a_saturated_gyroscope_is_left_out():
    recording = record(TIME_S, TRUTH, noise=1, signals=RAW)
    clipped = np.abs(recording.sensors["thorax"].gyr_rads).max(axis=1) >= 1.2
    motion, angles = measure(edit(recording, "thorax", lambda _, gyr: gyr.clip(-1.2, 1.2), ["gyr_rads"]))
    assert 3 < notice(motion, "saturated").start_s < 4
    assert np.isnan(angles[clipped, 0]).mean() > 0.9
    assert rmse(angles, TRUTH).max() < 3


@pytest.mark.parametrize("signals", [("quaternion", *RAW), RAW], ids=["all", "raw"])
@pytest.mark.parametrize(
    ("name", "factor"), [("acc_ms2", 1 / 9.81), ("acc_ms2", 9.81), ("gyr_rads", 57.3), ("gyr_rads", 1 / 57.3)]
)
def test_a_mislabelled_unit_is_converted_with_a_warning(name, factor, signals):
    recording = record(TIME_S, TRUTH, noise=1, signals=signals)
    motion, angles = measure(edit(recording, "thorax", lambda _, values: values * factor, [name]))
    assert codes(motion) == {"units"}
    assert rmse(angles, TRUTH).max() < 1


def test_acceleration_without_gravity_is_not_used():
    recording = record(TIME_S, TRUTH, noise=1)
    noise = np.random.default_rng(0).normal(0, 0.3, (len(TIME_S), 3))
    motion, angles = measure(edit(recording, "thorax", lambda *_: noise, ["acc_ms2"]))
    assert "gravity removed" in notice(motion, "units").message
    assert rmse(angles, TRUTH).max() < 0.5


def test_a_time_column_in_the_wrong_unit_is_noticed():
    assert "check its unit and the times" in str(
        measure(replace(record(TIME_S, TRUTH, noise=1), time_s=TIME_S * 2))[0].notices
    )


@pytest.mark.parametrize("site", ["pelvis", "thorax"])
@pytest.mark.parametrize("axis", ["y", "z"], ids=["pitch", "spin"])
def test_a_slip_during_work_costs_only_the_time_between_two_walks(site, axis):
    time_s, truth, body = working(12, [(20, 40, 25)])
    motion, angles = measure(slip(record(time_s, truth, noise=1, **body), site, 400, turn(axis, 25)))
    found = notice(motion, "slipped")
    assert found.site == site
    assert 340 < found.start_s <= 401
    assert np.isnan(angles[(time_s > 365) & (time_s < 455), 0]).all()
    assert np.isfinite(angles[time_s > 465]).all()
    assert rmse(angles, truth).max() < 2.5


@pytest.mark.parametrize("site", ["pelvis", "thorax"])
@pytest.mark.parametrize("axis", ["y", "z"], ids=["pitch", "spin"])
def test_a_jump_that_the_gyroscope_did_not_feel_is_a_slip(site, axis):
    motion = measure(
        slip(record(TIME_S, TRUTH, hinge_deg=TRUTH[:, 0] / 2, noise=1), site, 12.5, turn(axis, 25))
    )[0]
    assert (notice(motion, "slipped").site, notice(motion, "slipped").start_s) == (
        site,
        pytest.approx(12.5, abs=0.5),
    )


def test_walking_bent_over_a_cart_is_not_left_out():
    time_s, truth, body = working(12, [])
    truth[:, 0] += hold(time_s % 120, 97, 120, 25) * (time_s > 360)
    assert np.isfinite(measure(record(time_s, truth, noise=1, **body))[1]).all()


def test_working_bent_sideways_to_the_end_is_not_left_out():
    time_s = np.arange(0, 240, 0.04)
    truth = hold(time_s, 4, 999, 1)[:, None] * (
        np.outer(1 + np.sin(time_s), [20, 0, 0]) + np.array([0, 25, 0])
    )
    assert np.isfinite(measure(record(time_s, truth, noise=1))[1]).all()


def test_only_the_stretch_that_is_out_of_step_is_left_out():
    recording = simulate_trial("free_walking", 3, duration_s=600).recording
    late = (recording.time_s > 300)[:, None]
    motion, angles = measure(
        edit(recording, "pelvis", lambda _, v: np.where(late, np.roll(v, 75, axis=0), v))
    )
    assert notice(motion, "out_of_step").start_s == pytest.approx(300, abs=45)
    assert np.isfinite(angles[recording.time_s < 275]).all()
    assert np.isnan(angles[recording.time_s > 345, 0]).mean() > 0.9


def test_a_sudden_push_is_no_slip():
    push = np.outer((TIME_S > 12.5) & (TIME_S < 13), [0, 0, 3.5])
    recording = record(TIME_S, TRUTH, hinge_deg=TRUTH[:, 0] / 2, noise=1)
    for site in recording.sensors:
        recording = edit(recording, site, lambda _, acc: acc + push, ["acc_ms2"])
    assert measure(recording)[0].notices == ()


def test_leaning_forward_after_a_jolt_is_no_slip():
    truth = np.outer(hold(TIME_S, 15, 99, 50) + hold(TIME_S, 14, 14.2, 10, 0.1), [1, 0, 0])
    motion, angles = measure(record(TIME_S, truth, noise=1))
    assert motion.notices == ()
    assert np.isfinite(angles).all()


@pytest.mark.parametrize("sites", [("pelvis", "thorax"), ("thorax",)])
def test_a_sensor_on_the_table_is_left_out(sites):
    time_s, truth, body = working(6, [(20, 40, 25)])
    off = (time_s > 130) & (time_s < 230)
    table = record(time_s, 0 * truth, hinge_deg=65, noise=1).sensors["thorax"]
    recording = record(time_s, truth, noise=1, **body)
    recording = edit(
        recording, "thorax", lambda name, values: np.where(off[:, None], table.signals[name], values)
    )
    motion, angles = measure(replace(recording, sensors={site: recording.sensors[site] for site in sites}))
    assert notice(motion, "came_off").start_s == pytest.approx(130, abs=7)
    assert np.isnan(angles[off]).all()
    assert np.isfinite(angles[time_s > 240, 3]).all()


@pytest.mark.parametrize("lag_rows", [-50, 40, 100])
@pytest.mark.parametrize("kind", ["free_walking", "free_standing"])
def test_sensors_out_of_step_are_noticed(kind, lag_rows):
    recording = simulate_trial(kind, 3).recording
    motion = measure(edit(recording, "pelvis", lambda _, values: np.roll(values, lag_rows, axis=0)))[0]
    reported_s = re.search(r"about (\S+) s", notice(motion, "out_of_step").message)[1]
    assert float(reported_s) == pytest.approx(abs(lag_rows) / 50, abs=0.15)


def test_impossible_angles_are_warned_of():
    motion = measure(record(TIME_S, np.outer(hold(TIME_S, 10, 20, 85), [0, 1, 0])))[0]
    assert notice(motion, "implausible").start_s == pytest.approx(10.8, abs=0.3)


def test_a_resting_accelerometer_may_repeat_its_value():
    truth = np.outer(hold(TIME_S, 8, 28, 40), [1, 0, 0])
    recording = record(TIME_S, truth, noise=1, signals=["acc_ms2"])
    motion, angles = measure(edit(recording, "thorax", freeze((TIME_S > 11) & (TIME_S < 26))))
    assert "frozen" not in codes(motion)
    assert angles[(TIME_S > 11) & (TIME_S < 26), 3] == pytest.approx(40, abs=1)


def test_hard_bouncing_is_no_wrong_unit():
    bounce_m = 0.06 * np.abs(np.sin(2 * np.pi * 1.3 * TIME_S)) ** 1.5 * 2
    assert "units" not in codes(
        measure(record(TIME_S, 0 * TRUTH, bounce_m=bounce_m, noise=1, signals=RAW))[0]
    )


def test_gravity_that_is_a_tenth_off_is_said_and_corrected():
    recording = edit(record(TIME_S, TRUTH, noise=1), "thorax", lambda _, acc: 1.15 * acc, ["acc_ms2"])
    motion = measure(recording)[0]
    assert "1.15 g" in notice(motion, "gravity").message
    assert np.linalg.norm(motion.segments["thorax"].acc_ms2, axis=1).mean() == pytest.approx(9.81, abs=0.02)
