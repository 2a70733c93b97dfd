"""Three repetitions of an arm movement, from rest with the arm hanging."""

import numpy as np

from trunkml.kinematics import rotations
from trunkml.kinematics.angles import from_tilt_twist_deg
from trunkml.simulation.clinical.performance import Event, Performance, ramp, turn, worn_at

# Flexion, abduction and internal rotation at the target, in degrees.
TARGETS_DEG = {
    "flexion": (130, 0, 0),
    "abduction": (0, 120, 0),
    "rotation": (0, 0, -60),
    "reach": (85, 20, 25),
}
REST_S = 2.5


def arm(
    rng: np.random.Generator, rate_hz: float, movement: str = "reach", side: str = "right"
) -> Performance:
    way_s = rng.uniform(1.2, 2.0)
    each_s = 2 * way_s + 0.5
    time_s = np.arange(0, 2 * REST_S + 3 * each_s, 1 / rate_hz)
    out = np.zeros(len(time_s))
    events: list[Event] = []
    for start_s in REST_S + each_s * np.arange(3):
        out += rng.uniform(0.8, 1.1) * (ramp(time_s, start_s, way_s) - ramp(time_s, start_s + way_s, way_s))
        events += [
            (name, side, start_s + part * way_s)
            for part, name in enumerate(("movement_start", "target", "movement_end"))
        ]

    flexion_deg, abduction_deg, rotation_deg = np.outer(TARGETS_DEG[movement], out)
    leftward = 1 if side == "left" else -1
    raised = rotations.multiply(
        turn(-rotations.LEFT, flexion_deg), turn(leftward * rotations.FORWARD, abduction_deg)
    )
    joint = rotations.multiply(raised, turn(-leftward * rotations.UP, rotation_deg))
    thorax = from_tilt_twist_deg(np.outer(out, rng.normal(0, 4, 3)))
    humerus = rotations.multiply(thorax, joint)
    shoulder_m = rotations.rotate(thorax, np.array([0, 0.18 * leftward, 0.45]))
    paths = {
        "thorax": worn_at(0, thorax, rotations.rotate(thorax, np.array([-0.08, 0, 0.45]))),
        "upper_arm": worn_at(
            -90 * leftward,
            humerus,
            shoulder_m + rotations.rotate(humerus, np.array([0, 0.04 * leftward, -0.18])),
            np.column_stack([flexion_deg, abduction_deg, rotation_deg]),
        ),
    }
    elevation_deg = np.degrees(np.arccos(np.clip(rotations.rotate(joint, rotations.UP)[:, 2], -1, 1)))
    truth = {
        "flexion_deg": flexion_deg,
        "abduction_deg": abduction_deg,
        "rotation_deg": rotation_deg,
        "elevation_deg": elevation_deg,
    }
    return Performance(time_s, paths, truth, events, {"thorax": 15.0})
