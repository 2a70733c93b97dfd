"""Shoulder movement: humerothoracic angles, with each repetition's extremes and angle at the target."""

import re
from collections.abc import Mapping

import numpy as np
import pandas as pd

from trunkml.arrays import FloatArray, IntArray, finite_rows, runs
from trunkml.clinical.shared import cycles
from trunkml.clinical.shared.reference import curve_agreement, lag_notices, on_times
from trunkml.clinical.shared.result import ClinicalResult, event_table, means
from trunkml.clinical.shared.sensors import check_axes, missing_sensor
from trunkml.clinical.shared.signals import first_row, last_row, smooth
from trunkml.clinical.shoulder.agreement import error_vector_deg, range_agreement
from trunkml.clinical.shoulder.arm_calibration import Shoulder, calibrate_shoulder, oriented
from trunkml.clinical.shoulder.humerothoracic import (
    SEQUENCES,
    in_isb_axes,
    isb_angles,
    joint_orientation,
    suitable_sequence,
)
from trunkml.errors import InputError, Notice
from trunkml.kinematics import rotations
from trunkml.kinematics.notices import span_notices, spans_s
from trunkml.recording import Recording
from trunkml.settings import AngleSettings, require_choice
from trunkml.sites import spine_sites

LEAST_MOVEMENT_DEG = 15.0
LEAST_SHARE_OF_LARGEST = 0.4
OTHER_ZERO_DEG = 15.0
EVENTS = ("movement_start", "target", "movement_end")
_ARM = re.compile(r"(?:(left|right|l|r)_)?(?:upper_?arm|humerus|arm)(?:_(left|right|l|r))?")


def analyse_shoulder(
    recording: Recording,
    settings: AngleSettings = AngleSettings(),
    calibration: Recording | None = None,
    *,
    movements: Mapping[str, Recording] | None = None,
    side: str | None = None,
    sequence: str = "auto",
    reference: Recording | None = None,
) -> ClinicalResult:
    """`reference` has one sensor, `ht`, whose quaternion turns the humerus into the thorax in ISB axes."""
    require_choice("the sequence", sequence, ("auto", *SEQUENCES))
    check_axes(settings, recording)
    shoulder, side, assumptions = _shoulder(recording, side)
    recording = oriented(recording, shoulder, calibration)
    neutral = recording if calibration is None else oriented(calibration, shoulder, None)
    movements = {name: oriented(trial, shoulder, calibration) for name, trial in (movements or {}).items()}
    mountings = calibrate_shoulder(neutral, movements, shoulder, settings)
    raising = [trial for name, trial in movements.items() if name != "rotation"]
    own_neutral_s = settings.neutral_s if calibration is None else None
    joint, notices = joint_orientation(recording, mountings, shoulder, own_neutral_s, raising)
    joint = in_isb_axes(joint, shoulder.side)
    sequence = suitable_sequence(joint) if sequence == "auto" else sequence
    curves, near_lock = isb_angles(joint, sequence)

    time_s = recording.time_s
    rows = _repetitions(joint, recording.rate_hz)
    repetitions = pd.DataFrame(time_s[rows], columns=["start_s", "target_s", "end_s"])
    repetitions["duration_s"] = repetitions["end_s"] - repetitions["start_s"]
    repetitions = repetitions.assign(**_per_repetition(curves, rows))
    if not len(rows):
        notices.insert(
            0, Notice("no_movement", "no arm movement out and back was found, so there are no events")
        )
    message = (
        f"near gimbal lock in {sequence.upper()}: only the elevation can be trusted; try another --sequence"
    )
    notices += span_notices("gimbal_lock", message, None, spans_s(near_lock, time_s))
    summary: dict[str, float | str] = {"repetitions": len(rows), "side": side, "sequence": sequence.upper()}
    summary |= _figures(repetitions)
    tables = {}
    if reference is not None:
        optical = isb_angles(_on_times(reference, time_s), sequence)[0]
        theirs = pd.DataFrame(_per_repetition(optical, rows)).filter(like="_range_deg")
        tables["agreement"] = range_agreement(repetitions, theirs)
        repetitions = repetitions.join(theirs.add_prefix("reference_"))
        repetitions["error_vector_deg"] = error_vector_deg(repetitions, theirs)
        curves = curves.join(optical.add_prefix("reference_"))
        tables["curve_agreement"] = curve_agreement(curves, rows[:, ::2], recording.rate_hz)
        notices += _other_zeros(tables["curve_agreement"], tables["agreement"])
        notices += lag_notices(tables["curve_agreement"])
        if len(rows) and theirs.isna().all(axis=None):
            notices.append(
                Notice("no_reference", "the reference covers no whole repetition; check its time_s")
            )
    return ClinicalResult(
        protocol="shoulder",
        name=recording.name,
        events=event_table(
            (event, side, at_s) for own in time_s[rows] for event, at_s in zip(EVENTS, own, strict=True)
        ),
        curves=pd.concat([pd.DataFrame({"time_s": time_s}), curves], axis=1),
        cycles=cycles.mean_cycles(curves, rows[:, ::2]),
        repetitions=repetitions,
        summary=summary,
        tables=tables,
        assumptions=(*recording.assumptions, *assumptions, *mountings.assumptions),
        warnings=(*notices, *mountings.notices, *recording.notices),
    )


