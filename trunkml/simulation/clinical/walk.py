"""Standing, walking out, turning, walking back and standing, with five sensors along the spine."""

import numpy as np

from trunkml.arrays import FloatArray
from trunkml.kinematics import rotations
from trunkml.kinematics.angles import from_tilt_twist_deg
from trunkml.settings import POSTURES
from trunkml.simulation.clinical.performance import Event, Performance, ramp
from trunkml.simulation.sensors import SegmentPath

# Each site, the height of the segment above it, and how far its skin leans forward.
SPINE = {"s1": (0.1, 20.0), "l3": (0.1, 0.0), "t12": (0.16, -10.0), "t6": (0.16, 5.0), "c7": (0.0, 30.0)}
STAND_S, STEPS = 3.0, 36
DOUBLE_SUPPORT_STEPS = 0.22
# The body's weight comes onto the foot this long after the heel touches.
LOADING_STEPS = 0.08


def stepping_m(steps: FloatArray, step_s: float, speed_m_s: float) -> FloatArray:
    """The trunk's movement about its steady course. The left heel strikes at even `steps`."""
    harmonics = np.arange(1, 7)
    phase = 2 * np.pi * np.multiply.outer(steps - LOADING_STEPS, harmonics)
    reach_m = speed_m_s * (step_s / (2 * np.pi * harmonics)) ** 2
    # Forward acceleration is a sawtooth that drops at loading, where the vertical one peaks.
    forward = np.sin(phase) @ (1.3 * reach_m / harmonics * np.exp(-((harmonics / 5) ** 2)))
    up = -np.cos(phase) @ (1.8 * reach_m * np.exp(-((harmonics / 2.2) ** 2)))
    return np.column_stack([forward, 0.022 * np.sin(np.pi * (steps - LOADING_STEPS)), up])


def walk(rng: np.random.Generator, rate_hz: float) -> Performance:
    step_s = rng.uniform(0.48, 0.75)
    speed_m_s = rng.uniform(0.35, 0.42) / step_s**2
    time_s = np.arange(0, 2 * STAND_S + STEPS * step_s, 1 / rate_hz)
    end_s = STAND_S + STEPS * step_s
    steps = (time_s - STAND_S) / step_s
    walking = ramp(time_s, STAND_S, 1.2 * step_s) - ramp(time_s, end_s - 1.2 * step_s, 1.2 * step_s)
    direction = rotations.about_vertical(np.pi * ramp(time_s, (STAND_S + end_s) / 2 - 1.25, 2.5))
    course_m = (
        np.cumsum(rotations.rotate(direction, np.outer(speed_m_s * walking, rotations.FORWARD)), axis=0)
        / rate_hz
    )
    position_m = course_m + rotations.rotate(
        direction, walking[:, None] * stepping_m(steps, step_s, speed_m_s)
    )

    truth: dict[str, FloatArray] = {}
    paths, orientation = {}, direction
    for level, (site, (height_m, _)) in enumerate(SPINE.items()):
        # The segments above the pelvis turn against it, which keeps the head steady.
        sizes_deg = rng.uniform([0.5, 2, 2], [2, 4, 5]) * (1 if level == 0 else -0.45)
        cycle = np.pi * np.multiply.outer(steps, [2, 1, 1]) + [0, -0.8, -np.pi / 2] + rng.normal(0, 0.3, 3)
        angles_deg = walking[:, None] * (sizes_deg * np.sin(cycle) + [rng.uniform(-1, 3), 0, 0])
        orientation = rotations.multiply(orientation, from_tilt_twist_deg(angles_deg))
        paths[site] = SegmentPath(orientation, position_m, angles_deg)
        position_m = position_m + rotations.rotate(orientation, height_m * rotations.UP)
        truth |= {f"{site}_{plane}_deg": angle for plane, angle in zip(POSTURES, angles_deg.T, strict=True)}
    events: list[Event] = []
    for step in range(1, STEPS):
        side = "right" if step % 2 else "left"
        events.append(("toe_off", side, STAND_S + (step - 1 + DOUBLE_SUPPORT_STEPS) * step_s))
        events.append(("heel_strike", side, STAND_S + step * step_s))
    return Performance(time_s, paths, truth, events, {site: slope for site, (_, slope) in SPINE.items()})
