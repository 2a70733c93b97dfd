"""A last look at the result: postures that no back takes, and Cardan angles near gimbal lock."""

import numpy as np

from trunkml.arrays import BoolArray, FloatArray
from trunkml.errors import Notice
from trunkml.kinematics import rotations
from trunkml.kinematics.angles import euler_deg, tilt_twist_deg
from trunkml.kinematics.motion import Motion
from trunkml.kinematics.notices import span_notices, spans_s

# Generous: sensors at C7 and on the sacrum take in the whole spine, and athletes twist past 100 degrees.
LOWEST_DEG = (-70.0, -75.0, -120.0)
HIGHEST_DEG = (125.0, 75.0, 120.0)
GIMBAL_LOCK_DEG = 75.0
CHECKED_RATE_HZ = 5.0
DOUBTFUL_SHARE = 0.01


def _checked_joint(motion: Motion) -> tuple[FloatArray, FloatArray]:
    rows = slice(None, None, max(1, int(motion.rate_hz / CHECKED_RATE_HZ)))
    return motion.time_s[rows], rotations.relative(
        *(segment.orientation[rows] for segment in motion.joint or ())
    )


def _impossible(joint: FloatArray) -> BoolArray:
    angles_deg = tilt_twist_deg(joint)
    return np.count_nonzero((angles_deg < LOWEST_DEG) | (angles_deg > HIGHEST_DEG), axis=1) > 0


def posture_notices(motion: Motion, convention: str) -> tuple[list[Notice], bool]:
    """The warnings, and whether so much is impossible that nothing can be trusted."""
    if not motion.joint:
        return [], False
    time_s, joint = _checked_joint(motion)
    message = (
        "the angles are beyond what a back can do: check the sensors' attachment, --forward and --neutral"
    )
    impossible = _impossible(joint)
    notices = span_notices("implausible", message, None, spans_s(impossible, time_s))
    if convention != "tilt-twist":
        locked = np.abs(euler_deg(joint, convention)[:, 1]) > GIMBAL_LOCK_DEG
        message = f"the {convention} sequence is near gimbal lock, so two of its angles are unreliable"
        notices += span_notices("gimbal_lock", message, None, spans_s(locked, time_s))
    return notices, bool(impossible.mean() > DOUBTFUL_SHARE)
