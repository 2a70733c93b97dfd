"""The kinematic chain from hips to thorax, which turns poses into the paths of the sensor sites."""

import numpy as np

from trunkml.arrays import FloatArray
from trunkml.kinematics import rotations
from trunkml.kinematics.angles import from_tilt_twist_deg
from trunkml.simulation.people import Person
from trunkml.simulation.randomness import wander
from trunkml.simulation.script import Keyframes
from trunkml.simulation.sensors import SegmentPath

# Offsets in segment axes, as shares of body height.
_HIP_HEIGHT = 0.53
_HIP_TO_L5 = np.array([-0.025, 0.0, 0.055])
_HIP_TO_SACRUM_SKIN = np.array([-0.07, 0.0, 0.055])
_L5_TO_T10 = np.array([0.0, 0.0, 0.125])
_T10_TO_UPPER_BACK_SKIN = np.array([-0.04, 0.0, 0.125])

# Flexion, lateral bending and rotation, first of the spine and then of the pelvis.
_SWAY_DEG = np.array([0.7, 0.5, 0.7, 0.5, 0.5, 0.8])
_FIDGET_DEG = np.array([0.15, 0.1, 0.15, 0.08, 0.08, 0.1])
_SPINE_LEAD_S = 0.1
_TYPICAL_SPEED_MS = 1.3


class Body:
    """A person's movement as a function of time, so any stretch of it can be computed alone."""

    def __init__(self, person: Person, keyframes: Keyframes, rng: np.random.Generator) -> None:
        self.person, self.keyframes = person, keyframes
        self._sway = wander(rng, 3.1, 8)
        self._fidget = wander(rng, 0.47, 6)
        self._stride_variation = wander(rng, 2.3, 3)
        self._counter_rotation_lag = rng.uniform(0.2, 1.0)

    def paths(self, time_s: FloatArray) -> dict[str, SegmentPath]:
        """Where the pelvis and thorax sensors are at evenly spaced times; travel starts at the origin."""
        # The spine starts a movement, and the thorax a turn, just before the pelvis does.
        pose, ahead = self.keyframes.at(time_s), self.keyframes.at(time_s + _SPINE_LEAD_S)
        turning_deg = ahead["heading_deg"] - pose["heading_deg"]
        spine_deg = np.stack(
            [ahead["flexion_deg"], ahead["lateral_deg"], ahead["rotation_deg"] + 0.5 * turning_deg], axis=-1
        )
        pelvis_deg = np.stack([pose[f"pelvis_{name}_deg"] for name in ("tilt", "side", "turn")], axis=-1)

        standing = 1 - pose["seated"]
        sway = self._sway(time_s) * pose["restlessness"][:, None]
        small_deg = sway[:, :6] * _SWAY_DEG + self._fidget(time_s) * np.outer(
            pose["restlessness"], _FIDGET_DEG
        )
        spine_deg += small_deg[:, :3]
        spine_deg[:, 0] += 0.2 * np.sin(2 * np.pi * 0.25 * time_s)  # breathing
        pelvis_deg += small_deg[:, 3:] * (0.2 + 0.8 * standing[:, None])

        # The hips move against a bend, which keeps the weight over the feet.
        lean = np.radians(pelvis_deg[:, :2] + 0.5 * spine_deg[:, :2])
        hip_m = np.stack(
            [
                standing * (0.006 * sway[:, 6] - 0.13 * np.sin(lean[:, 0])) - 0.25 * pose["seated"],
                standing * (0.006 * sway[:, 7] + 0.15 * np.sin(lean[:, 1])),
                _HIP_HEIGHT * self.person.height_m - pose["drop_m"],
            ],
            axis=-1,
        )
        # Turning on the spot takes steps too.
        effort_ms = np.sqrt(pose["speed_ms"] ** 2 + pose["sidestep_ms"] ** 2 + (0.025 * turning_deg) ** 2)
        gait_spine_deg, gait_pelvis_deg, gait_hip_m = self._gait(time_s, effort_ms / _TYPICAL_SPEED_MS)

        heading = rotations.about_vertical(np.radians(pose["heading_deg"]))
        velocity_ms = np.stack([pose["speed_ms"], pose["sidestep_ms"], np.zeros_like(time_s)], axis=-1)
        velocity_ms = rotations.rotate(heading, velocity_ms)
        travel_m = (np.cumsum(velocity_ms, axis=0) - velocity_ms / 2) * (time_s[1] - time_s[0])
        return self._chain(
            travel_m + rotations.rotate(heading, hip_m + gait_hip_m),
            rotations.multiply(heading, from_tilt_twist_deg(pelvis_deg + gait_pelvis_deg)),
            spine_deg + gait_spine_deg,
            pose["unworn"] if pose["unworn"].any() else None,
        )

    def _gait(self, time_s: FloatArray, effort: FloatArray) -> tuple[FloatArray, FloatArray, FloatArray]:
        """What walking adds to the spine's angles, the pelvis's angles and the hips' position."""
        variation = self._stride_variation(time_s)
        stride = np.pi * self.person.steps_per_s * time_s + 0.25 * variation[:, 0]
        step = 2 * stride
        swing = (effort * self.person.gait_swing * (1 + 0.1 * variation[:, 1]))[:, None]
        pelvis_deg = np.stack(
            [1.2 * np.sin(step + 0.6), 3.0 * np.sin(stride + 0.9), 4.5 * np.cos(stride)], -1
        )
        thorax_deg = np.stack(
            [
                3.0 + 1.0 * np.sin(step + 2.0),
                -1.3 * np.sin(stride + 0.3),
                -2.8 * np.cos(stride - self._counter_rotation_lag),
            ],
            axis=-1,
        )
        # The higher harmonics are the jolt of each heel strike.
        hip_m = np.stack(
            [
                0.011 * np.sin(step) + 0.0009 * np.sin(2 * step + 0.4),
                0.02 * np.sin(stride) + 0.0012 * np.sin(3 * stride + 1.0),
                -0.018 * np.cos(step) - 0.0012 * np.cos(2 * step - 1.0) - 0.0003 * np.cos(3 * step - 1.5),
            ],
            axis=-1,
        )
        bounce = (effort * (1 + 0.08 * variation[:, 2]))[:, None]
        return swing * (thorax_deg - pelvis_deg), swing * pelvis_deg, bounce * hip_m

    def _chain(
        self, hip_m: FloatArray, pelvis: FloatArray, spine_deg: FloatArray, unworn: FloatArray | None
    ) -> dict[str, SegmentPath]:
        def offset_m(orientation: FloatArray, shares: FloatArray) -> FloatArray:
            return rotations.rotate(orientation, shares * self.person.height_m)

        # The lower spine does much of a bend and little of a twist.
        lower_spine = rotations.multiply(pelvis, from_tilt_twist_deg(spine_deg * [0.5, 0.45, 0.2]))
        thorax = rotations.multiply(pelvis, from_tilt_twist_deg(spine_deg))
        t10_m = hip_m + offset_m(pelvis, _HIP_TO_L5) + offset_m(lower_spine, _L5_TO_T10)
        return {
            "pelvis": SegmentPath(pelvis, hip_m + offset_m(pelvis, _HIP_TO_SACRUM_SKIN), spine_deg, unworn),
            "thorax": SegmentPath(
                thorax, t10_m + offset_m(thorax, _T10_TO_UPPER_BACK_SKIN), spine_deg, unworn
            ),
        }
