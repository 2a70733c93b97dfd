"""Lifting: the assessor's loads and distances, with the bends and the twist that the sensors saw."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from trunkml.arrays import FloatArray
from trunkml.risk.exposure.spans import NEVER, Spans
from trunkml.risk.exposure.tasks import NO_TASK, SHORTEST_REMAINDER_S, Schedule, Scope
from trunkml.risk.exposure.trace import Trace
from trunkml.risk.methods import niosh
from trunkml.risk.rules.assessment import Lifting
from trunkml.risk.rules.limits import Niosh, Rules
from trunkml.risk.verdict.criterion import Criterion, Level, Result, Verdict
from trunkml.wording import counted, listed, percent

# The manual takes the rate over a quarter of an hour.
SHORTEST_PERIOD_H = 0.25


@dataclass(frozen=True, kw_only=True)
class Lift:
    """One kind of lift, in the `tasks` that hold it. `entries` are the assessor's, completed by measurement.

    `multipliers` are those `at` the worse end. `index` is infinite if the equation allows no load.
    """

    tasks: tuple[str, ...]
    entries: Lifting
    measured_s: float
    bends: int
    rate_counted: bool
    twist_measured: bool
    at: str
    multipliers: niosh.Multipliers
    limit_kg: float
    index: float
    lifts_a_day: float
    damage: float


@dataclass(frozen=True, eq=False)
class Bends:
    """Every bend that may be a lift, and the furthest twist in each."""

    spans: Spans
    twist_deg: FloatArray


def find_bends(trace: Trace, method: Niosh, schedule: Schedule) -> Bends:
    lifting = schedule.when(lambda observed: observed.lifting)
    spans = trace.bouts("inclination", method.bend_over_deg).touching(lifting) if len(lifting) else NEVER
    return Bends(spans, np.fmax(*(sign * trace.peaks_deg("rotation", spans, sign) for sign in (1, -1))))


def lifts_in(scope: Scope, trace: Trace, bends: Bends, method: Niosh, schedule: Schedule) -> list[Lift]:
    """Tasks that share the lifting given for all of the work count as one."""
    shared = schedule.observed[-1][0].lifting
    kinds = [(own.lifting, when) for own, when in schedule.observed if own.lifting not in (None, shared)]
    if shared:
        kinds.append((shared, schedule.when(lambda observed: observed.lifting == shared)))
    lifts: list[Lift] = []
    for given, when in kinds:
        spans = when & scope.spans & trace.valid["inclination"]
        if given is None or spans.total_s < SHORTEST_REMAINDER_S:
            continue
        tasks = tuple(name for name, own in schedule.tasks.items() if len(own & spans))
        lift = _lift(given, tasks, spans, bends, method)
        # Nobody said that this part of the work holds lifts, and nothing shows that it does.
        unsaid = given is shared and (lifts or scope.task) and (lift.rate_counted or tasks == (NO_TASK,))
        if lift.bends or not unsaid:
            lifts.append(lift)
    return lifts


def _lift(given: Lifting, tasks: tuple[str, ...], spans: Spans, bends: Bends, method: Niosh) -> Lift:
    own = spans.contains(bends.spans.start_s)
    starts_s, twists_deg = bends.spans.start_s[own], bends.twist_deg[own & np.isfinite(bends.twist_deg)]
    entries, measured = given, given.asymmetry_deg is None and bool(len(twists_deg))
    if given.lifts_per_min is None:
        entries = replace(entries, lifts_per_min=_counted_per_min(starts_s, spans.total_s, given.hours))
    if measured:
        entries = replace(entries, asymmetry_deg=float(np.median(twists_deg)))
    multipliers, at = niosh.multipliers(entries)
    lifts_a_day = max(
        60 * given.hours * (entries.lifts_per_min or 0), len(starts_s) * (given.lifts_per_min is None)
    )
    reach_cm = given.reach_cm or max(given.horizontal_cm, given.end_horizontal_cm or 0)
    return Lift(
        tasks=tasks,
        entries=entries,
        measured_s=spans.total_s,
        bends=len(starts_s),
        rate_counted=given.lifts_per_min is None,
        twist_measured=measured,
        at=at,
        multipliers=multipliers,
        limit_kg=method.load_constant_kg * multipliers.product,
        index=niosh.lifting_index(entries, method.load_constant_kg),
        lifts_a_day=lifts_a_day,
        damage=lifts_a_day * niosh.damage_per_lift(given.load_kg, reach_cm),
    )


def _counted_per_min(starts_s: FloatArray, measured_s: float, hours: float) -> float:
    """The mean, or the rate in the busiest `hours`, so that the rest of a day does not thin it out."""
    period_s = 3600 * max(hours, SHORTEST_PERIOD_H)
    most = (np.searchsorted(starts_s, starts_s + period_s) - np.arange(len(starts_s))).max(initial=0)
    return 60 * float(max(len(starts_s) / measured_s, most / period_s))


def overall_index(lifts: Sequence[Lift], method: Niosh) -> float:
    """Counted rates are spread over the time of all the tasks, which were done one after the other."""
    total_s = sum(lift.measured_s for lift in lifts)
    together = [
        replace(lift.entries, lifts_per_min=60 * lift.bends / total_s) if lift.rate_counted else lift.entries
        for lift in lifts
    ]
    return max(niosh.composite_index(together, method.load_constant_kg), *(lift.index for lift in lifts))


def index_in_words(index: float) -> str:
    return "off the scale" if math.isinf(index) else f"{index:.2f}"


def rate_in_words(lifts_per_min: float) -> str:
    """One lift in an hour must not read as none."""
    return f"{lifts_per_min:.1g}" if lifts_per_min < 0.1 else f"{lifts_per_min:.1f}"


def load_in_words(lift: Lift) -> str:
    """The load that decides the index, against its limit."""
    given, factors = lift.entries, lift.multipliers
    if given.heaviest_kg and given.heaviest_kg * factors.frequency > given.load_kg:
        once_kg = lift.limit_kg / factors.frequency
        return (
            f"the heaviest load of {given.heaviest_kg:g} kg against a limit of {once_kg:.1f} kg for one lift"
        )
    return f"{given.load_kg:g} kg against a limit of {lift.limit_kg:.1f} kg"


def rate_lifting(trace: Trace, bends: Bends, rules: Rules, schedule: Schedule) -> Iterator[Verdict]:
    method = rules.niosh
    limits = (
        "The load over the recommended weight limit; for several kinds of lift, the composite index. "
        f"Yellow over {method.yellow_over:g}, red over {method.red_over:g}."
    )
    chance = (
        "From the load's moment and the lifts in a day. It describes the job, not a person, and has no limit."
    )
    rated = (
        (Criterion("niosh", method, method, "Lifting index", "lifting", limits, ("inclination",)), _index),
        (
            Criterion(
                "lifft",
                rules.lifft,
                rules.lifft,
                "Chance of a high-risk job",
                "lifting",
                chance,
                ("inclination",),
            ),
            _chance,
        ),
    )
    for scope in schedule.scopes:
        lifts = lifts_in(scope, trace, bends, method, schedule)
        for criterion, result in rated if lifts else ():
            if criterion.method.enabled:
                found = replace(result(lifts, method), causes=bends.spans & scope.spans)
                if scope.task and _shares_its_hours(scope, schedule):
                    note = f"That is if all {lifts[0].entries.hours:g} h of lifting were like this task."
                    found = replace(found, evidence=f"{found.evidence} {note}")
                yield criterion.verdict(trace, scope, found)


def _shares_its_hours(scope: Scope, schedule: Schedule) -> bool:
    shared = schedule.observed[-1][0].lifting
    when = schedule.when(lambda observed: shared and observed.lifting == shared)
    return min((when & scope.spans).total_s, (when - scope.spans).total_s) >= SHORTEST_REMAINDER_S


def _index(lifts: Sequence[Lift], method: Niosh) -> Result:
    index = overall_index(lifts, method)
    level: Level = "red" if index > method.red_over else "yellow" if index > method.yellow_over else "green"
    if len(lifts) > 1:
        each = listed(index_in_words(lift.index) for lift in lifts)
        evidence = (
            f"The composite index is {index_in_words(index)}, from {len(lifts)} kinds of lift at {each}."
        )
    else:
        evidence = _one_in_words(lifts[0])
    if any(lift.rate_counted and lift.bends for lift in lifts):
        evidence += " Each bend is counted as a lift, though a bend is not always one."
    unknown = (
        ("no bend was found to count", any(lift.rate_counted and not lift.bends for lift in lifts)),
        ("the twist in the lifts is not known", any(lift.entries.asymmetry_deg is None for lift in lifts)),
        (
            f"the equation ends at {niosh.LONGEST_H} hours",
            any(lift.entries.hours > niosh.LONGEST_H for lift in lifts),
        ),
    )
    reasons = [reason for reason, holds in unknown if holds]
    shortfall = f"{listed(reasons).capitalize()}, so this is a lower bound." if reasons else ""
    return Result(level, level, evidence, index, "index", shortfall=shortfall)


def _one_in_words(lift: Lift) -> str:
    rate = lift.entries.lifts_per_min
    pace = f"{rate_in_words(rate)} lifts a minute" if rate else "the equation's lowest rate"
    if beyond := [name for name, value in vars(lift.multipliers).items() if not value]:
        load = f"{lift.entries.load_kg:g} kg, at {pace}"
        return f"The equation allows no load at all, for its {listed(beyond)} term ({load})."
    return f"At {pace}, the index is {lift.index:.2f}: {load_in_words(lift)}."


def _chance(lifts: Sequence[Lift], method: Niosh) -> Result:
    damage, count = sum(lift.damage for lift in lifts), round(sum(lift.lifts_a_day for lift in lifts))
    if not damage and any(lift.rate_counted for lift in lifts):
        return Result(
            "unrated",
            "not known",
            "No bend was found to count. It needs the rate of lifting.",
            math.nan,
            "% chance",
        )
    chance = niosh.high_risk_chance(damage)
    evidence = f"{percent(chance)}, from a damage of {damage:.2g} in {counted(count, 'lift')} a day."
    from_ankles = any(lift.entries.reach_cm is None for lift in lifts)
    shortfall = "The distance from the ankles stands in for that from the hip, so this is a lower bound."
    return Result(
        "unrated", percent(chance), evidence, 100 * chance, "% chance", shortfall=shortfall * from_ankles
    )
