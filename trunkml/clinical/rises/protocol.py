"""Sit-to-walk and sit-to-stand from one sensor on the lower back: events, phases and velocities."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import signal

from trunkml.arrays import FloatArray
from trunkml.clinical.gait import steps
from trunkml.clinical.rises.detection import Rise, Track, find_rises, track_of
from trunkml.clinical.shared import cycles
from trunkml.clinical.shared.result import ClinicalResult, event_table, means
from trunkml.clinical.shared.sensors import (
    check_axes,
    checked_forward,
    forward_axis,
    inertial_signals,
    missing_sensor,
    prepared,
)
from trunkml.clinical.shared.signals import first_row, peak_row
from trunkml.errors import Notice
from trunkml.kinematics import rotations
from trunkml.kinematics.notices import span_notices
from trunkml.recording import Recording
from trunkml.settings import AngleSettings
from trunkml.sites import spine_sites

SEAT_OFF_WITHIN_S = 0.1
WALKING_M_S = 0.25
FIRST_STEP_WITHIN_S = 3.0
FIRST_PUSH_MS2 = 0.6
# Straightening up ends in a jolt too, but a much fainter one than the steps after it.
FIRST_PUSH_SHARE = 0.35
LONGEST_STEP_S = 1.2
EVENTS = ("flexion_start", "seat_off", "flexion_end", "rise_end", "heel_strike")
CURVES = (
    *("flexion_deg", "flexion_velocity_dps", "forward_velocity_m_s", "vertical_velocity_m_s"),
    *("forward_m", "vertical_m"),
)
MEASURES = (
    *("duration_s", "flexion_phase_s", "transfer_phase_s", "extension_phase_s", "first_step_s"),
    *("rise_m", "flexion_range_deg", "peak_flexion_velocity_dps"),
    *(
        f"{when}_{direction}_velocity_m_s"
        for when in ("peak", "seat_off", "heel_strike")
        for direction in ("forward", "vertical")
    ),
)


@dataclass(frozen=True)
class Moments:
    """The events of a rise, as rows of its signals."""

    flexion_start: int
    seat_off: int
    flexion_end: int | None
    rise_end: int
    heel_strike: int | None
    side: str

    @property
    def last(self) -> int:
        return max(self.rise_end, self.heel_strike or 0)


def analyse_sit_to_walk(recording: Recording, settings: AngleSettings = AngleSettings()) -> ClinicalResult:
    check_axes(settings, recording)
    sites = spine_sites(recording.sensors, highest="c7")
    if not sites:
        raise missing_sensor(recording, "the lower back", "pelvis")
    site = sites[0]
    recording = prepared(recording, [site])
    track = track_of(*inertial_signals(recording, site), recording.rate_hz)
    axis = forward_axis(site, recording.sensors[site], settings.forward)
    rises = find_rises(track, rotations.axis_vector(axis))

    time_s = recording.time_s
    curves = np.full((len(time_s), len(CURVES)), np.nan)
    events, rows, spans = [], [], []
    for rise in rises:
        moments, own_s = _moments(rise, track.rate_hz), time_s[rise.first :]
        curves[rise.first : rise.first + len(rise.flexion_deg)] = np.column_stack(
            [rise.flexion_deg, rise.flexion_dps, rise.velocity_m_s[:, ::2], rise.position_m[:, ::2]]
        )
        at_s = {name: np.nan if (row := getattr(moments, name)) is None else own_s[row] for name in EVENTS}
        events += [(name, moments.side if name == "heel_strike" else "", at_s[name]) for name in EVENTS]
        rows.append(_measures(rise, moments, at_s))
        spans.append((rise.first + moments.flexion_start, rise.first + moments.last))
    table = pd.DataFrame(curves, columns=list(CURVES))
    repetitions = pd.DataFrame(rows, columns=["movement", "start_s", "end_s", *MEASURES])
    walks = int((repetitions["movement"] == "sit-to-walk").sum())
    return ClinicalResult(
        protocol="sit-to-walk",
        name=recording.name,
        events=event_table(events),
        curves=pd.concat([pd.DataFrame({"time_s": time_s}), table], axis=1),
        cycles=cycles.mean_cycles(table, np.array(spans, dtype=int).reshape(-1, 2)),
        repetitions=repetitions,
        summary={"rises": len(rises), "rises_into_walking": walks, **means(repetitions, MEASURES)},
        assumptions=(
            *recording.assumptions,
            f"The {site} sensor is used. Forward is the direction in which it travels during each rise.",
        ),
        warnings=(*_doubts(recording, site, axis, track, rises, repetitions), *recording.notices),
    )


def _moments(rise: Rise, rate_hz: float) -> Moments:
    seat_off = _seat_off(rise, rate_hz)
    flexing = rise.flexion_dps > 0
    flexion_end = first_row(~flexing, peak_row(rise.flexion_dps, rise.start, rise.fastest), rise.top)
    strike, side = _first_heel_strike(rise, rate_hz)
    rise_end = rise.top
    if strike is not None and strike - rise.top < rate_hz:
        # Someone who walks on sinks into the first step. Someone who stands first has no such peak.
        rise_end = peak_row(-rise.velocity_m_s[:, 2], rise.top, max(strike, rise.top) + 0.1 * rate_hz)
    return Moments(
        rise.start, seat_off, None if flexing[flexion_end] else flexion_end, rise_end, strike, side
    )


def _seat_off(rise: Rise, rate_hz: float) -> int:
    """The middle one of three signs, each of which misleads in some people.

    They are the least vertical acceleration around a quarter of the rise, the fastest flexion, and the
    end of the forward thrust.
    """
    forward, _, upward = rise.acc_ms2.T
    quarter = first_row(rise.position_m[:, 2] > rise.position_m[rise.top, 2] / 4, rise.start, rise.top)
    reach = SEAT_OFF_WITHIN_S * rate_hz
    unloaded = peak_row(-upward, max(quarter - reach, rise.start), quarter + reach)
    flexing = peak_row(rise.flexion_dps, rise.start, max(rise.fastest, quarter))
    thrown = first_row(forward <= 0, peak_row(forward, rise.start, flexing), max(rise.fastest, quarter))
    return int(np.median([unloaded, flexing, thrown]))


def _first_heel_strike(rise: Rise, rate_hz: float) -> tuple[int | None, str]:
    """The first jolt after the fastest rising at which the person is under way, stays up and steps again."""
    forward_m_s, height_m = rise.velocity_m_s[:, 0], rise.position_m[:, 2]
    push = steps.push_ms2(rise.acc_ms2, rate_hz)
    pushes = signal.find_peaks(push, height=FIRST_PUSH_MS2 / 2, prominence=FIRST_PUSH_MS2)[0]
    for row in pushes[pushes > rise.fastest + 0.15 * rate_hz]:
        next_step = row + round(LONGEST_STEP_S * rate_hz)
        following = pushes[(pushes > row) & (pushes < next_step)]
        if (
            row < rise.top + FIRST_STEP_WITHIN_S * rate_hz
            and min(forward_m_s[row], forward_m_s[row:next_step].mean()) > WALKING_M_S
            and height_m[row:next_step].min() > 0.7 * height_m[rise.top]
            and (len(following) or row + LONGEST_STEP_S * rate_hz / 2 < len(push) <= next_step)
            and push[row] > FIRST_PUSH_SHARE * push[following].max(initial=0)
        ):
            strike = steps.heel_strike(steps.impact_onsets(rise.acc_ms2, rate_hz), row, rate_hz)
            return strike, steps.SIDES[1 if steps.sway_m_s(rise.acc_ms2, rate_hz)[row] > 0 else -1]
    return None, ""


def _measures(rise: Rise, moments: Moments, at_s: dict[str, float]) -> dict[str, float | str]:
    during = slice(rise.start, moments.last + 1)
    velocity: FloatArray = rise.velocity_m_s[:, ::2]
    velocities = {
        "peak": velocity[during].max(axis=0),
        "seat_off": velocity[moments.seat_off],
        "heel_strike": np.full(2, np.nan) if moments.heel_strike is None else velocity[moments.heel_strike],
    }
    return {
        "movement": "sit-to-stand" if moments.heel_strike is None else "sit-to-walk",
        "start_s": at_s["flexion_start"],
        "end_s": np.fmax(at_s["rise_end"], at_s["heel_strike"]),
        "duration_s": at_s["rise_end"] - at_s["flexion_start"],
        "flexion_phase_s": at_s["seat_off"] - at_s["flexion_start"],
        "transfer_phase_s": at_s["flexion_end"] - at_s["seat_off"],
        "extension_phase_s": at_s["rise_end"] - at_s["flexion_end"],
        "first_step_s": at_s["heel_strike"] - at_s["seat_off"],
        "rise_m": rise.position_m[rise.top, 2],
        "flexion_range_deg": rise.flexion_deg[rise.start : rise.top].max() - rise.flexion_deg[rise.start],
        "peak_flexion_velocity_dps": rise.flexion_dps[rise.start : rise.top].max(),
        **{
            f"{when}_{direction}_velocity_m_s": value
            for when, values in velocities.items()
            for direction, value in zip(("forward", "vertical"), values, strict=True)
        },
    }


def _doubts(
    recording: Recording, site: str, axis: str, track: Track, rises: list[Rise], table: pd.DataFrame
) -> list[Notice]:
    if not rises:
        return [Notice("no_movement", "no rise from a seat was found, so there are no events")]
    midway = rotations.inverse(track.orientation[rises[0].first + rises[0].start])
    travel = rotations.rotate(rotations.about_vertical(rises[0].heading_rad), rotations.FORWARD)
    _, notices = checked_forward(site, axis, *rotations.rotate(midway, np.array([rotations.UP, travel])))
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
