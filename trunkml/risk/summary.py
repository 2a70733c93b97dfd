"""The contents of summary.json, and the same as a row of a table."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

from trunkml.errors import Notice
from trunkml.risk.advice.changes import Change
from trunkml.risk.analysis import Analysis
from trunkml.risk.exposure.figures import Zones
from trunkml.risk.figures import ActivityFigures, DayFigures, Figures
from trunkml.risk.methods.lifting import Lift
from trunkml.risk.rules.assessment import Job
from trunkml.risk.verdict.criterion import Level
from trunkml.risk.verdict.findings import Finding, time_in_words, worst_findings
from trunkml.version import __version__
from trunkml.wording import duration, listed

SHORT_RECORDING_S = 120.0

FORMAT_VERSION = 1
# Ratings that are known by their number, and not by a word.
NUMBER_UNITS = ("score", "code", "index", "% chance")


@dataclass(frozen=True, kw_only=True)
class About:
    """The recording. `start_s` is its first `time_s`; `duration_s` includes gaps and excluded tasks."""

    name: str
    format: str
    sites: tuple[str, ...]
    rate_hz: float
    start_s: float
    duration_s: float
    neutral_s: tuple[float, float] | None
    inclination_site: str = "thorax"
    upright_doubt_deg: float = 0.0


@dataclass(frozen=True, kw_only=True)
class PostureTime:
    """Seconds in one class, over the whole recording; `agreement` is the share of windows decided alike."""

    posture: str
    from_angles_s: float | None
    from_model_s: float | None = None
    agreement: float | None = None


@dataclass(frozen=True)
class ModelUsed:
    name: str
    description: str


@dataclass(frozen=True)
class Projection:
    """Not measured: the measured shares, stretched to a working day."""

    workday_h: float
    zones: dict[str, Zones]


@dataclass(frozen=True, kw_only=True)
class Opening:
    format_version: int = FORMAT_VERSION
    trunkml_version: str = __version__
    recording: About
    job: Job
    verdict: str
    in_doubt: bool
    time_in_words: str
    findings: list[Finding]
    changes: tuple[Change, ...]
    level_with_changes: Level | None
    warnings: tuple[Notice, ...]
    assumptions: tuple[str, ...]


@dataclass(frozen=True, kw_only=True)
class Summary(Figures, Opening):
    """What summary.json holds: the verdict, the figures for all of the work, and the same for each task."""

    lifts: list[Lift]
    excluded_s: dict[str, float]
    projection: Projection | None
    tasks: list[Figures]
    activities: list[ActivityFigures]
    days: list[DayFigures]
    postures: list[PostureTime]
    model: ModelUsed | None
    settings: dict[str, Any]


def summarise(
    analysis: Analysis,
    recording: About,
    *,
    job: Job,
    notices: Iterable[Notice],
    assumptions: Iterable[str],
    workday_h: float | None,
    postures: list[PostureTime],
    model: ModelUsed | None,
    settings: dict[str, Any],
) -> Summary:
    whole, projection = analysis.whole, None
    if workday_h is not None:
        zones = {angle: shares.scaled(3600 * workday_h) for angle, shares in whole.zone_shares.items()}
        projection = Projection(workday_h, zones)
    words = time_in_words(whole.worst_zone, {str(task.task): task.worst_zone for task in analysis.tasks})
    if (
        0 < whole.valid_s < SHORT_RECORDING_S
    ):  # not a warning: on every sound trial, it would hide the real ones
        words += (
            f" Only {duration(whole.valid_s)} was measured: the verdicts describe these movements, not a job."
        )
    return Summary(
        **vars(whole),
        recording=recording,
        job=job,
        changes=analysis.advice.changes,
        level_with_changes=analysis.advice.level,
        lifts=analysis.lifts,
        verdict=_on_which_days(analysis) + analysis.headline.sentence,
        in_doubt=analysis.headline.in_doubt,
        time_in_words=words,
        findings=worst_findings(analysis.headline, analysis.verdicts),
        warnings=tuple(dict.fromkeys((*notices, *analysis.notices))),
        assumptions=tuple(dict.fromkeys(assumptions)),
        excluded_s={name: spans.total_s for name, spans in analysis.schedule.excluded.items()},
        projection=projection,
        tasks=analysis.tasks,
        activities=analysis.activities,
        days=analysis.days,
        postures=postures,
        model=model,
        settings=settings,
    )


def _on_which_days(analysis: Analysis) -> str:
    days = [str(day.day) for day in analysis.days if day.level == analysis.headline.level]
    if len(days) == len(analysis.days):
        return "" if len(days) == 1 else f"All {len(days)} days. "
    return f"Day{'s' if len(days) > 1 else ''} {listed(days)} of {len(analysis.days)}. "


def table_row(figures: Mapping[str, Any]) -> dict[str, Any]:
    """The main figures of a summary, or of one of its tasks, as read from JSON. None is "not measured"."""
    row = {name: figures[name] for name in ("level", "duration_s", "valid_s")}
    worst = figures["worst_zone"]
    row |= {f"{zone}_percent": _percent(worst[zone], figures["valid_s"]) for zone in ("yellow", "red")}
    for angle, zones in figures["zones"].items():
        exposure = figures["angles"][angle] or {}
        row |= {f"{angle}_{zone}_s": seconds for zone, seconds in zones.items()}
        for zone in ("yellow", "red"):
            row[f"{angle}_{zone}_percent"] = _percent(figures["zone_shares"][angle][zone], 1)
        for rank in ("p10", "p50", "p90"):
            row[f"{angle}_{rank}_deg"] = (exposure.get("percentiles_deg") or {}).get(rank)
        row[f"{angle}_speed_p50_deg_s"] = (exposure.get("speed_deg_s") or {}).get("p50")
    for movements in figures["movements"]:
        name = f"{movements['posture']}_{movements['side']}"
        row |= {f"{name}_per_min": movements["per_min"], f"{name}_static_holds": movements["static_holds"]}
    for arm, own in figures.get("arms", {}).items():
        row |= {f"{arm}_{zone}_percent": _percent(own["zone_shares"][zone], 1) for zone in ("yellow", "red")}
        ranks = (own["elevation"] or {}).get("percentiles_deg") or {}
        row |= {f"{arm}_{rank}_deg": ranks.get(rank) for rank in ("p10", "p50", "p90")}
    twist = figures["angles"]["rotation"]
    row["bent_and_twisted_s"] = figures["bent_and_twisted_s"]
    row["bent_and_twisted_percent"] = twist and _percent(figures["bent_and_twisted_s"], twist["valid_s"])
    for rating in figures["ratings"]:
        name, is_score = rating["id"].replace(".", "_"), rating["unit"] in NUMBER_UNITS
        row[name] = rating["value"] if is_score else rating["outcome"]
    for flag in ("borderline", "lower_bound"):
        row[flag] = " ".join(rating["id"].replace(".", "_") for rating in figures["ratings"] if rating[flag])
    return row | {f"{own['activity']}_s": own["duration_s"] for own in figures.get("activities", ())}


def _percent(part: float | None, whole: float) -> float | None:
    return None if part is None or not whole else 100 * part / whole
