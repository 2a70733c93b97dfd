"""Rising from a chair: twice into standing and back, then once into a short walk."""

import numpy as np

from trunkml.arrays import FloatArray
from trunkml.kinematics import rotations
from trunkml.simulation.clinical.performance import Event, Performance, ramp, turn
from trunkml.simulation.clinical.walk import stepping_m
from trunkml.simulation.sensors import SegmentPath

SENSOR_FROM_HIPS_M = np.array([-0.1, 0.0, 0.15])
SIT_S, STEPS = 2.0, 6


def rise(rng: np.random.Generator, rate_hz: float) -> Performance:
    lean_s, lift_s = rng.uniform(0.8, 1.8) * np.array([0.9, 1.1])
    lean_deg, height_m, step_s, speed_m_s = rng.uniform([25, 0.3, 0.5, 0.7], [45, 0.42, 0.65, 1.1])
    seat_off_s = 0.65 * lean_s
    up_s = seat_off_s + lift_s
    starts_s = SIT_S + np.arange(3) * (2 * up_s + 1 + SIT_S)
    time_s = np.arange(0, starts_s[-1] + up_s + (STEPS + 1) * step_s + 3, 1 / rate_hz)

    def risen(since_s: FloatArray) -> FloatArray:
        """Flexion in degrees, and the hips' way forward and up in metres."""
        flexion = lean_deg * (ramp(since_s, 0, lean_s) - 0.8 * ramp(since_s, lean_s, up_s - lean_s))
        return np.array(
            [
                flexion,
                0.3 * ramp(since_s, 0.3 * lean_s, lift_s),
                height_m * ramp(since_s, seat_off_s - 0.1, lift_s),
            ]
        )

    # Sitting down is rising in reverse.
    pose = risen(time_s - starts_s[-1]) + sum(
        risen(up_s + 0.5 - np.abs(time_s - start_s - up_s - 0.5)) for start_s in starts_s[:-1]
    )
    flexion_deg, forward_m, up_m = pose
    strike_s = starts_s[-1] + up_s
    stopping = ramp(time_s, strike_s + (STEPS - 1) * step_s, 2 * step_s)
    forward_m += (
        np.cumsum(speed_m_s * (ramp(time_s, strike_s - 0.7 * lift_s, 0.8 * lift_s) - stopping)) / rate_hz
    )
    stepping = ramp(time_s, strike_s - step_s, step_s) - stopping
    orientation = turn(rotations.LEFT, flexion_deg)
    position_m = np.column_stack([forward_m, 0 * up_m, up_m]) + rotations.rotate(
        orientation, SENSOR_FROM_HIPS_M
    )
    position_m += stepping[:, None] * stepping_m((time_s - strike_s) / step_s, step_s, speed_m_s)

    velocity = np.gradient(position_m, axis=0) * rate_hz
    truth = {
        "flexion_deg": flexion_deg,
        "forward_velocity_m_s": velocity[:, 0],
        "vertical_velocity_m_s": velocity[:, 2],
    }
    after_s = {"flexion_start": 0, "seat_off": seat_off_s, "flexion_end": lean_s}
    events: list[Event] = [
        (name, "", start_s + at_s) for start_s in starts_s for name, at_s in after_s.items()
    ]
    events.append(("heel_strike", "left", strike_s))
    return Performance(
        time_s, {"pelvis": SegmentPath(orientation, position_m)}, truth, events, {"pelvis": 5.0}
    )
