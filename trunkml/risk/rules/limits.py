"""The rules as typed values. Their figures live in rules.toml, which says what each entry means."""

import tomllib
from dataclasses import dataclass
from importlib.resources import files
from os import PathLike
from pathlib import Path
from typing import Annotated, Any, Literal

from trunkml.errors import InputError
from trunkml.io.entries import Within, build, overlaid, read_entries
from trunkml.kinematics.arms import ARMS
from trunkml.risk.rules.common import Degrees, Method, Percent, Rule, Time, require_rising
from trunkml.risk.rules.worksheets import Reba, Rula

DOSE_SOURCES = ("ramp_ii", "cohort", "en_1005_4", "iso_11226")
Judgement = Literal["acceptable", "conditional", "not acceptable"]


@dataclass(frozen=True, kw_only=True)
class General:
    backward_margin_deg: Annotated[float, Within(0, 45)]
    hysteresis_deg: Annotated[float, Within(0, 10)]
    shortest_bout_s: Time
    shortest_score_s: Time
    sensor_error_deg: Annotated[float, Within(0, 10)]
    arm_error_deg: Annotated[float, Within(0, 20)]
    least_coverage_percent: Percent
    side_bend_from: Literal["lateral", "side_inclination"]
    red_from_s: Time
    red_from_percent: Percent
    yellow_from_percent: Percent


@dataclass(frozen=True, kw_only=True)
class Zones(Rule):
    yellow_deg: Degrees
    red_deg: Degrees

    def __post_init__(self) -> None:
        require_rising("yellow_deg and red_deg", (self.yellow_deg, self.red_deg))


@dataclass(frozen=True, kw_only=True)
class TrafficLight(Method):
    least_share_percent: Percent
    inclination: Zones
    side_inclination: Zones
    flexion: Zones
    lateral: Zones
    rotation: Zones

    def zones(self, angle: str) -> Zones:
        return getattr(self, angle)


@dataclass(frozen=True, kw_only=True)
class Limit(Rule):
    over_deg: Degrees


@dataclass(frozen=True, kw_only=True)
class HoldingTime(Rule):
    angles_deg: tuple[Degrees, ...]
    limits_s: tuple[Annotated[float, Within(1, 86_400)], ...]

    def __post_init__(self) -> None:
        require_rising("angles_deg", self.angles_deg)
        if len(self.angles_deg) != len(self.limits_s):
            raise InputError("angles_deg and limits_s differ in length", "Give one limit for each angle.")


@dataclass(frozen=True, kw_only=True)
class Iso11226(Method):
    static_s: Time
    holding_time: HoldingTime
    deep: Limit
    backward: Rule
    side_bend: Limit
    twist: Limit
    arm_holding_time: HoldingTime
    arm_raised: Limit


@dataclass(frozen=True, kw_only=True)
class Judgements(Rule):
    static: Judgement
    occasional: Judgement
    frequent: Judgement


@dataclass(frozen=True, kw_only=True)
class JudgedLimit(Judgements):
    over_deg: Degrees


@dataclass(frozen=True, kw_only=True)
class En1005(Method):
    static_s: Time
    frequent_per_min: Annotated[float, Within(0.01, 600)]
    sustained_min: Annotated[float, Within(1, 1440)]
    bent: JudgedLimit
    deep: JudgedLimit
    backward: Judgements
    side_bend: JudgedLimit
    twist: JudgedLimit

    def __post_init__(self) -> None:
        require_rising("bent.over_deg and deep.over_deg", (self.bent.over_deg, self.deep.over_deg))


@dataclass(frozen=True, kw_only=True)
class Posture(Rule):
    """Bent at least so far, or twisted as far as named."""

    bent_from_deg: Degrees | None = None
    twisted_from_deg: Degrees | None = None
    twisted_over_deg: Degrees | None = None

    def __post_init__(self) -> None:
        if self.bent_from_deg is self.twisted_from_deg is self.twisted_over_deg is None:
            raise InputError(
                "no posture is named", "Give bent_from_deg, twisted_from_deg or twisted_over_deg."
            )


@dataclass(frozen=True, kw_only=True)
class DailyLimit(Posture):
    yellow_min: Annotated[float, Within(0.01, 1440)]
    red_min: Annotated[float, Within(0.01, 1440)]

    def __post_init__(self) -> None:
        super().__post_init__()
        require_rising("yellow_min and red_min", (self.yellow_min, self.red_min))


@dataclass(frozen=True, kw_only=True)
class Ramp(Method):
    whole_day_h: Annotated[float, Within(0, 24)]
    limits: dict[str, DailyLimit]


