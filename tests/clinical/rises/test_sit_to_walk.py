import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from experiments.sit_to_walk import marker_curves, marker_trial, markers_of, pelvis_markers, seat_offs
from tests.clinical.edits import (
    assert_events,
    between,
    codes,
    remounted,
    rmse,
    rows_of,
    without,
)
from trunkml.errors import InputError
from trunkml.io.read import read_recording
from trunkml.io.settings import ReadSettings
from trunkml.recording import Recording, Sensor
from trunkml.simulation.clinical.trials import simulate_movement
from trunkml.simulation.from_markers import marker_recording
from trunkml.workflows.clinical import sit_to_walk


@pytest.fixture(scope="module")
def trial():
    return simulate_movement("sit-to-walk", 2)


@pytest.mark.parametrize(("person", "rate_hz"), [(0, 100), (1, 25), (3, 200), (4, 60)])
def test_rises_into_standing_and_into_walking(person, rate_hz):
    trial = simulate_movement("sit-to-walk", person, rate_hz=rate_hz)
    result = sit_to_walk(trial.recording)
    assert list(result.repetitions["movement"]) == ["sit-to-stand", "sit-to-stand", "sit-to-walk"]
    for event, within_s in {
        "flexion_start": 0.15,
        "seat_off": 0.3,
        "flexion_end": 0.1,
        "heel_strike": 0.06,
    }.items():
        assert_events(result, trial, event, within_s)
    assert (rmse(result, trial) < [0.5, 0.05, 0.02]).all()
    rises = result.repetitions
    assert rises["peak_vertical_velocity_m_s"].max() == pytest.approx(
        trial.truth["vertical_velocity_m_s"].max(), rel=0.05
    )
    assert rises["flexion_range_deg"].mean() == pytest.approx(trial.truth["flexion_deg"].max(), abs=1)
    phases_s = rises[["flexion_phase_s", "transfer_phase_s", "extension_phase_s"]].sum(axis=1)
    np.testing.assert_allclose(phases_s, rises["duration_s"])
    assert rises["heel_strike_forward_velocity_m_s"].isna().tolist() == [True, True, False]


def test_a_reversed_sensor_changes_nothing_but_the_warning(trial):
    result, usual = (
        sit_to_walk(remounted(trial.recording, "pelvis", [180, 0, 0])),
        sit_to_walk(trial.recording),
    )
    assert codes(result) == ["forward_axis"]
    assert result.summary == pytest.approx(usual.summary, abs=1e-6)


def test_a_walk_that_does_not_end_at_rest_is_measured_with_a_warning(trial):
    strike_s = trial.events["time_s"].max()
    result = sit_to_walk(between(trial.recording, 0, strike_s + 1.5))
    assert codes(result) == ["no_closing_rest"]
    assert_events(result, trial, "heel_strike", 0.06)
    assert (rmse(result, trial) < [0.5, 0.08, 0.03]).all()


def test_a_rise_that_is_cut_short_is_not_reported(trial):
    seat_off_s = trial.events.query("event == 'seat_off'")["time_s"].to_numpy()
    for recording in (
        without(trial.recording, seat_off_s[1] + 0.2, seat_off_s[1] + 0.7),
        between(trial.recording, 0, seat_off_s[2] + 0.5),
        between(trial.recording, seat_off_s[0], 99),
    ):
        assert sit_to_walk(recording).summary["rises"] == 2


def test_real_seat_offs_against_the_seat_force(real_data):
    pairs = seat_offs(real_data, "5sts").values()
    assert [len(found) for found, _ in pairs] == [5, 5, 5]
    assert np.mean([np.abs(found - reference) for found, reference in pairs]) <= 0.1


def test_real_rises_with_no_rest_at_the_end(real_data):
    for person, (_, reference_s) in seat_offs(real_data, "5sts").items():
        recording = read_recording(real_data / f"chair_rise/{person}_5sts.csv.gz")
        result = sit_to_walk(between(recording, reference_s[0] - 0.9, reference_s[-1] + 1))
        assert (result.summary["rises"], result.summary["rises_into_walking"]) == (5, 0)


def test_a_virtual_sensor_on_a_real_sit_to_walk(real_data):
    table = marker_trial(real_data, sensors=3).set_index("measure")
    error = (table["measured"] - table["reference"]).abs()
    assert error["heel_strike_s"].max() <= 0.06
    assert (error / table["reference"].abs()).drop("heel_strike_s").max() <= 0.1


