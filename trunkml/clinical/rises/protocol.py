"""Sit-to-walk and sit-to-stand from one sensor on the lower back: events, phases and velocities."""

from collections.abc import Callable, Mapping

import numpy as np
import pandas as pd

from trunkml.arrays import FloatArray
from trunkml.clinical.rises.curves import (
    CURVES,
    facings_rad,
    from_same_start,
    marker_curves,
    measures_of,
    sensor_curves,
)
from trunkml.clinical.rises.detection import Rise, Track, track_of
from trunkml.clinical.rises.moments import EVENTS, Moments, moments_of
from trunkml.clinical.rises.rise_check import SERIES_PAUSE_S, rises_from_a_seat
from trunkml.clinical.shared import cycles
from trunkml.clinical.shared.activities import doing
from trunkml.clinical.shared.reference import PREFIX, compared, curves_on_times, on_times
from trunkml.clinical.shared.result import ClinicalResult, event_table, means
from trunkml.clinical.shared.sensors import (
    check_axes,
    checked_forward,
    forward_axis,
    inertial_signals,
    missing_sensor,
    prepared,
)
from trunkml.errors import InputError, Notice
from trunkml.kinematics import rotations
from trunkml.kinematics.markers import segments
from trunkml.kinematics.notices import span_notices
from trunkml.recording import Markers, Recording
from trunkml.settings import AngleSettings
from trunkml.sites import spine_sites

# A seat switch: 1 while the person is on the seat.
SEATED = "seated"
REFERENCE_COLUMNS = (*CURVES, SEATED)
TIMED_RISES = 5
UPRIGHT_COSINE = 0.5
MEASURES = (
    *("duration_s", "flexion_phase_s", "transfer_phase_s", "extension_phase_s", "first_step_s"),
    *("rise_m", "flexion_range_deg", "peak_flexion_velocity_dps"),
    *(
        f"{when}_{direction}_velocity_m_s"
        for when in ("peak", "seat_off", "heel_strike")
        for direction in ("forward", "vertical")
    ),
    *("lateral_range_deg", "rotation_range_deg", "sideways_range_m", "peak_sideways_velocity_m_s"),
    *("peak_forward_acc_ms2", "peak_vertical_acc_ms2"),
)


def analyse_sit_to_walk(
    source: Recording,
    settings: AngleSettings = AngleSettings(),
    reference: pd.DataFrame | Markers | None = None,
    marker_names: Mapping[str, str] | None = None,
) -> ClinicalResult:
    """`reference` is a table of `time_s` and any of REFERENCE_COLUMNS, or markers on the pelvis."""
    check_axes(settings, source)
    sites = spine_sites(source.sensors, highest="c7")
    if not sites:
        raise missing_sensor(source, "the lower back", "pelvis")
    site = sites[0]
    recording = prepared(source, [site])
    time_s, rate_hz = recording.time_s, recording.rate_hz
    track = track_of(*inertial_signals(recording, site), rate_hz)
    axis = forward_axis(site, recording.sensors[site], settings.forward)
    activities = doing(source, site, settings.forward, time_s)
    rises = rises_from_a_seat(track, site, rotations.axis_vector(axis), activities)
    reference_of = None if reference is None else _reference_reader(reference, marker_names, recording)

    events, rows, parts, spans = [], [], [], []
    facings, crooked_deg = facings_rad(rises, track, rotations.axis_vector(axis))
    for rise, facing_rad, following in zip(
        rises, facings, [*(rise.first for rise in rises[1:]), np.inf], strict=False
    ):
        moments, own_s = moments_of(rise, rate_hz), time_s[rise.first :]
        at_s = {name: np.nan if (row := getattr(moments, name)) is None else own_s[row] for name in EVENTS}
        events += [(name, moments.side if name == "heel_strike" else "", at_s[name]) for name in EVENTS]
        own = sensor_curves(rise, moments, track, facing_rad)
        rows.append(_phases(moments, at_s) | measures_of(own, rise, moments))
        if reference_of:
            theirs = from_same_start(reference_of(rise).iloc[: len(own)], own, rise.start)
            rows[-1] |= _reference_measures(theirs, rise, moments, rate_hz)
            own = own.join(theirs.filter(CURVES).add_prefix(PREFIX))
        own.index += rise.first
        # Each rise starts from zero again, so an empty row has to keep it apart from the one before.
        parts.append(own[own.index < following - 1])
        spans.append((rise.first + moments.flexion_start, rise.first + moments.last))
    curves = pd.concat(parts) if parts else pd.DataFrame(columns=list(CURVES), dtype=float)
    curves, span_rows = curves.reindex(range(len(time_s))), np.array(spans, dtype=int).reshape(-1, 2)
    repetitions = pd.DataFrame(rows, columns=None if rows else ["movement", "start_s", "end_s", *MEASURES])
    tables, notices = compared(curves, repetitions, span_rows, rate_hz) if reference_of else ({}, [])
    notices += _facing_doubts(site, axis, track, rises, facings, crooked_deg)
    five_rises, timed = _five_rises(repetitions)
    return ClinicalResult(
        protocol="sit-to-walk",
        name=recording.name,
        events=event_table(events),
        curves=pd.concat([pd.DataFrame({"time_s": time_s}), curves], axis=1),
        cycles=cycles.mean_cycles(curves, span_rows),
        repetitions=repetitions,
        summary={
            "rises": len(rises),
            "rises_into_walking": int((repetitions["movement"] == "sit-to-walk").sum()),
            **five_rises,
            **means(repetitions, MEASURES),
        },
        tables=tables,
        assumptions=(
            *recording.assumptions,
            f"The {site} sensor is used. Forward is the direction in which it travels during each rise.",
            *timed,
        ),
        warnings=(*_doubts(recording, site, track, rises, repetitions), *notices, *recording.notices),
    )


