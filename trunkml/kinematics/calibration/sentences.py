"""What calibration found, in words: the one place where its values become assumptions and warnings."""

from collections.abc import Iterator

import numpy as np

from trunkml.arrays import FloatArray
from trunkml.errors import Notice
from trunkml.kinematics import rotations
from trunkml.kinematics.calibration.facing import Facing, Sign
from trunkml.kinematics.calibration.following import Followed
from trunkml.kinematics.calibration.neutral import Neutral
from trunkml.kinematics.calibration.steps import Calibration
from trunkml.kinematics.calibration.upright import lean_deg
from trunkml.kinematics.heading.error import HeadingError
from trunkml.kinematics.notices import span_notices, spans_s
from trunkml.settings import AngleSettings
from trunkml.sites import trunk_sites

LARGE_YAW_DEG = 25.0
RESTLESS_DEG = 4.0
MAX_UPRIGHT_LEAN_DEG = 62.0
LARGE_DOUBT_DEG = 10.0
_ORIGINS = {
    "given": "as given",
    "standing": "found from standing and walking",
    "walking": "found from walking, less its forward lean",
}
_BASES = {"given": "as given", "walking": "from walking", "movement": "from the movement"}
_SIGNS: dict[Sign, str] = {
    "walking": "it walks another way",
    "bends": "it bends backward much more than forward",
    "other sensor": "it moves against the other sensor",
    "other sensor alone": "it moves against the other sensor; no bend confirms which of the two is wrong",
    "reversed partner": "it moves with the upper sensor, which faces backward",
    "tilts against": "it tilts against the upper sensor in deep bends",
}


def assumptions_of(calibration: Calibration, settings: AngleSettings) -> Iterator[str]:
    learned = calibration.earlier or calibration
    if learned.neutral is None:
        yield "The file's segments are already anatomical, and were used as they are."
    else:
        yield from _mounting_assumptions(learned, learned.neutral, settings)
    if calibration.heading_carried:
        yield "The heading between the sensors was carried over from the calibration recording."
    elif calibration.heading_carried is not None:
        yield "The most common twist of the first minute was taken as no rotation."
    for followed in list(calibration.followed.values())[:1]:
        if followed.error:
            yield _drift_assumption(followed.error, settings)


def notices_of(calibration: Calibration) -> Iterator[Notice]:
    if calibration.earlier:
        for notice in notices_of(calibration.earlier):
            yield Notice(notice.code, f"in the calibration recording, {notice}")
    if calibration.neutral:
        yield from _neutral_notices(calibration, calibration.neutral)
    for site in trunk_sites(calibration.facings):
        yield from _facing_notices(site, calibration.facings[site])
        if (yaw_deg := abs(calibration.mountings[site].yaw_deg)) > LARGE_YAW_DEG:
            message = f"it sits {yaw_deg:.0f} degrees askew, or the neutral pose is twisted; corrected"
            yield Notice("askew", message, site)
    if calibration.swapped:
        lower, upper = next(iter(calibration.followed.values())).outline.tracks
        yield Notice(
            "swapped",
            f"the {lower} sensor moves more than the {upper} sensor in bends, so the two may be swapped; "
            f"if so, give --sensor {lower}={upper} --sensor {upper}={lower}",
        )
    for followed in calibration.followed.values():
        yield from _following_notices(followed)


def _mounting_assumptions(
    calibration: Calibration, neutral: Neutral, settings: AngleSettings
) -> Iterator[str]:
    origin = _ORIGINS.get(neutral.basis, "found from the signals")
    doubt = (
        "" if neutral.basis == "given" else f" Upright may be off by about {max(neutral.doubt_deg, 1):.0f}°."
    )
    yield f"The neutral pose is {neutral.span_s[0]:.2f} to {neutral.span_s[1]:.2f} s, {origin}.{doubt}"
    for site, facing in calibration.facings.items():
        axis, basis = rotations.nearest_axis(facing.forward), _BASES.get(facing.basis, "by default")
        near = "" if np.abs(facing.forward).max() > 0.999 else "near "
        turned = f", turned by {calibration.mountings[site].yaw_deg:z.1f} degrees to fit the movement"
        refined = settings.refine and trunk_sites([site])
        yield f"The {site} sensor's forward axis is {near}{axis} ({basis}){turned if refined else ''}."


def _drift_assumption(error: HeadingError, settings: AngleSettings) -> str:
    if not settings.correct_drift:
        return "Drift of the heading between the sensors was not corrected."
    if error.drift is None:
        return "The recording is too short for heading drift to be estimated; none was assumed."
    rate_deg_min = np.abs(np.diff(error.drift.heading_deg)).sum() / np.ptp(error.drift.time_s) * 60
    return (
        f"Heading drift between the sensors, about {rate_deg_min:.1f} degrees a minute, was corrected "
        "on the assumption that the person keeps returning to an untwisted posture."
    )


