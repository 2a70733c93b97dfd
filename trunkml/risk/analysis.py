"""From a table of angles to exposure and ratings, for all of the work and for each task."""

from dataclasses import dataclass

import pandas as pd

from trunkml.arrays import FloatArray
from trunkml.errors import InputError, Notice
from trunkml.risk.exposure.bouts import Movements, bout_table, count_movements, find_bouts
from trunkml.risk.exposure.figures import AngleExposure, Zones, angle_exposure, zone_seconds
from trunkml.risk.exposure.spans import Spans
from trunkml.risk.exposure.tasks import Schedule, make_schedule
from trunkml.risk.exposure.trace import ANGLE_NAMES, Trace, make_trace
from trunkml.risk.methods.owas import back_codes
from trunkml.risk.methods.rula_reba import total_scores, trunk_scores
from trunkml.risk.methods.scores import Scores, score_table
from trunkml.risk.methods.traffic_light import worst_zone_spans, zone_spans
from trunkml.risk.rules.assessment import Assessment
from trunkml.risk.rules.limits import Rules
from trunkml.risk.settings import RiskSettings
from trunkml.risk.verdict.criterion import Level, Verdict, worst
from trunkml.risk.verdict.findings import overall_level
from trunkml.risk.verdict.ratings import rate
from trunkml.settings import Thresholds
from trunkml.wording import duration, percent

# Under this, one movement more or less decides a verdict.
# A day projected from less than this share of it is a guess.
LEAST_PROJECTED_SHARE = 0.1


@dataclass(frozen=True, kw_only=True)
class Figures:
    """Everything that is reported for one task, or for all of the work when `task` is None.

    `duration_s` leaves out excluded tasks; `valid_s` also leaves out gaps. `worst_zone` counts each moment in
    the worst zone of any measured angle. `scores` holds the seconds at each OWAS, RULA and REBA score.
    """

    task: str | None
    level: Level
    duration_s: float
    valid_s: float
    zones: dict[str, Zones]
    zone_shares: dict[str, Zones]
    worst_zone: Zones
    bent_and_twisted_s: float | None
    movements: list[Movements]
    angles: dict[str, AngleExposure | None]
    scores: dict[str, dict[int, float]]
    ratings: list[Verdict]


@dataclass(frozen=True, eq=False, kw_only=True)
class Analysis:
    whole: Figures
    tasks: list[Figures]
    bouts: pd.DataFrame
    score_stretches: pd.DataFrame
    histograms: dict[str, FloatArray]
    trace: Trace
    schedule: Schedule
    rules: Rules
    notices: tuple[Notice, ...]

    @property
    def verdicts(self) -> list[Verdict]:
        return [verdict for figures in (self.whole, *self.tasks) for verdict in figures.ratings]


def analyse(
    angles: pd.DataFrame,
    rate_hz: float,
    rules: Rules,
    *,
    assessment: Assessment | None = None,
    tasks: pd.DataFrame | None = None,
    thresholds: Thresholds | None = None,
    settings: RiskSettings | None = None,
) -> Analysis:
    """`angles` has evenly spaced rows, and at least one row of NaN in every gap."""
    settings = settings or RiskSettings()
    time_s = angles["time_s"].to_numpy(float)
    recorded = Spans(time_s[:1], time_s[-1:] + 1 / rate_hz)
    schedule = make_schedule(recorded, tasks, settings.exclude, assessment or Assessment())
    if not len(schedule.work):
        raise InputError("the excluded tasks cover the whole recording", "Exclude fewer tasks.")
    trace = make_trace(angles, rate_hz, rules.general, schedule.breaks)
    if not len(trace.valid["inclination"]):
        raise InputError(
            "there is no usable angle to rate", "Check the thorax sensor with `trunkml inspect`."
        )

    scopes, light = schedule.scopes, rules.traffic_light
    zones = {angle: zone_spans(trace, light, angle) for angle in ANGLE_NAMES}
    worst_zone = worst_zone_spans(trace, list(zones.values()))
    exposure = {angle: angle_exposure(trace, angle, scopes) for angle in ANGLE_NAMES}
    bouts = find_bouts(trace, rules, thresholds or Thresholds())
    both_known = trace.valid["inclination"] & trace.valid["rotation"]
    bent = trace.over("inclination", light.inclination.yellow_deg)
    bent_and_twisted = bent & trace.over("rotation", light.rotation.yellow_deg)
    scores = _scores(trace, rules, schedule)
    verdicts = rate(trace, rules, schedule, settings.workday_h)

    figures = []
    for index, scope in enumerate(scopes):
        seconds = {angle: zone_seconds(spans, scope) for angle, spans in zones.items()}
        ratings = [verdict for verdict in verdicts if verdict.task == scope.task]
        figures.append(
            Figures(
                task=scope.task,
                level=worst(verdict.level for verdict in ratings) if index else overall_level(verdicts),
                duration_s=scope.spans.total_s,
                valid_s=trace.valid_s(ANGLE_NAMES, scope.spans),
                zones=seconds,
                zone_shares={angle: own.as_shares() for angle, own in seconds.items()},
                worst_zone=zone_seconds(worst_zone, scope),
                bent_and_twisted_s=(bent_and_twisted & scope.spans).total_s
                if both_known & scope.spans
                else None,
                movements=[count_movements(trace, own, scope, rules.iso_11226.static_s) for own in bouts],
                angles={angle: by_scope[index] for angle, (by_scope, _) in exposure.items()},
                scores={name: _seconds_by_score(series, scope.spans) for name, series in scores.items()},
                ratings=ratings,
            )
        )
    return Analysis(
        whole=figures[0],
        tasks=figures[1:],
        bouts=bout_table(trace, bouts, rules, schedule),
        score_stretches=score_table(scores, trace.valid["inclination"], both_known),
        histograms={angle: shares for angle, (_, shares) in exposure.items() if shares is not None},
        trace=trace,
        schedule=schedule,
        rules=rules,
        notices=(*_limitations(figures[0], rules, settings.workday_h), *schedule.notices),
    )


def _scores(trace: Trace, rules: Rules, schedule: Schedule) -> dict[str, Scores]:
    scores = {"owas_back": back_codes(trace, rules.owas)} if rules.owas.enabled else {}
    for sheet in ("rula", "reba"):
        method = getattr(rules, sheet)
        if method.enabled:
            trunk = scores[f"{sheet}_trunk"] = trunk_scores(trace, method.trunk, schedule)
            if totals := total_scores(sheet, trunk, method.total, schedule):
                scores[f"{sheet}_total"] = totals
    return scores


def _seconds_by_score(scores: Scores, within: Spans) -> dict[int, float]:
    return {score: seconds for score, spans in scores.items() if (seconds := (spans & within).total_s)}


def _limitations(whole: Figures, rules: Rules, workday_h: float | None) -> list[Notice]:
    notices, usable = [], whole.valid_s / whole.duration_s
    if 100 * usable < rules.general.least_coverage_percent:
        text = f"Only {percent(usable)} of the time could be used. The verdicts say nothing about the rest."
        notices.append(Notice("little_valid_time", text))
    if workday_h is not None and whole.valid_s < LEAST_PROJECTED_SHARE * 3600 * workday_h:
        text = f"Projecting {duration(whole.valid_s)} to {workday_h:g} h holds only if it was typical."
        notices.append(Notice("long_projection", text))
    return notices
