"""From supine onto the left side and back, led by the head; then onto the right and back, led by the hips."""

import numpy as np

from trunkml.kinematics import rotations
from trunkml.kinematics.angles import from_tilt_twist_deg
from trunkml.simulation.clinical.performance import Event, Performance, ramp, turn, worn_at

LIE_S = 3.0
TRUNK_RADIUS_M = 0.11


def roll(rng: np.random.Generator, rate_hz: float) -> Performance:
    roll_s, lead_s, size_deg = rng.uniform([1.5, 0.2, 70], [3.5, 0.4, 100])
    each_s = roll_s + 2 * lead_s + LIE_S
    time_s = np.arange(0, LIE_S + 4 * each_s, 1 / rate_hz)
    turned_deg, effort = np.zeros((3, len(time_s))), np.zeros(len(time_s))
    events: list[Event] = []
    for number, way in enumerate((1, -1, -1, 1)):
        start_s, side = LIE_S + number * each_s, "left" if way > 0 else "right"
        delays_s = lead_s * (np.array([2, 1, 0]) if number < 2 else np.arange(3))
        turned_deg += [way * size_deg * ramp(time_s, start_s + delay_s, roll_s) for delay_s in delays_s]
        effort += np.sin(np.pi * ramp(time_s, start_s, roll_s + 2 * lead_s))
        events += [("roll_start", side, start_s), ("roll_end", side, start_s + roll_s + 2 * lead_s)]

    hips_rad, on_side = np.radians(turned_deg[0]), turned_deg[0] / size_deg
    orientation = rotations.multiply(turn(rotations.LEFT, -90), turn(rotations.UP, turned_deg[0]))
    # The trunk rolls without slipping. The head lies along -x, so the person's left is +y.
    centre_m = np.outer(TRUNK_RADIUS_M * hips_rad, rotations.LEFT)
    position_m = centre_m + rotations.rotate(orientation, TRUNK_RADIUS_M * rotations.FORWARD)
    paths = {"abdomen": worn_at(180, orientation, position_m)}
    truth = {
        "abdomen_roll_deg": turned_deg[0],
        "speed_m_s": np.linalg.norm(np.gradient(position_m, axis=0), axis=1) * rate_hz,
    }
    for joint, site, twist_deg, lift_deg in zip(
        ("trunk", "neck"), ("sternum", "forehead"), np.diff(turned_deg, axis=0), (10, 25), strict=True
    ):
        # People lift and curl as they turn, and on their side they sag towards the mattress or the pillow.
        flexion_deg = lift_deg * (rng.uniform(0.5, 1) * effort + rng.uniform(0, 0.5) * on_side**2)
        angles_deg = np.column_stack([flexion_deg, rng.normal(0, lift_deg / 5) * on_side, twist_deg])
        centre_m = centre_m + rotations.rotate(orientation, 0.15 * rotations.UP)
        orientation = rotations.multiply(orientation, from_tilt_twist_deg(angles_deg))
        centre_m = centre_m + rotations.rotate(orientation, 0.15 * rotations.UP)
        paths[site] = worn_at(
            180, orientation, centre_m + rotations.rotate(orientation, 0.1 * rotations.FORWARD), angles_deg
        )
        truth |= {f"{joint}_flexion_deg": flexion_deg, f"{joint}_rotation_deg": twist_deg}
    return Performance(time_s, paths, truth, events, {"sternum": 15.0, "forehead": 10.0})
