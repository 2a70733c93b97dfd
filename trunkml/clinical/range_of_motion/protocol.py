"""A range-of-motion test of the trunk: how far and how fast each way, and how much of it the hips do."""

from collections.abc import Mapping
from dataclasses import replace
from typing import TypeVar

import numpy as np
import pandas as pd

from trunkml.clinical.range_of_motion.bends import (
    DIRECTIONS,
    LEAST_RANGE_DEG,
    SMOOTHING_S,
    Bend,
    find_bends,
    trunk_curves,
    with_hip_rotation,
)
from trunkml.clinical.shared import cycles, rests
from trunkml.clinical.shared.reference import PREFIX, compared, curves_on_times
from trunkml.clinical.shared.result import ClinicalResult, asymmetry_percent, event_table
from trunkml.clinical.shared.sensors import check_axes, missing_sensor, prepared
from trunkml.clinical.shared.signals import derivative, smooth
from trunkml.errors import Notice
from trunkml.kinematics.pipeline import calibrate
from trunkml.recording import Recording
from trunkml.settings import POSTURES, AngleSettings
from trunkml.sites import is_lower_back, trunk_sites
from trunkml.wording import listed

Value = TypeVar("Value")
EVENTS = ("movement_start", "peak", "movement_end")
MEASURES = (
    "range_deg",
    "spine_deg",
    "hip_deg",
    "hip_share_percent",
    "speed_dps",
    "return_speed_dps",
    "off_plane_deg",
)
SUMMARISED = MEASURES[:5]


def analyse_range_of_motion(
    recording: Recording,
    settings: AngleSettings = AngleSettings(),
    calibration: Recording | None = None,
    reference: pd.DataFrame | None = None,
) -> ClinicalResult:
    """`reference` is a table of `time_s` and the trunk angles, which stand for the spine's."""
    check_axes(settings, recording)
    sites = trunk_sites(recording.sensors)
    if not sites:
        raise missing_sensor(recording, "the trunk", "thorax")
    if len(sites) > 1 and sites[0] != "pelvis" and is_lower_back(sites[0]):
        lowest, sites[0] = sites[0], "pelvis"
        recording, calibration = (
            _as_pelvis(recording, lowest),
            calibration and _as_pelvis(calibration, lowest),
        )
        settings = replace(
            settings, forward=_renamed(settings.forward, lowest), up=_renamed(settings.up, lowest)
        )
    if settings.neutral_s is None and calibration is None:
        settings = replace(settings, neutral_s=_opening_rest_s(recording, sites))
    motion = calibrate(recording, replace(settings, convention="tilt-twist", pairs=None), calibration, sites)
    time_s, rate_hz = motion.time_s, motion.rate_hz
    curves, heading_deg = trunk_curves(motion)
    assert motion.activity is not None
    under_way = motion.activity.among("walking", "running", "cycling")
    bends = find_bends(
        curves, heading_deg, motion.activity.at_rows(under_way, np.arange(len(time_s))), rate_hz
    )
    curves = with_hip_rotation(curves, heading_deg, bends)

    if reference is not None:
        theirs = curves_on_times(
            reference.filter(["time_s", *(f"{plane}_deg" for plane in POSTURES)]), time_s
        )
        curves = curves.join(theirs.add_prefix(f"{PREFIX}spine_"))
    rows = np.array([(bend.start, bend.peak, bend.end) for bend in bends], dtype=int).reshape(-1, 3)
    repetitions = pd.DataFrame(time_s[rows], columns=["start_s", "peak_s", "end_s"])
    repetitions.insert(0, "direction", pd.Series([bend.direction for bend in bends], dtype=object))
    measures = [_measures(bend, curves, rate_hz) for bend in bends]
    repetitions = repetitions.join(
        pd.DataFrame(measures, columns=None if bends else list(MEASURES), dtype=float)
    )
    ranges = _range_table(repetitions)
    tables, notices = ({}, []) if reference is None else compared(curves, repetitions, rows[:, ::2], rate_hz)
    return ClinicalResult(
        protocol="range-of-motion",
        name=recording.name,
        events=event_table(
            (event, _side(bend.direction), at_s)
            for bend, own_s in zip(bends, time_s[rows], strict=True)
            for event, at_s in zip(EVENTS, own_s, strict=True)
        ),
        curves=pd.concat([pd.DataFrame({"time_s": time_s}), curves], axis=1),
        cycles=_mean_cycles(curves, bends),
        repetitions=repetitions,
        summary=_summary(ranges),
        tables={"directions": ranges, **tables},
        assumptions=motion.assumptions,
        warnings=(
            *_not_found(ranges, motion.joint is not None),
            *(Notice("doubtful_angles", f"{doubt}, so the ranges are in doubt") for doubt in motion.doubts),
            *notices,
            *motion.notices,
        ),
    )


