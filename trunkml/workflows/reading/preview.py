"""What a person needs to see before scoring: the angles, the activities, and what calibration assumed."""

from dataclasses import dataclass
from functools import cache, partial

import numpy as np
import pandas as pd

from trunkml.errors import Notice
from trunkml.io.read import Source, read_recording
from trunkml.io.settings import ReadSettings
from trunkml.kinematics import rotations
from trunkml.kinematics.angles import trunk_angles
from trunkml.kinematics.arms import Arms
from trunkml.kinematics.motion import Segment
from trunkml.settings import AngleSettings
from trunkml.sites import default_forward
from trunkml.workflows.reading.days import motions

# A sensor on a sloping back can lean further than 45 degrees, and still face along the same axis.
SAME_AXIS_COSINE = 0.45


@dataclass(frozen=True, eq=False)
class Preview:
    """`forward` is the axis that points forward, for each sensor that the angles come from."""

    angles: pd.DataFrame
    rate_hz: float
    activities: pd.DataFrame
    neutral_s: tuple[float, float] | None
    forward: dict[str, str]
    notices: tuple[Notice, ...]
    doubts: tuple[str, ...]
    assumptions: tuple[str, ...]


def preview(
    source: Source, read: ReadSettings, settings: AngleSettings, calibration: Source | None = None
) -> Preview:
    """Calibrated just as for scoring. Of several days, the neutral pose and axes are the first day's."""
    angles, activities, forward, neutral_s = [], [], dict[str, str](), None
    notices, doubts, assumptions = list[Notice](), list[str](), list[str]()
    arms = Arms(settings, None if calibration is None else cache(partial(read_recording, calibration, read)))
    for piece, motion in motions(source, read, settings, calibration):
        assert motion.activity is not None
        trunk = trunk_angles(motion)
        raised = arms.measure(piece.recording, motion, trunk["inclination_deg"].to_numpy())
        angles.append(trunk.assign(**raised.columns))
        activities.append(motion.activity.table(motion.time_s))
        rate_hz, neutral_s = motion.rate_hz, neutral_s or motion.neutral_s
        for site in motion.angle_sites:
            forward.setdefault(site, settings.forward.get(site) or _forward_axis(site, motion.segments[site]))
        notices += (*motion.notices, *raised.notices)
        doubts += motion.doubts
        assumptions += (*motion.assumptions, *raised.assumptions)
    return Preview(
        pd.concat(angles, ignore_index=True),
        rate_hz,
        pd.concat(activities, ignore_index=True),
        neutral_s,
        forward,
        tuple(dict.fromkeys(notices)),
        tuple(dict.fromkeys(doubts)),
        tuple(dict.fromkeys(assumptions)),
    )


def _forward_axis(site: str, segment: Segment) -> str:
    forward = rotations.rotate(segment.mounting, rotations.FORWARD)
    usual = rotations.axis_vector(default_forward(site, segment.sensor.anatomical))
    along = float(usual @ forward)
    return rotations.nearest_axis(np.sign(along) * usual if abs(along) > SAME_AXIS_COSINE else forward)
