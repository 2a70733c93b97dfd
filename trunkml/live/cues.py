"""When to sound: at the targets of a protocol, and as feedback at work. All times are the stream's."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal

from trunkml.arrays import FloatArray
from trunkml.live.blocks import GAP_S
from trunkml.live.settings import ANGLE_NAMES, TWO_SIDED, CueSettings

# A time that is due to the last bit should not wait for another sample.
_ROUNDING_S = 1e-9
_SIDES = {"lateral": ("left", "right"), "side_inclination": ("left", "right"), "rotation": ("right", "left")}


@dataclass(frozen=True)
class Cue:
    time_s: float
    cue: Literal["reached", "held", "warning", "alert"]
    angle: str
    set_deg: float
    angle_deg: float

    def __str__(self) -> str:
        over = "over " if self.cue in ("warning", "alert") else ""
        what = f"{self.angle.replace('_', ' ')} {over}{abs(self.set_deg):g}°"
        side = _SIDES.get(self.angle, ("backward", ""))[self.angle_deg > 0]
        return f"{self.cue.capitalize()}: {what} {side}".strip()


class _Target:
    """It is reached on the way out from upright, and counts anew once the angle has come well back."""

    def __init__(self, angle: str, set_deg: float, settings: CueSettings) -> None:
        self.angle, self.set_deg, self._settings = angle, set_deg, settings
        self.column = ANGLE_NAMES.index(angle)
        self._sign, self._back_deg = math.copysign(1, set_deg), min(settings.tolerance_deg, abs(set_deg) / 2)
        self.reached = self.held = False
        self.since_s = math.nan

    def step(self, time_s: float, angle_deg: float) -> Cue | None:
        past_deg = (angle_deg - self.set_deg) * self._sign
        if not self.reached:
            if not past_deg >= 0:
                return None
            self.reached, self.since_s = True, time_s
            return Cue(time_s, "reached", self.angle, self.set_deg, angle_deg)
        if past_deg < -self._back_deg:
            self.reached = self.held = False
        if self.held or not (self.reached and past_deg <= self._settings.tolerance_deg):
            self.since_s = math.nan
        elif math.isnan(self.since_s):
            self.since_s = time_s
        elif time_s - self.since_s >= self._settings.hold_s - _ROUNDING_S:
            self.held, self.since_s = True, math.nan
            return Cue(time_s, "held", self.angle, self.set_deg, angle_deg)
        return None


class _Level:
    def __init__(self, angle: str, limit_deg: float, rank: int, settings: CueSettings) -> None:
        self.angle, self.limit_deg, self.rank, self._settings = angle, limit_deg, rank, settings
        self.column, self._two_sided = ANGLE_NAMES.index(angle), angle in TWO_SIDED
        self.since_s, self.on = math.nan, False

    def step(self, time_s: float, angle_deg: float) -> None:
        size_deg = abs(angle_deg) if self._two_sided else angle_deg
        if not size_deg >= self.limit_deg - self._settings.hysteresis_deg:
            self.since_s = math.nan
        elif size_deg > self.limit_deg and math.isnan(self.since_s):
            self.since_s = time_s
        self.on = time_s - self.since_s >= self._settings.dwell_s - _ROUNDING_S


class Cues:
    """An unknown angle interrupts a hold or a dwell, and sounds nothing."""

    def __init__(self, settings: CueSettings) -> None:
        self.settings = settings
        self._targets = [
            _Target(angle, one, settings)
            for angle, own in settings.targets.items()
            for one in sorted(set(own), key=abs)
        ]
        self._levels = [
            _Level(angle, own[rank - 1], rank, settings)
            for rank in (2, 1)
            for angle, own in settings.feedback.items()
        ]
        self._watchers: list[_Target | _Level] = [*self._targets, *self._levels]
        self._time_s, self._sounded_s, self._sounded_rank = math.nan, -math.inf, 0

    def feed(self, time_s: FloatArray, angles_deg: FloatArray) -> Iterator[Cue]:
        for now_s, row in zip(time_s.tolist(), angles_deg.tolist(), strict=True):
            if now_s - self._time_s > GAP_S:
                for watcher in self._watchers:
                    watcher.since_s = math.nan
            self._time_s = now_s
            for target in self._targets:
                if cue := target.step(now_s, row[target.column]):
                    yield cue
            for level in self._levels:
                level.step(now_s, row[level.column])
                # An alert does not wait for the rest after a warning.
                if level.on and (
                    level.rank > self._sounded_rank
                    or now_s - self._sounded_s >= self.settings.rest_s - _ROUNDING_S
                ):
                    self._sounded_s, self._sounded_rank = now_s, level.rank
                    kind: Literal["warning", "alert"] = "alert" if level.rank == 2 else "warning"
                    yield Cue(now_s, kind, level.angle, level.limit_deg, row[level.column])

    def levels(self) -> dict[str, int]:
        """The angles that are at a level now: 1 for a warning, 2 for an alert."""
        return {level.angle: level.rank for level in reversed(self._levels) if level.on}

    def holds(self) -> dict[str, float]:
        """For each angle at a target, the share of the hold that is done."""
        return {
            target.angle: (self._time_s - target.since_s) / self.settings.hold_s
            for target in self._targets
            if not math.isnan(target.since_s)
        }
