import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

from trunkml.clinical.shared import cycles, rests
from trunkml.clinical.shared.signals import integral, low_pass
from trunkml.clinical.shared.strapdown import rest_to_rest
from trunkml.kinematics import rotations
from trunkml.recording import GRAVITY_MS2


def test_cycles_of_different_lengths_share_one_scale():
    values = np.concatenate(
        [size * np.sin(np.linspace(0, 2 * np.pi, rows)) for size, rows in ((1, 201), (3, 401))]
    )
    spans = np.array([[0, 200], [201, 601]])
    table = cycles.mean_cycles(pd.DataFrame({"angle_deg": values}), spans)
    wave = np.sin(np.linspace(0, 2 * np.pi, 101))
    np.testing.assert_allclose(table["mean"], 2 * wave, atol=1e-9)
    np.testing.assert_allclose(table["sd"], np.sqrt(2) * np.abs(wave), atol=1e-9)
    np.testing.assert_allclose(cycles.ranges(values, spans), [2, 6])


def test_a_cycle_with_a_gap_is_left_out():
    values, spans = np.array([0, 1, 2, 0, np.nan, 9]), np.array([[0, 2], [3, 5]])
    table = cycles.mean_cycles(pd.DataFrame({"angle_deg": values}), spans)
    assert table["mean"].iloc[-1] == 2
    assert table["sd"].isna().all()
    np.testing.assert_equal(cycles.ranges(values, spans), [2, np.nan])


@given(st.lists(st.integers(-50, 50), min_size=1, max_size=40))
def test_turning_points_are_alternating_extremes(numbers):
    values = np.array(numbers, dtype=float)
    points = cycles.turning_points(values, 20)
    changes = np.diff(values[points])
    assert bool(points) == (np.ptp(values) >= 20)
    assert (np.abs(changes) >= 20).all()
    assert (changes[1:] * changes[:-1] < 0).all()
    assert not points or np.ptp(values[points]) == np.ptp(values)


def test_filters_have_no_lag_and_stay_on_their_side_of_a_gap():
    time_s = np.arange(1000) / 100
    slow = np.sin(2 * np.pi * time_s) + 100 * (time_s > 5)
    slow[500] = np.nan
    filtered = low_pass(slow + 0.2 * np.sin(2 * np.pi * 30 * time_s), 4, 100, order=4)
    np.testing.assert_allclose(filtered[50:450], slow[50:450], atol=0.01)
    assert np.isnan(filtered[500])
    assert abs(filtered[499]) < 0.5


def test_integral_is_the_trapezoid_rule():
    time_s = np.arange(101) / 50
    np.testing.assert_allclose(integral(3 * time_s + 1, 50), 1.5 * time_s**2 + time_s, atol=1e-12)


def test_the_closing_error_is_spread_evenly():
    """The gyroscope reads 10% high through a steady turn, which even spreading undoes all the way."""
    time_s = np.arange(401) / 100
    true = Rotation.from_rotvec(np.outer(np.clip(time_s - 0.05, 0, 3.9) * 0.4, [0.6, 0.8, 0]))
    gyr = 1.1 * rotations.angular_velocity(true.as_quat(scalar_first=True), 100)
    still = (time_s < 0.05) | (time_s > 3.95)
    acc = true.inv().apply([0, 0, GRAVITY_MS2]) + np.outer(~still, [3, 0, 0])
    error = rotations.to_scipy(rest_to_rest(acc, gyr, still, 100)) * true.inv()
    assert np.degrees(error.magnitude()).max() < 0.15


def test_an_accelerometer_offset_is_found_from_resting_postures():
    acc = np.repeat(GRAVITY_MS2 * np.array([[0, 0, 1], [1, 0, 0], [0, 0, 1]]), 10, axis=0)
    corrected = rests.without_offset(acc + np.array([0.5, 0, -1.0]), np.arange(30) % 10 > 0)
    assert corrected == pytest.approx(acc, abs=0.06)
