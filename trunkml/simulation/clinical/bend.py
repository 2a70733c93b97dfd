"""A range-of-motion test: twice forwards and backwards, to either side, and twisting either way."""

import numpy as np

from trunkml.kinematics import rotations
from trunkml.kinematics.angles import from_tilt_twist_deg
from trunkml.settings import POSTURES
from trunkml.simulation.clinical.performance import Event, Performance, ramp
from trunkml.simulation.sensors import SegmentPath

STAND_S, PAUSE_S, ATTEMPTS = 3.0, 0.4, 2
# The plane, the side, and the least and greatest range with its sign.
DIRECTIONS = (
    *((0, "", 50, 80), (0, "", -15, -30)),
    *((1, "left", -20, -40), (1, "right", 20, 40)),
    *((2, "left", 30, 55), (2, "right", -30, -55)),
)


def bend(rng: np.random.Generator, rate_hz: float) -> Performance:
    out_s, hip_shares = rng.uniform(0.9, 1.4), rng.uniform([0.3, 0.1, 0.15], [0.6, 0.3, 0.4])
    each_s = 2 * out_s + PAUSE_S
    time_s = np.arange(0, 2 * STAND_S + ATTEMPTS * len(DIRECTIONS) * each_s, 1 / rate_hz)
    total_deg = np.zeros((len(time_s), 3))
    events: list[Event] = []
    for number, (plane, side, least_deg, greatest_deg) in enumerate(ATTEMPTS * DIRECTIONS):
        start_s, size_deg = STAND_S + number * each_s, least_deg + rng.random() * (greatest_deg - least_deg)
        total_deg[:, plane] += size_deg * (
            ramp(time_s, start_s, out_s) - ramp(time_s, start_s + out_s, out_s)
        )
        events.append(("peak", side, start_s + out_s))
    parts_deg = {"total": total_deg, "hip": hip_shares * total_deg, "spine": (1 - hip_shares) * total_deg}
    pelvis, thorax = from_tilt_twist_deg(parts_deg["hip"]), from_tilt_twist_deg(total_deg)
    sacrum_m = rotations.rotate(pelvis, np.array([-0.1, 0.0, 0.1]))
    upper_back_m = sacrum_m + sum(rotations.rotate(own, 0.2 * rotations.UP) for own in (pelvis, thorax))
    paths = {
        "pelvis": SegmentPath(pelvis, sacrum_m),
        "thorax": SegmentPath(thorax, upper_back_m, parts_deg["spine"]),
    }
    truth = {
        f"{part}_{plane}_deg": own[:, index]
        for part, own in parts_deg.items()
        for index, plane in enumerate(POSTURES)
    }
    return Performance(time_s, paths, truth, events, {"pelvis": 15.0, "thorax": 20.0})