def _phases(moments: Moments, at_s: dict[str, float]) -> dict[str, float | str]:
    return {
        "movement": "sit-to-stand" if moments.heel_strike is None else "sit-to-walk",
        "start_s": at_s["flexion_start"],
        "end_s": np.fmax(at_s["rise_end"], at_s["heel_strike"]),
        "duration_s": at_s["rise_end"] - at_s["flexion_start"],
        "flexion_phase_s": at_s["seat_off"] - at_s["flexion_start"],
        "transfer_phase_s": at_s["flexion_end"] - at_s["seat_off"],
        "extension_phase_s": at_s["rise_end"] - at_s["flexion_end"],
        "first_step_s": at_s["heel_strike"] - at_s["seat_off"],
    }


def _five_rises(rises: pd.DataFrame) -> tuple[dict[str, float], list[str]]:
    """From the first lean to standing for the fifth time, in the first series with no walk or pause."""
    start_s, end_s = rises[["start_s", "end_s"]].to_numpy(float).T
    leads_on = (start_s[1:] - end_s[:-1] < SERIES_PAUSE_S) & (
        rises["movement"].to_numpy()[:-1] == "sit-to-stand"
    )
    for first in range(len(rises) - TIMED_RISES + 1):
        last = first + TIMED_RISES - 1
        if leads_on[first:last].all():
            up_s = start_s[last] + rises["duration_s"].iloc[last]
            said = f"The five timed rises run from {start_s[first]:.1f} to {up_s:.1f} s."
            return {"five_rises_s": up_s - start_s[first]}, [said]
    return {}, []


def _reference_reader(
    reference: pd.DataFrame | Markers, marker_names: Mapping[str, str] | None, recording: Recording
) -> Callable[[Rise], pd.DataFrame]:
    """What gives the reference's curves on the rows of a rise."""
    time_s, rate_hz = recording.time_s, recording.rate_hz

    def rows_of(rise: Rise) -> slice:
        return slice(rise.first, rise.first + len(rise.flexion_deg))

    if isinstance(reference, pd.DataFrame):
        table = curves_on_times(reference, time_s)
        return lambda rise: table.iloc[rows_of(rise)].reset_index(drop=True)
    landmarks = segments.landmark_positions(reference, marker_names)
    pelvis = segments.segment_orientations(landmarks).get("pelvis")
    if pelvis is None:
        raise segments.missing_segment("pelvis", reference)
    if np.nanmedian(rotations.up_in_own_axes(pelvis)[:, 2]) < UPRIGHT_COSINE:
        raise InputError(
            "the pelvis markers are not upright", "Name the axis that points up with --up.", reference.name
        )
    position_m = on_times(reference.time_s, segments.sacrum_position(landmarks), time_s)
    orientation = rotations.normalise(on_times(reference.time_s, rotations.continuous(pelvis), time_s))
    return lambda rise: marker_curves(position_m[rows_of(rise)], orientation[rows_of(rise)], rise, rate_hz)


def _reference_measures(
    curves: pd.DataFrame, rise: Rise, moments: Moments, rate_hz: float
) -> dict[str, float]:
    """At the sensor's events. A seat switch gives a seat-off of its own, which ends the flexion phase."""
    measures = measures_of(curves, rise, moments)
    if SEATED in curves:
        seated = curves[SEATED].to_numpy()[: rise.top + 1]
        leaves = np.flatnonzero((seated[:-1] >= 0.5) & (seated[1:] < 0.5))
        measures["flexion_phase_s"] = (leaves[-1] + 1 - rise.start) / rate_hz if len(leaves) else np.nan
    return {PREFIX + name: value for name, value in measures.items()}


def _doubts(
    recording: Recording, site: str, track: Track, rises: list[Rise], table: pd.DataFrame
) -> list[Notice]:
    if not rises:
        return [Notice("no_movement", "no rise from a seat was found, so there are no events")]
    notices = []
    if not spine_sites(recording.sensors, highest="t12"):
        message = "is not on the lower back, so seat-off, the height and the velocities will be off"
        notices.append(Notice("high_sensor", message, site))
    spans_s = table[["start_s", "end_s"]].to_numpy(float)
    message = "no rest follows this rise soon, so its forward velocity is not corrected for drift"
    notices += span_notices("no_closing_rest", message, None, spans_s[[not rise.closed for rise in rises]])
    if not track.still[: rises[0].first + 1].any():
        message = "no still sitting comes before the first rise, so its velocities are less certain"
        notices.append(Notice("no_opening_rest", message))
    return notices


def _facing_doubts(
    site: str, axis: str, track: Track, rises: list[Rise], facings: FloatArray, crooked_deg: float
) -> list[Notice]:
    if not rises:
        return []
    ahead = rotations.rotate(rotations.about_vertical(facings[0]), rotations.FORWARD)
    seated = rotations.inverse(track.orientation[rises[0].first])
    _, notices = checked_forward(site, axis, *rotations.rotate(seated, np.array([rotations.UP, ahead])))
    if crooked_deg:
        message = (
            f"the person leans {crooked_deg:.0f} degrees off its {axis[1]} axis, so it counts as crooked; "
            "a lean that is always to one side then does not show as lateral bending"
        )
        notices.append(Notice("crooked_sensor", message, site))
    return notices
