import numpy as np
import pytest

from tests.kinematics.rig import codes, edit, hold, measure, notice, record, rmse, working
from trunkml.kinematics.rotations import about_vertical, multiply
from trunkml.simulation.settings import SensorSettings
from trunkml.simulation.trials import simulate_trial

RAW = ("acc_ms2", "gyr_rads")
JOBS = {
    "held for a minute": [(20, 82, 25)],
    "small and held": [(20, 82, 12)],
    "mostly one way": [(12, 40, 20), (44, 70, 30), (73, 98, 20)],
    "twisted while walking": [(60, 120, 25)],
}


@pytest.mark.parametrize(
    "signals", [("quaternion",), ("quaternion", *RAW), RAW], ids=["device", "all", "raw"]
)
@pytest.mark.parametrize("job", JOBS)
def test_drift_goes_and_real_twists_stay(job, signals):
    time_s, truth, body = working(20, JOBS[job])
    drift_deg = 2 * time_s / 60 + 3 * np.sin(time_s / 200)
    motion, angles = measure(record(time_s, truth, drift_deg=drift_deg, noise=1, signals=signals, **body))
    assert rmse(angles, truth).max() < 1.5
    assert angles[:, 2].mean() == pytest.approx(truth[:, 2].mean(), abs=1)
    assert motion.notices == ()


@pytest.mark.parametrize(
    ("middle_deg", "swing_deg", "period_s"), [(15, 15, 8), (10, 10, 3), (0, 25, 9), (0, 20, 100)]
)
def test_ceaseless_twisting_keeps_its_side(middle_deg, swing_deg, period_s):
    time_s, truth, body = working(30, [], rate_hz=10)
    truth[:, 2] += (middle_deg + swing_deg * np.sin(2 * np.pi * time_s / period_s)) * hold(time_s, 4, 1e9, 1)
    recording = record(time_s, truth, drift_deg=time_s / 30, noise=1, signals=["quaternion"], **body)
    assert rmse(measure(recording)[1], truth).max() < 2


def test_a_small_jump_of_heading_is_overcome_by_walking():
    trial = simulate_trial("shift", 2, duration_s=1800, rate_hz=25)
    after = trial.recording.time_s > 600
    jumped = edit(
        trial.recording,
        "thorax",
        lambda _, q: multiply(about_vertical(np.radians(25) * after), q),
        ["quaternion"],
    )
    late = trial.recording.time_s > 1200
    assert rmse(measure(jumped)[1][late], trial.truth.to_numpy()[late, 1:4]).max() < 2


def test_fast_drift_in_a_short_trial_is_warned_of():
    time_s = np.arange(0, 20, 0.02)
    recording = record(time_s, np.zeros((len(time_s), 3)), drift_deg=2 * time_s, signals=["quaternion"])
    assert "heading_doubtful" in codes(measure(recording)[0])


@pytest.mark.parametrize("rate_deg_min", [0, -10, 25])
def test_drift_is_tracked_both_ways_from_a_late_neutral_pose(rate_deg_min):
    time_s, truth, body = working(12, JOBS["held for a minute"])
    truth *= 1 - hold(time_s, 358, 365, 1)[:, None]
    recording = record(time_s, truth, drift_deg=rate_deg_min * time_s / 60, signals=["quaternion"], **body)
    assert rmse(measure(recording, neutral_s=(360, 362))[1], truth).max() < 1.5


def test_drift_correction_can_be_switched_off():
    time_s, truth, body = working(6, [])
    angles = measure(record(time_s, truth, drift_deg=time_s / 30, **body), correct_drift=False)[1]
    assert angles[-1, 2] - truth[-1, 2] == pytest.approx(12, abs=0.5)


@pytest.mark.parametrize(("twist_deg", "rate_deg_min"), [(35, 0), (15, 0), (-25, 2)])
@pytest.mark.parametrize("start_s", [5, 300])
def test_a_very_long_twist_is_kept_with_a_warning(twist_deg, rate_deg_min, start_s):
    time_s = np.arange(0, 3000, 0.1)
    truth = np.outer(hold(time_s, start_s, 2400, twist_deg), [0, 0, 1])
    recording = record(time_s, truth, drift_deg=rate_deg_min * time_s / 60, noise=1, signals=["quaternion"])
    motion, angles = measure(recording)
    assert rmse(angles, truth)[2] < 1
    assert notice(motion, "heading_doubtful").end_s == pytest.approx(2400, abs=5)


@pytest.mark.parametrize("signals", [("quaternion",), RAW], ids=["device", "raw"])
def test_the_heading_is_found_again_after_a_gap(signals):
    time_s, truth, body = working(8, [(20, 40, 25)])
    recording = record(time_s, truth, drift_deg=110 * (time_s > 205), noise=1, signals=signals, **body)
    lost = (time_s > 200) & (time_s < 210)
    motion, angles = measure(
        edit(recording, "thorax", lambda _, values: np.where(lost[:, None], np.nan, values))
    )
    assert np.isnan(angles[lost]).all()
    assert rmse(angles, truth).max() < 1.5
    assert notice(motion, "heading_restart").start_s == pytest.approx(210, abs=0.5)


def test_a_device_that_resets_its_heading_is_followed():
    time_s, truth, body = working(8, [(20, 40, 25)])
    motion, angles = measure(
        record(time_s, truth, drift_deg=-80 * (time_s > 205), signals=["quaternion"], **body)
    )
    assert np.nanmax(np.abs(angles[:, 2] - truth[:, 2])) < 3
    assert "heading_restart" in codes(motion)


def test_a_very_fast_twist_is_no_reset():
    time_s = np.arange(0, 12, 0.02)
    truth = np.outer(hold(time_s, 4, 5, 100, 0.5) + hold(time_s, 4.7, 6, -100, 0.3), [0, 0, 1])
    motion, angles = measure(record(time_s, truth))
    assert rmse(angles, truth).max() < 0.1
    assert motion.notices == ()


@pytest.mark.parametrize("orientation", ["device", "raw"])
def test_a_simulated_one_sided_shift_holds(orientation):
    trial = simulate_trial(
        "shift", 1, duration_s=1800, sensors=SensorSettings(drift_deg_min=2), one_sided=True
    )
    assert rmse(measure(trial.recording, orientation=orientation)[1], trial.truth.to_numpy()[:, 1:]).max() < 2


@pytest.mark.parametrize("drift_deg_min", [8, -40, 250])
@pytest.mark.parametrize("held_deg", [0, 20])
def test_a_minute_of_walking_shows_its_drift_and_keeps_a_held_twist(drift_deg_min, held_deg):
    time_s = np.arange(0, 60, 0.02)
    walking = hold(time_s, 2, 99, 1)
    rotation = 4 * walking * np.sin(2 * np.pi * 0.9 * time_s) + hold(time_s, 30, 42, held_deg)
    truth, bounce_m = np.outer(rotation, [0, 0, 1]), 0.02 * walking * np.sin(2 * np.pi * 1.8 * time_s)
    recording = record(time_s, truth, bounce_m=bounce_m, drift_deg=drift_deg_min * time_s / 60, noise=1)
    assert rmse(measure(recording)[1], truth)[2] < 1.5
