import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from experiments.rolling import WAIST
from tests.clinical.edits import assert_events, between, codes, only, remounted, rmse, with_signals, without
from trunkml.errors import InputError
from trunkml.recording import Recording, Sensor
from trunkml.settings import AngleSettings
from trunkml.simulation.clinical.performance import ramp
from trunkml.simulation.clinical.trials import simulate_movement
from trunkml.simulation.settings import SensorSettings
from trunkml.workflows.clinical import rolling

NINE_AXES = SensorSettings(signals="raw", magnetometer=True)


@pytest.fixture(scope="module")
def trial():
    return simulate_movement("rolling", 1, sensors=NINE_AXES)


def up_of(trial, site):
    return AngleSettings(up={site: trial.angles.up[site]})


@pytest.mark.parametrize(
    ("person", "rate_hz", "magnetometer"), [(0, 100, True), (2, 20, False), (3, 200, False)]
)
def test_rolls_angles_speed_and_leader(person, rate_hz, magnetometer):
    sensors = SensorSettings(signals="raw", magnetometer=magnetometer)
    trial = simulate_movement("rolling", person, rate_hz=rate_hz, sensors=sensors)
    result = rolling(trial.recording, angles=up_of(trial, "sternum"))
    assert not result.warnings
    assert_events(result, trial, "roll_start", 0.4)
    assert_events(result, trial, "roll_end", 0.4)
    assert rmse(result, trial).max() < 3
    rolls = result.repetitions
    assert list(rolls["phase"]) == ["out", "back", "out", "back"]
    assert list(rolls["leading_segment"]) == ["forehead", "forehead", "abdomen", "abdomen"]
    np.testing.assert_allclose(rolls["peak_speed_m_s"], trial.truth["speed_m_s"].max(), rtol=0.15)
    assert result.cycles.query("curve == 'abdomen_roll_deg'")["mean"].iloc[-1] > 60


def test_the_head_end_is_assumed_aloud_and_its_opposite_swaps_the_sides(trial):
    assert codes(rolling(trial.recording)) == ["assumed_headward"]
    sign, axis = trial.angles.up["abdomen"]
    upside_down = AngleSettings(up={"abdomen": {"+": "-", "-": "+"}[sign] + axis})
    assert rolling(trial.recording, angles=upside_down).repetitions["direction"].iloc[0] == "right"
    with pytest.raises(InputError, match="does not fit"):
        rolling(trial.recording, angles=AngleSettings(up={**trial.angles.up, **upside_down.up}))


def test_a_disturbed_magnetometer_is_not_used(trial):
    disturbed = with_signals(trial.recording, lambda name, x: x + 25 * (name == "mag"), ["forehead"])
    result = rolling(disturbed, angles=trial.angles)
    assert codes(result) == ["magnetic_disturbance"]
    assert rmse(result, trial).max() < 3


def test_rolls_to_one_side_need_magnetometers(trial):
    half = between(trial.recording, 0, trial.recording.duration_s / 2)
    assert not rolling(half, angles=trial.angles).warnings
    six_axes = with_signals(half, lambda name, values: None if name == "mag" else values)
    assert codes(rolling(six_axes, angles=trial.angles)) == ["one_sided"]


def test_one_sensor_gives_rolls_and_no_joint_angles(trial):
    result = rolling(only(trial.recording, "abdomen"), angles=up_of(trial, "abdomen"))
    assert (result.summary["rolls"], result.summary["leading_segment"]) == (4, None)
    assert result.curves["neck_flexion_deg"].isna().all()
    assert codes(result) == ["not_measured"]


def test_a_sensor_that_faces_the_skin_is_noticed(trial):
    result = rolling(remounted(trial.recording, "sternum", [180, 0, 0]), angles=up_of(trial, "abdomen"))
    assert codes(result) == ["forward_axis"]
    assert rmse(result, trial).max() < 3


def test_a_start_on_the_side_needs_a_supine_calibration(trial):
    on_side_s = trial.events["time_s"].iloc[1] + 0.3
    late = between(trial.recording, on_side_s, 99)
    assert codes(rolling(late, angles=trial.angles)) == ["no_movement", "not_supine"]
    result = rolling(late, calibration=between(trial.recording, 0, 2), angles=trial.angles)
    assert list(result.repetitions["direction"]) == ["right", "right", "left"]


def test_a_start_without_a_rest_is_warned_of(trial):
    result = rolling(between(trial.recording, 3.1, 99), angles=trial.angles)
    assert (result.summary["rolls"], codes(result)) == (4, ["no_neutral"])


def test_rolls_after_a_gap(trial):
    on_side_s = trial.events["time_s"].iloc[1] + 0.5
    result = rolling(without(trial.recording, on_side_s, on_side_s + 1), angles=trial.angles)
    assert_events(result, trial, "roll_start", 0.4)
    assert result.repetitions["neck_flexion_range_deg"].notna().all()


def test_real_rolls_out_and_back(real_data):
    paths = sorted((real_data / "rolling").glob("*.csv.gz"))
    assert paths
    for path in paths:
        rolls = rolling(path, angles=WAIST).repetitions
        assert list(rolls["phase"]) == ["out", "back"], path.name
        assert set(rolls["direction"]) == {"left", "right"}
        assert rolls["roll_deg"].between(60, 120).all()


@pytest.mark.parametrize("side", ["left", "right"])
def test_the_first_roll_settles_the_sides_and_wins_over_an_axis(trial, side):
    result = rolling(trial.recording, first_roll=side, angles=trial.angles)
    assert result.summary["first_roll"] == result.repetitions["direction"].iloc[0] == side
    assert codes(result) == ([] if side == "left" else ["other_headward"])


def test_no_message_offers_an_axis_to_copy(trial):
    guessed = rolling(trial.recording)
    assert f"first roll is to the {guessed.summary['first_roll']}" in str(guessed.warnings[0])
    with pytest.raises(InputError, match="--first-roll") as refused:
        rolling(trial.recording, angles=AngleSettings(up={"abdomen": "+z"}))
    assert "=" not in f"{guessed.warnings[0]}{refused.value}"


def test_sitting_before_lying_down_shows_where_the_head_is():
    time_s = np.arange(0, 14, 0.02)
    # With x to the feet: lying back from 2 s, and onto the left side from 8 s.
    lying, rolled = (np.pi / 2 * ramp(time_s, start_s, 2) for start_s in (2, 8))
    turn = Rotation.from_euler("YZ", np.column_stack([-lying, rolled])) * Rotation.from_euler("y", np.pi / 2)
    gyr = np.pad(25 * (turn[:-2].inv() * turn[2:]).as_rotvec(), ((1, 1), (0, 0)))
    recording = Recording(time_s, {"abdomen": Sensor(acc_ms2=turn.inv().apply([0, 0, 9.81]), gyr_rads=gyr)})
    result = rolling(recording, angles=AngleSettings(neutral_s=(5, 7), up={"abdomen": "+x"}))
    assert (result.summary["first_roll"], codes(result)[0]) == ("left", "other_headward")
