"""A verdict with its grounds, and the one place that decides what an unmeasured angle does to it."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import reduce
from operator import and_
from typing import Literal

import numpy as np

from trunkml.risk.exposure.spans import NEVER, Spans
from trunkml.risk.exposure.tasks import Scope
from trunkml.risk.exposure.trace import ANGLE_NAMES, Trace
from trunkml.risk.rules.common import Method, Rule
from trunkml.wording import duration, listed, percent

# "unknown": too little was measured to call it green. "unrated": the method gives a figure and no judgement.
Level = Literal["unrated", "green", "unknown", "yellow", "red"]
LEVELS: tuple[Level, ...] = ("unrated", "green", "unknown", "yellow", "red")
NOT_MEASURED = "not measured"
MAX_MOMENTS = 5
SHORTEST_RATE_S = 180.0
ARM_WORDS = {"upper_arm": "arm", "upper_arm_left": "left arm", "upper_arm_right": "right arm"}
ANGLE_WORDS = {
    "inclination": "inclination",
    "side_inclination": "side inclination",
    "flexion": "spine flexion",
    "lateral": "spine side bend",
    "rotation": "twist",
    "side_bend": "side bend",
    **{arm: f"{words} elevation" for arm, words in ARM_WORDS.items()},
}


@dataclass(frozen=True)
class Moment:
    start_s: float
    duration_s: float


@dataclass(frozen=True, kw_only=True)
class Verdict:
    """What one rule says of one task on one day, or of all that day's work when `task` is None.

    `moments` are the longest of the stretches that caused it, and `caused_s` is the length of them all.
    """

    id: str
    task: str | None
    method: str
    title: str
    topic: str
    level: Level
    outcome: str
    evidence: str
    value: float | None
    unit: str
    borderline: bool = False
    lower_bound: bool = False
    caused_s: float | None
    moments: tuple[Moment, ...]
    rule: str
    source: str
    confirmed: bool
    day: int = 1

    def with_shortfall(self, reason: str) -> "Verdict":
        """As a lower bound, which is never green."""
        bounded = replace(self, evidence=f"{self.evidence} {reason}", lower_bound=True)
        return replace(bounded, level="unknown", outcome="incomplete") if self.level == "green" else bounded


@dataclass(frozen=True, eq=False)
class Result:
    """What a rule found in the time that was measured. `shortfall` says why that may be too little.

    A `value` that is not known is NaN.
    """

    level: Level
    outcome: str
    evidence: str
    value: float
    unit: str
    causes: Spans = NEVER
    shortfall: str = ""


@dataclass(frozen=True, eq=False)
class Criterion:
    """One rule of a method, in words, with the angles that it reads."""

    id: str
    method: Method
    figures: Rule
    title: str
    topic: str
    rule: str
    angles: tuple[str, ...]

    def measured_s(self, trace: Trace, scope: Scope) -> float:
        return trace.valid_s(self.angles, scope.spans)

    def verdict(self, trace: Trace, scope: Scope, result: Result) -> Verdict:
        measured = self.measured_s(trace, scope) > 0
        shortfall = " ".join(filter(None, [self._missing(trace, scope), result.shortfall]))
        level, outcome, evidence = result.level, result.outcome, result.evidence
        if not measured:
            level = "unrated" if level == "unrated" else "unknown"
            outcome, evidence = NOT_MEASURED, f"{_named(self.angles)} not measured."
        if self.angles == ("side_bend",) and len(result.causes - trace.valid["lateral"]):
            evidence += " Read from side inclination, which twisting while bent also raises."
        longest = result.causes[np.argsort(-result.causes.duration_s.round(3), kind="stable")[:MAX_MOMENTS]]
        verdict = Verdict(
            id=self.id,
            task=scope.task,
            method=self.method.name,
            title=self.title,
            topic=self.topic,
            level=level,
            outcome=outcome,
            evidence=evidence,
            value=result.value if measured and not np.isnan(result.value) else None,
            unit=result.unit,
            caused_s=result.causes.total_s if measured else None,
            moments=tuple(map(Moment, longest.start_s.tolist(), longest.duration_s.tolist())),
            rule=self.rule,
            source=self.method.source,
            confirmed=self.figures.confirmed,
            day=scope.day,
        )
        return verdict.with_shortfall(shortfall) if measured and shortfall else verdict

    def _missing(self, trace: Trace, scope: Scope) -> str:
        valid_s = trace.valid_s(ANGLE_NAMES, scope.spans)
        needed_s = valid_s * trace.general.least_coverage_percent / 100
        short = [angle for angle in self.angles if trace.valid_s((angle,), scope.spans) < needed_s]
        if not short:
            return ""
        known_s = reduce(and_, (trace.valid[angle] for angle in short), scope.spans).total_s
        extent = f"measured for only {percent(known_s / valid_s)} of the time" if known_s else NOT_MEASURED
        return f"{_named(short)} {extent}, so this is a lower bound."


def _named(angles: Iterable[str]) -> str:
    words = [ANGLE_WORDS[angle] for angle in angles]
    return f"{listed(words).capitalize()} {'were' if len(words) > 1 else 'was'}"


def worst(levels: Iterable[Level]) -> Level:
    return max(levels, key=LEVELS.index, default="unrated")


def share(part_s: float, whole_s: float) -> float:
    """Zero of nothing: `Criterion.verdict` discards such a result as not measured."""
    return part_s / whole_s if whole_s else 0.0


def per_min(count: int, valid_s: float) -> float:
    """Never stretched from a short time: two bends in twenty seconds may be all that there were."""
    return 60 * count / max(valid_s, SHORTEST_RATE_S)


def times(count: int) -> str:
    return {1: "once", 2: "twice"}.get(count, f"{count} times")


def describe_holds(holds: Spans, static_s: float) -> str:
    if not len(holds):
        return f"Never held over {static_s:g} s."
    if len(holds) == 1:
        return f"One hold over {static_s:g} s, lasting {_length(holds.longest_s)}."
    return f"{len(holds)} holds over {static_s:g} s, the longest {_length(holds.longest_s)}."


def _length(seconds: float) -> str:
    """With decimals, so that a hold of 4.04 s does not read as one of just 4."""
    return f"{seconds:.2f} s" if seconds < 10 and round(seconds, 1) % 1 == 0 else duration(seconds)
