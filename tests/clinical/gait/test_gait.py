from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import ndimage

from experiments.events import scores
from experiments.gait import ipol_matches, mobilise_matches
from tests.clinical.edits import assert_events, between, codes, only, remounted, rmse, with_signals, without
from trunkml.clinical.gait.strides import timing
from trunkml.errors import InputError
from trunkml.recording import Recording, Sensor
from trunkml.settings import AngleSettings
from trunkml.simulation.clinical.trials import simulate_movement
from trunkml.simulation.settings import SensorSettings
from trunkml.workflows.clinical import gait


@pytest.fixture(scope="module")
def trial():
    return simulate_movement("gait", 1)


@pytest.mark.parametrize(("person", "rate_hz", "signals"), [(0, 100, "raw"), (2, 30, "raw"), (3, 240, "all")])
def test_events_angles_and_cadence(person, rate_hz, signals):
    trial = simulate_movement("gait", person, rate_hz=rate_hz, sensors=SensorSettings(signals=signals))
    result = gait(trial.recording)
    assert not result.warnings
    assert_events(result, trial, "heel_strike", 0.08)
    assert rmse(result, trial).max() < 1.5
    strikes_s = trial.events.query("event == 'heel_strike'")["time_s"]
    assert result.summary["cadence_per_min"] == pytest.approx(60 / strikes_s.diff().mean(), rel=0.01)
    assert result.summary["stance_percent"] == pytest.approx(61, abs=2.5)
    true_deg = np.ptp(trial.truth.loc[result.curves["steady"] > 0, "s1_rotation_deg"])
    assert result.summary["s1_rotation_range_deg"] == pytest.approx(true_deg, abs=1)


def test_the_turn_is_left_out_of_the_means_but_keeps_its_events(trial):
    result, middle_s = gait(trial.recording), trial.recording.duration_s / 2
    strides = result.repetitions
    in_turn = strides[(strides["start_s"] < middle_s + 0.5) & (strides["end_s"] > middle_s - 0.5)]
    assert len(in_turn) and in_turn["turning"].all() and not in_turn["steady"].any()
    assert result.cycles["sd"].max() < 0.7


def test_a_subset_measures_each_sensor_against_the_next_one_down(trial):
    result = gait(only(trial.recording, "t12", "s1"))
    assert result.tables["ranges"].drop_duplicates("segment")["against"].tolist() == ["neutral", "s1"]
    summed = trial.truth["l3_lateral_deg"] + trial.truth["t12_lateral_deg"]
    assert (result.curves["t12_lateral_deg"] - summed).abs().mean() < 0.7


@pytest.mark.parametrize("site", ["s1", "t6"])
def test_a_sensor_that_faces_the_other_way_is_noticed_and_mirrors_nothing(trial, site):
    recording = remounted(trial.recording, site, [180, 0, 0])
    result = gait(recording)
    assert [(warning.code, warning.site) for warning in result.warnings] == [("forward_axis", site)]
    assert f"--forward {site}=+z" in str(result.warnings[0])
    assert_events(result, trial, "heel_strike", 0.06)
    assert rmse(result, trial).max() < 1.5
    assert not gait(recording, angles=AngleSettings(forward={site: "+z"})).warnings


def test_without_sway_the_sides_follow_the_twist_with_a_warning():
    time_s = np.arange(2000) / 100
    steps = 2 * np.pi * time_s / 0.5
    acc = np.column_stack([-np.sin(steps), 0 * steps, 9.81 + 2 * np.cos(steps)])
    gyr = np.outer(0.2 * np.sin(steps / 2), [0, 0, 1])  # the left hip is furthest forward at whole seconds
    result = gait(Recording(time_s, {"pelvis": Sensor(acc_ms2=acc, gyr_rads=gyr, anatomical=True)}))
    left_s = result.events.query("event == 'heel_strike' and side == 'left'")["time_s"]
    assert len(left_s) > 17
    np.testing.assert_allclose(left_s, left_s.round(), atol=0.15)
    assert "uncertain_sides" in codes(result)


def test_no_stride_spans_a_gap_and_times_stay_on_the_input_clock(trial):
    recording = without(trial.recording, 8, 9.5)
    result = gait(replace(recording, time_s=recording.time_s + 1000))
    assert "gap" in codes(result)
    assert not result.events["time_s"].between(1008, 1009.5).any()
    assert not ((result.repetitions["start_s"] < 1009) & (result.repetitions["end_s"] > 1009)).any()
    assert result.summary["bouts"] == 2
    np.testing.assert_array_equal(result.curves["time_s"], recording.time_s + 1000)


