"""Spine posture in walking: events, cadence, and each segment's angles over the gait cycle."""

import numpy as np
import pandas as pd

from trunkml.arrays import FloatArray, mask_of_runs, mean_over
from trunkml.clinical.gait.steps import SIDES, Bout
from trunkml.clinical.gait.strides import steady_strides, stride_table, strides_of, timing
from trunkml.clinical.gait.walking import Walk, find_walk
from trunkml.clinical.shared import cycles
from trunkml.clinical.shared.activities import doing
from trunkml.clinical.shared.rests import given_neutral, gravity_ms2, mean_up, shared_rests, span_text
from trunkml.clinical.shared.result import ClinicalResult, event_table
from trunkml.clinical.shared.sensors import (
    angle_between_deg,
    check_axes,
    missing_sensor,
    missing_signal,
    prepared,
)
from trunkml.clinical.shared.signals import unwrap
from trunkml.errors import Notice
from trunkml.kinematics import rotations
from trunkml.kinematics.angles import tilt_twist_deg
from trunkml.kinematics.calibration.mounting import mounting_from
from trunkml.kinematics.orientation.sources import orient
from trunkml.recording import Recording
from trunkml.settings import POSTURES, AngleSettings
from trunkml.sites import spine_sites

TURN_DEG = 15.0  # of the walking direction within one stride
WEAK_SIDE_EVIDENCE = 0.2
# People walk within this of how they stand, whereas sitting tips the pelvis further back.
STANDING_WITHIN_DEG = 15.0


def analyse_gait(
    recording: Recording, settings: AngleSettings = AngleSettings(), calibration: Recording | None = None
) -> ClinicalResult:
    check_axes(settings, recording)
    sites = spine_sites(recording.sensors)
    if not spine_sites(recording.sensors, highest="c7"):
        raise missing_sensor(recording, "the trunk", "pelvis")
    source, recording = recording, orient(_with_gravity(recording, sites), settings).recording
    walk = find_walk(
        recording, sites, settings.forward, doing(source, sites[0], settings.forward, recording.time_s)
    )
    neutral, assumptions, notices = _neutral(recording, walk, settings.neutral_s, calibration)
    curves, direction_deg = _segment_angles(recording, sites, walk, neutral)

    time_s = recording.time_s
    strides = strides_of(walk.bouts)
    spans = strides[["first", "last"]].to_numpy()
    turning = cycles.ranges(direction_deg, spans) > TURN_DEG
    steady, too_few = steady_strides(strides, turning)
    # In a turn, the walking direction cannot be told from the lowest segment's own rotation.
    straight = mask_of_runs(spans[steady & ~turning] + [0, 1], len(time_s))
    in_turn = mask_of_runs(spans[turning], len(time_s)) & ~straight
    curves.loc[in_turn, f"{sites[0]}_rotation_deg"] = np.nan
    repetitions = stride_table(strides, time_s).assign(turning=turning, steady=steady)
    for name, values in curves.items():
        repetitions[f"{str(name).removesuffix('_deg')}_range_deg"] = cycles.ranges(values.to_numpy(), spans)
    events, right_strides = _events(walk.bouts, time_s), spans[steady & (strides["side"] == "right")]
    return ClinicalResult(
        protocol="gait",
        name=recording.name,
        events=events,
        curves=pd.concat([pd.DataFrame({"time_s": time_s}), curves], axis=1).assign(
            steady=mask_of_runs(spans[steady], len(time_s)).astype(float)
        ),
        cycles=cycles.mean_cycles(curves, right_strides),
        repetitions=repetitions,
        summary=_summary(walk.bouts, repetitions),
        tables={
            "ranges": _range_table(repetitions[steady], sites),
            "cycle_events": cycles.mean_events(events, time_s[right_strides]),
        },
        assumptions=(*recording.assumptions, f"Steps are read from the {sites[0]} sensor.", *assumptions),
        warnings=(*_shortcomings(walk, too_few), *walk.notices, *notices, *recording.notices),
    )


def _with_gravity(recording: Recording, sites: list[str]) -> Recording:
    recording = prepared(recording, sites)
    for site, sensor in recording.sensors.items():
        if gravity_ms2(sensor) is None:
            raise missing_signal(recording, site, "accelerometer")
    return recording


