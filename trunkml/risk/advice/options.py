"""The changes that the headline's verdicts point to, gravest first."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

from trunkml.risk.advice.remedies import easier_lift, limits_behind, remedy_for
from trunkml.risk.exposure.spans import Spans, union
from trunkml.risk.exposure.tasks import Schedule
from trunkml.risk.exposure.trace import Ceiling, Trace
from trunkml.risk.methods.lifting import Lift, index_in_words, load_in_words, overall_index
from trunkml.risk.methods.niosh import lifting_index
from trunkml.risk.rules.assessment import Lifting
from trunkml.risk.rules.limits import Rules
from trunkml.risk.verdict.headline import Headline
from trunkml.wording import duration, listed, percent

Task = str | None
# A posture that makes up less of a verdict's time than this is not what caused it.
LEAST_CAUSE = 0.2
RARE = 0.5
MOST_NAMED_TASKS = 3


@dataclass(frozen=True, eq=False, kw_only=True)
class Option:
    """A `ceiling` on a posture, or a `lift` with its new entries. Without tasks, it is for all the work."""

    rating: str
    is_red: bool
    tasks: tuple[str, ...]
    title: str
    how: str
    finding: str
    condition: str
    gains: tuple[str, ...] = ()
    seconds: float = 0.0
    ceiling: Ceiling | None = None
    lift: tuple[Lift, Lifting] | None = None


@dataclass(frozen=True, order=True)
class _Need:
    """Of two needs, the greater is the graver, and then the one with the lower limit."""

    is_red: bool
    below_deg: float
    rating: str


def options_for(
    headline: Headline, lifts: Sequence[Lift], trace: Trace, rules: Rules, schedule: Schedule
) -> list[Option]:
    options = [*_for_lifts(headline, lifts, rules), *_for_postures(headline, trace, rules, schedule)]
    return sorted(options, key=lambda own: (not own.is_red, own.lift is None, -own.seconds))


def tasks_in_words(tasks: Sequence[str]) -> str:
    return listed(f"“{task}”" for task in tasks) if len(tasks) <= MOST_NAMED_TASKS else f"{len(tasks)} tasks"


def _for_postures(headline: Headline, trace: Trace, rules: Rules, schedule: Schedule) -> Iterator[Option]:
    """Tasks that need the same posture kept under the same limit share one change."""
    if not headline.counted:
        return
    number = headline.counted[0][0].day
    day, on_day = schedule.days[number - 1], f" on day {number}" if len(schedule.days) > 1 else ""
    times: dict[Task, Spans] = dict(schedule.tasks.items()) or {None: schedule.work}
    sharing = defaultdict(list)
    for (topic, task), need in _needs(
        headline, trace, rules, {task: own & day for task, own in times.items()}
    ).items():
        sharing[topic, need.is_red, -need.below_deg].append((task, need.rating))
    for (topic, is_red, limit_deg), members in sharing.items():
        remedy, spans = remedy_for(topic, limit_deg), union(times[task] for task, _ in members)
        ceiling, tasks = remedy.ceiling(trace, limit_deg, spans), tuple(task for task, _ in members if task)
        seconds, movement = (ceiling.when & day).total_s, f"{remedy.movement} over {limit_deg:g}°"
        part = percent(seconds / (trace.measured & spans & day).total_s)
        everywhere = len(tasks) == len(schedule.tasks) != 1
        there, where = ("", "") if everywhere else (" there", f" in {tasks_in_words(tasks)}")
        amount = f"{duration(seconds)}{on_day}, {part} of the time{there}"
        yield Option(
            rating=members[0][1],
            is_red=is_red,
            tasks=tasks,
            title=remedy.title,
            how=remedy.how,
            finding=f"{movement.capitalize()} took {amount}.",
            condition=f"Without the {movement}{where}",
            seconds=seconds,
            ceiling=ceiling,
        )


def _needs(
    headline: Headline, trace: Trace, rules: Rules, times: dict[Task, Spans]
) -> dict[tuple[str, Task], _Need]:
    """For each kind of posture and each task, the limit that would clear its gravest verdicts."""
    needs: dict[tuple[str, Task], _Need] = {}
    past: dict[tuple[str, float], Spans] = {}
    for verdict, weight in headline.counted:
        for topic, limit_deg in limits_behind(verdict, rules):
            if (topic, limit_deg) not in past:
                past[topic, limit_deg] = (
                    remedy_for(topic, limit_deg).ceiling(trace, limit_deg, trace.measured).when
                )
            need, spans = _Need(weight == "red", -limit_deg, verdict.id), past[topic, limit_deg]
            among: Mapping[Task, Spans] = {verdict.task: times[verdict.task]} if verdict.task else times
            for task in _causing(spans, among, verdict.caused_s or 0):
                needs[topic, task] = max(need, needs.get((topic, task), need))
    return needs


def _causing(posture: Spans, times: Mapping[Task, Spans], caused_s: float) -> list[Task]:
    """The tasks in which a posture is not far rarer than overall, if it is what caused a verdict at all."""
    seconds = {task: (posture & spans).total_s for task, spans in times.items()}
    if sum(seconds.values()) <= LEAST_CAUSE * caused_s:
        return []
    overall = sum(seconds.values()) / sum(spans.total_s for spans in times.values())
    return [task for task, spans in times.items() if seconds[task] > RARE * overall * spans.total_s]


def _for_lifts(headline: Headline, lifts: Sequence[Lift], rules: Rules) -> Iterator[Option]:
    weights = [weight for verdict, weight in headline.counted if verdict.id == "niosh" and not verdict.task]
    if not (weights and lifts):
        return
    lift, constant_kg = max(lifts, key=lambda own: own.index), rules.niosh.load_constant_kg
    overall = overall_index(lifts, rules.niosh)
    easier, finding = (
        easier_lift(lift, overall, constant_kg),
        f"The lifting index is {index_in_words(overall)}",
    )
    if len(lifts) > 1:
        finding += f" for all lifts together, and {index_in_words(lift.index)} for this one"
    whose = "this lift's" if len(lifts) > 1 else "the"
    yield Option(
        rating="niosh",
        is_red="red" in weights,
        tasks=lift.tasks,
        title=easier.title,
        how=easier.how,
        finding=f"{finding}: {load_in_words(lift)}.",
        condition=easier.condition,
        gains=(f"{whose} index is {index_in_words(lifting_index(easier.entries, constant_kg))}",),
        lift=(lift, easier.entries),
    )
