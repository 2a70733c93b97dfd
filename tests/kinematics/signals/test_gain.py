import numpy as np
import pytest

from trunkml.kinematics.signals.gain import accelerometer_gain
from trunkml.recording import GRAVITY_MS2


def resting(directions, factor, offset_ms2, rng):
    ups = np.repeat(directions / np.linalg.norm(directions, axis=1, keepdims=True), 50, axis=0)
    return GRAVITY_MS2 * ups * factor + offset_ms2 + rng.normal(0, 0.02, ups.shape)


@pytest.mark.parametrize("seed", range(5))
def test_rests_all_round_give_each_axis_its_gain_and_offset(seed):
    rng = np.random.default_rng(seed)
    factor, offset_ms2 = rng.uniform(0.92, 1.08, 3), rng.uniform(-0.6, 0.6, 3)
    gain = accelerometer_gain(resting(rng.normal(size=(30, 3)), factor, offset_ms2, rng), 25)
    assert gain.factor == pytest.approx(factor, abs=0.003)
    assert gain.offset_ms2 == pytest.approx(offset_ms2, abs=0.03)


def test_rests_on_one_side_change_no_tilt_and_a_sound_sensor_is_left_alone():
    rng = np.random.default_rng(0)
    upright = rng.normal([0, 0, 5], 1, (30, 3))
    assert not accelerometer_gain(resting(upright, 1.12, 0, rng), 25).per_axis
    assert accelerometer_gain(resting(rng.normal(size=(30, 3)), 1, 0, rng), 25) is None


def test_an_offset_seen_in_two_postures_is_not_taken_for_a_gain():
    postures = np.array([[0.0, 0, 1]] * 5 + [[1.0, 0, 0]] * 2)
    gain = accelerometer_gain(resting(postures, 1, [0, 0, -1.5], np.random.default_rng(0)), 25)
    assert gain.factor is None
    assert gain.gravity_g == pytest.approx(0.85, abs=0.01)