def _shoulder(recording: Recording, side: str | None) -> tuple[Shoulder, str, list[str]]:
    if side is not None:
        require_choice("the side", side, ("left", "right"))
    trunk = spine_sites(recording.sensors, "c7", "t10")
    if not trunk:
        raise missing_sensor(recording, "the thorax", "thorax")
    sides = {
        site: {"l": "left", "r": "right"}.get((found[1] or found[2] or " ")[0])
        for site in recording.sensors
        if (found := _ARM.fullmatch(site))
    }
    arms = [site for site, own in sides.items() if side is None or own in (None, side)]
    if not arms:
        raise missing_sensor(recording, f"the {side + ' ' if side else ''}upper arm", "upper_arm")
    if len({sides[site] for site in arms}) > 1 and side is None:
        raise InputError("there is a sensor on each arm", "Choose one with --side.", recording.name)
    thorax, arm = "thorax" if "thorax" in trunk else trunk[-1], arms[0]
    known = side or sides[arm]
    assumptions = [f"The {arm} sensor is {'' if known else 'taken to be '}on the {known or 'right'} arm."]
    return Shoulder(thorax, arm, 1 if known == "left" else -1), known or "right", assumptions


def _repetitions(joint: FloatArray, rate_hz: float) -> IntArray:
    """The start, target and end of each movement out and back along the joint's main direction of turning."""
    known = finite_rows(joint)
    if known.sum() < 2:
        return np.empty((0, 3), dtype=int)
    turns = smooth(
        rotations.to_rotation_vector(rotations.relative(rotations.mean(joint), joint)), 0.05, rate_hz
    )
    along_deg = np.degrees(turns @ np.linalg.eigh(np.cov(turns[known].T))[1][:, -1])
    low, high = np.nanmin(along_deg), np.nanmax(along_deg)
    if along_deg[known][0] > (low + high) / 2:  # out is away from the start
        along_deg = -along_deg
    found = []
    for first, stop in runs(known):
        part = along_deg[first:stop]
        points = cycles.turning_points(part, max(LEAST_MOVEMENT_DEG, LEAST_SHARE_OF_LARGEST * (high - low)))
        for before, target, after in zip(points, points[1:], points[2:], strict=False):
            out, back = part[target] - part[before], part[target] - part[after]
            # A gap or an end of the recording may cut a repetition short.
            if out > 0 and min(out, back) > 0.6 * max(out, back):
                start = last_row(part < part[before] + 0.03 * out, before, target)
                end = first_row(part < part[after] + 0.03 * back, target, after)
                found.append(np.array([start, target, end]) + first)
    return np.array(found, dtype=int).reshape(-1, 3)


def _per_repetition(curves: pd.DataFrame, rows: IntArray) -> dict[str, FloatArray]:
    columns: dict[str, FloatArray] = {}
    for name, values in curves.items():
        least, greatest = cycles.extremes(values.to_numpy(), rows[:, ::2])
        measures = {
            "range": greatest - least,
            "max": greatest,
            "min": least,
            "at_target": values.to_numpy()[rows[:, 1]],
        }
        columns |= {f"{str(name).removesuffix('_deg')}_{what}_deg": value for what, value in measures.items()}
    return columns


def _figures(repetitions: pd.DataFrame) -> dict[str, float]:
    """Means over the repetitions, except that `_max_deg` and `_min_deg` are the extremes of them all."""
    figures = means(repetitions, repetitions.columns[3:])
    for name in list(figures):
        if found := re.fullmatch(r"(\w+)_(max|min)_deg", name):
            figures[f"{found[1]}_mean_{found[2]}_deg"] = figures[name]
            figures[name] = float(repetitions[name].astype(float).agg(found[2]))
    return figures


def _other_zeros(agreement: pd.DataFrame, ranges: pd.DataFrame) -> list[Notice]:
    """A large error that is mostly constant comes from where each system has its zero."""
    notices, range_errors_deg = [], dict(zip(ranges["plane"], ranges["bias_deg"], strict=True))
    for row in agreement.to_dict("records"):
        if abs(row["bias"]) > max(OTHER_ZERO_DEG, row["rms_without_bias"]):
            angle = row["curve"].removesuffix("_deg")
            reason = (
                "the sensors count from a relaxed arm, and markers from the elbow's epicondyles"
                if angle == "rotation"
                else "the sensors count from the calibration, and markers from bony landmarks"
            )
            advice, error_deg = "compare ranges, not angles", range_errors_deg.get(angle, 0.0)
            if abs(error_deg) > OTHER_ZERO_DEG:
                size = "large" if error_deg > 0 else "small"
                advice = f"its range is also {abs(error_deg):.0f} degrees too {size}, which no zero explains"
            message = (
                f"{angle} is {abs(row['bias']):.0f} degrees {'above' if row['bias'] > 0 else 'below'} the "
                f"reference on average, and within {row['rms_without_bias']:.0f} (RMS) apart from that; the "
                f"zeros differ: {reason}; {advice}"
            )
            notices.append(Notice("other_zero", message))
    return notices


def _on_times(reference: Recording, time_s: FloatArray) -> FloatArray:
    joint = reference.sensors["ht"].quaternion if "ht" in reference.sensors else None
    if joint is None:
        raise InputError(
            "the reference has no humerothoracic orientation",
            "Give a table of time_s, ht_qw, ht_qx, ht_qy and ht_qz, in ISB axes.",
            reference.name,
        )
    return rotations.normalise(on_times(reference.time_s, rotations.continuous(joint), time_s))
