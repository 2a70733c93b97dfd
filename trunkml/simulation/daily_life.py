"""An easy day, with all that is not work in it, and what the person was doing when."""

import numpy as np
import pandas as pd

from trunkml.simulation.movements import Actor
from trunkml.simulation.script import Keyframes

TABLE_SHARE = 0.05
_STEPPING_MS = 0.25


def daily_life(actor: Actor, duration_s: float) -> None:
    """Walk, stand, sit, sit back and lie down, twice over; then take the sensors off."""
    part_s = duration_s / 16
    for _ in range(2):
        actor.walk(1.5 * part_s)
        actor.wait(0.8 * part_s, part_s)
        actor.sit_down()
        actor.wait(0.5 * part_s, 0.7 * part_s)
        actor.sit_back(part_s)
        actor.lie(1.2 * part_s)
        actor.wait(3, 6)
        actor.stand_up()
        actor.walk(0.5 * part_s)
        actor.wait(3, 6)
    actor.take_off(TABLE_SHARE * duration_s)


def true_activities(keyframes: Keyframes, duration_s: float) -> pd.DataFrame:
    """`start_s, end_s, activity`, to the second. Putting on and taking off count as not worn."""
    pose = keyframes.at(np.arange(0.5, duration_s))
    moving = np.hypot(pose["speed_ms"], pose["sidestep_ms"]) > _STEPPING_MS
    names = np.select(
        [pose["unworn"] > 0, pose["lying"] > 0.5, pose["seated"] > 0.5, moving],
        ["not_worn", "lying", "sitting", "walking"],
        "standing",
    )
    starts = np.flatnonzero(np.append(True, names[1:] != names[:-1]))
    ends_s = np.append(starts[1:], duration_s)
    return pd.DataFrame({"start_s": starts.astype(float), "end_s": ends_s, "activity": names[starts]})
