"""Simulated trials: a person, a movement, two sensors and the true angles."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from trunkml.kinematics.angles import inclination_deg
from trunkml.recording import ANGLES, Recording, Sensor
from trunkml.settings import POSTURES, require_choice
from trunkml.simulation.body import Body
from trunkml.simulation.daily_life import TABLE_SHARE, daily_life, true_activities
from trunkml.simulation.movements import HANDLING_S, NEUTRAL_S, Actor
from trunkml.simulation.people import Person, make_person
from trunkml.simulation.protocol import free_movement, held_postures
from trunkml.simulation.randomness import generator
from trunkml.simulation.sensors import VirtualSensor
from trunkml.simulation.settings import RATES_HZ, TRIALS, SensorSettings, require_range
from trunkml.simulation.shift import work_shift

FREE_MOVEMENT_S = 60.0
SHIFT_S = 1200.0
_PIECE_ROWS = 20_000
# A gyroscope row needs its neighbours' skin wobble, which needs their neighbours' positions.
_MARGIN_ROWS = 2


@dataclass(frozen=True, eq=False)
class SimulatedTrial:
    """A recording with its truth: `time_s` and the five angles, and activities. Only a shift has tasks."""

    recording: Recording
    truth: pd.DataFrame
    neutral_s: tuple[float, float]
    tasks: pd.DataFrame | None
    activities: pd.DataFrame | None = None


class Simulation:
    """One trial, computed in pieces so that its length costs no memory.

    `person` is a Person or the seed of one. `duration_s` applies to free movement and shifts;
    held postures take as long as they take.
    """

    def __init__(
        self,
        kind: str,
        person: Person | int = 0,
        *,
        seed: int = 0,
        duration_s: float | None = None,
        rate_hz: float = 50.0,
        sensors: SensorSettings | None = None,
        one_sided: bool = False,
        improved: bool = False,
    ) -> None:
        require_choice("the trial", kind, TRIALS)
        require_range("the rate in Hz", rate_hz, *RATES_HZ)
        if duration_s is None:
            duration_s = SHIFT_S if kind in ("shift", "daily_life") else FREE_MOVEMENT_S
        require_range("the duration in seconds", duration_s, 5, 3.6e6)
        person = person if isinstance(person, Person) else make_person(person)
        rng = generator("trial", kind, person.seed, seed)
        table_s = TABLE_SHARE * duration_s if kind == "daily_life" else 0.0
        actor = Actor(person, rng, seated=kind == "free_sitting", table_s=table_s)
        worn_s = table_s and table_s + HANDLING_S
        self.neutral_s = (worn_s + NEUTRAL_S[0], worn_s + NEUTRAL_S[1])
        self.tasks = None
        if kind == "shift":
            self.tasks = work_shift(actor, duration_s, one_sided, improved)
        elif kind == "daily_life":
            daily_life(actor, duration_s)
            duration_s = actor.script.time_s
        elif kind in POSTURES:
            held_postures(actor, kind)
            duration_s = actor.script.time_s
        else:
            free_movement(actor, duration_s, walking=kind == "free_walking")
        self.name, self.rate_hz, self.rows = f"simulated_{kind}", rate_hz, round(duration_s * rate_hz)
        self.body = Body(person, actor.script.keyframes(), rng)
        slopes_deg = {"pelvis": person.sacrum_slope_deg, "thorax": person.upper_back_slope_deg}
        session = int(rng.integers(2**31))
        self.sensors = {
            site: VirtualSensor(
                site, sensors or SensorSettings(), wearer=person.seed, seed=session, slope_deg=slope_deg
            )
            for site, slope_deg in slopes_deg.items()
        }

    def pieces(self) -> Iterator[tuple[Recording, pd.DataFrame]]:
        """Consecutive stretches of the recording, each with its true angles."""
        inner = slice(_MARGIN_ROWS, -_MARGIN_ROWS)
        for first in range(0, self.rows, _PIECE_ROWS):
            stop = min(first + _PIECE_ROWS, self.rows)
            time_s = np.arange(first - _MARGIN_ROWS, stop + _MARGIN_ROWS) / self.rate_hz
            paths, sensors = self.body.paths(time_s), {}
            for site, sensor in self.sensors.items():
                signals = sensor.measure(time_s, paths[site]).signals
                sensors[site] = _sensor({name: values[inner] for name, values in signals.items()})
            thorax = paths["thorax"]
            assert thorax.joint_deg is not None
            truth = np.column_stack([time_s, thorax.joint_deg, inclination_deg(thorax.orientation)])
            yield (
                Recording(time_s[inner], sensors, self.name, format="simulation"),
                pd.DataFrame(truth[inner], columns=["time_s", *ANGLES]),
            )

    def run(self) -> SimulatedTrial:
        """The whole trial in memory."""
        recordings, truths = zip(*self.pieces(), strict=True)
        sensors = {
            site: _sensor(
                {
                    name: np.concatenate([piece.sensors[site].signals[name] for piece in recordings])
                    for name in sensor.signals
                }
            )
            for site, sensor in recordings[0].sensors.items()
        }
        time_s = np.concatenate([piece.time_s for piece in recordings])
        recording = Recording(time_s, sensors, self.name, format="simulation")
        activities = true_activities(self.body.keyframes, self.rows / self.rate_hz)
        return SimulatedTrial(
            recording, pd.concat(truths, ignore_index=True), self.neutral_s, self.tasks, activities
        )


def simulate_trial(
    kind: str = "free_standing",
    person: Person | int = 0,
    *,
    seed: int = 0,
    duration_s: float | None = None,
    rate_hz: float = 50.0,
    sensors: SensorSettings | None = None,
    one_sided: bool = False,
) -> SimulatedTrial:
    """Simulate one trial in memory. The same arguments give the same trial.

    kind: "flexion", "lateral" or "rotation" (held postures, of their own length); "free_standing",
        "free_walking" or "free_sitting" (a minute by default); "shift" (20 minutes by default); or
        "daily_life" (about as long), with sitting back, lying, and the sensors on a table at each end.
    person: a number that picks the person, and how their sensors sit.
    seed: picks the movement and the noise.
    one_sided: whether a shift twists mostly to the left.
    """
    return Simulation(
        kind, person, seed=seed, duration_s=duration_s, rate_hz=rate_hz, sensors=sensors, one_sided=one_sided
    ).run()


def _sensor(signals: dict[str, np.ndarray]) -> Sensor:
    return Sensor(
        signals.get("quaternion"), signals.get("acc_ms2"), signals.get("gyr_rads"), signals.get("mag")
    )