@dataclass(frozen=True, kw_only=True)
class ShareLimit(Posture):
    over_percent: Percent


@dataclass(frozen=True, kw_only=True)
class Cohort(Method):
    limits: dict[str, ShareLimit]


@dataclass(frozen=True, kw_only=True)
class DoseLimit(Posture):
    red_percent: Annotated[float, Within(0.01, 100)]
    yellow_percent: Percent | None = None


@dataclass(frozen=True, kw_only=True)
class Frequency(Limit):
    per_min: Annotated[float, Within(0.01, 600)]


@dataclass(frozen=True, kw_only=True)
class Dose(Method):
    limits: dict[str, DoseLimit]
    often: Frequency
    static_s: Time
    backward: Limit
    side_bend: Limit
    twist: Limit


@dataclass(frozen=True, kw_only=True)
class ArmZones(Method):
    elevation: Zones


@dataclass(frozen=True, kw_only=True)
class Lund(Method):
    median: Limit
    p90: Limit


@dataclass(frozen=True, kw_only=True)
class Niosh(Method, Rule):
    load_constant_kg: Annotated[float, Within(1, 100)]
    yellow_over: Annotated[float, Within(0, 100)]
    red_over: Annotated[float, Within(0, 100)]
    bend_over_deg: Degrees

    def __post_init__(self) -> None:
        require_rising("yellow_over and red_over", (self.yellow_over, self.red_over))


@dataclass(frozen=True, kw_only=True)
class Lifft(Method, Rule):
    pass


@dataclass(frozen=True, kw_only=True)
class Owas(Method, Rule):
    bent_deg: Degrees
    twisted_deg: Degrees
    side_bent_deg: Degrees


@dataclass(frozen=True, kw_only=True)
class Rules:
    general: General
    dose: Dose
    traffic_light: TrafficLight
    iso_11226: Iso11226
    en_1005_4: En1005
    ramp_ii: Ramp
    cohort: Cohort
    owas: Owas
    rula: Rula
    reba: Reba
    arm_zones: ArmZones
    lund: Lund
    niosh: Niosh
    lifft: Lifft

    def zones(self, angle: str) -> Zones:
        return self.arm_zones.elevation if angle in ARMS else self.traffic_light.zones(angle)


def packaged_text(name: Literal["rules", "assessment"]) -> str:
    return files("trunkml.risk.rules").joinpath(f"{name}.toml").read_text("utf-8")


def load_rules(path: str | PathLike[str] | None = None, backward_margin_deg: float | None = None) -> Rules:
    """The built-in rules, with every entry that the file holds replaced."""
    entries = tomllib.loads(packaged_text("rules"))
    del entries["format_version"]
    if path is not None:
        built_in, own = entries, read_entries(path)
        entries = overlaid(built_in, own)
        build(Rules, entries, path)  # what follows relies on the tables being tables
        for key in built_in.keys() - {"general"}:
            _disown(entries[key], built_in[key], own.get(key, {}), Path(path).name)
        if "dose" not in own and not any(entries[key].get("enabled", True) for key in DOSE_SOURCES):
            entries["dose"]["enabled"] = False
    if backward_margin_deg is not None:
        entries["general"]["backward_margin_deg"] = backward_margin_deg
    return build(Rules, entries, path)


def _disown(method: dict[str, Any], built_in: dict[str, Any], own: dict[str, Any], file_name: str) -> None:
    """A changed figure must not pass for the standard's. Only a file with its own source can confirm one."""
    has_source = method["source"] != built_in["source"]
    if not _unconfirm(method, built_in, own if has_source else {}):
        return
    if not has_source:
        method["source"] = f"Changed in {file_name}, starting from: {built_in['source']}"
    if method["name"] == built_in["name"]:
        method["name"] += ", changed"


def _unconfirm(
    table: dict[str, Any], built_in: dict[str, Any], vouched: dict[str, Any], inherited: bool = False
) -> bool:
    """Whether any figure in the table, or under it, was changed."""
    inner = {key: value for key, value in table.items() if isinstance(value, dict)}
    figures = table.keys() - inner.keys() - {"name", "source", "enabled", "confirmed"}
    changed = inherited or any(table[key] != built_in.get(key) for key in figures)
    # A copy of an older release's rules may still claim what the built-in ones do not.
    if "confirmed" in table and (changed or not built_in.get("confirmed")):
        table["confirmed"] = vouched.get("confirmed", False)
    below = [_unconfirm(inner[key], built_in.get(key, {}), vouched.get(key, {}), changed) for key in inner]
    return changed or any(below)
