"""Blocks of samples: short recordings that follow each other."""

from collections.abc import Sequence
from dataclasses import replace
from operator import itemgetter

import numpy as np

from trunkml.arrays import FloatArray
from trunkml.kinematics import rotations
from trunkml.kinematics.signals.timing import interpolate
from trunkml.recording import Recording, Sensor, changed

# A sensor that is silent for longer has dropped out.
GAP_S = 0.25


def rows_of(block: Recording, rows: slice) -> Recording:
    pick = itemgetter(rows)
    return Recording(block.time_s[rows], {site: changed(own, pick) for site, own in block.sensors.items()})


def between(block: Recording, start_s: float, end_s: float) -> Recording:
    """Both ends are included."""
    time_s = block.time_s
    return rows_of(block, slice(time_s.searchsorted(start_s), time_s.searchsorted(end_s, side="right")))


def joined(blocks: Sequence[Recording]) -> Recording:
    def whole(site: str, first: Sensor) -> Sensor:
        parts = [block.sensors[site] for block in blocks]
        signals = {name: np.concatenate([getattr(part, name) for part in parts]) for name in first.signals}
        return replace(first, **signals)  # type: ignore[arg-type]

    if len(blocks) == 1:
        return blocks[0]
    sensors = {site: whole(site, first) for site, first in blocks[0].sensors.items()}
    return Recording(np.concatenate([block.time_s for block in blocks]), sensors)


def resampled(block: Recording, time_s: FloatArray) -> Recording:
    """On other rows, which stay empty in gaps."""

    def on_rows(name: str, values: FloatArray) -> FloatArray:
        if not len(values):
            return np.full((len(time_s), values.shape[1]), np.nan)
        if name == "quaternion":
            return rotations.normalise(interpolate(block.time_s, rotations.continuous(values), time_s, GAP_S))
        return interpolate(block.time_s, values, time_s, GAP_S)

    sensors = {
        site: replace(own, **{name: on_rows(name, values) for name, values in own.signals.items()})  # type: ignore[arg-type]
        for site, own in block.sensors.items()
    }
    return Recording(time_s, sensors)


class Recent:
    """The last seconds of a stream."""

    def __init__(self, keep_s: float) -> None:
        self.keep_s = keep_s
        self._blocks: list[Recording] = []

    def add(self, block: Recording) -> None:
        self._blocks.append(block)

    def whole(self) -> Recording:
        """This is also when older rows are forgotten."""
        block = joined(self._blocks)
        self._blocks = [between(block, block.time_s[-1] - self.keep_s, np.inf)]
        return self._blocks[0]
