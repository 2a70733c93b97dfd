"""The causal path: blocks of samples in, angles out.

Whatever is learnt from the stream is learnt at fixed times on its clock, from the rows before them.
Blocks are cut at those times, so the result depends neither on their sizes nor on later samples.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from trunkml.arrays import FloatArray
from trunkml.errors import InputError, Notice
from trunkml.kinematics.angles import joint_angles_deg, segment_inclination_deg
from trunkml.kinematics.orientation.sources import PLAIN_BIAS_RADS
from trunkml.learning.model import Model
from trunkml.live import few_rows
from trunkml.live import neutral as neutrals
from trunkml.live.blocks import Recent, between, resampled, rows_of
from trunkml.live.checks import signal_notices
from trunkml.live.classes import Classes
from trunkml.live.drift import BLOCK_S
from trunkml.live.fit import EVEN_HZ, FACING, Fit
from trunkml.live.neutral import LONGEST_S, STILL_DEG, STILL_S, Neutral
from trunkml.live.orientation import SensorPath
from trunkml.recording import ANGLES, Recording
from trunkml.settings import POSTURES, AngleSettings, Thresholds
from trunkml.sites import MAIN_SITES, in_order, main_sites

SEEK_EVERY_S = 0.25
KEPT_S = 6.0
CHECK_EVERY_S = 2.0
CHECKED_S = 120.0
MOST_NOTICES = 50
# The notices that a new neutral pose does not mend.
LASTING = ("unit", "convention", "neutral", "model")
# Someone who has asked for the neutral pose gets one: in this time, twice the movement passes as still.
PATIENCE_S = 3.0


@dataclass(frozen=True, eq=False)
class Measured:
    """The five angles, a column each, and the model's answer, which holds for all these rows."""

    time_s: FloatArray
    angles_deg: FloatArray
    classes: dict[str, Any]