@pytest.mark.parametrize(
    ("pace_s", "lean_deg", "height_m", "lift_after"),
    [(1, 35, 0.4, 0.6), (1.5, 35, 0.4, 0.6), (2, 20, 0.35, 0.6), (1.5, 30, 0.22, 1), (1, 30, 0.35, 1.5)],
)
def test_slow_smooth_and_hesitant_rises(pace_s, lean_deg, height_m, lift_after):
    time_s = np.arange(0, 10, 0.01)

    def eased(start, length):
        done = np.clip(((time_s - 2) / pace_s - start) / length, 0, 1)
        return done**3 * (10 - 15 * done + 6 * done**2)

    lean_rad = np.radians(lean_deg) * (eased(0, 0.8) - eased(max(lift_after, 0.8), 1))
    path_m = np.column_stack([0.3 * eased(0.1, 1.4), 0 * time_s, height_m * eased(lift_after, 1.2)])
    velocity = np.gradient(path_m, time_s, axis=0)
    force = np.gradient(velocity, time_s, axis=0) + np.array([0, 0, 9.81])
    sensor = Sensor(
        acc_ms2=Rotation.from_rotvec(np.outer(-lean_rad, [0, 1, 0])).apply(force),
        gyr_rads=np.outer(np.gradient(lean_rad, time_s), [0, 1, 0]),
        anatomical=True,
    )
    summary = sit_to_walk(Recording(time_s, {"pelvis": sensor})).summary
    found = [
        "rises",
        "rise_m",
        "flexion_range_deg",
        "peak_forward_velocity_m_s",
        "peak_vertical_velocity_m_s",
    ]
    assert [summary[name] for name in found] == pytest.approx(
        [1, height_m, lean_deg, *velocity.max(axis=0)[::2]], rel=0.06
    )


def test_a_rate_too_low_to_find_every_rise_is_warned_of(trial):
    assert "coarse_events" in codes(sit_to_walk(rows_of(trial.recording, slice(None, None, 10))))


def repeated_rises(count, lean_deg=30.0, tilt_deg=0.0, height_m=0.4, yaw_deg=0.0):
    """Up and down every 2.4 s with no rest on the seat, from 2 s on."""
    time_s = np.arange(0, 4 + 2.4 * count, 0.02)
    phase = np.clip((time_s - 2) / 1.2, 0, 2 * count - 1)
    done = 1 - np.abs(phase % 2 - 1)

    def eased(start, length):
        share = np.clip((done - start) / length, 0, 1)
        return share**3 * (10 - 15 * share + 6 * share**2)

    lean = np.outer(eased(0, 0.5) - eased(0.5, 0.5), np.radians([lean_deg, tilt_deg, 0]))
    turn = Rotation.from_euler("YXZ", lean) * Rotation.from_euler("z", yaw_deg, degrees=True)
    path_m = np.column_stack([0.3 * eased(0, 0.8), 0 * time_s, height_m * eased(0.2, 0.8)])
    force = np.gradient(np.gradient(path_m, time_s, axis=0), time_s, axis=0) + np.array([0, 0, 9.81])
    gyr = np.pad(25 * (turn[:-2].inv() * turn[2:]).as_rotvec(), ((1, 1), (0, 0)))
    return Recording(
        time_s, {"pelvis": Sensor(acc_ms2=turn.inv().apply(force), gyr_rads=gyr, anatomical=True)}
    )


@pytest.mark.parametrize(("lean_deg", "height_m"), [(30, 0.4), (10, 0.4), (30, 0.22)])
def test_five_rises_are_timed_and_their_curves_kept_apart(lean_deg, height_m):
    result = sit_to_walk(repeated_rises(6, lean_deg, height_m=height_m))
    assert result.summary["rises"] == 6
    assert result.summary["five_rises_s"] == pytest.approx(4 * 2.4 + 1.2, abs=0.3)
    assert result.curves[["forward_m", "vertical_m"]].diff().abs().max(axis=None) < 0.03


def test_four_rises_have_no_total_time():
    assert "five_rises_s" not in sit_to_walk(repeated_rises(4)).summary


def test_a_lean_to_the_right_is_measured_and_a_crooked_sensor_is_not_taken_for_one():
    leaning, crooked = sit_to_walk(repeated_rises(2, tilt_deg=8)), sit_to_walk(repeated_rises(2, yaw_deg=40))
    assert [leaning.curves[f"{name}_deg"].max() for name in ("flexion", "lateral")] == pytest.approx(
        [30, 8], abs=0.7
    )
    assert leaning.summary["rotation_range_deg"] < 1
    assert (codes(leaning), codes(crooked)) == ([], ["crooked_sensor"])
    assert crooked.summary["lateral_range_deg"] < 1
    assert crooked.summary["flexion_range_deg"] == pytest.approx(30, abs=1)


def test_real_markers_as_the_reference(real_data):
    assert marker_curves(real_data, sensors=1)["rms_percent"].drop("lateral_deg").max() < 10
    table = pelvis_markers(real_data)
    with pytest.raises(InputError, match="not upright"):
        sit_to_walk(marker_recording(markers_of(table)), reference=table, read=ReadSettings(up="+y"))
