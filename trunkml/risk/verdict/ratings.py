"""Every method's verdicts, each tried again with the sensors in error, and without brief gaps."""

from collections.abc import Container, Iterable, Iterator, Sequence
from dataclasses import replace

from trunkml.risk.exposure.tasks import Schedule
from trunkml.risk.exposure.trace import Trace
from trunkml.risk.methods.dose import rate_dose
from trunkml.risk.methods.en_1005_4 import rate_en_1005_4
from trunkml.risk.methods.iso_11226 import rate_iso_11226
from trunkml.risk.methods.lund import rate_lund
from trunkml.risk.methods.owas import rate_owas
from trunkml.risk.methods.rula_reba import rate_worksheet
from trunkml.risk.methods.traffic_light import rate_traffic_light
from trunkml.risk.methods.whole_day import rate_cohort, rate_ramp_ii
from trunkml.risk.rules.limits import Rules
from trunkml.risk.verdict.criterion import LEVELS, Verdict


def rate(trace: Trace, rules: Rules, schedule: Schedule, workday_h: float | None) -> list[Verdict]:
    """Verdicts for all of the work and for each task, day by day."""
    in_error = [
        {_key(verdict): verdict for verdict in _verdicts(moved, rules, schedule, workday_h)}
        for moved in (_milder(trace, schedule), replace(trace, error_deg=rules.general.sensor_error_deg))
    ]
    unbroken = _without_gaps(trace, rules, schedule)
    return [
        replace(
            _allowing_for_gaps(verdict, unbroken.get(_key(verdict), verdict)),
            borderline=any(
                other.get(_key(verdict), verdict).outcome != verdict.outcome for other in in_error
            ),
        )
        for verdict in _verdicts(trace, rules, schedule, workday_h)
    ]


def rate_again(
    verdicts: Sequence[Verdict], trace: Trace, rules: Rules, schedule: Schedule, workday_h: float | None
) -> list[Verdict]:
    """For a trace with ceilings: only what can move a headline is rated anew, in the schedule's tasks."""

    def methods(among: Iterable[Verdict]) -> set[str]:
        return {verdict.id.partition(".")[0] for verdict in among}

    flagged = [v for v in verdicts if v.level in ("yellow", "red") and v.task in (None, *schedule.tasks)]
    anew = {_key(v): v for v in _verdicts(trace, rules, schedule, workday_h, methods(flagged))}
    firm = methods(verdict for verdict in anew.values() if verdict.level == "red" and verdict.confirmed)
    for other in _verdicts(_milder(trace, schedule), rules, schedule, workday_h, firm):
        if (own := anew.get(_key(other))) and own.outcome != other.outcome:
            anew[_key(other)] = replace(own, borderline=True)
    return [
        verdict if verdict.level == "unknown" else anew.get(_key(verdict), verdict) for verdict in verdicts
    ]


def _milder(trace: Trace, schedule: Schedule) -> Trace:
    """Where the sensors cannot tell sitting from standing, the person may have had a backrest."""
    return replace(
        trace, error_deg=-trace.general.sensor_error_deg, backrest=schedule.backrest("sitting", "still")
    )


def worst_days(verdicts: Sequence[Verdict]) -> list[Verdict]:
    """For each rule and task, its verdict on the day when that was worst."""
    worst: dict[tuple[str, str | None], Verdict] = {}
    for verdict in verdicts:
        other = worst.setdefault((verdict.id, verdict.task), verdict)
        if (LEVELS.index(verdict.level), verdict.value or 0) > (LEVELS.index(other.level), other.value or 0):
            worst[verdict.id, verdict.task] = verdict
    return list(worst.values())


def _key(verdict: Verdict) -> tuple[str, str | None, int]:
    return verdict.id, verdict.task, verdict.day


def _without_gaps(
    trace: Trace, rules: Rules, schedule: Schedule
) -> dict[tuple[str, str | None, int], Verdict]:
    """The verdicts on holds, had each posture been kept up through every brief gap."""
    joined = replace(trace, held_through=trace.brief_gaps)
    if not len(joined.held_through):
        return {}
    verdicts = (
        *rate_iso_11226(joined, rules.iso_11226, schedule),
        *rate_en_1005_4(joined, rules.en_1005_4, schedule),
    )
    return {_key(verdict): verdict for verdict in verdicts}


def _allowing_for_gaps(verdict: Verdict, unbroken: Verdict) -> Verdict:
    """A sensor that drops out now and then must not turn one long hold into many acceptable ones."""
    if LEVELS.index(unbroken.level) <= LEVELS.index(verdict.level):
        return verdict
    return verdict.with_shortfall(f"If the posture was held through brief gaps, it is {unbroken.outcome}.")


def _verdicts(
    trace: Trace,
    rules: Rules,
    schedule: Schedule,
    workday_h: float | None,
    only: Container[str] | None = None,
) -> Iterator[Verdict]:
    methods = {
        "dose": rate_dose(trace, rules.dose, schedule),
        "iso_11226": rate_iso_11226(trace, rules.iso_11226, schedule),
        "en_1005_4": rate_en_1005_4(trace, rules.en_1005_4, schedule),
        "ramp_ii": rate_ramp_ii(trace, rules.ramp_ii, schedule, workday_h),
        "traffic_light": rate_traffic_light(trace, rules.traffic_light, schedule),
        "lund": rate_lund(trace, rules.lund, schedule),
        "rula": rate_worksheet(trace, "rula", rules.rula, schedule),
        "reba": rate_worksheet(trace, "reba", rules.reba, schedule),
        "owas": rate_owas(trace, rules.owas, schedule),
        "cohort": rate_cohort(trace, rules.cohort, schedule),
    }
    for name, verdicts in methods.items():
        if getattr(rules, name).enabled and (only is None or name in only):
            yield from verdicts
