from dataclasses import replace

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from trunkml.errors import InputError
from trunkml.recording import GRAVITY_MS2
from trunkml.simulation.sensors import SegmentPath, VirtualSensor, virtual_recording
from trunkml.simulation.settings import FAULTLESS, SensorSettings

TIME_S = np.arange(1000) / 100


def turns(quaternions):
    return Rotation.from_quat(np.array(quaternions, order="C"), scalar_first=True)


def standing(time_s=TIME_S):
    return SegmentPath(np.tile([1.0, 0, 0, 0], (len(time_s), 1)), np.zeros((len(time_s), 3)))


def test_a_sensor_on_a_turntable_reads_the_closed_form():
    speed, radius = 2.0, 0.3
    table = Rotation.from_rotvec(np.outer(speed * TIME_S, [0, 0, 1]))
    path = SegmentPath(table.as_quat(scalar_first=True), table.apply([radius, 0, 0]))
    sensor = VirtualSensor("thorax", FAULTLESS, wearer=3, seed=1, slope_deg=30)
    signals, placement = sensor.measure(TIME_S, path), turns(sensor.placement)
    expected = [-(speed**2) * radius, 0, GRAVITY_MS2]
    assert np.abs(placement.apply(signals.acc_ms2[1:-1].copy()) - expected).max() < 1e-3
    assert np.abs(placement.apply(signals.gyr_rads.copy()) - [0, 0, speed]).max() < 1e-9


@pytest.mark.parametrize("wearer", range(4))
def test_minus_z_points_forward_but_for_the_slope_and_the_yaw_error(wearer):
    settings = replace(FAULTLESS, yaw_error_deg={"thorax": 20})
    sensor = VirtualSensor("thorax", settings, wearer=wearer, seed=0, slope_deg=30)
    x, y, z = turns(sensor.placement).apply([0, 0, -1])
    assert np.degrees([np.arctan2(y, x), np.arcsin(z)]) == pytest.approx([20, -30])


def test_sensors_have_their_own_heading_and_turn_on_the_skin():
    recording = virtual_recording(TIME_S, {"pelvis": standing(), "thorax": standing()}, FAULTLESS)
    pelvis, thorax = recording.sensors.values()
    ahead = [turns(sensor.quaternion[0]).apply([0, 0, -1]) for sensor in (pelvis, thorax)]
    assert ahead[0] @ ahead[1] < 0.99
    assert np.linalg.norm(pelvis.acc_ms2[0] - thorax.acc_ms2[0]) > 0.5


def test_the_set_drift_is_in_the_quaternions_and_in_the_gyroscopes():
    time_s = np.arange(0, 8 * 3600, 10.0)
    paths = dict.fromkeys(("pelvis", "thorax"), standing(time_s))
    from_quaternion, from_gyroscope = [], []
    for sensor in virtual_recording(time_s, paths, replace(FAULTLESS, drift_deg_min=2)).sensors.values():
        ahead = turns(sensor.quaternion).apply([0, 0, -1])
        heading = np.unwrap(np.arctan2(ahead[:, 1], ahead[:, 0]))
        from_quaternion.append(np.degrees(heading[-1] - heading[0]) / 480)
        from_gyroscope.append(np.degrees(np.mean(sensor.gyr_rads @ sensor.acc_ms2[0]) / GRAVITY_MS2) * 60)
    assert np.diff(from_quaternion) == pytest.approx(2, rel=0.03)
    assert from_gyroscope == pytest.approx(from_quaternion, rel=0.01)


def test_the_magnetometer_sees_the_true_heading_while_the_device_drifts():
    settings = replace(FAULTLESS, drift_deg_min=300, magnetometer=True)
    sensor = virtual_recording(TIME_S, {"thorax": standing()}, settings).sensors["thorax"]
    assert np.ptp(sensor.mag, axis=0).max() < 1e-9
    assert 25 < np.linalg.norm(sensor.mag[0]) < 65
    assert np.ptp(sensor.quaternion, axis=0).max() > 0.05


@pytest.mark.parametrize(
    ("signals", "expected"), [("raw", {"acc_ms2", "gyr_rads"}), ("quaternion", {"quaternion"})]
)
def test_only_the_chosen_signals_are_recorded(signals, expected):
    recording = virtual_recording(TIME_S, {"thorax": standing()}, SensorSettings(signals=signals))
    assert set(recording.sensors["thorax"].signals) == expected


def test_a_gap_in_the_path_stays_a_gap():
    path = standing()
    path.orientation[500:600] = path.position_m[500:600] = np.nan
    sensor = virtual_recording(TIME_S, {"thorax": path}, SensorSettings()).sensors["thorax"]
    for values in sensor.signals.values():
        assert np.isnan(values[500:600]).all()
        assert np.isfinite(values[:498]).all() and np.isfinite(values[602:]).all()


@pytest.mark.parametrize(
    "wrong",
    [{"noise": -1}, {"drift_deg_min": float("nan")}, {"signals": "gyro"}, {"mounting_error_deg": 400}],
)
def test_impossible_settings_are_refused(wrong):
    with pytest.raises(InputError):
        SensorSettings(**wrong)
