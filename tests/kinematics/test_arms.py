from dataclasses import replace

import numpy as np
import pytest

from experiments.arms import SIGNALS, compared, rmse
from tests.risk.timelines import PLAIN, hold, reaches, steps, with_arm, worn
from trunkml.io import pieces
from trunkml.recording import GRAVITY_MS2, Sensor
from trunkml.settings import AngleSettings
from trunkml.simulation.trials import simulate_trial
from trunkml.workflows.scoring.score import score

COLUMN = "upper_arm_left_elevation_deg"


def codes(result):
    return [notice.code for notice in result.summary.warnings if notice.site == "upper_arm_left"]


@pytest.fixture(scope="module")
def standing():
    return worn(steps(hold(20)))


@pytest.mark.parametrize(("signal", "seed"), [("acc_ms2", 1), ("acc_ms2", 2), ("quaternion", 3)])
def test_elevation_is_right_however_the_sensor_sits(standing, signal, seed, tmp_path):
    result = score(with_arm(standing, reaches(standing.time_s), signal, seed), angles=PLAIN, output=tmp_path)
    np.testing.assert_allclose(result.angles[COLUMN][:-10], reaches(standing.time_s)[:-10], atol=1)
    assert codes(result) == [] and 'id="arms"' in result.report.read_text("utf-8")
    assert result.angles.drop(columns=COLUMN).equals(score(standing, angles=PLAIN).angles)


def test_walking_shows_the_hanging_arm_of_someone_who_starts_with_it_raised():
    trial = simulate_trial("free_walking", 1, rate_hz=25)
    true_deg = np.where(trial.recording.time_s < 4, 100.0, 0)
    result = score(with_arm(trial.recording, true_deg))
    assert np.median(np.abs(result.angles[COLUMN] - true_deg)) < 1 and result.angles[COLUMN][25] > 98
    assert codes(result) == []
    misled = score(with_arm(trial.recording, true_deg), angles=AngleSettings(neutral_s=trial.neutral_s))
    assert codes(misled) == ["arm_neutral"]


def test_the_first_rest_serves_with_a_warning(standing):
    result = score(with_arm(standing, reaches(standing.time_s)))
    assert result.angles[COLUMN].max() == pytest.approx(150, abs=1) and codes(result) == ["arm_neutral"]


def test_a_separate_calibration_serves_an_arm_that_never_hangs(standing):
    recording, separate = (with_arm(standing, np.full(1000, degrees)) for degrees in (70.0, 0.0))
    result = score(recording, calibration=separate, angles=PLAIN)
    assert result.angles[COLUMN].median() == pytest.approx(70, abs=0.5)


@pytest.mark.parametrize(
    "sensor", [Sensor(acc_ms2=np.full((1000, 3), np.nan)), Sensor(gyr_rads=np.zeros((1000, 3)))]
)
def test_a_useless_arm_sensor_costs_only_the_arm(standing, sensor):
    result = score(replace(standing, sensors={**standing.sensors, "upper_arm_left": sensor}), angles=PLAIN)
    assert (result.summary.level, result.summary.arms) == ("green", {}) and "arm_unusable" in codes(result)


def test_a_sensor_on_a_table_is_no_raised_arm():
    recording = worn(steps(hold(160), rate_hz=25))
    time_s, rng = recording.time_s, np.random.default_rng(0)
    tilt = np.radians(np.where(time_s < 80, reaches(time_s) / 10, 90))
    acc_ms2 = GRAVITY_MS2 * np.column_stack([np.cos(tilt), 0 * tilt, np.sin(tilt)]) + rng.normal(
        0, 0.01, (4000, 3)
    )
    sensors = {**recording.sensors, "upper_arm_left": Sensor(acc_ms2=acc_ms2)}
    result = score(replace(recording, sensors=sensors), angles=PLAIN)
    assert result.summary.arms["upper_arm_left"].zones.red < 1 and codes(result) == ["came_off"]


def test_arms_are_measured_in_pieces_even_if_the_first_has_none(monkeypatch, tmp_path):
    trunk = simulate_trial("free_walking", 1, rate_hz=25).recording
    true_deg = np.where((trunk.time_s > 30) & (trunk.time_s < 40), 80.0, 0)
    days = [trunk, *[with_arm(trunk, true_deg)] * 2]
    cut = [pieces.Piece(replace(day, time_s=day.time_s + 86_400 * n), n, 2 - n) for n, day in enumerate(days)]
    monkeypatch.setattr("trunkml.workflows.reading.days.read_pieces", lambda *_: iter(cut))
    monkeypatch.setattr("trunkml.workflows.reading.days.LEAST_MOVING_S", 0)
    result = score(trunk, output=tmp_path)
    red_s = [day.arms["upper_arm_left"].zones.red for day in result.summary.days]
    assert red_s[0] is None and red_s[1:] == pytest.approx([10, 10], abs=0.3)
    lines = (tmp_path / "angles.csv").read_text().splitlines()
    assert lines[0].endswith(COLUMN) and lines[1].count(",") == lines[-1].count(",") == 6


@pytest.mark.parametrize(
    ("signals", "most_deg"), [("the device's quaternions", 3), ("accelerometer alone", 6)]
)
def test_real_reaches_against_optical_markers(real_data, signals, most_deg):
    assert rmse(compared(real_data / "shoulder", "19_box_off_shelf", SIGNALS[signals], True)) < most_deg
