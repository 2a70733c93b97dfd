"""From a table of angles to exposure and ratings, for all of the work and for each part."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import pandas as pd

from trunkml.activity.names import ACTIVITIES
from trunkml.arrays import FloatArray
from trunkml.errors import InputError, Notice
from trunkml.risk.advice.changes import Advice, Adviser
from trunkml.risk.exposure.bouts import arm_bouts, bout_table, find_bouts
from trunkml.risk.exposure.spans import Spans
from trunkml.risk.exposure.tasks import Schedule, Scope, make_schedule
from trunkml.risk.exposure.trace import ANGLE_NAMES, Trace, make_trace, measured_spans
from trunkml.risk.figures import ActivityFigures, DayFigures, Figures, figures_in
from trunkml.risk.methods.lifting import Lift, find_bends, lifts_in, rate_lifting
from trunkml.risk.methods.owas import back_codes
from trunkml.risk.methods.rula_reba import SHEETS, worksheet_scores
from trunkml.risk.methods.scores import Scores, score_table
from trunkml.risk.methods.traffic_light import ZoneSpans, worst_zone_spans
from trunkml.risk.rules.assessment import Assessment
from trunkml.risk.rules.limits import Rules
from trunkml.risk.settings import RiskSettings
from trunkml.risk.verdict.criterion import LEVELS, Level, Verdict
from trunkml.risk.verdict.headline import Headline, headline_of, in_doubt
from trunkml.risk.verdict.ratings import rate, worst_days
from trunkml.settings import Thresholds
from trunkml.wording import duration, percent

# A day projected from less than this share of it is a guess.
LEAST_PROJECTED_SHARE = 0.1


@dataclass(frozen=True, eq=False, kw_only=True)
class Analysis:
    """`verdicts` are those of every day and task. `headline` and `lifts` are the worst day's."""

    whole: Figures
    tasks: list[Figures]
    activities: list[ActivityFigures]
    days: list[DayFigures]
    verdicts: list[Verdict]
    headline: Headline
    bouts: pd.DataFrame
    score_stretches: pd.DataFrame
    histograms: dict[str, FloatArray]
    worst_zone: ZoneSpans
    lifts: list[Lift]
    advice: Advice
    trace: Trace
    schedule: Schedule
    rules: Rules
    notices: tuple[Notice, ...]


def analyse(
    angles: pd.DataFrame,
    rate_hz: float,
    rules: Rules,
    *,
    assessment: Assessment | None = None,
    tasks: pd.DataFrame | None = None,
    thresholds: Thresholds | None = None,
    settings: RiskSettings | None = None,
    activities: pd.DataFrame | None = None,
    doubt_deg: float = 0.0,
    doubts: Sequence[str] = (),
) -> Analysis:
    """`angles` has evenly spaced rows, and at least one row of NaN in every gap.

    `doubt_deg` is how far upright may be off. With any `doubts` about the calibration, no level is given.
    """
    settings = settings or RiskSettings()
    time_s, measured = angles["time_s"].to_numpy(float), measured_spans(angles, rate_hz)
    if not len(measured):
        raise InputError("there is no usable angle to rate", "Check the sensors with `trunkml inspect`.")
    recorded = Spans(time_s[:1], time_s[-1:] + 1 / rate_hz)
    schedule = make_schedule(recorded, measured, tasks, activities, settings, assessment or Assessment())
    trace = make_trace(angles, rate_hz, rules.general, schedule, doubt_deg)
    bouts, scores = find_bouts(trace, rules, thresholds or Thresholds()), _scores(trace, rules, schedule)
    bends, worst_zone = find_bends(trace, rules.niosh, schedule), worst_zone_spans(trace, rules.traffic_light)
    verdicts = rate(trace, rules, schedule, settings.workday_h)
    verdicts += sorted(rate_lifting(trace, bends, rules, schedule), key=lambda verdict: verdict.id != "niosh")

    headlines = {
        scope: in_doubt(doubts)
        if doubts and trace.valid_s(ANGLE_NAMES, scope.spans)
        else headline_of(scope, verdicts, trace)
        for scope in schedule.scopes
    }

    def worst_of(task: str | None) -> Headline:
        return max((own for scope, own in headlines.items() if scope.task == task), key=_gravity)

    day_scopes = [scope for scope in schedule.scopes if scope.task is None]
    by_activity = {
        name: Scope(None, schedule.activities[name] & schedule.work)
        for name in ACTIVITIES
        if name in schedule.activities
    }
    parts = schedule.parts
    scopes = [*parts, *by_activity.values(), *(day_scopes if len(day_scopes) > 1 else ())]
    figures, histograms = figures_in(trace, rules, scopes, bouts, scores, worst_zone)
    worst = worst_days(verdicts)
    whole, *task_figures = (
        replace(
            figures[part], level=worst_of(part.task).level, ratings=[v for v in worst if v.task == part.task]
        )
        for part in parts
    )
    both_known = trace.valid["inclination"] & trace.valid["rotation"]
    lifts = max(
        (lifts_in(scope, trace, bends, rules.niosh, schedule) for scope in day_scopes),
        key=lambda own: max((lift.index for lift in own), default=-1),
    )
    raised = [arm_bouts(trace, arm, rules.zones(arm).red_deg) for arm in trace.arms]
    adviser = Adviser(trace, rules, schedule, bends, verdicts, settings.workday_h, worst_zone)
    return Analysis(
        whole=whole,
        tasks=task_figures,
        activities=[
            ActivityFigures(
                **vars(replace(figures[scope], duration_s=schedule.activities[name].total_s)), activity=name
            )
            for name, scope in by_activity.items()
        ],
        days=[
            _day(scope, figures.get(scope, whole), headlines[scope], verdicts, trace) for scope in day_scopes
        ],
        verdicts=verdicts,
        headline=worst_of(None),
        bouts=bout_table(trace, [*bouts, *raised], rules, schedule),
        score_stretches=score_table(scores, trace.valid["inclination"], both_known),
        histograms=histograms,
        worst_zone=worst_zone,
        lifts=lifts,
        advice=adviser.advise(_to_answer(headlines), lifts),
        trace=trace,
        schedule=schedule,
        rules=rules,
        notices=(
            *_limitations(whole, rules, settings.workday_h),
            *_without_arm(trace, schedule),
            *schedule.notices,
        ),
    )


