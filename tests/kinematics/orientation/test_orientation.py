from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.spatial.transform import Rotation
from vqf import offlineVQF

from tests.kinematics.rig import codes, edit, hold, measure, notice, protocol, record, rmse, slip, turn
from trunkml.errors import InputError
from trunkml.kinematics import rotations
from trunkml.kinematics.orientation.sources import orient
from trunkml.settings import AngleSettings

TIME_S, TRUTH = protocol()
RAW = ("acc_ms2", "gyr_rads")


def test_fused_tilt_is_vqfs():
    recording = record(TIME_S, TRUTH, noise=1, signals=RAW)
    sensor = recording.sensors["thorax"]
    direct = offlineVQF(
        np.ascontiguousarray(sensor.gyr_rads), np.ascontiguousarray(sensor.acc_ms2), None, 0.02
    )
    ours = orient(recording).recording.sensors["thorax"].quaternion
    assert_allclose(rotations.up_in_own_axes(ours), rotations.up_in_own_axes(direct["quat6D"]), atol=1e-3)


@pytest.mark.parametrize("bias_dps", [0, 0.5, 3])
def test_raw_signals_give_the_angles_despite_gyroscope_bias(bias_dps):
    recording = record(
        TIME_S, TRUTH, noise=1, signals=RAW, spins_deg=(40, 200), facing_deg=hold(TIME_S, 8, 20, 90)
    )
    biased = edit(
        recording, "thorax", lambda _, gyr: gyr + np.radians(bias_dps) * np.array([1, -1, 0.5]), ["gyr_rads"]
    )
    assert rmse(measure(biased)[1], TRUTH).max() < 1


def test_nan_never_reaches_the_filter():
    def spoil(_, values):
        values[[100, 400, 401]] = np.nan
        return values

    angles = measure(edit(record(TIME_S, TRUTH, noise=1, signals=RAW), "thorax", spoil))[1]
    assert np.isfinite(angles).all()
    assert rmse(angles, TRUTH).max() < 1


def test_a_magnetometer_fixes_the_heading_and_is_ignored_while_disturbed():
    time_s = np.arange(0, 120, 0.02)
    recording = record(time_s, np.zeros((len(time_s), 3)), facing_deg=60 * np.sin(time_s), noise=1)
    sensor = recording.sensors["thorax"]
    true = Rotation.from_quat(sensor.quaternion, scalar_first=True)
    field = np.array([0, 20, -40]) + np.outer(hold(time_s, 60, 80, 1), [40, 0, 0])
    recording = replace(recording, sensors={"thorax": replace(sensor, mag=true.inv().apply(field))})
    fused = (
        orient(recording, AngleSettings(orientation="raw", magnetometer=True))
        .recording.sensors["thorax"]
        .quaternion
    )
    assert np.degrees((rotations.to_scipy(fused) * true.inv()).magnitude()).max() < 3


def test_an_accelerometer_alone_gives_inclination_only():
    motion, angles = measure(record(TIME_S, TRUTH, noise=1, signals=["acc_ms2"], spins_deg=(0, 130)))
    assert np.isnan(angles[:, :3]).all()
    assert rmse(angles[:, 3:], TRUTH[:, :2]).max() < 2
    assert {"accelerometer_only", "not_measured"} <= codes(motion)


@pytest.mark.parametrize("spin_deg", [0, 90, 215])
def test_a_gyroscope_alone_serves_a_short_trial(spin_deg):
    recording = record(TIME_S, TRUTH, noise=1, signals=["gyr_rads"], spins_deg=(spin_deg, spin_deg))
    motion, angles = measure(recording)
    assert rmse(angles, TRUTH).max() < 1.5
    assert "gyroscope_only" in codes(motion)


def test_a_gyroscope_alone_on_a_steep_upper_back():
    recording = slip(record(TIME_S, TRUTH, noise=1, signals=["gyr_rads"]), "thorax", -1, turn("y", 25))
    assert rmse(measure(recording)[1], TRUTH).max() < 1.5


@pytest.mark.parametrize("column", [1, 2], ids=["side bends", "twists"])
def test_a_gyroscope_alone_takes_no_other_movement_for_a_bend(column):
    with pytest.raises(InputError, match="--sensor-up"):
        measure(record(TIME_S, TRUTH * np.eye(3)[column], noise=1, signals=["gyr_rads"]))


def test_a_gyroscope_alone_is_not_trusted_for_long():
    time_s = np.arange(0, 200, 0.04)
    motion, angles = measure(
        record(time_s, np.outer(hold(time_s, 5, 10, 40), [1, 0, 0]), noise=1, signals=["gyr_rads"])
    )
    assert np.isfinite(angles[time_s < 89]).all()
    assert np.isnan(angles[time_s > 91]).all()
    assert "left out" in str(motion.notices)


def test_a_gyroscope_alone_needs_a_bend_or_a_declared_up():
    recording = record(TIME_S, np.outer(hold(TIME_S, 5, 10, 5), [1, 0, 0]), signals=["gyr_rads"])
    with pytest.raises(InputError, match="--sensor-up pelvis"):
        measure(recording)
    motion, angles = measure(recording, up={"pelvis": "+x", "thorax": "+x"})
    assert angles[:, 0].max() == pytest.approx(5, abs=0.1)
    assert "--sensor-up" in notice(motion, "gyroscope_only").message
