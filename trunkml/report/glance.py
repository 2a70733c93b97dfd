"""The figures of the report's first page: the day at a glance, and the tasks by their share of it."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import groupby

import numpy as np

from trunkml.risk.analysis import Analysis
from trunkml.risk.exposure.spans import union
from trunkml.risk.figures import DayFigures, Figures
from trunkml.risk.methods.lifting import index_in_words
from trunkml.risk.verdict.criterion import ARM_WORDS, LEVELS, SHORTEST_RATE_S
from trunkml.wording import duration, percent

COLUMNS = 120
MAX_DAYS = 7
# With less red time than this share of the day, the yellow time counts in the tasks' exposure too.
LEAST_RED_SHARE = 0.01


@dataclass(frozen=True)
class Strip:
    """One day. Each column has the shares of its time in red, yellow and green.

    `tasks` are runs of columns, each with the task that took most of them; a break's name is in brackets.
    """

    day: DayFigures
    start_s: float
    end_s: float
    columns: list[list[float]]
    tasks: list[tuple[str, int]]


@dataclass(frozen=True)
class Ranking:
    """`shares` are each task's part of the time in `zones`, highest first."""

    zones: str
    shares: list[tuple[Figures, float]]


def strips(analysis: Analysis) -> list[Strip]:
    """Of many days, the gravest."""
    rated = [day for day in analysis.days if day.start_s is not None]
    gravest = sorted(rated, key=lambda day: (-LEVELS.index(day.level), -(day.worst_zone.red or 0)))[:MAX_DAYS]
    return [_strip(analysis, day) for day in sorted(gravest, key=lambda day: day.day)]


def _strip(analysis: Analysis, day: DayFigures) -> Strip:
    assert day.start_s is not None and day.end_s is not None
    edges_s, zones, schedule = (
        np.linspace(day.start_s, day.end_s, COLUMNS + 1),
        analysis.worst_zone,
        analysis.schedule,
    )
    shares = [
        spans.seconds_between(edges_s) / np.diff(edges_s) for spans in (zones.red, zones.yellow, zones.green)
    ]
    named = schedule.tasks | {f"({name})": spans for name, spans in schedule.excluded.items()}
    tasks = []
    if named:
        seconds: list[np.ndarray] = [np.diff(edges_s) - union(named.values()).seconds_between(edges_s)]
        seconds += [spans.seconds_between(edges_s) for spans in named.values()]
        names = ["", *named]
        tasks = [(names[most], len(list(run))) for most, run in groupby(np.argmax(seconds, axis=0))]
    return Strip(day, day.start_s, day.end_s, np.transpose(shares).round(3).tolist(), tasks)


def ranking(whole: Figures, tasks: list[Figures]) -> Ranking:
    red_only = (whole.worst_zone.as_shares().red or 0) >= LEAST_RED_SHARE

    def exposed_s(figures: Figures) -> float:
        return (figures.worst_zone.red or 0) + (0 if red_only else figures.worst_zone.yellow or 0)

    ordered = sorted(tasks, key=lambda task: (-exposed_s(task), -LEVELS.index(task.level)))
    shares = [(task, min(exposed_s(task) / (exposed_s(whole) or 1), 1)) for task in ordered]
    return Ranking("red" if red_only else "yellow and red", shares)


def key_figures(whole: Figures) -> Iterator[tuple[str, str]]:
    yield "Time rated", duration(whole.valid_s)
    yield "Trunk in a red zone" if whole.arms else "In a red zone", percent(whole.worst_zone.as_shares().red)
    bends = whole.movements[0]
    if whole.valid_s >= SHORTEST_RATE_S:
        yield "Bends a minute", f"{bends.per_min:.1f}"
    else:
        yield "Bends", str(bends.count)
    yield "Longest bend", duration(bends.longest_s)
    for rating in whole.ratings:
        if rating.id == "niosh" and rating.value is not None:
            yield (
                "Lifting index, at least" if rating.lower_bound else "Lifting index",
                index_in_words(rating.value),
            )
    for arm, own in whole.arms.items():
        yield (
            f"{ARM_WORDS[arm].capitalize()} over {own.movements[1].limit_deg:g}°",
            percent(own.zone_shares.red),
        )
