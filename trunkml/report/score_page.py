"""The report of one recording."""

import math
import re
from collections import Counter
from dataclasses import replace
from typing import Any

import pandas as pd

from trunkml.errors import Notice
from trunkml.report.glance import key_figures, ranking, strips
from trunkml.report.page import render_page
from trunkml.report.score_figures import SCORE_TITLES, angle_title, histogram, worst_bouts
from trunkml.report.timeline import ACTIVITY_TITLES, timeline_data
from trunkml.risk.advice.options import tasks_in_words
from trunkml.risk.analysis import Analysis
from trunkml.risk.exposure.distribution import SPEED_FORMULA
from trunkml.risk.exposure.trace import ANGLE_NAMES, SIDES
from trunkml.risk.figures import Figures
from trunkml.risk.methods.lifting import index_in_words, rate_in_words
from trunkml.risk.methods.traffic_light import zones_in_words
from trunkml.risk.summary import Summary
from trunkml.risk.verdict.criterion import ARM_WORDS, SHORTEST_RATE_S

# More columns than this do not fit across a printed page.
TASKS_ACROSS = 5
MAX_TASKS_SHOWN = 30
# These say what was left out or mended. Any other warning may mean that a verdict is wrong.
HARMLESS = frozenset(
    {"bridged", "spike", "gap", "frozen", "came_off", "not_measured", "model", "tasks_overlap"}
    | {
        "stamp",
        "wrapped",
        "set_back",
        "late",
        "packets",
        "summer_time_starts",
        "summer_time_ends",
        "lag_removed",
    }
)


def score_page(
    summary: Summary,
    analysis: Analysis,
    from_angles: pd.DataFrame,
    from_model: pd.DataFrame | None,
    logo: str | None = None,
) -> str:
    rules = analysis.rules
    ranked = ranking(summary, summary.tasks)
    tasks = [task for task, _ in ranked.shares[:MAX_TASKS_SHOWN]]
    notices = _gravest_first(summary.warnings)
    margin_deg = rules.general.backward_margin_deg
    return render_page(
        "score.html",
        title="Trunk posture report",
        subtitle=summary.recording.name,
        summary=summary,
        logo=logo,
        rules=rules,
        strips=strips(analysis),
        key_figures=list(key_figures(summary)),
        ranking=ranked,
        notices=notices,
        doubts=[_without_advice(notice) for notice in notices if notice.code not in HARMLESS],
        tasks_in_words=tasks_in_words,
        arm_words=ARM_WORDS,
        index_in_words=index_in_words,
        rate_in_words=rate_in_words,
        angle_titles={angle: angle_title(angle) for angle in ANGLE_NAMES},
        zone_words={angle: zones_in_words(rules.traffic_light, angle, margin_deg) for angle in ANGLE_NAMES},
        sides=SIDES,
        activity_titles=ACTIVITY_TITLES,
        shortest_rate_s=SHORTEST_RATE_S,
        score_titles=SCORE_TITLES,
        histograms={angle: histogram(analysis, angle) for angle in analysis.histograms},
        worst_bouts=worst_bouts(analysis),
        task_tables=_in_even_parts(tasks, TASKS_ACROSS),
        tasks_shown=tasks,
        speed_formula=SPEED_FORMULA,
        settings=_flat_settings(summary.settings),
        timeline=timeline_data(analysis, from_angles, from_model),
    )


def _in_even_parts(tasks: list[Figures], most: int) -> list[list[Figures]]:
    parts = math.ceil(len(tasks) / most)
    return [tasks[len(tasks) * part // parts : len(tasks) * (part + 1) // parts] for part in range(parts)]


def _gravest_first(notices: tuple[Notice, ...]) -> list[Notice]:
    """Doubts first, and one of each kind first, so that a run of gaps pushes none off the first screen."""
    seen: Counter[str] = Counter()

    def turn(notice: Notice) -> tuple[int, bool, bool]:
        seen[notice.code] += 1
        return seen[notice.code], notice.code in HARMLESS, notice.code == "accelerometer_only"

    return sorted(notices, key=turn)


def _without_advice(notice: Notice) -> Notice:
    """The client's page says what is wrong. Which option mends it is said with the other warnings."""
    return replace(notice, message=re.split(r"[;.] [^;.]*--", notice.message)[0])


def _flat_settings(settings: dict[str, Any]) -> dict[str, Any]:
    """The settings that have a value, under names that make sense in one list."""
    thresholds = {
        f"{name.removesuffix('_deg')}_class_over_deg"
        if name.endswith("_deg")
        else "flexion_class_from": value
        for name, value in settings["thresholds"].items()
    }
    merged = settings["read"] | settings["angles"] | thresholds | settings["risk"]
    return {
        name: ", ".join(f"{key}: {item}" for key, item in value.items()) if isinstance(value, dict) else value
        for name, value in merged.items()
        if value not in (None, {}, [])
    }
