"""How each sensor sits on the body, learned from a recording that holds the neutral pose."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from trunkml.arrays import BoolArray, FloatArray
from trunkml.errors import InputError, Notice
from trunkml.kinematics import rotations
from trunkml.kinematics.calibration.attachment import attachment_faults
from trunkml.kinematics.calibration.bends import find_bends
from trunkml.kinematics.calibration.facing import reversed_sensors, swap_notices
from trunkml.kinematics.calibration.mounting import mounting_from
from trunkml.kinematics.calibration.neutral import find_neutral, neutral_poses
from trunkml.kinematics.calibration.yaw import Yaws, estimate_yaws
from trunkml.kinematics.heading.error import HeadingError, heading_error, usual_twist_rad
from trunkml.kinematics.heading.shared_motion import SharedMotion, shared_motion
from trunkml.kinematics.heading.synchrony import out_of_step
from trunkml.kinematics.orientation.sources import Source
from trunkml.kinematics.outline import Outline, outline_of, walking_rows
from trunkml.recording import Recording
from trunkml.settings import AngleSettings
from trunkml.sites import DEFAULT_FORWARD

LARGE_YAW_DEG = 25.0
CARRIED_HEADING_DEG = 5.0
START_S = 60.0
FLAT_COSINE = 0.96


@dataclass(frozen=True, eq=False)
class Calibration:
    """A segment's orientation is `about_vertical(-heading) * sensor quaternion * mounting`.

    The thorax's heading has `error` added to it. `unusable` marks the recording's rows to leave out.
    """

    mountings: Mapping[str, FloatArray]
    headings_rad: Mapping[str, float]
    own_yaw_rad: float = 0.0
    error: HeadingError | None = None
    unusable: Mapping[str, BoolArray] = field(default_factory=dict)
    neutral_s: tuple[float, float] | None = None
    assumptions: tuple[str, ...] = ()
    notices: tuple[Notice, ...] = ()


def calibrate_on_neutral(
    recording: Recording, sources: Mapping[str, Source], settings: AngleSettings
) -> Calibration:
    """For an oriented recording."""
    outline = outline_of(recording)
    walking = walking_rows(outline)
    axes, axis_notices = _forward_axes(recording, outline, settings)
    forward = {site: rotations.axis_vector(axis) for site, axis in axes.items()}
    if settings.neutral_s:
        neutral_s, notices, origin = settings.neutral_s, list[Notice](), "as given"
    else:
        (neutral_s, notices), origin = (
            find_neutral(outline, forward, walking, recording.name),
            "found from the signals",
        )
    poses, doubts = neutral_poses(recording, neutral_s, forward)
    mountings = {site: _mounting(recording, site, pose, forward[site]) for site, pose in poses.items()}
    headings_rad = {site: _heading_rad(pose, mountings[site]) for site, pose in poses.items()}
    anchor_s = float(np.mean(np.clip(neutral_s, recording.time_s[0], recording.time_s[-1])))
    followed = _follow(
        recording, _segments(outline, mountings, headings_rad), walking, anchor_s, sources, settings
    )

    bends, shared = find_bends(followed.outline), followed.shared
    declared = [
        site for site, sensor in recording.sensors.items() if site in settings.forward or sensor.anatomical
    ]
    flipped, facing_notices = reversed_sensors(followed.outline, bends, shared, walking, declared)
    flips_rad = {site: np.pi * (site in flipped) for site in poses}
    yaws = Yaws()
    if settings.refine:
        faced = followed.outline
        if flipped:
            half_turns = {site: rotations.about_vertical(flips_rad[site]) for site in faced.tracks}
            faced = _segments(faced, half_turns, flips_rad)
            bends, shared = find_bends(faced), shared and shared_motion(faced)
        yaws = estimate_yaws(faced, bends, shared)
    yaws_deg = {site: getattr(yaws, f"{site}_deg") for site in poses}
    turns_rad = {site: flips_rad[site] + np.radians(yaws_deg[site]) for site in poses}
    assumptions = [f"The neutral pose is {neutral_s[0]:.2f} to {neutral_s[1]:.2f} s, {origin}."]
    for site in poses:
        axis = axes[site].translate(str.maketrans("+-", "-+")) if site in flipped else axes[site]
        basis = "as given" if site in declared else "from the movement" if site in flipped else "by default"
        refined = f", turned by {yaws_deg[site]:z.1f} degrees to fit the movement" if settings.refine else ""
        assumptions.append(f"The {site} sensor's forward axis is {axis} ({basis}){refined}.")
        if abs(yaws_deg[site]) > LARGE_YAW_DEG:
            message = (
                f"it sits {abs(yaws_deg[site]):.0f} degrees askew, or the neutral pose is twisted; corrected"
            )
            facing_notices.append(Notice("askew", message, site))
    return Calibration(
        {
            site: rotations.multiply(mountings[site], rotations.about_vertical(turns_rad[site]))
            for site in poses
        },
        {site: headings_rad[site] + turns_rad[site] for site in poses},
        np.radians(yaws.own_deg - yaws.thorax_deg),
        followed.error,
        followed.unusable,
        neutral_s,
        (*assumptions, *followed.assumptions),
        (
            *axis_notices,
            *notices,
            *doubts,
            *facing_notices,
            *swap_notices(followed.outline, bends, shared),
            *followed.notices,
        ),
    )


def carry_over(
    earlier: Calibration, recording: Recording, sources: Mapping[str, Source], settings: AngleSettings
) -> Calibration:
    """Apply another recording's mountings. Its headings hold only if the sensors kept running since."""
    outline = outline_of(recording)
    walking = walking_rows(outline)
    headings_rad = dict(earlier.headings_rad)
    segments = _segments(outline, earlier.mountings, headings_rad)
    anchor_s, assumptions = float(outline.time_s[0]), []
    if _paired(sources):
        rows = np.flatnonzero(np.isfinite(segments.twist_rad))[: outline.rows(START_S)]
        twist_rad = segments.twist_rad[rows]
        upright = np.abs(segments.tracks["thorax"].tilt_deg[rows]) < 20
        usual_rad = usual_twist_rad(twist_rad[upright] if upright.any() else twist_rad)
        starting_rad = usual_twist_rad(twist_rad[: outline.rows(1)])
        straight = min(abs(usual_rad), abs(starting_rad)) < np.radians(CARRIED_HEADING_DEG)
        if straight and set(sources.values()) == {"device"}:
            assumptions.append(
                "The heading between the sensors was carried over from the calibration recording."
            )
        else:
            headings_rad["thorax"] += usual_rad
            segments = _segments(outline, earlier.mountings, headings_rad)
            assumptions.append("The most common twist of the first minute was taken as no rotation.")
        if len(rows):
            anchor_s = float(outline.time_s[rows[np.abs(segments.twist_rad[rows]).argmin()]])
    followed = _follow(recording, segments, walking, anchor_s, sources, settings)
    return Calibration(
        earlier.mountings,
        headings_rad,
        earlier.own_yaw_rad,
        followed.error,
        followed.unusable,
        None,
        (*assumptions, *followed.assumptions),
        tuple(followed.notices),
    )


