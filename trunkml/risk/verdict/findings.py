"""The short answer: one level, a verdict in plain words, and the worst findings."""

from collections.abc import Sequence
from dataclasses import dataclass

from trunkml.risk.exposure.figures import Zones
from trunkml.risk.verdict.criterion import LEVELS, Level, Verdict, worst
from trunkml.wording import duration, listed, percent

MAX_FINDINGS = 3
HEADLINES: dict[Level, str] = {
    "red": "Trunk postures in this recording went beyond recommended limits",
    "yellow": "Trunk postures in this recording need a closer look",
    "unknown": "No limit was passed in what was measured, but not every rule could be checked",
    "green": "Trunk postures in this recording stayed within the limits that were checked",
    "unrated": "No rule that gives a judgement was applied",
}
TOPIC_WORDS = {
    "bend": "bending",
    "lean back": "leaning back",
    "side bend": "side bending",
    "twist": "twisting",
    "posture": "the whole-body posture",
}


@dataclass(frozen=True)
class Finding:
    """A yellow or red verdict, and the task in which most of its causes lay, if one stands out."""

    rating: Verdict
    mostly_in: str | None


def overall_level(verdicts: Sequence[Verdict]) -> Level:
    """The worst level of all of the work, or of any one task.

    A recording shorter than a day leaves the daily limits open, which says nothing against its postures.
    """
    return worst(
        verdict.level
        for verdict in verdicts
        if verdict.level != "unknown" or (verdict.task is None and not verdict.id.startswith("ramp_ii."))
    )


def worst_findings(verdicts: Sequence[Verdict]) -> list[Finding]:
    """Red before yellow and firm before borderline; within a level, each kind of posture gets a turn."""
    overall = {verdict.id: LEVELS.index(verdict.level) for verdict in verdicts if verdict.task is None}
    flagged = [
        verdict
        for verdict in verdicts
        if verdict.level in ("yellow", "red")
        and (verdict.task is None or LEVELS.index(verdict.level) > overall[verdict.id])
    ]
    chosen: list[Verdict] = []

    def rank(verdict: Verdict) -> tuple[object, ...]:
        return (
            any(other.moments == verdict.moments for other in chosen),  # two rules may name the same holds
            verdict.level != "red",
            sum(other.topic == verdict.topic for other in chosen),
            any(other.title == verdict.title for other in chosen),
            verdict.borderline,
            _is_zone_share(verdict),
            verdict.topic == "lean back",  # its few degrees depend most on the neutral pose
            -(verdict.caused_s or 0),
        )

    while flagged and len(chosen) < MAX_FINDINGS:
        chosen.append(min(flagged, key=rank))
        flagged = [verdict for verdict in flagged if verdict.id != chosen[-1].id]
    return [Finding(verdict, _mostly_in(verdict, verdicts)) for verdict in chosen]


def _is_zone_share(verdict: Verdict) -> bool:
    """The traffic light's limit on time is not from a standard, so it is never called a recommended limit."""
    return verdict.id.startswith("traffic_light.")


def _mostly_in(verdict: Verdict, verdicts: Sequence[Verdict]) -> str | None:
    if verdict.task is not None:
        return None
    same_grounds = (verdict.level, "unrated")
    by_task = [
        other for other in verdicts if other.id == verdict.id and other.task and other.level in same_grounds
    ]
    most = max(by_task, key=lambda other: other.caused_s or 0, default=None)
    return most.task if most and (most.caused_s or 0) > (verdict.caused_s or 0) / 2 else None


def headline(verdicts: Sequence[Verdict]) -> str:
    level = overall_level(verdicts)
    if level not in ("yellow", "red"):
        return f"{HEADLINES[level]}."
    at_level = [verdict for verdict in verdicts if verdict.level == level]
    deciding = [verdict for verdict in at_level if not _is_zone_share(verdict)]
    opening = (
        HEADLINES[level] if deciding else f"Trunk postures in this recording were often in a {level} zone"
    )
    deciding = deciding or at_level
    topics = listed(words for topic, words in TOPIC_WORDS.items() if any(v.topic == topic for v in deciding))
    caveat = (
        ", though sensor error could change that" if all(verdict.borderline for verdict in deciding) else ""
    )
    return f"{opening} for {topics}{caveat}."


def time_in_words(worst_zone: Zones, by_task: dict[str, Zones]) -> str:
    """How much of the work was in the red or the yellow, and in which task most of that lay."""
    red_s, yellow_s, shares = worst_zone.red or 0, worst_zone.yellow or 0, worst_zone.as_shares()
    if not (red_s or yellow_s):
        return "Every measured angle stayed in its green zone."
    if red_s:
        text = (
            f"The trunk was in a red zone for {percent(shares.red)} of the measured time ({duration(red_s)}) "
            f"and in a yellow zone for another {percent(shares.yellow)}."
        )
    else:
        text = f"The trunk was in a yellow zone for {percent(shares.yellow)} of the measured time, never red."
    colour = "red" if red_s else "yellow"
    if len(by_task) > 1:
        task = max(by_task, key=lambda name: getattr(by_task[name], colour) or 0)
        text += f" “{task}” had the most {colour} time ({duration(getattr(by_task[task], colour))})."
    return text
