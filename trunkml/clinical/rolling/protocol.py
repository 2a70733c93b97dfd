"""Rolling over in bed: each roll, the neck and trunk angles through it, trunk speed, and what leads."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from trunkml.activity.stillness import RESTLESS, still_rows
from trunkml.arrays import BoolArray, FloatArray, IntArray, finite_rows, row_norms
from trunkml.clinical.rolling.head_end import Told
from trunkml.clinical.rolling.rolls import find_rolls
from trunkml.clinical.rolling.supine import Lying, lying_segments
from trunkml.clinical.shared import cycles, rests
from trunkml.clinical.shared.reference import PREFIX, compared, curves_on_times
from trunkml.clinical.shared.result import ClinicalResult, event_table, means
from trunkml.clinical.shared.sensors import check_axes, forward_axis, missing_sensor, missing_signal, prepared
from trunkml.clinical.shared.signals import first_row, integral, last_row, low_pass, unwrap
from trunkml.clinical.shared.strapdown import rest_to_rest
from trunkml.errors import Notice
from trunkml.kinematics import rotations
from trunkml.kinematics.angles import tilt_twist_deg
from trunkml.kinematics.notices import span_notices
from trunkml.kinematics.rotations import nearest_axis
from trunkml.recording import GRAVITY_MS2, Recording
from trunkml.settings import AngleSettings, require_choice
from trunkml.sites import spine_sites

CUTOFF_HZ, FILTER_ORDER = 4.0, 4
LYING_WITHIN_DEG = 45.0
TOGETHER_S = 0.05
# From the lowest up: each part, and the highest and lowest vertebra at which its sensor may sit.
PARTS = {"abdomen": ("t11", "s5"), "sternum": ("c7", "t10"), "forehead": ("c0", "c0")}
JOINTS = {"neck": ("sternum", "forehead"), "trunk": ("abdomen", "sternum")}
ANGLES = tuple(f"{joint}_{plane}" for joint in JOINTS for plane in ("flexion", "rotation"))
CURVES = (*(f"{part}_roll_deg" for part in PARTS), *(f"{angle}_deg" for angle in ANGLES), "speed_m_s")
SIDES = ("left", "right")
MEASURES = ("duration_s", "roll_deg", "peak_speed_m_s", *(f"{angle}_range_deg" for angle in ANGLES))


def analyse_rolling(
    recording: Recording,
    settings: AngleSettings = AngleSettings(),
    calibration: Recording | None = None,
    *,
    first_roll: str | None = None,
    reference: pd.DataFrame | None = None,
) -> ClinicalResult:
    """`reference` is a table of `time_s` and any of CURVES."""
    if first_roll is not None:
        require_choice("the first roll", first_roll, SIDES)
    check_axes(settings, recording)
    sites = _sites(recording)
    recording, still = _oriented(prepared(recording, sites.values()))
    neutral = recording if calibration is None else _oriented(prepared(calibration, sites.values()))[0]
    rows, notices = _supine_rows(neutral, settings, rests.OPENING_S)
    if rows is None:  # the first roll may have come before the first rest
        rows, notices = _supine_rows(neutral, settings, 0.0)
    told = Told(settings.up, first_roll)
    lying = Lying({}, {}, [], []) if rows is None else lying_segments(recording, neutral, rows, told)
    curves = _curves(recording, lying, sites)

    time_s, rate_hz = recording.time_s, recording.rate_hz
    main = next(iter(sites))
    spans, orders = find_rolls(
        {part: curves[f"{part}_roll_deg"].to_numpy() for part in sites}, still, rate_hz
    )
    curves["speed_m_s"] = _speed_m_s(recording, sites.get("abdomen"), spans, still)
    repetitions = _roll_table(curves, main, spans, orders, time_s)
    tables: dict[str, pd.DataFrame] = {}
    if reference is not None:
        theirs = curves_on_times(reference, time_s)
        curves = curves.join(theirs.add_prefix(PREFIX))
        repetitions = repetitions.assign(**{PREFIX + name: x for name, x in _sizes(theirs, spans).items()})
        tables, doubts = compared(curves, repetitions, spans, rate_hz)
        notices += doubts + _opposed(tables["curve_agreement"])
    events = [
        (event, roll.direction, at_s)
        for roll in repetitions.itertuples()
        for event, at_s in (("roll_start", roll.start_s), ("roll_end", roll.end_s))
    ]
    assumptions = [
        f"The {site} sensor stands for the {part}." for part, site in sites.items() if site != part
    ]
    if rows is not None:
        assumptions += [
            f"Neutral is the supine pose from {rests.span_text(neutral, rows)}.",
            *lying.assumptions,
        ]
    if len(spans):
        notices += lying.notices + _unmeasured(repetitions, sites)
    else:
        notices.insert(0, Notice("no_movement", "no roll was found, so there are no events"))
    # Mirrored, rolls to either side share one mean curve; the way back is another movement.
    out = (repetitions["phase"] == "out").to_numpy()
    mirrored = curves.copy()
    for first, last in spans[(repetitions["direction"] == "right").to_numpy() & out]:
        mirrored.loc[first:last, curves.filter(regex="roll|rotation").columns] *= -1
    leaders = repetitions.loc[out, "leading_segment"].mode()
    return ClinicalResult(
        protocol="rolling",
        name=recording.name,
        events=event_table(events),
        curves=pd.concat([pd.DataFrame({"time_s": time_s}), curves], axis=1),
        cycles=cycles.mean_cycles(mirrored, spans[out]),
        repetitions=repetitions,
        summary={
            "rolls": len(spans),
            "leading_segment": leaders.iloc[0] if len(leaders) == 1 else "varies" if len(leaders) else None,
            "first_roll": repetitions.loc[out, "direction"].iloc[0] if out.any() else None,
            **means(repetitions, MEASURES),
            **{
                f"{side}_{name}": value
                for side in SIDES
                for name, value in means(
                    repetitions[out & (repetitions["direction"] == side)], MEASURES
                ).items()
            },
        },
        tables=tables,
        assumptions=(*recording.assumptions, *assumptions),
        warnings=(*notices, *recording.notices),
    )


def _sites(recording: Recording) -> dict[str, str]:
    """The sensor for each part that has one, lowest first."""
    found = {part: spine_sites(recording.sensors, *reach) for part, reach in PARTS.items()}
    if not (found["abdomen"] or found["sternum"]):
        raise missing_sensor(recording, "the abdomen or the sternum", "abdomen")
    return {part: part if part in sites else sites[0] for part, sites in found.items() if sites}


def _oriented(recording: Recording) -> tuple[Recording, BoolArray]:
    """Filtered and integrated sensors, and the rows at which the lowest one rests."""
    sensors, stills, rate_hz = {}, [], recording.rate_hz
    for site, sensor in recording.sensors.items():
        still = still_rows(sensor, rate_hz, RESTLESS)
        stills.append(still)
        gyr = low_pass(rests.without_bias(sensor, rate_hz), CUTOFF_HZ, rate_hz, FILTER_ORDER)
        gravity = rests.gravity_ms2(sensor)
        if gravity is None:
            raise missing_signal(recording, site, "accelerometer")
        gravity = low_pass(rests.without_offset(gravity, still), CUTOFF_HZ, rate_hz, FILTER_ORDER)
        quaternion = rest_to_rest(gravity, gyr, still, rate_hz)
        sensors[site] = replace(
            sensor, quaternion=quaternion, acc_ms2=None if sensor.acc_ms2 is None else gravity
        )
    return replace(recording, sensors=sensors), stills[0]


def _supine_rows(
    neutral: Recording, settings: AngleSettings, within_s: float
) -> tuple[slice | None, list[Notice]]:
    """The neutral pose, provided that the person lies flat in it."""
    rows, notices = rests.opening_pose(neutral, settings.neutral_s, within_s)
    for site in spine_sites(neutral.sensors, highest="c7"):
        sensor = neutral.sensors[site]
        axis, up = forward_axis(site, sensor, settings.forward), rests.mean_up(sensor, rows)
        facing_up = rotations.axis_vector(axis) @ up
        if abs(facing_up) < np.cos(np.radians(LYING_WITHIN_DEG)):
            message = (
                f"the person is not supine from {rests.span_text(neutral, rows)}, as {axis} is not vertical; "
                "give --neutral for a supine pose, or --forward for the axis that points to the ceiling"
            )
            return None, [Notice("not_supine", message, site)]
        if facing_up < 0:
            message = (
                f"{axis} points down in the neutral pose, which is taken to be supine, so {nearest_axis(up)} "
                f"was used as forward; confirm with --forward {site}={nearest_axis(up)}"
            )
            notices.append(Notice("forward_axis", message, site))
    return rows, notices


def _curves(recording: Recording, lying: Lying, sites: Mapping[str, str]) -> pd.DataFrame:
    """Each part's roll from supine (to the left is positive), and the joint angles."""
    curves = {name: np.full(len(recording.time_s), np.nan) for name in CURVES}
    for part, site in sites.items():
        if site in lying.ups:
            front, left, head = lying.ups[site].T
            flat = np.abs(head) < np.sin(np.radians(LYING_WITHIN_DEG + 15 * (part == "forehead")))
            curves[f"{part}_roll_deg"] = np.degrees(unwrap(np.where(flat, np.arctan2(-left, front), np.nan)))
    for joint, parts in JOINTS.items():
        if all(sites.get(part) in lying.segments for part in parts):
            angles_deg = tilt_twist_deg(rotations.relative(*(lying.segments[sites[part]] for part in parts)))
            curves[f"{joint}_flexion_deg"], _, curves[f"{joint}_rotation_deg"] = angles_deg.T
    return pd.DataFrame(curves)


