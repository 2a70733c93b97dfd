from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

from tests.kinematics.rig import codes, edit, measure, notice, protocol, record, rmse
from trunkml.kinematics.angles import trunk_angles
from trunkml.kinematics.signals.timing import interpolate, on_input_times, regularise
from trunkml.recording import sample_rate_hz

TIME_S, TRUTH = protocol()


def truth_at(time_s):
    return np.column_stack([np.interp(time_s, TIME_S, column) for column in TRUTH.T])


def angles_per_sample(recording):
    motion = measure(recording)[0]
    return motion, on_input_times(trunk_angles(motion), recording.time_s).to_numpy()[:, 1:]


def test_interpolation_stops_at_long_gaps_and_at_the_ends():
    values = interpolate(
        np.array([0.0, 1, 2, 5]), np.array([0, np.nan, 4, 10]), np.array([-1, 1, 2, 3, 5, 6]), 2
    )
    assert_allclose(values, [np.nan, 2, 4, np.nan, 10, np.nan])


@pytest.mark.parametrize("rate_hz", [60, 128, 240])
def test_times_rounded_to_milliseconds_are_even(rate_hz):
    time_s = protocol(rate_hz)[0]
    recording = replace(record(time_s, truth_at(time_s)), time_s=time_s.round(3))
    assert recording.rate_hz == pytest.approx(rate_hz, rel=1e-4)
    assert regularise(recording).time_s is recording.time_s


def test_the_rate_of_samples_that_arrive_in_bursts():
    assert sample_rate_hz(np.add.outer(np.arange(200) / 10, np.arange(5) / 1000).ravel()) == pytest.approx(
        50, rel=0.01
    )


def test_jitter_and_lost_packets_are_bridged_and_counted():
    rng = np.random.default_rng(0)
    time_s = (TIME_S + rng.uniform(-0.006, 0.006, len(TIME_S)))[rng.random(len(TIME_S)) > 0.05]
    motion, angles = angles_per_sample(record(time_s, truth_at(time_s)))
    assert np.isfinite(angles).all()
    assert rmse(angles, truth_at(time_s)).max() < 0.1
    assert codes(motion) == {"bridged"}


@pytest.mark.parametrize("gap_s", [2, 1e6])
def test_a_long_gap_is_one_empty_row_and_a_warning(gap_s):
    time_s = TIME_S + gap_s * (TIME_S >= 12.5)
    motion, angles = angles_per_sample(replace(record(TIME_S, TRUTH), time_s=time_s))
    assert len(motion.time_s) == len(time_s) + 1
    assert rmse(angles, TRUTH).max() < 0.1
    assert np.isfinite(angles).all()
    assert notice(motion, "gap").end_s - notice(motion, "gap").start_s == pytest.approx(gap_s)


def test_losing_the_pelvis_keeps_inclination():
    lost = (TIME_S >= 14) & (TIME_S < 16)
    recording = edit(
        record(TIME_S, TRUTH), "pelvis", lambda _, values: np.where(lost[:, None], np.nan, values)
    )
    motion, angles = measure(recording)
    assert (np.isnan(angles) == np.outer(lost, [1, 1, 1, 0, 0])).all()
    assert str(notice(motion, "gap")).startswith("pelvis, 14.0 to 16.0 s")


def test_sensors_on_their_own_clocks_in_one_table():
    clocks = {"pelvis": np.arange(0.003, 31.9, 1 / 40), "thorax": np.arange(0, 31.9, 1 / 59.7)}
    time_s = np.union1d(*clocks.values())
    recording = record(time_s, truth_at(time_s))
    for site, own_s in clocks.items():
        own = np.isin(time_s, own_s)[:, None]
        recording = edit(recording, site, lambda _, values, own=own: np.where(own, values, np.nan))
    motion, angles = angles_per_sample(recording)
    assert motion.rate_hz == pytest.approx(59.7, rel=0.01)
    assert np.isfinite(angles[5:-5]).all()
    assert rmse(angles, truth_at(time_s)).max() < 0.1
    assert motion.notices == ()


def test_many_gaps_make_few_warnings():
    lost = (TIME_S > 3) & (TIME_S % 2 > 1.5)
    motion = measure(edit(record(TIME_S, TRUTH), "pelvis", lambda _, v: np.where(lost[:, None], np.nan, v)))[
        0
    ]
    assert len(motion.notices) == 6
    assert "10 more" in motion.notices[-1].message
