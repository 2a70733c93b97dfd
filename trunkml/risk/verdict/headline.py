"""Does this work need changing? One level and one sentence, from the verdicts that rest on enough time."""

from collections.abc import Sequence
from dataclasses import dataclass

from trunkml.risk.exposure.spans import TOLERANCE_S
from trunkml.risk.exposure.tasks import Scope
from trunkml.risk.exposure.trace import ANGLE_NAMES, Trace
from trunkml.risk.rules.limits import General
from trunkml.risk.verdict.criterion import Level, Verdict, worst
from trunkml.wording import listed

# A breach that lasts this long without a break deserves a look, however long the day.
UNBROKEN_S = 60.0
LEAST_S = 2.0
OPENINGS: dict[Level, str] = {
    "red": "This work needs changing: trunk postures went beyond recommended limits",
    "yellow": "Trunk postures in this work need a closer look",
    "unknown": "Nothing that was measured calls for a change, but not every rule could be checked",
    "green": "The trunk postures that were checked do not call for a change",
    "unrated": "No rule that gives a judgement was applied",
}
# For when more than the trunk decides the level.
WIDER_OPENINGS: dict[Level, str] = {
    "red": "This work needs changing: it went beyond recommended limits",
    "yellow": "This work needs a closer look",
}
TOPIC_WORDS = {
    "bend": "bending",
    "lean back": "leaning back",
    "side bend": "side bending",
    "twist": "twisting",
    "arm": "raised arms",
    "lifting": "lifting",
    "posture": "the whole-body posture",
}


@dataclass(frozen=True)
class Headline:
    """`counted` are the verdicts that bear on it, each with the level at which it does."""

    level: Level
    sentence: str
    counted: tuple[tuple[Verdict, Level], ...] = ()
    in_doubt: bool = False


def headline(verdicts: Sequence[Verdict], rated_s: float, general: General) -> Headline:
    """For the verdicts of one day, or of one task on it, and the time that was rated."""
    weighed = [(verdict, _weight(verdict, rated_s, general)) for verdict in verdicts]
    level = worst(level for _, level in weighed)
    counted = tuple((verdict, own) for verdict, own in weighed if own in ("yellow", "red"))
    if not counted:
        brief = any(verdict.level in ("yellow", "red") for verdict in verdicts)
        return Headline(level, f"{OPENINGS[level]}{'; limits were passed only briefly' if brief else ''}.")
    deciding = [verdict for verdict, own in counted if own == level]
    topics = listed(words for topic, words in TOPIC_WORDS.items() if any(v.topic == topic for v in deciding))
    caveat = ", though sensor error could change that" if all(v.borderline for v in deciding) else ""
    openings = WIDER_OPENINGS if any(v.topic in ("arm", "lifting") for v in deciding) else OPENINGS
    return Headline(level, f"{openings[level]} for {topics}{caveat}.", counted)


def headline_of(scope: Scope, verdicts: Sequence[Verdict], trace: Trace) -> Headline:
    """A day answers for its tasks too, but for their lifts by its own index, which has them all in it."""
    if not len(scope.spans):
        return NOTHING_RATED
    own = [
        v
        for v in verdicts
        if v.day == scope.day
        and (v.task == scope.task or (scope.task is None and v.level != "unknown" and v.topic != "lifting"))
    ]
    return headline(own, trace.valid_s(ANGLE_NAMES, scope.spans), trace.general)


NOTHING_RATED = Headline(
    "unrated", "Nothing was rated: the person was lying down, or the sensors were not worn."
)


def in_doubt(doubts: Sequence[str]) -> Headline:
    return Headline(
        "unknown", f"Check the sensors before relying on any figure here: {listed(doubts)}.", in_doubt=True
    )


def _weight(verdict: Verdict, rated_s: float, general: General) -> Level:
    if verdict.level == "unknown":
        # A recording shorter than a day leaves the daily limits open, which says nothing against it.
        return "unrated" if verdict.id.startswith("ramp_ii.") else "unknown"
    if verdict.level not in ("yellow", "red"):
        return verdict.level
    if verdict.topic == "lifting":  # the index has the time in it already
        return verdict.level if verdict.confirmed else "yellow"
    caused_s, percent_s = (verdict.caused_s or 0) + TOLERANCE_S, rated_s / 100
    lasting = verdict.level == "red" and caused_s >= max(
        general.red_from_s, general.red_from_percent * percent_s
    )
    if lasting and verdict.confirmed and not verdict.borderline:
        return "red"
    unbroken = verdict.level == "red" and any(moment.duration_s >= UNBROKEN_S for moment in verdict.moments)
    return (
        "yellow" if unbroken or caused_s >= max(LEAST_S, general.yellow_from_percent * percent_s) else "green"
    )
