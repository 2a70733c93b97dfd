import numpy as np
import pytest

from experiments.range_of_motion import wheelchair_bends
from tests.clinical.edits import assert_events, between, codes, only, with_signals, without
from trunkml.clinical.range_of_motion.bends import DIRECTIONS
from trunkml.errors import InputError
from trunkml.io.recording_table import to_table
from trunkml.settings import AngleSettings
from trunkml.simulation.clinical.trials import simulate_movement
from trunkml.workflows.clinical import range_of_motion


@pytest.fixture(scope="module")
def trial():
    return simulate_movement("range-of-motion", 1, rate_hz=50)


def true_deg(trial, direction, part="total"):
    plane, sign = DIRECTIONS[direction]
    return sign * trial.truth[f"{part}_{plane}_deg"]


def test_range_share_speed_and_symmetry(trial):
    spine = trial.truth.filter(regex="time_s|spine_").rename(columns=lambda name: name.removeprefix("spine_"))
    result = range_of_motion(trial.recording, reference=spine)
    summary = result.summary
    assert not result.warnings
    assert list(result.repetitions["direction"]) == 2 * list(DIRECTIONS)
    assert_events(result, trial, "peak", 0.15)
    for direction in DIRECTIONS:
        total_deg, hip_deg = true_deg(trial, direction), true_deg(trial, direction, "hip")
        assert summary[f"{direction}_range_deg"] == pytest.approx(total_deg.max(), abs=3)
        assert summary[f"{direction}_hip_share_percent"] == pytest.approx(
            100 * hip_deg.max() / total_deg.max(), abs=4
        )
        fastest_dps = result.repetitions.query("direction == @direction")["speed_dps"].max()
        assert fastest_dps == pytest.approx(50 * total_deg.clip(lower=0).diff().max(), rel=0.1)
    left, right = (true_deg(trial, f"{side}_lateral").max() for side in ("left", "right"))
    assert summary["lateral_asymmetry_percent"] == pytest.approx(
        200 * abs(left - right) / (left + right), abs=4
    )
    assert result.tables["curve_agreement"]["rms_error"].max() < 2


def test_what_was_not_done_or_was_cut_short_is_empty(trial):
    peaks_s = trial.events["time_s"].to_numpy()
    result = range_of_motion(
        without(between(trial.recording, 0, peaks_s[4]), peaks_s[1] - 0.3, peaks_s[1] + 0.3)
    )
    assert list(result.repetitions["direction"]) == ["flexion", "left_lateral", "right_lateral"]
    assert np.isnan(
        [result.summary["extension_range_deg"], result.summary["rotation_asymmetry_percent"]]
    ).all()
    assert str(result.warnings[0]).startswith("extension, left rotation and right rotation")


@pytest.mark.parametrize("accelerometers", [False, True])
def test_one_sensor_or_accelerometers_alone_give_the_bends_and_no_twist(trial, accelerometers):
    tilts = with_signals(trial.recording, lambda name, values: values if name == "acc_ms2" else None)
    result = range_of_motion(tilts if accelerometers else only(trial.recording, "thorax"))
    assert result.summary["flexion_range_deg"] == pytest.approx(true_deg(trial, "flexion").max(), abs=8)
    assert np.isnan(result.summary["left_rotation_range_deg"])
    assert np.isfinite(result.summary["flexion_hip_share_percent"]) == accelerometers
    assert "not_measured" in codes(result)


def test_sensors_named_by_vertebra(trial):
    table = to_table(only(trial.recording, s1="pelvis", c7="thorax"))
    result = range_of_motion(table, angles=AngleSettings(forward={"s1": "-z", "c7": "-z"}))
    assert not result.warnings
    assert result.summary == pytest.approx(range_of_motion(trial.recording).summary, abs=1)


def test_walking_is_no_test_and_a_limb_no_trunk(trial):
    assert codes(range_of_motion(simulate_movement("gait", rate_hz=50).recording))[0] == "no_movement"
    with pytest.raises(InputError, match="no sensor on the trunk"):
        range_of_motion(only(trial.recording, wrist="thorax"))


def test_real_ranges_against_optical_capture(real_data):
    bends = wheelchair_bends(real_data, neutral_given=True).dropna(subset="reference_spine_deg")
    assert len(bends) >= 45
    assert np.sqrt(((bends["spine_deg"] - bends["reference_spine_deg"]) ** 2).mean()) < 2.5


def test_real_people_on_a_stool_do_three_each_way(real_data):
    for person in ("pp02", "pp07", "pp14"):
        result = range_of_motion(real_data / f"range_of_motion/{person}_1.csv.gz")
        assert list(result.tables["directions"]["repetitions"]) == [3] * 6
        assert result.summary["flexion_range_deg"] > result.summary["extension_range_deg"]