@dataclass(frozen=True, eq=False)
class _Followed:
    """The outline without its faults and its heading error, and what was done to get it."""

    outline: Outline
    error: HeadingError | None
    unusable: dict[str, BoolArray]
    assumptions: tuple[str, ...]
    notices: list[Notice]
    shared: SharedMotion | None = None


def _follow(
    recording: Recording,
    outline: Outline,
    walking: BoolArray,
    anchor_s: float,
    sources: Mapping[str, Source],
    settings: AngleSettings,
) -> _Followed:
    faulty, notices = {}, []
    fused = np.ones(len(outline.time_s), dtype=bool)
    for site, track in outline.tracks.items():
        faulty[site], found = attachment_faults(recording, outline, site, walking, anchor_s)
        notices += found
        fused &= track.known | (sources[site] != "fusion")
    if _paired(sources):
        late, found = out_of_step(outline)
        faulty["pelvis"] |= late
        notices += found
    tracks = {site: track.without(faulty[site]) for site, track in outline.tracks.items()}
    unusable = {
        site: outline.expand(rows, len(recording.time_s)) for site, rows in faulty.items() if rows.any()
    }
    outline = outline.with_tracks(**tracks)
    if not _paired(sources) or np.isnan(outline.twist_rad).all():
        alone = Outline(outline.time_s, outline.rate_hz, outline.stride, {"thorax": tracks["thorax"]})
        return _Followed(alone, None, unusable, (), notices)
    error, shared = heading_error(outline, walking, anchor_s, fused, settings.correct_drift)
    outline = outline.with_tracks(thorax=tracks["thorax"].turned(-error.at_rad(outline.time_s)))
    return _Followed(outline, error, unusable, error.assumptions, [*notices, *error.notices], shared)


def _forward_axes(
    recording: Recording, outline: Outline, settings: AngleSettings
) -> tuple[dict[str, str], list[Notice]]:
    """The axis of each sensor that nominally points forward."""
    axes, notices = {}, []
    start_s, end_s = settings.neutral_s or (-np.inf, np.inf)
    for site, track in outline.tracks.items():
        axes[site] = settings.forward.get(
            site, "+x" if recording.sensors[site].anatomical else DEFAULT_FORWARD
        )
        rows = np.flatnonzero(track.known & (outline.time_s >= start_s) & (outline.time_s <= end_s))
        level = np.abs(rotations.up_in_own_axes(track.orientation[rows])[:, 2]) < FLAT_COSINE
        # A sensor that starts flat and ends flat was hardly worn with z through the back.
        flat = len(rows) and not level[0] and not level[-1] and np.mean(level) < 0.7
        if flat and site not in settings.forward and axes[site] == DEFAULT_FORWARD:
            axes[site] = "+x"
            message = f"its z axis is vertical, so +x was guessed to be forward: give --forward {site}=AXIS"
            notices.append(Notice("forward_guessed", message, site))
    return axes, notices


def _paired(sources: Mapping[str, Source]) -> bool:
    return "pelvis" in sources and "accelerometer" not in sources.values()


def _mounting(recording: Recording, site: str, pose: FloatArray, forward: FloatArray) -> FloatArray:
    try:
        return mounting_from(rotations.up_in_own_axes(pose), forward)
    except InputError as error:
        raise InputError(error.cause, error.remedy.replace("SITE", site), recording.name, site) from None


def _heading_rad(pose: FloatArray, mounting: FloatArray) -> float:
    return float(rotations.twist_rad(rotations.multiply(pose, mounting)))


def _segments(
    outline: Outline, mountings: Mapping[str, FloatArray], headings_rad: Mapping[str, float]
) -> Outline:
    return outline.with_tracks(
        **{site: track.turned(-headings_rad[site], mountings[site]) for site, track in outline.tracks.items()}
    )