class AnglePath:
    """`waiting` says why there is no neutral pose yet, or no new one; it is None otherwise."""

    def __init__(
        self, settings: AngleSettings, thresholds: Thresholds | None = None, model: Model | None = None
    ) -> None:
        self.settings, self.classes = settings, Classes(model) if model else None
        self.thresholds = thresholds or (model.thresholds if model else Thresholds())
        self.sensors: dict[str, SensorPath] = {}
        self.fit: Fit | None = None
        self.neutral_samples: Recording | None = None
        self.waiting: str | None = "Stand upright and still."
        self.notices = list(model.notices(None, settings) if model else ())
        self.time_s = -np.inf
        self._given_s = settings.neutral_s
        self._asked_s: float | None = None
        self._due_s = dict.fromkeys(("neutral", "fit", "check", "classes"), np.inf)
        self._answer: dict[str, Any] = {}

    def ask_for_neutral(self) -> None:
        """Take the next still moment."""
        self._given_s, self._asked_s, self.waiting = None, self.time_s, "Stand upright and still."
        self._due_s["neutral"] = self.time_s + STILL_S

    def prepare(self, layout: Recording) -> None:
        """Refuse sensors that cannot give what is asked. The first block does this if nobody has."""
        settings, main = self.settings, main_sites(layout.sensors)
        wanted = [site for pair in (settings.pairs or {}).values() for site in pair]
        wanted += self.classes.model.features.sites if self.classes else ()
        for site in (
            *wanted,
            *({*settings.forward, *settings.reverse_acc} - set(MAIN_SITES)),
            *(() if main else ["thorax"]),
        ):
            layout.sensor(site)
        self._needed = in_order({*main, *wanted})
        self.sensors = {site: SensorPath(site, layout.sensors[site], settings) for site in self._needed}
        given_s = np.ptp(self._given_s) + 1 if self._given_s else 0.0
        keep_s = max(KEPT_S, given_s, self.classes.reach_s if self.classes else 0.0)
        self.measurable = self._measurable()
        self._raw, self._oriented = Recent(keep_s), Recent(keep_s)

    def _measurable(self) -> dict[str, tuple[str, ...]]:
        """The angles that the sensors can give, each with the sites that it comes from."""
        main = main_sites(self.sensors)
        pairs = {angle: (self.settings.pairs or {}).get(angle, main) for angle in POSTURES}
        headed = {site for site, own in self.sensors.items() if (own.source or own.best) != "accelerometer"}
        joints = {angle: pair for angle, pair in pairs.items() if len(headed.intersection(pair)) == 2}
        return joints | dict.fromkeys(("inclination", "side_inclination"), main[-1:])

    def feed(self, block: Recording) -> list[Measured]:
        if not len(block.time_s):
            return []
        times_s = np.concatenate([[self.time_s], block.time_s])
        if not ((times_s[1:] > times_s[:-1]).all() and np.isfinite(times_s[-1])):
            raise InputError("the times do not rise", "Feed each sample once, in order, with its time.")
        if not self.sensors:
            self.prepare(block)
        block = Recording(block.time_s, {site: block.sensor(site) for site in self.sensors})
        if self.time_s == -np.inf:
            self._start(block.time_s[0])
        measured, start = [], 0
        while start < len(block.time_s):
            self._learn(block.time_s[start])
            stop = int(block.time_s.searchsorted(min(self._due_s.values()), side="right"))
            whole = start == 0 and stop == len(block.time_s)
            measured += self._pass(block if whole else rows_of(block, slice(start, stop)))
            start = stop
        return measured

    def _start(self, first_s: float) -> None:
        self._asked_s = None if self._asked_s is None else first_s
        self._due_s["neutral"] = max(self._given_s[1], first_s) if self._given_s else first_s + STILL_S
        self._due_s["check"], self._checked_until_s = first_s + CHECK_EVERY_S, first_s + CHECKED_S

    def _pass(self, raw: Recording) -> list[Measured]:
        """Rows within which nothing falls due, apart from sensors that come back."""
        block = Recording(raw.time_s, {s: own(raw.time_s, raw.sensors[s]) for s, own in self.sensors.items()})
        self._raw.add(raw)
        self._oriented.add(block)
        self.time_s = float(raw.time_s[-1])
        if self.fit is None:
            return [Measured(raw.time_s, np.full((len(raw.time_s), len(ANGLES)), np.nan), {})]
        measured = []
        while returns := self.fit.returns(block):
            site = min(returns, key=returns.__getitem__)
            if row := returns[site]:
                measured.append(self._measure(rows_of(block, slice(row)), self.fit))
                block = rows_of(block, slice(row, None))
            self._note(self.fit.rejoin(site, rows_of(block, slice(1))))
        return [*measured, self._measure(block, self.fit)]

    def _measure(self, block: Recording, fit: Fit) -> Measured:
        fit.passed(block)
        segments, angles_deg = fit.segments(block), np.full((len(block.time_s), len(ANGLES)), np.nan)
        angles_deg[:, 3:] = segment_inclination_deg(segments[fit.main[-1]])
        by_pair: dict[tuple[str, ...], FloatArray] = {}
        for column, posture in enumerate(POSTURES):
            if pair := self.measurable.get(posture):
                if pair not in by_pair:
                    relative = few_rows.relative(*(segments[site].orientation for site in pair))
                    by_pair[pair] = joint_angles_deg(relative, self.settings.convention)
                angles_deg[:, column] = by_pair[pair][:, column]
        return Measured(block.time_s, angles_deg, self._answer)

    def _learn(self, next_s: float) -> None:
        """Do what fell due before the row at this time. What a gap passed over is done once."""

        def due(task: str, every_s: float) -> float | None:
            if not self._due_s[task] < next_s:
                return None
            last_s = self._due_s[task] + every_s * (np.ceil((next_s - self._due_s[task]) / every_s) - 1)
            self._due_s[task] = max(last_s + every_s, next_s)
            return float(last_s)

        if (end_s := due("neutral", SEEK_EVERY_S)) is not None:
            self._seek_neutral(end_s)
        if (end_s := due("check", CHECK_EVERY_S)) is not None:
            self._check(end_s)
        if self.fit and (end_s := due("fit", BLOCK_S)) is not None:
            self.notices = [notice for notice in self.notices if notice.code != FACING]
            self._note(self.fit.review(self._cleaned(self._oriented), end_s))
        if self.fit and self.classes and (end_s := due("classes", self.classes.every_s)) is not None:
            fresh = end_s - self.time_s < self.classes.every_s
            self._answer = self.classes.answer(self._cleaned(self._oriented), self.fit) if fresh else {}

    def _cleaned(self, recent: Recent) -> Recording:
        block = recent.whole()
        return Recording(block.time_s, {s: own.cleaned(block.sensors[s]) for s, own in self.sensors.items()})

    def _check(self, end_s: float) -> None:
        for recent in (self._raw, self._oriented):
            recent.whole()  # to forget the oldest rows
        if end_s < self._checked_until_s:
            even = resampled(
                self._cleaned(self._raw), end_s - 0.1 + np.arange(-2 * CHECK_EVERY_S * EVEN_HZ, 0) / EVEN_HZ
            )
            self._note(signal_notices(even))
            for site, own in self.sensors.items():
                change_rads = own.learn_bias(
                    rows_of(even, slice(len(even.time_s) // 2, None)).sensors[site], EVEN_HZ
                )
                if np.linalg.norm(change_rads) > PLAIN_BIAS_RADS:
                    message = "its gyroscope has a large bias, which makes rotation unsure; calibrate it"
                    self._note([Notice("unit", message, site)])
                if self.fit:
                    self.fit.bias_changed(site, change_rads)

    def _seek_neutral(self, end_s: float) -> None:
        """A still pose counts at once, and is lengthened for as long as the person stays in it."""
        given_s, self._given_s = self._given_s, None
        growing = self.fit.neutral if self.fit and not self.waiting else None
        span_s = given_s or (growing.span_s[0] if growing else end_s - STILL_S, end_s)
        held = between(self._oriented.whole(), *span_s)
        poses = neutrals.poses_in(held, span_s)
        if given_s:
            absent = [site for site in self._needed if site not in poses]
            message = "no data in the given neutral pose, so the next still moment is taken"
            self._note(Notice("neutral", message, site, *given_s) for site in absent)
            if not absent:
                self._take(Neutral(span_s, "given", poses))
                self._due_s["neutral"] = np.inf
            return
        asked = self._asked_s is not None
        waited_s = 0.0 if self._asked_s is None or growing else span_s[0] - self._asked_s
        unstated = [
            s for s in self._needed if not (asked or s in self.settings.forward or held.sensors[s].anatomical)
        ]
        obstacle = neutrals.obstacle(poses, self._needed, unstated, STILL_DEG * (1 + waited_s / PATIENCE_S))
        if not obstacle:
            self._take(Neutral(span_s, "asked" if asked else "still", poses))
        elif not growing:
            self.waiting = obstacle
        if growing and (obstacle or end_s - span_s[0] > LONGEST_S - SEEK_EVERY_S / 2):
            self._due_s["neutral"] = np.inf

    def _take(self, neutral: Neutral) -> None:
        self.neutral_samples = raw = between(self._raw.whole(), *neutral.span_s)
        self.notices = [notice for notice in self.notices if notice.code in LASTING]
        facings, sources = {}, {}
        for site, own in self.sensors.items():
            assert own.source
            pose, sensor, sources[site] = neutral.poses[site], raw.sensors[site], own.source
            facings[site] = neutrals.facing_of(site, sensor, pose, self.settings)
            own.flickers = neutrals.flickers(sensor, own.source == "fusion")
            if facings[site].basis == "guessed":
                self._note(
                    [Notice("forward", "its forward axis was guessed; give --forward SITE=AXIS", site)]
                )
            if pose.restless_deg > neutrals.RESTLESS_DEG:
                self._note([Notice("restless", "it moved in the neutral pose; take that again", site)])
            if own.source == "accelerometer":
                self._note(
                    [
                        Notice(
                            "accelerometer_only",
                            "an accelerometer alone gives tilt only, and mistakes fast movement for tilt",
                            site,
                        )
                    ]
                )
        self.fit, self.waiting = Fit(neutral, facings, sources, self.settings), None
        self.measurable, end_s = self._measurable(), neutral.span_s[1]
        self._due_s["fit"] = end_s + BLOCK_S
        self._due_s["classes"] = end_s if self.classes else np.inf
        self._checked_until_s = end_s + CHECKED_S

    def _note(self, notices: Iterable[Notice]) -> None:
        self.notices = list(dict.fromkeys([*self.notices, *notices]))[-MOST_NOTICES:]
