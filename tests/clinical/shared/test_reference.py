import numpy as np
import pandas as pd
import pytest
from scipy import stats

from tests.clinical.edits import codes
from trunkml.clinical.shared.reference import curve_agreement, measure_agreement
from trunkml.clinical.shoulder.agreement import confidence_band, range_agreement
from trunkml.errors import InputError
from trunkml.simulation.clinical.trials import simulate_movement
from trunkml.workflows.clinical import rolling, sit_to_walk


@pytest.fixture(scope="module")
def roll():
    return simulate_movement("rolling", 1, rate_hz=50)


def test_error_and_lag_of_a_shifted_sine():
    phase = 2 * np.pi * np.arange(600) / 200
    curves = pd.DataFrame({"x": np.sin(phase - 0.2 * np.pi) + 3, "reference_x": np.sin(phase)})
    fit = curve_agreement(curves, np.array([[100, 299], [300, 499]]), 100).iloc[0]
    spread = np.sqrt(2) * np.sin(0.1 * np.pi)
    found = [fit.bias, fit.rms_without_bias, fit.rms_error, fit.pearson_r, fit.peak_correlation, fit.lag_s]
    assert found == pytest.approx([3, spread, np.hypot(3, spread), np.cos(0.2 * np.pi), 1, 0.2])


def test_icc_against_the_analysis_of_variance():
    pairs = np.random.default_rng(0).normal([0, 0.5], 0.4, (12, 2)) + np.arange(12)[:, None] / 4
    rows, columns = 2 * pairs.mean(axis=1).var(ddof=1), 12 * pairs.mean(axis=0).var(ddof=1)
    error = np.diff(pairs).var(ddof=1) / 2
    fit = measure_agreement(pd.DataFrame(pairs, columns=["x", "reference_x"])).iloc[0]
    assert fit.icc == pytest.approx((rows - error) / (rows + error + 2 * (columns - error) / 12))


def test_bounds_of_the_regression_against_scipy():
    theirs = np.linspace(20, 140, 9)
    ours = 0.9 * theirs + np.random.default_rng(1).normal(0, 4, 9)
    fit = range_agreement(*(pd.DataFrame({"flexion_range_deg": x}) for x in (ours, theirs))).iloc[0]
    line, t = stats.linregress(theirs, ours), np.array([-1, 1]) * stats.t.ppf(0.975, 7)
    assert [fit.slope_low, fit.slope_high] == pytest.approx(line.slope + t * line.stderr)
    assert [fit.intercept_low_deg, fit.intercept_high_deg] == pytest.approx(
        line.intercept + t * line.intercept_stderr
    )
    assert np.ptp(confidence_band(ours, theirs, theirs), axis=0).argmin() == 4


def test_rolling_against_its_truth(roll):
    result = rolling(roll.recording, angles=roll.angles, reference=roll.truth)
    fits = result.tables["curve_agreement"].set_index("curve")
    assert set(fits.index) == set(roll.truth.columns[1:])
    assert fits["rms_error"].max() < 2 and fits[["peak_correlation", "icc"]].min(axis=None) > 0.95
    assert len(result.tables["measure_agreement"]) == 5
    assert not result.warnings


@pytest.mark.parametrize(
    ("shift_s", "sign", "code"),
    [(0.3, 1, "reference_lag"), (999, 1, "no_reference"), (0, -1, "opposed_reference")],
)
def test_a_reference_that_does_not_fit_is_warned_of(roll, shift_s, sign, code):
    reference = (sign * roll.truth).assign(time_s=roll.truth["time_s"] + shift_s)
    assert codes(rolling(roll.recording, angles=roll.angles, reference=reference)) == [code]


def test_a_reference_that_cannot_be_read_is_refused(roll):
    with pytest.raises(InputError, match=r"none of this protocol's curves.*neck_flexion_deg"):
        rolling(roll.recording, reference=pd.DataFrame({"time_s": [0.0, 1], "knee_deg": [1.0, 2]}))
    with pytest.raises(InputError, match="does not rise"):
        rolling(roll.recording, reference=roll.truth[::-1])


def test_rises_against_a_table_with_its_own_zero_and_a_seat_switch():
    trial = simulate_movement("sit-to-walk", rate_hz=50)
    since_s = (
        trial.truth["time_s"].to_numpy()[:, None]
        - trial.events.query("event == 'seat_off'")["time_s"].to_numpy()
    )
    seated = ~((since_s > 0) & (since_s < 2.5)).any(axis=1)
    reference = trial.truth.assign(flexion_deg=trial.truth["flexion_deg"] + 20, seated=seated.astype(float))
    result = sit_to_walk(trial.recording, reference=reference)
    assert (result.tables["curve_agreement"]["rms_percent"] < 5).all()
    rises = result.repetitions
    np.testing.assert_allclose(rises["start_s"] + rises["reference_flexion_phase_s"], -since_s[0], atol=0.03)
    assert rises["reference_rise_m"].isna().all()