def _speed_m_s(recording: Recording, site: str | None, spans: IntArray, still: BoolArray) -> FloatArray:
    """Through each roll, with the velocity zero in the rests around it."""
    speed = np.full(len(still), np.nan)
    sensor = recording.sensors.get(site or "")
    if sensor is None or sensor.acc_ms2 is None or sensor.quaternion is None:
        return speed
    acc = rotations.rotate(sensor.quaternion, sensor.acc_ms2) - GRAVITY_MS2 * rotations.UP
    reach = round(1.5 * recording.rate_hz)
    for start, stop in spans:
        before, after = (
            last_row(still, max(start - reach, 0), start),
            first_row(still, stop, min(stop + reach, len(still) - 1)),
        )
        rows = slice(before if still[before] else start, 1 + (after if still[after] else stop))
        if finite_rows(acc[rows]).all():
            speed[rows] = row_norms(integral(acc[rows] - acc[rows].mean(axis=0), recording.rate_hz))
    return speed


def _roll_table(
    curves: pd.DataFrame, main: str, spans: IntArray, orders: list[dict[str, float]], time_s: FloatArray
) -> pd.DataFrame:
    (start_s, end_s), (from_deg, to_deg) = time_s[spans].T, curves[f"{main}_roll_deg"].to_numpy()[spans].T
    leads = [_lead(order) for order in orders]
    table = {
        "direction": np.where(to_deg > from_deg, "left", "right"),
        "phase": np.where(np.cos(np.radians(to_deg)) - np.cos(np.radians(from_deg)) < 0.2, "out", "back"),
        "start_s": start_s,
        "end_s": end_s,
        "from_deg": from_deg,
        "to_deg": to_deg,
        "leading_segment": pd.Series([part for part, _ in leads], dtype=object),
        "lead_s": [lead_s for _, lead_s in leads],
        "duration_s": end_s - start_s,
        "roll_deg": np.abs(to_deg - from_deg),
        **_sizes(curves, spans),
    }
    return pd.DataFrame(table)