def _as_pelvis(recording: Recording, site: str) -> Recording:
    """Angles are measured against the pelvis, so the lowest sensor on the lower back stands for it."""
    return replace(
        recording,
        sensors=_renamed(recording.sensors, site),
        assumptions=(*recording.assumptions, f"The {site} sensor stands for the pelvis."),
        notices=tuple(replace(own, site="pelvis") if own.site == site else own for own in recording.notices),
    )


def _renamed(by_site: Mapping[str, Value], site: str) -> dict[str, Value]:
    return {"pelvis" if name == site else name: value for name, value in by_site.items()}


def _opening_rest_s(recording: Recording, sites: list[str]) -> tuple[float, float] | None:
    """The test starts from neutral, which is better evidence than the search that a working day needs."""
    if any(
        recording.sensors[site].gyr_rads is None and recording.sensors[site].quaternion is None
        for site in sites
    ):
        return None
    even = prepared(recording, sites)
    for rest in rests.shared_rests(even)[:1]:
        start_s, end_s = even.time_s[[rest.start, rest.stop - 1]]
        if start_s < even.time_s[0] + rests.OPENING_S:
            return float(start_s), float(min(end_s, start_s + rests.LONGEST_POSE_S))
    return None


def _side(direction: str) -> str:
    return direction.rpartition("_")[0]


def _measures(bend: Bend, curves: pd.DataFrame, rate_hz: float) -> dict[str, float]:
    """All at the furthest point, and positive in the direction of the movement."""
    plane, sign = DIRECTIONS[bend.direction]
    own, out = curves.iloc[bend.start : bend.end + 1], bend.peak - bend.start
    at_peak = {
        f"{str(name).removesuffix(f'_{plane}_deg')}_deg": sign * value
        for name, value in own.iloc[out].items()
        if str(name).endswith(f"_{plane}_deg")
    }
    range_deg = at_peak.pop("total_deg")
    speed_dps = sign * derivative(smooth(own[f"total_{plane}_deg"].to_numpy(), SMOOTHING_S, rate_hz), rate_hz)
    others = own.iloc[out][[f"total_{other}_deg" for other in POSTURES if other != plane]]
    return {
        "range_deg": range_deg,
        "spine_deg": at_peak["spine_deg"],
        "hip_deg": at_peak["hip_deg"],
        "hip_share_percent": 100 * at_peak["hip_deg"] / range_deg,
        "speed_dps": speed_dps[: out + 1].max(),
        "return_speed_dps": -speed_dps[out:].min(),
        "off_plane_deg": float(np.linalg.norm(others.dropna())),
        **at_peak,
    }


def _range_table(repetitions: pd.DataFrame) -> pd.DataFrame:
    """A row per direction. The angles are those of the best attempt, and the speed is the mean of all."""
    attempts = repetitions.groupby("direction")
    best = (
        repetitions.sort_values("range_deg").drop_duplicates("direction", keep="last").set_index("direction")
    )
    table = best[list(SUMMARISED)].assign(
        speed_dps=attempts["speed_dps"].mean(),
        mean_range_deg=attempts["range_deg"].mean(),
        sd_deg=attempts["range_deg"].std(),
    )
    table = table.reindex(list(DIRECTIONS))
    table.insert(0, "repetitions", attempts.size().reindex(table.index, fill_value=0))
    return table.rename_axis("direction").reset_index()


def _summary(ranges: pd.DataFrame) -> dict[str, float]:
    table = ranges.set_index("direction")
    summary = {f"{way}_{name}": float(value) for name in SUMMARISED for way, value in table[name].items()}
    for plane in POSTURES[1:]:
        sides_deg = (summary[f"{side}_{plane}_range_deg"] for side in ("left", "right"))
        summary[f"{plane}_asymmetry_percent"] = asymmetry_percent(*sides_deg)
    return {"repetitions": int(table["repetitions"].sum()), **summary}


def _mean_cycles(curves: pd.DataFrame, bends: list[Bend]) -> pd.DataFrame:
    """Curves such as `extension_hip_deg`, each over the movements in its own direction."""
    tables = []
    for direction, (plane, sign) in DIRECTIONS.items():
        spans = np.array([(bend.start, bend.end) for bend in bends if bend.direction == direction], dtype=int)
        parts = {
            f"{direction}_{part}_deg": sign * curves[f"{part}_{plane}_deg"]
            for part in ("total", "spine", "hip")
        }
        tables.append(cycles.mean_cycles(pd.DataFrame(parts), spans.reshape(-1, 2)))
    return pd.concat([table for table in tables if len(table)] or tables[:1], ignore_index=True)


def _not_found(ranges: pd.DataFrame, twist_is_measured: bool) -> list[Notice]:
    if not ranges["repetitions"].any():
        return [Notice("no_movement", "no bend or twist out and back was found, so there are no events")]
    absent = ranges.loc[ranges["repetitions"] == 0, "direction"]
    words = [way.replace("_", " ") for way in absent if twist_is_measured or "rotation" not in way]
    message = (
        f"{listed(words)}: no movement of {LEAST_RANGE_DEG:g} degrees or more, so the range is left empty"
    )
    return [Notice("not_performed", message)] if words else []
