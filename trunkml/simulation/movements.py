"""Everyday movements, each done in a person's own way."""

import numpy as np

from trunkml.simulation.people import Person
from trunkml.simulation.script import Pose, Script

NEUTRAL_S = (0.5, 3.5)
SEAT_DROP_M = 0.4
HANDLING_S = 8.0


class Actor:
    """A person who adds movements to a script. Once the sensors are on, each stands still for a moment."""

    def __init__(
        self, person: Person, rng: np.random.Generator, seated: bool = False, table_s: float = 0.0
    ) -> None:
        self.person, self.rng = person, rng
        self.script = Script(
            Pose(heading_deg=rng.uniform(-180, 180), seated=float(seated), unworn=float(table_s > 0))
        )
        if table_s:
            self.script.hold(table_s)
            self.script.move(HANDLING_S, unworn=0.0)
        self.script.hold(NEUTRAL_S[1] + 0.5)
        self.script.move(0.5, restlessness=1.0)
        self.resting_flexion_deg = 0.0
        self.resting_tilt_deg = 0.0
        self.resting_drop_m = 0.0

    def side(self, share_positive: float = 0.5) -> float:
        return 1.0 if self.rng.random() < share_positive else -1.0

    def wait(self, shortest_s: float, longest_s: float) -> None:
        self.script.hold(self.rng.uniform(shortest_s, longest_s))

    def pose(
        self,
        flexion_deg: float = 0.0,
        lateral_deg: float = 0.0,
        rotation_deg: float = 0.0,
        *,
        hips_deg: float = 0.0,
        squat_m: float = 0.0,
        haste: float = 1.0,
        **others: float,
    ) -> None:
        """Move the spine to these angles from its resting pose, as far as the person can."""
        person, now = self.person, self.script.pose
        flexion = min(self.resting_flexion_deg + flexion_deg, person.flexion_range_deg)
        lateral = _within(lateral_deg + person.skew * flexion_deg, person.lateral_range_deg)
        rotation = _within(rotation_deg + person.coupling * lateral_deg, person.rotation_range_deg)
        pelvis_freedom = (1 - 0.85 * others.get("seated", now.seated)) * self.rng.uniform(0.6, 1.4)
        target = {
            "flexion_deg": flexion,
            "lateral_deg": lateral,
            "rotation_deg": rotation,
            "pelvis_tilt_deg": self.resting_tilt_deg + hips_deg,
            "pelvis_side_deg": lateral * person.side_hip_share * pelvis_freedom,
            "pelvis_turn_deg": rotation * person.twist_hip_share * pelvis_freedom,
        }
        travel_deg = sum((angle - getattr(now, name)) ** 2 for name, angle in target.items()) ** 0.5
        drop_m = self.resting_drop_m + squat_m
        duration_s = 0.7 + travel_deg / 65 + 1.5 * abs(drop_m - now.drop_m)
        speed = person.pace * haste * self.rng.uniform(0.85, 1.15)
        self.script.move(duration_s / speed, **target, drop_m=drop_m, **others)

    def bend(
        self, forward_deg: float, lateral_deg: float = 0.0, rotation_deg: float = 0.0, **others: float
    ) -> None:
        """Lean the thorax forward by this much in all, sharing it between hips and spine."""
        share = min(0.9, self.person.hip_share * self.rng.uniform(0.7, 1.3))
        share *= 1 - 0.5 * self.script.pose.seated
        self.pose(
            forward_deg * (1 - share), lateral_deg, rotation_deg, hips_deg=forward_deg * share, **others
        )

    def relax(self, **others: float) -> None:
        """Return to rest, though never to quite the same pose."""
        flexion, lateral, rotation, hips = self.rng.normal(0, (1.5, 0.8, 1.2, 1.0))
        self.pose(flexion, lateral, rotation, hips_deg=hips, **others)

    def turn(self, angle_deg: float) -> None:
        duration_s = (0.9 + abs(angle_deg) / 90) / self.person.pace
        self.script.move(duration_s, heading_deg=self.script.pose.heading_deg + angle_deg)

    def set_off(self) -> None:
        self.relax(speed_ms=self.person.walking_speed_ms * self.rng.uniform(0.75, 1.1), haste=0.7)

    def stop(self) -> None:
        self.script.move(self.rng.uniform(1.0, 1.6), speed_ms=0.0, sidestep_ms=0.0)

    def walk(self, duration_s: float) -> None:
        """Walk with a corner every few seconds, and stop."""
        end_s = self.script.time_s + duration_s
        self.set_off()
        while end_s - self.script.time_s > 6:
            self.wait(1.5, min(12, end_s - self.script.time_s - 3))
            self.turn(self.side() * self.rng.uniform(15, 120))
        self.script.hold(max(0.3, end_s - self.script.time_s - 1.3))
        self.stop()

    def shuffle(self) -> None:
        """A step or two sideways or backwards: people do not always go where they face."""
        forward, sideways = self.rng.uniform(-0.4, 0.2), self.side() * self.rng.uniform(0.2, 0.5)
        self.script.move(0.8, speed_ms=forward, sidestep_ms=sideways)
        self.stop()

    def lift(self, rotation_deg: float = 0.0) -> None:
        """Reach something low by stooping or squatting, and come up again."""
        squat = self.rng.random()
        forward_deg = self.rng.uniform(55, 95) - 30 * squat
        lateral_deg = self.rng.normal(-0.3 * rotation_deg, 3)
        self.bend(forward_deg, lateral_deg, rotation_deg, squat_m=0.05 + 0.3 * squat)
        self.wait(0.3, 1.5)
        self.relax()

    def sit_down(self) -> None:
        self.bend(self.rng.uniform(25, 40), squat_m=0.6 * SEAT_DROP_M)
        # The pelvis rolls back on a seat, and the spine rounds to keep the head up.
        self.resting_tilt_deg = -self.rng.uniform(5, 20)
        self.resting_flexion_deg = self.rng.uniform(-2, 10) - self.resting_tilt_deg
        self.resting_drop_m = SEAT_DROP_M
        self.relax(seated=1.0)

    def stand_up(self) -> None:
        self.pose(self.rng.uniform(3, 10), hips_deg=self.rng.uniform(25, 40))
        self.resting_flexion_deg = self.person.slouch_deg
        self.resting_tilt_deg = self.resting_drop_m = 0.0
        self.relax(seated=0.0, haste=1.3)

    def sit_back(self, duration_s: float) -> None:
        """From sitting, rest against a sloping backrest."""
        self.pose(self.rng.uniform(-8, 0), hips_deg=-self.rng.uniform(15, 22), restlessness=0.4)
        self.script.hold(duration_s)
        self.relax(restlessness=1.0)

    def lie(self, duration_s: float) -> None:
        """From sitting, lie on the back, then on one side, and sit up again."""
        flat = {"flexion_deg": 0.0, "lying": 1.0, "restlessness": 0.2}
        self.script.move(3.0, pelvis_tilt_deg=-self.rng.uniform(75, 90), pelvis_side_deg=0.0, **flat)
        self.script.hold(duration_s / 2)
        self.script.move(3.0, pelvis_tilt_deg=0.0, pelvis_side_deg=self.side() * self.rng.uniform(75, 90))
        self.script.hold(duration_s / 2)
        self.relax(lying=0.0, restlessness=1.0)

    def take_off(self, table_s: float) -> None:
        """Lay the sensors on a table."""
        self.script.move(HANDLING_S, unworn=1.0)
        self.script.hold(table_s)


def _within(value: float, limit: float) -> float:
    return max(-limit, min(limit, value))