def _sizes(curves: pd.DataFrame, spans: IntArray) -> dict[str, FloatArray]:
    """Each roll's peak speed and joint ranges, for the curves that are there."""
    sizes = {}
    if "speed_m_s" in curves:
        sizes["peak_speed_m_s"] = cycles.extremes(curves["speed_m_s"].to_numpy(), spans)[1]
    for name in (name for name in ANGLES if f"{name}_deg" in curves):
        sizes[f"{name}_range_deg"] = cycles.ranges(curves[f"{name}_deg"].to_numpy(), spans)
    return sizes


def _opposed(agreement: pd.DataFrame) -> list[Notice]:
    if not agreement.loc[agreement["curve"] != "speed_m_s", "pearson_r"].median() < -0.5:
        return []
    message = "the angles run opposite to the reference's; check --first-roll, and the reference's signs"
    return [Notice("opposed_reference", message)]


def _lead(begun_s: dict[str, float]) -> tuple[str | None, float]:
    """The part that starts first, and by how much."""
    if len(begun_s) < 2:
        return None, np.nan
    first, second = sorted(begun_s, key=begun_s.__getitem__)[:2]
    lead_s = begun_s[second] - begun_s[first]
    return first if lead_s >= TOGETHER_S else "together", lead_s


def _unmeasured(rolls: pd.DataFrame, sites: Mapping[str, str]) -> list[Notice]:
    missing = [part for part in PARTS if part not in sites]
    if missing:
        message = f"there is no {' or '.join(missing)} sensor; what depends on it is not measured"
        return [Notice("not_measured", message)]
    unknown = rolls[rolls["trunk_rotation_range_deg"].isna() | rolls["neck_rotation_range_deg"].isna()]
    message = "the joint angles of this roll are not measured: they need unbroken data from a supine pose"
    return span_notices("not_measured", message, None, unknown[["start_s", "end_s"]].to_numpy(float))