def _neutral(
    recording: Recording, walk: Walk, neutral_s: tuple[float, float] | None, calibration: Recording | None
) -> tuple[dict[str, FloatArray], list[str], list[Notice]]:
    """Each sensor's up while standing, with what was assumed and what is doubtful."""
    source = recording if calibration is None else _with_gravity(calibration, list(recording.sensors))
    rows, notices = (None, []) if neutral_s is None else given_neutral(source, neutral_s)
    if not walk.bouts:
        return {}, [], []

    def apart_deg(rest: slice) -> float:
        return max(
            float(angle_between_deg(mean_up(source.sensors[s], rest), up)) for s, up in walk.up.items()
        )

    if rows is None:
        rests = shared_rests(source)
        if calibration is None:
            lowest, up = next(iter(walk.up.items()))
            rests = [
                r
                for r in rests
                if angle_between_deg(mean_up(source.sensors[lowest], r), up) < STANDING_WITHIN_DEG
            ]
        # The longest rest is the likeliest to be the pose that was asked for, if it is upright.
        rows = max(
            rests, key=lambda r: min((r.stop - r.start) / source.rate_hz, 2) - apart_deg(r) / 10, default=None
        )
    if rows is None:
        message = (
            "no quiet standing was found, so the curves are centred on the mean walking posture; ranges are "
            "not affected; give --neutral or --calibration"
        )
        return dict(walk.up), [], [Notice("no_neutral", message)]
    if apart_deg(rows) > 2 * STANDING_WITHIN_DEG:
        message = (
            f"the neutral pose is {apart_deg(rows):.0f} degrees from the walking posture; was it standing?"
        )
        notices.append(Notice("leaning_neutral", message))
    neutral = {site: mean_up(source.sensors[site], rows) for site in walk.up}
    return neutral, [f"Neutral is the standing pose from {span_text(source, rows)}."], notices


def _segment_angles(
    recording: Recording, sites: list[str], walk: Walk, neutral: dict[str, FloatArray]
) -> tuple[pd.DataFrame, FloatArray]:
    """Each segment against the one below while walking, and the walking direction in degrees."""
    curves: dict[str, FloatArray] = {}
    directions, below = [], rotations.IDENTITY
    for site in sites:
        segment = np.full((len(recording.time_s), 4), np.nan)
        if site in neutral:
            quaternion = recording.sensors[site].quaternion
            assert quaternion is not None
            segment = rotations.multiply(quaternion, mounting_from(neutral[site], walk.forward[site]))
        # Each sensor's own mean heading is the walking direction, so no shared heading is needed.
        directions.append(_direction_rad(unwrap(rotations.twist_rad(segment)), walk.bouts, recording.rate_hz))
        segment = rotations.multiply(rotations.about_vertical(-directions[-1]), segment)
        angles_deg = tilt_twist_deg(rotations.relative(below, segment))
        curves |= {f"{site}_{plane}_deg": angle for plane, angle in zip(POSTURES, angles_deg.T, strict=True)}
        below = segment
    return pd.DataFrame(curves), np.degrees(directions[0])


def _direction_rad(heading_rad: FloatArray, bouts: list[Bout], rate_hz: float) -> FloatArray:
    """The mean heading over one stride, from which the stride's own rotation cancels exactly."""
    direction = np.full(len(heading_rad), np.nan)
    for bout in bouts:
        strikes = bout.heel_strikes
        stride = round(np.median(strikes[2:] - strikes[:-2]))
        start = max(strikes[0] - stride, 0)
        mean = mean_over(heading_rad[start : strikes[-1] + stride], stride / rate_hz, rate_hz)
        direction[strikes[0] : strikes[-1] + 1] = mean[strikes[0] - start : strikes[-1] + 1 - start]
    return direction


def _events(bouts: list[Bout], time_s: FloatArray) -> pd.DataFrame:
    events = []
    for bout in bouts:
        events += [
            ("heel_strike", SIDES[s], time_s[row])
            for row, s in zip(bout.heel_strikes, bout.sides, strict=True)
        ]
        # After a missed step, or at the very start of the data, the toe-off was not seen.
        seen = np.append(bout.first_toe_off_seen, bout.sides[1:] != bout.sides[:-1])
        events += [
            ("toe_off", SIDES[s], time_s[row])
            for row, s in zip(bout.toe_offs[seen], bout.sides[seen], strict=True)
        ]
    return event_table(events)


def _range_table(steady: pd.DataFrame, sites: list[str]) -> pd.DataFrame:
    rows = []
    for site, below in zip(sites, ["neutral", *sites], strict=False):
        for plane in POSTURES:
            range_deg = steady[f"{site}_{plane}_range_deg"]
            rows.append((site, below, plane, range_deg.mean(), range_deg.std()))
    return pd.DataFrame(rows, columns=["segment", "against", "plane", "range_deg", "sd_deg"])


def _summary(bouts: list[Bout], strides: pd.DataFrame) -> dict[str, float]:
    steady = strides[strides["steady"]]
    return {
        "steps": sum(len(bout.sides) for bout in bouts),
        "bouts": len(bouts),
        "steady_strides": len(steady),
        "turning_strides": int(strides["turning"].sum()),
        **timing(steady),
        **steady.filter(like="_range_deg").mean().to_dict(),
    }


def _shortcomings(walk: Walk, too_few: list[Notice]) -> list[Notice]:
    if not walk.bouts:
        return [Notice("no_movement", "no walking was found, so there are no events")]
    if any(bout.side_evidence < WEAK_SIDE_EVIDENCE for bout in walk.bouts):
        return [
            *too_few,
            Notice("uncertain_sides", "the trunk hardly sways, so left and right may be swapped"),
        ]
    return too_few
