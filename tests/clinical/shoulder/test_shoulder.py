import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.spatial.transform import Rotation

from experiments.shoulder import TASKS, analysed, elevation_errors
from tests.clinical.edits import assert_events, between, codes, only, remounted, rmse, with_signals
from trunkml.clinical.shared.volts import gyroscope_from_volts
from trunkml.clinical.shoulder.agreement import range_agreement
from trunkml.clinical.shoulder.arm_calibration import MOVEMENTS
from trunkml.clinical.shoulder.humerothoracic import isb_angles
from trunkml.errors import InputError
from trunkml.io.settings import ReadSettings
from trunkml.settings import AngleSettings
from trunkml.simulation.clinical.trials import simulate_movement
from trunkml.simulation.settings import SensorSettings
from trunkml.workflows.clinical import shoulder


def arm(movement, side="right", **sensors):
    return simulate_movement(
        f"shoulder-{movement}", 2, side=side, rate_hz=60, sensors=SensorSettings(signals="raw", **sensors)
    )


def gyroscopes(recording):
    return with_signals(recording, lambda name, values: values if name == "gyr_rads" else None)


@pytest.mark.parametrize("side", ["left", "right"])
@pytest.mark.parametrize(
    ("movement", "sequence"),
    [("flexion", "ZXY"), ("abduction", "XZY"), ("rotation", "ZXY"), ("reach", "ZXY")],
)
def test_angles_and_repetitions_of_either_arm(movement, sequence, side):
    trial = arm(movement, side, mounting_error_deg=0)
    result = shoulder(trial.recording, side=side)
    assert result.summary["sequence"] == sequence
    assert rmse(result, trial).max() < 4
    assert_events(result, trial, "target", 0.1)
    first, angle = result.repetitions.iloc[0], "elevation" if movement == "reach" else movement
    true = trial.truth.set_index("time_s").loc[first["start_s"] : first["end_s"], f"{angle}_deg"]
    expected = [np.ptp(true), true.max(), true.min(), true[first["target_s"]]]
    assert first[
        [f"{angle}_{what}_deg" for what in ("range", "max", "min", "at_target")]
    ].tolist() == pytest.approx(expected, abs=6)


@pytest.mark.parametrize("signals", [lambda recording: recording, gyroscopes])
def test_planar_movements_calibrate_a_sensor_anywhere_round_the_arm(signals):
    trials = {name: arm(name, yaw_error_deg={"upper_arm": 50}) for name in (*MOVEMENTS, "reach")}
    reach = trials.pop("reach")
    rough = shoulder(signals(reach.recording), angles=reach.angles)
    result = shoulder(
        signals(reach.recording),
        angles=reach.angles,
        **{name: signals(t.recording) for name, t in trials.items()},
    )
    assert "assumed_mounting" in codes(rough)
    assert rmse(rough, reach).max() > 15
    assert not result.warnings
    assert rmse(result, reach).max() < 6


def test_gyroscopes_alone_warn_after_twenty_seconds():
    trial = arm("flexion")
    recording = gyroscopes(trial.recording)
    slow = type(recording)(recording.time_s * 2, with_signals(recording, lambda _, gyr: gyr / 2).sensors)
    assert "gyroscope_only" in codes(shoulder(slow, angles=trial.angles))


def test_the_side_is_read_from_the_site_and_a_wrong_one_is_noticed():
    trial = arm("flexion", "left")
    assert shoulder(only(trial.recording, "thorax", upper_arm_left="upper_arm")).summary["side"] == "left"
    wrong = shoulder(trial.recording)
    assert "forward_axis" in codes(wrong)
    assert wrong.summary["flexion_max_deg"] > 100
    with pytest.raises(InputError, match="each arm"):
        shoulder(only(trial.recording, "thorax", upper_arm_left="upper_arm", upper_arm_right="upper_arm"))


def test_a_reversed_thorax_sensor_is_noticed_by_the_magnetometers():
    trial = arm("reach", magnetometer=True)
    result = shoulder(remounted(trial.recording, "thorax", [180, 0, 0]))
    assert "--forward thorax=+z" in str(result.warnings[0])
    assert rmse(result, trial).max() < 4


def test_a_calibration_of_the_wrong_kind_is_refused():
    reach, flexion = arm("reach").recording, arm("flexion").recording
    with pytest.raises(InputError, match="no rotation calibration"):
        shoulder(reach, rotation=flexion)
    with pytest.raises(InputError, match="hardly moves"):
        shoulder(reach, flexion=between(flexion, 0, 2))
    with pytest.raises(InputError, match="Check --side"):
        shoulder(reach, side="left", flexion=flexion, abduction=arm("abduction").recording)


@pytest.mark.parametrize(
    ("sequence", "turns_deg", "expected"),
    [
        ("zxy", [60, -20, 30], {"flexion_deg": 60, "abduction_deg": 20, "rotation_deg": 30}),
        ("xzy", [-100, 15, -40], {"flexion_deg": 15, "abduction_deg": 100, "rotation_deg": -40}),
        ("yxy", [70, -50, -25], {"plane_deg": 70, "elevation_deg": 50, "rotation_deg": -25}),
    ],
)
def test_isb_signs(sequence, turns_deg, expected):
    joint = Rotation.from_euler(sequence.upper(), [turns_deg], degrees=True).as_quat(scalar_first=True)
    angles, near_lock = isb_angles(joint, sequence)
    assert angles.iloc[0][list(expected)].to_dict() == pytest.approx(expected)
    assert not near_lock.any()