def test_without_standing_the_ranges_hold_and_a_calibration_restores_the_zero(trial):
    walking, standing = between(trial.recording, 5, 20), between(trial.recording, 0, 2.5)
    whole, uncalibrated, calibrated = (
        gait(trial.recording),
        gait(walking),
        gait(walking, calibration=standing),
    )
    assert (codes(uncalibrated), codes(calibrated)) == (["no_neutral"], [])
    assert uncalibrated.summary["l3_lateral_range_deg"] == pytest.approx(
        whole.summary["l3_lateral_range_deg"], abs=0.2
    )
    assert calibrated.curves["s1_flexion_deg"].mean() == pytest.approx(
        whole.curves["s1_flexion_deg"].mean(), abs=0.5
    )


def test_a_sensor_that_drops_out_leaves_only_its_own_joints_empty(trial):
    late = trial.recording.time_s[:, None] > 2.5
    result = gait(with_signals(trial.recording, lambda _, values: np.where(late, np.nan, values), ["c7"]))
    assert np.isnan(result.summary["c7_flexion_range_deg"])
    assert result.summary["t6_flexion_range_deg"] > 0


def test_a_limp_is_asymmetry_and_not_variability():
    steps_s = [0.44, 0.55, 0.46, 0.55, 0.45, 0.55]
    figures = timing(
        pd.DataFrame(
            {
                "side": ["left", "right"] * 3,
                "step_time_s": steps_s,
                "stride_time_s": 1.0,
                "stance_percent": 60.0,
            }
        )
    )
    names = ("step_time_s", "left_step_time_s", "step_time_asymmetry_percent", "step_time_cv_percent")
    assert [figures[name] for name in names] == pytest.approx([0.5, 0.45, 20, 100 * np.sqrt(2e-4 / 4) / 0.5])


def test_the_events_of_the_mean_cycle(trial):
    events = gait(only(trial.recording, "s1")).tables["cycle_events"]
    assert list(events["side"] + " " + events["event"]) == [
        "left toe_off",
        "left heel_strike",
        "right toe_off",
    ]
    np.testing.assert_allclose(events["cycle_percent"], [11, 50, 61], atol=3)


def test_a_walk_that_is_all_turn_has_a_cadence_and_a_warning(trial):
    middle_s = trial.recording.duration_s / 2
    result = gait(between(only(trial.recording, "s1"), middle_s - 2.2, middle_s + 2.2))
    assert "no_steady_walk" in codes(result)
    assert result.summary["cadence_per_min"] == pytest.approx(
        gait(trial.recording).summary["cadence_per_min"], rel=0.05
    )


def test_a_real_short_walkway_and_a_real_slow_walker(real_data):
    folder = real_data / "exports/xsens_mt/opensim-core/opensense"
    result = gait({"pelvis": next(folder.glob("*79.txt")), "thorax": next(folder.glob("*68.txt"))})
    assert 80 < result.summary["cadence_per_min"] < 92
    assert result.tables["ranges"]["range_deg"].notna().all()
    assert gait(real_data / "treadmill/Sub11_CSBaseline.csv.gz").summary["steps"] > 35


def test_what_cannot_be_used_is_refused(trial):
    with pytest.raises(InputError, match="no sensor on the trunk"):
        gait(only(trial.recording, wrist="s1"))
    with pytest.raises(InputError, match="--forward names hip"):
        gait(trial.recording, angles=AngleSettings(forward={"hip": "+z"}))
    with pytest.raises(InputError, match="has no data there"):
        gait(trial.recording, angles=AngleSettings(neutral_s=(500, 502)))
    with pytest.raises(InputError, match="no accelerometer"):
        gait(simulate_movement("gait", sensors=SensorSettings(signals="quaternion")).recording)


def test_real_heel_strikes_against_foot_sensors(real_data):
    found = {event: scores(matches) for event, matches in ipol_matches(real_data).items()}
    assert found["heel_strike"]["f1"] >= 0.985
    assert found["heel_strike"]["error_ms"] <= 45
    assert found["heel_strike"]["side_percent"] >= 97
    assert found["toe_off"]["f1"] >= 0.97


def test_real_heel_strikes_in_daily_life(real_data):
    found = scores(mobilise_matches(real_data)["heel_strike"])
    assert found["f1"] >= 0.93
    assert found["side_percent"] >= 97


def test_real_walks_with_less_than_half_the_bounce(real_data):
    def faint(recording):
        def scaled(name, values):
            gravity = ndimage.gaussian_filter1d(values, recording.rate_hz, axis=0)
            return gravity + 0.4 * (values - gravity) if name == "acc_ms2" else 0.4 * values

        return with_signals(recording, scaled)

    assert scores(ipol_matches(real_data, faint)["heel_strike"])["f1"] >= 0.98
