"""What the steps of calibration look at: one fitting's signals, their outline, and the activities in it."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from operator import itemgetter

import numpy as np

from trunkml.activity.classes import Activity
from trunkml.activity.fittings import Fitting
from trunkml.arrays import BoolArray
from trunkml.kinematics.orientation.sources import Oriented, Source
from trunkml.kinematics.outline import Outline, outline_of
from trunkml.recording import Recording, changed
from trunkml.sites import main_sites


@dataclass(frozen=True, eq=False)
class Scene:
    """`recording` holds the `rows` of the whole one, with NaN where a sensor was not worn."""

    recording: Recording
    sources: Mapping[str, Source]
    activity: Activity
    fitting: Fitting
    rows: slice

    @cached_property
    def outline(self) -> Outline:
        return outline_of(self.recording)

    @property
    def main(self) -> tuple[str, ...]:
        return main_sites(self.sources)

    def during(self, *activities: str) -> BoolArray:
        """For the rows of the outline."""
        outline = self.outline
        rows = self.rows.start + np.arange(len(outline.time_s)) * outline.stride + outline.stride // 2
        return self.activity.at_rows(self.activity.among(*activities), rows)

    def have_headings(self, outline: Outline) -> bool:
        return outline.paired and all(self.sources[site] != "accelerometer" for site in outline.tracks)


def scenes_of(worn: Oriented, activity: Activity) -> list[Scene]:
    recording, scenes = worn.recording, []
    for fitting in activity.fittings:
        last = fitting is activity.fittings[-1]
        rows = slice(
            activity.row(fitting.seconds.start), None if last else activity.row(fitting.seconds.stop)
        )
        sensors = {site: changed(recording.sensors[site], itemgetter(rows)) for site in worn.sources}
        own = replace(recording, time_s=recording.time_s[rows], sensors=sensors)
        own.__dict__["rate_hz"] = recording.rate_hz  # costly to work out again, and the same
        scenes.append(Scene(own, worn.sources, activity, fitting, rows))
    return scenes
