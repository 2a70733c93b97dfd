import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from trunkml.validation.synchronisation import find_lag

COLUMNS = ["flexion_deg", "rotation_deg"]
pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


def movement(start_s=0.0, end_s=30.0, rate_hz=50, clock_s=0.0, seed=0, noise_deg=0.0):
    """Irregular movement, on a clock to which `clock_s` must be added."""
    time_s, rng = np.arange(start_s, end_s, 1 / rate_hz), np.random.default_rng(seed)
    table = {"time_s": time_s - clock_s}
    for column in COLUMNS:
        waves = np.sin(np.outer(time_s, rng.uniform(0.3, 5, 12)) + rng.uniform(0, 7, 12))
        table[column] = 5 * waves.sum(axis=1) + np.random.default_rng(rate_hz).normal(
            0, noise_deg, len(time_s)
        )
    return pd.DataFrame(table)


def repeating(clock_s):
    time_s = np.arange(1500) / 50
    return pd.DataFrame({"time_s": time_s, "flexion_deg": 20 * np.sin(2 * np.pi * (time_s + clock_s) / 4)})


@given(st.floats(0.05, 5000), st.sampled_from([-1, 1]), st.sampled_from([20, 50, 120]))
def test_any_lag_is_found_between_samples(size_s, sign, rate_hz):
    reference = movement(4, 22, rate_hz, clock_s=sign * size_s, noise_deg=0.5)
    assert find_lag(movement(), reference, COLUMNS).applied_s == pytest.approx(sign * size_s, abs=0.004)


def test_gaps_offsets_and_gain_do_not_move_it():
    reference = movement(clock_s=1.5)
    reference[COLUMNS] = 0.7 * reference[COLUMNS] + 25
    reference.loc[200:600, "flexion_deg"] = np.nan
    assert find_lag(movement(), reference.drop(range(900, 1100)), COLUMNS).applied_s == pytest.approx(
        1.5, abs=0.002
    )


def test_peak_correlation_is_pearsons_r_at_the_lag():
    measured, reference = movement(), movement(noise_deg=2)
    lag = find_lag(measured, reference.assign(time_s=reference["time_s"] + 3), COLUMNS)
    assert lag.peaks["flexion_deg"] == pytest.approx(measured["flexion_deg"].corr(reference["flexion_deg"]))


@pytest.mark.parametrize("noise_deg", [0, 1, 4])
def test_synchronised_data_are_left_alone(noise_deg):
    lag = find_lag(movement(), movement(rate_hz=100, noise_deg=noise_deg), COLUMNS)
    assert (lag.applied_s, lag.warning) == (0, "")


def test_a_repeating_movement_is_not_shifted_by_whole_cycles():
    assert find_lag(repeating(0), repeating(0), ["flexion_deg"]).applied_s == 0
    assert find_lag(repeating(0), repeating(0.4), ["flexion_deg"]).applied_s == pytest.approx(0.4, abs=0.002)


def test_a_lag_that_could_be_a_cycle_off_is_said_to_be():
    assert "repeats" in find_lag(repeating(0), repeating(2), ["flexion_deg"]).warning


@pytest.mark.parametrize("seed", range(1, 6))
def test_a_weak_correlation_is_not_trusted(seed):
    lag = find_lag(movement(), movement(seed=seed), COLUMNS)
    assert lag.applied_s == 0 and "correlates only" in lag.warning


def test_stillness_gives_no_lag():
    still = movement().assign(flexion_deg=3.0, rotation_deg=0.0)
    lag = find_lag(still, still, COLUMNS)
    assert lag.applied_s == 0 and np.isnan(lag.found_s) and "too little movement" in lag.warning


def test_a_given_lag_is_used_and_the_found_one_still_reported():
    lag = find_lag(movement(), movement(clock_s=2), COLUMNS, given_s=0.0)
    assert lag.applied_s == 0 and lag.found_s == pytest.approx(2, abs=0.002)
