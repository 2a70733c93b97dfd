"""A recording or a simulated person, played at the pace of its own clock."""

import math
from collections.abc import Iterable

import numpy as np

from trunkml.errors import Notice
from trunkml.live.blocks import GAP_S, rows_of
from trunkml.live.sources.source import SensorState, Source
from trunkml.recording import Recording

MOST_ROWS = 2000


class Replay(Source):
    """`pieces` follow each other in time. At speed 0 it does not wait."""

    def __init__(self, pieces: Iterable[Recording], speed: float = 1.0) -> None:
        self._pieces, self._speed = iter(pieces), speed
        self._piece = first = next(self._pieces)
        self.name, self.sensors = first.name, rows_of(first, slice(0)).sensors
        self._notices, self._first_s, self._row = list(first.notices), float(first.time_s[0]), 0
        self._started_s: float | None = None
        self._played_s, self._heard_s = self._first_s, dict.fromkeys(self.sensors, self._first_s)
        self.patience_s = max(self.patience_s, GAP_S / (speed or 1))

    def read(self, now_s: float, last: bool = False) -> Recording | None:
        if self.ended or last:
            return None
        self._started_s = now_s if self._started_s is None else self._started_s
        until_s = self._first_s + (now_s - self._started_s) * self._speed if self._speed else math.inf
        due = int(self._piece.time_s.searchsorted(until_s, side="right"))
        stop = min(due, self._row + MOST_ROWS)
        block = rows_of(self._piece, slice(self._row, stop)) if stop > self._row else None
        self._row, self.hurried = stop, stop < due or not self._speed
        self._played_s = float(block.time_s[-1]) if block and self.hurried else until_s
        for site, sensor in block.sensors.items() if block else ():
            known = np.logical_or.reduce([~np.isnan(values[:, 0]) for values in sensor.signals.values()])
            if block and known.any():
                self._heard_s[site] = block.time_s[known][-1]
        if stop == len(self._piece.time_s):
            following = next(self._pieces, None)
            self._piece, self._row, self.ended = following or self._piece, 0, following is None
        return block

    def states(self, now_s: float) -> dict[str, SensorState]:
        return {
            site: SensorState("ok" if self._played_s - heard_s <= GAP_S else "silent")
            for site, heard_s in self._heard_s.items()
        }

    def notices(self) -> list[Notice]:
        return self._notices