def _neutral_notices(calibration: Calibration, neutral: Neutral) -> Iterator[Notice]:
    def notice(code: str, message: str, site: str | None = None) -> Notice:
        return Notice(code, message, site, *neutral.span_s)

    if neutral.guessed:
        yield notice(
            "no_neutral",
            "no still, upright moment was found; this one stands in as neutral, so every angle may be offset",
        )
    elif neutral.contradicted_deg:
        yield notice(
            "contradicted_neutral",
            f"the given neutral pose is {neutral.contradicted_deg:.0f} degrees from the upright that the "
            "rest of the recording shows; give another, or none",
        )
    elif neutral.basis != "given" and neutral.doubt_deg > LARGE_DOUBT_DEG:
        yield notice(
            "unsure_neutral",
            f"this was taken as the neutral pose, but one {neutral.doubt_deg:.0f} degrees away fits almost "
            "as well; give --neutral",
        )
    elif neutral.basis == "movement":
        yield notice(
            "unsure_neutral",
            "the recording does not open at rest, so the middle of its movement stands in as the neutral "
            f"pose; angles may be offset by about {neutral.doubt_deg:.0f} degrees",
        )
    for site in trunk_sites(neutral.poses):
        if (spread_deg := neutral.restless_deg.get(site, 0)) > RESTLESS_DEG:
            message = f"moves by {spread_deg:.0f} degrees in the neutral pose, so every angle may be offset"
            yield notice("restless_neutral", message, site)
        up = rotations.up_in_own_axes(neutral.poses[site])
        if (leaning_deg := abs(lean_deg(up, calibration.facings[site].forward))) > MAX_UPRIGHT_LEAN_DEG:
            message = f"its forward axis is {leaning_deg:.0f} degrees from level in the neutral pose: "
            yield notice("leaning_neutral", message + "check --neutral and --forward", site)


def _facing_notices(site: str, facing: Facing) -> Iterator[Notice]:
    axis, reason = rotations.nearest_axis(facing.forward), facing.against and _SIGNS[facing.against]
    if facing.basis == "guessed" and not facing.sure:
        message = f"its z axis is vertical, so {axis} was guessed to be forward: give --forward {site}=AXIS"
        yield Notice("forward_guessed", message, site)
    if facing.basis in ("walking", "movement"):
        message = f"it faces another way than assumed ({reason}), and was turned round to {axis}"
        code, faint = ("reversed", "") if facing.sure else ("maybe_reversed", ", on faint evidence")
        yield Notice(code, f"{message}{faint}; --forward {site}=AXIS overrules this", site)
    elif reason and facing.sure:
        yield Notice("reversed", f"it seems to face another way than --forward says: {reason}", site)
    elif reason and facing.basis != "given":
        other = rotations.nearest_axis(-facing.forward)
        yield Notice(
            "maybe_reversed",
            f"{reason}; if its {other} axis points forward, give --forward {site}={other}",
            site,
        )


def _following_notices(followed: Followed) -> Iterator[Notice]:
    time_s = followed.outline.time_s
    for site, displaced in followed.displaced.items():
        message = (
            f"slipped by about {displaced.shift_deg:.0f} degrees; left out "
            "(give a --neutral in this part to score it)"
            if displaced.certain
            else f"stays about {displaced.shift_deg:.0f} degrees from where it was: check for a slip"
        )
        yield from span_notices("slipped", message, site, spans_s(displaced.rows, time_s))
    for lag in followed.lags:
        outcome = (
            "flexion, lateral bending and rotation are left out" if lag.certain else "check their clocks"
        )
        message = f"the sensors are out of step by about {lag.lag_s:.1f} s; {outcome}"
        yield Notice("out_of_step", message, None, *map(float, time_s[lag.rows][[0, -1]]))
    if followed.error:
        yield from _heading_notices(followed.error, time_s)


def _heading_notices(error: HeadingError, time_s: FloatArray) -> Iterator[Notice]:
    ends_s = np.append(error.restarts_s[1:], time_s[-1])[: len(error.restarts_s)]
    message = (
        "the heading between the sensors began afresh; the usual twist that follows was taken as unchanged"
    )
    yield from span_notices("heading_restart", message, None, np.column_stack([error.restarts_s, ends_s]))
    message = "a twist this long cannot be told from a shift of heading; it was taken as real"
    yield from span_notices("heading_doubtful", message, None, error.unconfirmed_s)
    if error.creeping:
        message = (
            "rotation grows steadily throughout, which suggests heading drift: record a few seconds of rest"
        )
        yield Notice("heading_doubtful", message, None, float(time_s[0]), float(time_s[-1]))


def doubts_of(calibration: Calibration) -> Iterator[str]:
    """What is so much in doubt that no rating should be trusted, each in a few words."""
    learned = calibration.earlier or calibration
    neutral = learned.neutral
    if neutral and neutral.contradicted_deg:
        yield "the recording contradicts the given neutral pose"
    elif neutral and (neutral.guessed or neutral.doubt_deg > LARGE_DOUBT_DEG):
        yield "the upright posture is unclear"
    for site in trunk_sites(learned.facings):
        facing = learned.facings[site]
        # A given axis is in doubt if the evidence against it is sure; any other if that is not.
        if facing.against == "other sensor alone" or (
            facing.against and facing.sure == (facing.basis == "given")
        ):
            yield f"the {site} sensor may face another way"
    if any(own.error and own.error.creeping for own in calibration.followed.values()):
        yield "the heading between the sensors drifts"
    if learned.swapped:
        yield "the sensors may be swapped"
