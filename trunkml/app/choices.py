"""What the user can change about a recording, checked by the same settings as the command's options."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Annotated, Any

from trunkml.errors import InputError
from trunkml.io.entries import Within, build
from trunkml.io.settings import ReadSettings
from trunkml.io.sites import site_name
from trunkml.recording import Trial
from trunkml.risk.settings import RiskSettings
from trunkml.settings import AngleSettings
from trunkml.workflows.reading.prepare import trial_rating, trial_reading, trial_settings

# Columns of the study that the commands only carry along.
CARRIED = ("group", "video_offset_s")
LONGEST_TEXT = 200


@dataclass(frozen=True, kw_only=True)
class _Choices:
    subject: str = ""
    name: str = ""
    neutral_s: tuple[float, float] | None = None
    forward: dict[str, str] = field(default_factory=dict)
    reverse_acc: tuple[str, ...] = ()
    rate_hz: float | None = None
    workday_h: float | None = None
    group: str = ""
    video_offset_s: Annotated[float, Within(-1e8, 1e8)] = 0.0


def settings_of(trial: Trial) -> tuple[ReadSettings, AngleSettings, RiskSettings]:
    return (
        trial_reading(trial, ReadSettings()),
        trial_settings(trial, AngleSettings()),
        trial_rating(trial, RiskSettings()),
    )


def one_line(text: str, what: str) -> str:
    line = " ".join(text.replace("\0", "").split())
    if not 0 < len(line) <= LONGEST_TEXT:
        raise InputError(f"the {what} is {'too long' if line else 'empty'}", "Give a few words.")
    return line


def with_choices(trial: Trial, entries: Mapping[str, Any]) -> Trial:
    choices = build(_Choices, entries)
    values = {name: getattr(choices, name) for name in entries}
    for name, what in (("subject", "person's code"), ("name", "recording's name")):
        if name in values:
            values[name] = one_line(values[name], what)
    carried = {name: str(values.pop(name) or "") for name in CARRIED if name in values}
    changed = replace(trial, **values, extra={**trial.extra, **carried})
    settings_of(changed)
    return changed


def with_sites(trial: Trial, labels: Mapping[str, str], moves: Mapping[str, str]) -> Trial:
    """`moves` gives the new site of every sensor that is placed, by its present one."""
    moves = {old: site_name(new) for old, new in moves.items()}
    if not moves.keys() <= labels.keys() or len(set(moves.values())) < len(moves):
        raise InputError("the sensors have changed, or two are at one site", "Load the page again.")

    def moved(by_site: Any) -> Any:
        if not isinstance(by_site, Mapping):
            return by_site
        return {moves.get(site, site): value for site, value in by_site.items()}

    # Files that are given by site need no labels, unless one holds several sensors.
    files = list(trial.recording.values()) if isinstance(trial.recording, Mapping) else []
    by_file = bool(files) and len(set(files)) == len(files)
    named = {new: labels[old].replace("=", " ") for old, new in moves.items()}
    return replace(
        trial,
        recording=moved(trial.recording),
        calibration=moved(trial.calibration),
        sensors=moved(trial.sensors) if by_file else named,
        forward={moves[site]: axis for site, axis in trial.forward.items() if site in moves},
        reverse_acc=tuple(moves[site] for site in trial.reverse_acc if site in moves),
    )