def _gravity(own: Headline) -> tuple[int, float]:
    return LEVELS.index(own.level), max((verdict.caused_s or 0 for verdict, _ in own.counted), default=0)


def _to_answer(headlines: dict[Scope, Headline]) -> Headline:
    """The worst day's, and after that whatever makes a task red that is too short to decide the day."""
    day = max(
        (scope for scope in headlines if scope.task is None), key=lambda scope: _gravity(headlines[scope])
    )
    minor: list[tuple[Verdict, Level]] = [
        (verdict, "yellow")
        for scope, own in headlines.items()
        for verdict, level in own.counted
        if scope.task and scope.day == day.day and level == "red"
    ]
    return replace(headlines[day], counted=(*headlines[day].counted, *minor))


def _day(scope: Scope, figures: Figures, own: Headline, verdicts: list[Verdict], trace: Trace) -> DayFigures:
    rated, ratings = (
        trace.measured & scope.spans,
        [v for v in verdicts if (v.day, v.task) == (scope.day, None)],
    )
    return DayFigures(
        **vars(replace(figures, level=own.level, ratings=ratings)),
        day=scope.day,
        start_s=float(rated.start_s[0]) if len(rated) else None,
        end_s=float(rated.end_s[-1]) if len(rated) else None,
        verdict=own.sentence,
    )


def _scores(trace: Trace, rules: Rules, schedule: Schedule) -> dict[str, Scores]:
    scores = {"owas_back": back_codes(trace, rules.owas)} if rules.owas.enabled else {}
    for sheet in SHEETS:
        method = getattr(rules, sheet)
        if method.enabled:
            for part, own in worksheet_scores(trace, sheet, method, schedule).items():
                scores[f"{sheet}_{part}"] = own
    return scores


def _limitations(whole: Figures, rules: Rules, workday_h: float | None) -> list[Notice]:
    notices, usable = [], whole.valid_s / whole.duration_s if whole.duration_s else 1
    if 100 * usable < rules.general.least_coverage_percent:
        text = f"Only {percent(usable)} of the time could be used. The verdicts say nothing about the rest."
        notices.append(Notice("little_valid_time", text))
    if workday_h is not None and whole.valid_s < LEAST_PROJECTED_SHARE * 3600 * workday_h:
        text = f"Projecting {duration(whole.valid_s)} to {workday_h:g} h holds only if it was typical."
        notices.append(Notice("long_projection", text))
    return notices


def _without_arm(trace: Trace, schedule: Schedule) -> list[Notice]:
    return [
        Notice(
            "no_total",
            f"There is no {sheet.upper()} total where the upper arm was neither given nor measured.",
        )
        for sheet in SHEETS
        if not trace.arms
        and any(
            len(when) and (parts := getattr(own, sheet)) and not parts.upper_arm
            for own, when in schedule.observed
        )
    ]
