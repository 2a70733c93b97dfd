"""What lies behind the headline: the worst findings, and the time in each zone in words."""

from collections.abc import Sequence
from dataclasses import dataclass

from trunkml.risk.exposure.figures import Zones
from trunkml.risk.verdict.criterion import LEVELS, Verdict
from trunkml.risk.verdict.headline import Headline
from trunkml.wording import duration, percent

MAX_FINDINGS = 3


@dataclass(frozen=True)
class Finding:
    """A yellow or red verdict, and the task in which most of its causes lay, if one stands out."""

    rating: Verdict
    mostly_in: str | None


def worst_findings(headline: Headline, verdicts: Sequence[Verdict]) -> list[Finding]:
    """What decided the headline first, and firm before borderline; each kind of posture gets a turn."""
    counts_as = {id(verdict): level for verdict, level in headline.counted}
    day = {verdict.day for verdict, _ in headline.counted}
    verdicts = [verdict for verdict in verdicts if verdict.day in day]
    overall = {v.id: LEVELS.index(counts_as.get(id(v), "green")) for v in verdicts if v.task is None}
    flagged = [
        verdict
        for verdict in verdicts
        if id(verdict) in counts_as
        and (verdict.task is None or LEVELS.index(counts_as[id(verdict)]) > overall[verdict.id])
    ]
    chosen: list[Verdict] = []

    def rank(verdict: Verdict) -> tuple[object, ...]:
        return (
            any(other.moments == verdict.moments for other in chosen),  # two rules may name the same holds
            counts_as[id(verdict)] != "red",
            sum(other.topic == verdict.topic for other in chosen),
            verdict.level != "red",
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
    """The traffic light's limit on time is not from a standard."""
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


def time_in_words(worst_zone: Zones, by_task: dict[str, Zones]) -> str:
    """How much of the work was in the red or the yellow, and in which task most of that lay."""
    red_s, yellow_s, shares = worst_zone.red or 0, worst_zone.yellow or 0, worst_zone.as_shares()
    if worst_zone.green is None:
        return ""
    if not (red_s or yellow_s):
        return "Every measured angle of the trunk stayed in its green zone."
    if red_s:
        text = (
            f"The trunk was in a red zone for {percent(shares.red)} of the measured time ({duration(red_s)})"
        )
        text += f" and in a yellow zone for another {percent(shares.yellow)}." if yellow_s else "."
    else:
        text = f"The trunk was in a yellow zone for {percent(shares.yellow)} of the measured time."
    colour = "red" if red_s else "yellow"
    if len(by_task) > 1:
        task = max(by_task, key=lambda name: getattr(by_task[name], colour) or 0)
        text += f" “{task}” had the most {colour} time ({duration(getattr(by_task[task], colour))})."
    return text
