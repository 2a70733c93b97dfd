import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.spatial.transform import Rotation

from trunkml.arrays import mask_of_runs, moving_mean, runs
from trunkml.kinematics import rotations

A, B = (Rotation.random(200, random_state=seed) for seed in (1, 2))
QA, QB = (rotation.as_quat(scalar_first=True) for rotation in (A, B))
VECTORS = np.random.default_rng(0).normal(size=(200, 3))


def assert_same(quaternions, rotation):
    assert_allclose((rotations.to_scipy(quaternions) * rotation.inv()).magnitude(), 0, atol=1e-9)


def test_products_match_scipy():
    assert_same(rotations.multiply(QA, QB), A * B)
    assert_same(rotations.relative(QA, QB), A.inv() * B)
    assert_allclose(rotations.rotate(QA, VECTORS), A.apply(VECTORS), atol=1e-12)
    assert_allclose(rotations.up_in_own_axes(QA), A.inv().apply([0, 0, 1]), atol=1e-12)


def test_remounting_is_the_product_of_three():
    headings = VECTORS[:, 0]
    assert_same(
        rotations.remount(QA, QB[0], headings), Rotation.from_rotvec(np.outer(headings, [0, 0, 1])) * A * B[0]
    )


def test_conversions_match_scipy():
    assert_allclose(rotations.to_matrix(QA), A.as_matrix(), atol=1e-12)
    assert_same(rotations.from_matrix(A.as_matrix()), A)
    assert_allclose(rotations.to_rotation_vector(QA), A.as_rotvec(), atol=1e-12)
    assert_same(rotations.from_rotation_vector(VECTORS), Rotation.from_rotvec(VECTORS))
    assert_same(rotations.mean(QA), A.mean())


@pytest.mark.parametrize("end", [VECTORS[::-1], VECTORS, -VECTORS])
def test_between_turns_one_direction_into_the_other(end):
    turned = rotations.rotate(rotations.between(VECTORS, end), VECTORS)
    assert_allclose(rotations.normalise(turned), rotations.normalise(end), atol=1e-7)


def test_integration_inverts_differentiation():
    time_s = np.arange(1000) / 200
    path = Rotation.from_rotvec(np.sin(np.outer(time_s, [1.0, 1.7, 0.6])))
    quaternions = path.as_quat(scalar_first=True)
    integrated = rotations.integrate(rotations.angular_velocity(quaternions, 200), 200, quaternions[0])
    assert (rotations.to_scipy(integrated) * path.inv()).magnitude().max() < 1e-3


def test_sign_flips_are_removed_across_gaps():
    flipped = np.array([[1.0, 0, 0, 0], [np.nan] * 4, [-1, 0, 0, 0], [1, 0, 0, 0]])
    assert_allclose(rotations.continuous(flipped)[:, 0], [1, np.nan, 1, 1])


def test_runs_and_masks_are_inverses():
    mask = np.random.default_rng(0).random(300) < 0.5
    assert (mask_of_runs(runs(mask), len(mask)) == mask).all()


def test_moving_mean_keeps_a_trend_to_the_ends():
    line = np.outer(np.arange(30.0), [1, -2])
    assert_allclose(moving_mean(line, 5), line)
