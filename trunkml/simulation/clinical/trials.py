"""Recordings of the clinical protocols, with the truth."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from trunkml.kinematics import rotations
from trunkml.recording import Recording
from trunkml.settings import AXES, AngleSettings, require_choice
from trunkml.simulation.clinical.arm import TARGETS_DEG, arm
from trunkml.simulation.clinical.bend import bend
from trunkml.simulation.clinical.rise import rise
from trunkml.simulation.clinical.roll import roll
from trunkml.simulation.clinical.walk import walk
from trunkml.simulation.randomness import generator
from trunkml.simulation.sensors import VirtualSensor
from trunkml.simulation.settings import SensorSettings, require_range

TRUNK_MOVEMENTS = {"gait": walk, "sit-to-walk": rise, "rolling": roll, "range-of-motion": bend}
# A movement's place seeds its sensors' noise, so a new one goes at the end.
MOVEMENTS = (
    "gait",
    "sit-to-walk",
    "rolling",
    *(f"shoulder-{name}" for name in TARGETS_DEG),
    "range-of-motion",
)


@dataclass(frozen=True, eq=False)
class SimulatedMovement:
    """`truth` and `events` are named as in the protocol's result. `angles` says how the sensors sit."""

    recording: Recording
    truth: pd.DataFrame
    events: pd.DataFrame
    angles: AngleSettings


def simulate_movement(
    movement: str,
    person: int = 0,
    *,
    rate_hz: float = 100.0,
    side: str = "right",
    sensors: SensorSettings = SensorSettings(signals="raw"),
) -> SimulatedMovement:
    """A recording for a clinical protocol. A person's number fixes how they move and how the sensors sit.

    movement: "gait", "sit-to-walk", "rolling", "range-of-motion", or "shoulder-" with flexion, abduction,
        rotation or reach.
    side: which arm moves.
    """
    require_choice("the movement", movement, MOVEMENTS)
    require_choice("the side", side, ("left", "right"))
    require_range("the sample rate in Hz", rate_hz, 10, 2000)
    rng = generator(movement, person)
    if movement in TRUNK_MOVEMENTS:
        done = TRUNK_MOVEMENTS[movement](rng, rate_hz)
    else:
        done = arm(rng, rate_hz, movement.removeprefix("shoulder-"), side)
    signals, up = {}, {}
    for site, path in done.paths.items():
        slope_deg = done.slopes_deg.get(site, 0.0)
        sensor = VirtualSensor(
            site, sensors, wearer=person, seed=MOVEMENTS.index(movement), slope_deg=slope_deg
        )
        signals[site] = sensor.measure(done.time_s, path)
        headward = rotations.up_in_own_axes(sensor.placement)
        up[site] = AXES[int(np.argmax([headward @ rotations.axis_vector(axis) for axis in AXES]))]
    return SimulatedMovement(
        Recording(done.time_s, signals, f"simulated {movement}", format="simulation"),
        pd.DataFrame({"time_s": done.time_s, **done.truth}),
        pd.DataFrame(done.events, columns=["event", "side", "time_s"]).sort_values(
            "time_s", ignore_index=True
        ),
        AngleSettings(up=up, forward={"thorax": "-z"} if "thorax" in signals else {}),
    )
