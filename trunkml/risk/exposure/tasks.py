"""The parts of a recording that figures are given for: all of the work, each task, and each day."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cached_property

import pandas as pd

from trunkml.errors import InputError, Notice
from trunkml.risk.exposure.days import days_between, find_nights
from trunkml.risk.exposure.spans import NEVER, Spans, merged, union
from trunkml.risk.rules.assessment import Assessment, Observed
from trunkml.risk.settings import RiskSettings
from trunkml.wording import duration, listed

NO_TASK = "(no task)"
# Task tables are written to the second, so a shorter remainder is rounding.
SHORTEST_REMAINDER_S = 1.0


@dataclass(frozen=True, eq=False)
class Scope:
    """One task, or all of the work when `task` is None."""

    task: str | None
    spans: Spans
    day: int = 1


@dataclass(frozen=True, eq=False)
class Schedule:
    """When each task and activity took place, and what the assessor observed when.

    `work` is the time to rate. `days` divide all time among them.
    """

    work: Spans
    tasks: dict[str, Spans]
    excluded: dict[str, Spans]
    observed: list[tuple[Observed, Spans]]
    notices: tuple[Notice, ...]
    activities: dict[str, Spans]
    days: list[Spans]

    @property
    def parts(self) -> list[Scope]:
        """All of the work and each task, over all days."""
        return [Scope(None, self.work), *(Scope(name, spans) for name, spans in self.tasks.items())]

    @cached_property
    def scopes(self) -> list[Scope]:
        """What is rated: the same within each day."""
        every = [
            Scope(part.task, part.spans & day, n) for n, day in enumerate(self.days, 1) for part in self.parts
        ]
        return [scope for scope in every if scope.task is None or len(scope.spans)]

    def during(self, *activities: str) -> Spans:
        return union(self.activities.get(name, NEVER) for name in activities)

    def backrest(self, *seated: str) -> Spans:
        """When leaning back is supported: as the assessor says, and while seated unless they deny it."""
        unsaid = self.when(lambda observed: observed.trunk_supported is None)
        return self.when(lambda observed: observed.trunk_supported) | (unsaid & self.during(*seated))

    @property
    def breaks(self) -> Spans:
        return union(self.excluded.values())

    def when(self, holds: Callable[[Observed], object]) -> Spans:
        return union(spans for observed, spans in self.observed if holds(observed))


def make_schedule(
    recorded: Spans,
    measured: Spans,
    table: pd.DataFrame | None,
    activity_table: pd.DataFrame | None,
    settings: RiskSettings,
    assessment: Assessment,
) -> Schedule:
    """Cut a table of `start_s, end_s, task` to the recorded time. Names match in any letter case."""
    exclude, listed_spans = settings.exclude, _spans_by(table, "task")
    activities = _spans_by(activity_table, "activity")
    lying, not_worn = (activities.get(name, NEVER) for name in ("lying", "not_worn"))
    found = {name: spans for name, whole in listed_spans.items() if len(spans := whole & recorded)}
    if listed_spans and not found:
        raise InputError(
            f"no task falls within the recording ({recorded.start_s[0]:.1f} to {recorded.end_s[0]:.1f} s)",
            "Give start_s and end_s in seconds on the recording's time_s.",
        )
    excluded = {name: spans for name, spans in found.items() if _key(name) in map(_key, exclude)}
    if not len(recorded - union(excluded.values())):
        raise InputError("the excluded tasks cover the whole recording", "Exclude fewer tasks.")
    nights = find_nights(measured - lying - not_worn)
    activities = {
        name: own
        for name, spans in activities.items()
        if len(own := spans - (nights if name == "unknown" else NEVER))
    }
    work = recorded - union(
        [*excluded.values(), not_worn, NEVER if settings.rate_lying else lying, nights - measured]
    )
    tasks = {name: spans for name, whole in found.items() if len(spans := whole & work)}
    remainder = work - union(tasks.values())
    if found and remainder.total_s >= SHORTEST_REMAINDER_S:
        tasks[NO_TASK] = tasks.get(NO_TASK, NEVER) | remainder

    observed, rest = [], work
    for name, entries in assessment.tasks.items():
        spans = rest & union(spans for task, spans in tasks.items() if _key(task) == _key(name))
        observed.append((entries, spans))
        rest -= spans
    notices = (
        *_unknown(exclude, found, "to exclude"),
        *_unknown(assessment.tasks, found, "for the assessor's entries to apply to"),
        *_outside(union(listed_spans.values()) - recorded),
        *_overlapping(tasks),
    )
    return Schedule(
        work,
        tasks,
        excluded,
        [*observed, (assessment.throughout, rest)],
        notices,
        activities,
        days_between(nights),
    )


def _key(name: str) -> str:
    return name.strip().casefold()


def _spans_by(table: pd.DataFrame | None, column: str) -> dict[str, Spans]:
    return {
        str(name): merged(rows["start_s"].to_numpy(float), rows["end_s"].to_numpy(float))
        for name, rows in (() if table is None else table.groupby(column, sort=False))
    }


def _unknown(asked: Iterable[str], found: dict[str, Spans], purpose: str) -> list[Notice]:
    known = f"The tasks are {listed(list(found)[:12])}." if found else "There is no task table."
    return [
        Notice("unknown_task", f"This recording has no task {name!r} {purpose}. {known}")
        for name in asked
        if _key(name) not in map(_key, found)
    ]


def _overlapping(tasks: dict[str, Spans]) -> list[Notice]:
    twice_s = sum(spans.total_s for spans in tasks.values()) - union(tasks.values()).total_s
    if twice_s < 5 * SHORTEST_REMAINDER_S:
        return []
    text = f"Tasks overlap by {duration(twice_s)}. That time counts in each, and once in the whole."
    return [Notice("tasks_overlap", text)]


def _outside(spans: Spans) -> list[Notice]:
    if spans.total_s < 5 * SHORTEST_REMAINDER_S:
        return []
    text = f"{duration(spans.total_s)} of tasks lie outside the recording. Check that both use one clock."
    return [Notice("tasks_outside", text)]
