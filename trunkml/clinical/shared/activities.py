"""What the person is doing at each row, so that a protocol does not find its movement in another one."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from trunkml.activity.classes import find_activity
from trunkml.activity.names import CODES
from trunkml.arrays import BoolArray, FloatArray, IntArray
from trunkml.kinematics.signals.quality import screen
from trunkml.kinematics.signals.timing import regularise
from trunkml.recording import Recording
from trunkml.sites import THIGHS

ON_FOOT = ("walking", "running")


@dataclass(frozen=True, eq=False)
class Doing:
    """An activity for each row. It is found by the second, and so is vague about where a movement starts."""

    codes: IntArray

    def among(self, *names: str) -> BoolArray:
        return np.isin(self.codes, [CODES[name] for name in names])


def doing(recording: Recording, site: str, forward: Mapping[str, str], time_s: FloatArray) -> Doing:
    """At these times, from one trunk sensor of a recording as it was read, and a thigh if there is one."""
    sensors = {name: sensor for name, sensor in recording.sensors.items() if name in (site, *THIGHS)}
    even = screen(regularise(replace(recording, sensors=sensors)))
    activity = find_activity(even, forward)
    return Doing(activity.at_rows(activity.codes, np.searchsorted(even.time_s, time_s)))