@pytest.mark.parametrize(
    ("movement", "sequence"), [("abduction", "zxy"), ("flexion", "xzy"), ("reach", "yxy")]
)
def test_gimbal_lock_is_warned_of(movement, sequence):
    assert "gimbal_lock" in codes(shoulder(arm(movement).recording, sequence=sequence))


def test_a_reference_gives_errors_per_plane():
    trial = arm("reach", mounting_error_deg=0, skin_movement=0)
    turns_deg = trial.truth[["flexion_deg", "abduction_deg", "rotation_deg"]] * [1.1, -1, 1]
    joint = Rotation.from_euler("ZXY", turns_deg, degrees=True).as_quat(scalar_first=True)
    reference = pd.DataFrame(joint, columns=[f"ht_q{part}" for part in "wxyz"]).assign(
        time_s=trial.truth["time_s"]
    )
    result = shoulder(trial.recording, reference=reference)
    bias_deg = result.tables["agreement"].set_index("plane")["bias_deg"]
    assert bias_deg["flexion"] == pytest.approx(-0.1 * result.summary["flexion_range_deg"], abs=1)
    assert result.repetitions["error_vector_deg"].mean() == pytest.approx(-bias_deg["flexion"], abs=1)
    assert "no_reference" in codes(
        shoulder(trial.recording, reference=reference.assign(time_s=reference["time_s"] + 99))
    )


def test_the_regression_and_its_correction_match_scipy():
    rng = np.random.default_rng(0)
    reference = pd.DataFrame(
        rng.uniform(20, 150, (30, 3)), columns=[f"{plane}_range_deg" for plane in MOVEMENTS]
    )
    measured = 0.8 * reference + 5 + rng.normal(0, 1, reference.shape)
    table = range_agreement(measured, reference).set_index("plane")
    fit, row = stats.linregress(reference.iloc[:, 0], measured.iloc[:, 0]), table.loc["flexion"]
    assert (row["slope"], row["intercept_deg"]) == pytest.approx((fit.slope, fit.intercept))
    assert row["correction_gain"] * (fit.slope * 90 + fit.intercept) + row[
        "correction_offset_deg"
    ] == pytest.approx(90)
    assert row["corrected_p90_error_deg"] < 3 < row["p90_error_deg"]
    assert table.loc["error vector", "mean_error_deg"] == pytest.approx(
        np.linalg.norm(measured - reference, axis=1).mean()
    )
    assert range_agreement(measured[:3], reference[:3])["correction_gain"].isna().all()
    with pytest.raises(InputError, match="3 measured"):
        range_agreement(measured[:3], reference)


def test_volts():
    dps = gyroscope_from_volts(
        [[1.23, 1.5], [1.63, 1.1]], rest_v=[1.23, 1.5], gain=4, sensitivity_v_per_dps=0.001
    )
    np.testing.assert_allclose(dps, [[0, 0], [100, -100]])
    with pytest.raises(InputError, match="sensitivity"):
        gyroscope_from_volts([1.0], rest_v=0, sensitivity_v_per_dps=0)


def test_real_elevation_against_optical_capture(real_data):
    results = analysed(real_data, TASKS)
    errors = pd.concat(elevation_errors(results))["neutral offset removed"]
    assert np.sqrt((errors**2).mean()) <= 6
    assert results["01_npose"].events.empty
    assert results["13_shoulder_flexion"].summary["repetitions"] == 5


def test_without_magnetometers_the_side_of_the_trunk_is_asked_for():
    recording = arm("flexion", magnetometer=False).recording
    assert "assumed_forward" in codes(shoulder(recording))
    assert "assumed_forward" not in codes(shoulder(recording, angles=AngleSettings(forward={"thorax": "-z"})))


def test_volts_through_a_mapping():
    recording = arm("flexion").recording
    volts, sensors = pd.DataFrame({"t": recording.time_s}), {}
    for site, sensor in recording.sensors.items():
        columns = [f"{site} {number}" for number in range(3)]
        volts[columns] = 1.35 + 0.002 * np.degrees(sensor.gyr_rads)
        sensors[site] = {"gyr": columns, "gyr_unit": "deg/s", "gyr_offset": 1.35, "gyr_scale": 500}
    read = ReadSettings(mapping={"time": "t", "time_unit": "s", "sensors": sensors})
    plain = shoulder(with_signals(recording, lambda name, x: x if name == "gyr_rads" else None))
    assert len(plain.repetitions)
    pd.testing.assert_frame_equal(shoulder(volts, read=read).repetitions, plain.repetitions)


def test_a_wrong_range_is_not_put_down_to_the_zero(real_data):
    trial = real_data / "shoulder/14_shoulder_abduction"
    result = shoulder(f"{trial}_imu.csv.gz", reference=f"{trial}_ref.csv.gz")
    said = {str(own).split()[0]: str(own) for own in result.warnings if own.code == "other_zero"}
    assert "too small" in said["rotation"] and "compare ranges" in said["elevation"]
