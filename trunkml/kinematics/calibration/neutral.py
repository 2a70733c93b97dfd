"""The neutral pose: checked where it is given, and found where it is not."""

from collections.abc import Mapping

import numpy as np

from trunkml.arrays import BoolArray, FloatArray, blocks, finite_rows, row_norms
from trunkml.errors import InputError, Notice
from trunkml.kinematics import rotations
from trunkml.kinematics.outline import Outline
from trunkml.recording import Recording

WINDOW_S = 0.5
LONGEST_S = 3.0
STILL_DEG = 0.6  # spread within a window; quiet standing stays well under it
RESTLESS_DEG = 4.0
SAME_POSTURE_DEG = 6.0
# A sensor on an upright upper back leans forward by about this much; one on the sternum leans back.
THORAX_LEAN_DEG = (10.0, 22.0)
MAX_UPRIGHT_LEAN_DEG = 62.0
CANDIDATES = 150
COMPARED_WINDOWS = 4000


def neutral_poses(
    recording: Recording, neutral_s: tuple[float, float], forward: Mapping[str, FloatArray]
) -> tuple[dict[str, FloatArray], list[Notice]]:
    """Each sensor's mean quaternion in the neutral pose, and what is doubtful about that pose."""
    time_s = recording.time_s
    rows = slice(np.searchsorted(time_s, neutral_s[0]), np.searchsorted(time_s, neutral_s[1], side="right"))
    place = f"neutral pose {neutral_s[0]:g} to {neutral_s[1]:g} s"
    if rows.start == rows.stop:
        remedy = f"Give --neutral within {time_s[0]:g} to {time_s[-1]:g} s."
        raise InputError("the recording has no samples there", remedy, recording.name, place)
    poses, notices = {}, []
    for site, sensor in recording.sensors.items():
        assert sensor.quaternion is not None
        held = sensor.quaternion[rows][finite_rows(sensor.quaternion[rows])]
        if not len(held):
            raise InputError(
                f"the {site} sensor has no usable data there",
                "Give another --neutral.",
                recording.name,
                place,
            )
        poses[site] = rotations.mean(held)
        up = rotations.up_in_own_axes(poses[site])
        spread_deg = np.sqrt(np.mean(_apart_deg(rotations.up_in_own_axes(held), up) ** 2))
        if spread_deg > RESTLESS_DEG:
            message = f"moves by {spread_deg:.0f} degrees in the neutral pose, so every angle may be offset"
            notices.append(Notice("restless_neutral", message, site, *neutral_s))
        lean_deg = abs(_lean_deg(up, forward[site]))
        if lean_deg > MAX_UPRIGHT_LEAN_DEG:
            message = (
                f"its forward axis is {lean_deg:.0f} degrees from level in the neutral pose: "
                "check --neutral and --forward"
            )
            notices.append(Notice("leaning_neutral", message, site, *neutral_s))
    return poses, notices


def find_neutral(
    outline: Outline, forward: Mapping[str, FloatArray], walking: BoolArray, name: str
) -> tuple[tuple[float, float], list[Notice]]:
    """The still moment that looks most like upright rest."""
    size = min(outline.rows(WINDOW_S), len(outline.time_s))
    posture = np.stack(
        [rotations.normalise(track.mean_up(size)) for track in outline.tracks.values()], axis=1
    )
    twist_deg, twisting_deg = _twist_deg(outline, size)
    swaying_deg = np.max([track.sway_deg(size) for track in outline.tracks.values()], axis=0)
    motion_deg = np.hypot(swaying_deg, twisting_deg)
    known = np.flatnonzero(np.isfinite(motion_deg))
    if not len(known):
        raise InputError(
            f"the sensors never have {WINDOW_S:g} s of usable data together, so there is no neutral pose",
            "Check the recording with trunkml inspect.",
            name,
        )
    slices = np.array_split(known, min(CANDIDATES, len(known)))
    candidates = np.union1d(known[:20], [part[motion_deg[part].argmin()] for part in slices])
    lean_deg = _lean_deg(posture[:, list(outline.tracks).index("thorax")], forward["thorax"])
    walked = blocks(walking, size).all(axis=1) & np.isfinite(motion_deg)
    still = known[motion_deg[known] < STILL_DEG]
    score = (
        _familiarity(posture, candidates, known)
        + _uprightness(lean_deg, candidates, still)
        + _likeness_to_walking(posture, candidates, walked)
        - _twistedness(twist_deg, candidates)
        - 2 * np.log1p((motion_deg[candidates] / STILL_DEG) ** 2)
        + _opening(posture, candidates, known[0], still)
    )
    best = candidates[score.argmax()]
    same = (_apart_deg(posture, posture[best]).max(axis=1) < 1) & (np.abs(twist_deg - twist_deg[best]) < 1)
    first, last = _extent(same & (motion_deg < STILL_DEG), best)
    span_s = (
        round(float(outline.time_s[first * size]), 3),
        round(float(outline.time_s[(last + 1) * size - 1]), 3),
    )
    if span_s[0] == span_s[1]:
        span_s = (span_s[0] - 0.5 / outline.rate_hz, span_s[1] + 0.5 / outline.rate_hz)
    if motion_deg[best] < 2.5 * STILL_DEG:
        return span_s, []
    message = (
        "no still, upright moment was found; this one stands in as neutral, so every angle may be offset"
    )
    return span_s, [Notice("no_neutral", message, None, *span_s)]


def _apart_deg(first: FloatArray, second: FloatArray) -> FloatArray:
    """Near enough the angle between unit vectors."""
    return np.degrees(row_norms(first - second))


def _lean_deg(up: FloatArray, forward: FloatArray) -> FloatArray:
    return -np.degrees(np.arcsin(np.clip(up @ forward, -1, 1)))


def _twist_deg(outline: Outline, size: int) -> tuple[FloatArray, FloatArray]:
    """Per window, the turn between the sensors since the start, and its spread."""
    if "pelvis" not in outline.tracks:
        return np.zeros(len(outline.time_s) // size), np.zeros(len(outline.time_s) // size)
    turned = {}
    for site, track in outline.tracks.items():
        steps = rotations.multiply(track.orientation[1:], rotations.inverse(track.orientation[:-1]))
        turned[site] = np.concatenate([[0], np.nancumsum(rotations.twist_rad(steps))])
    twist_deg = blocks(np.degrees(turned["thorax"] - turned["pelvis"]), size)
    return twist_deg.mean(axis=1), twist_deg.std(axis=1)


def _opening(posture: FloatArray, candidates: np.ndarray, first: int, still: np.ndarray) -> FloatArray:
    """Most protocols start at rest, in the first posture that is held."""
    opening = still[0] if len(still) and (still[0] - first) * WINDOW_S < 5 else first
    moved_on = _apart_deg(posture[candidates], posture[opening]).max(axis=1) > 12
    return np.where(moved_on, 0.5, 2.5) * np.exp(-(candidates - first) * WINDOW_S / 6)


def _familiarity(posture: FloatArray, candidates: np.ndarray, known: np.ndarray) -> FloatArray:
    """People spend time in neutral, and above all they keep coming back to it."""
    others = posture[known[:: len(known) // COMPARED_WINDOWS + 1]]
    cosines = posture[candidates].transpose(1, 0, 2) @ others.transpose(1, 2, 0)
    near = cosines.min(axis=0) > np.cos(np.radians(SAME_POSTURE_DEG))
    visits = near[:, 0] + (near[:, 1:] & ~near[:, :-1]).sum(axis=1)
    return 0.4 * np.log(near.mean(axis=1) + 0.01) + 0.6 * np.log(np.clip(visits, 1, 10))


def _uprightness(lean_deg: FloatArray, candidates: np.ndarray, still: np.ndarray) -> FloatArray:
    """A posture is bent if the sensor leans far, or if the person also rests well behind it."""
    usual_deg, spread_deg = THORAX_LEAN_DEG
    score = -0.5 * ((lean_deg[candidates] - usual_deg) / spread_deg) ** 2
    if len(still):
        behind_deg = lean_deg[candidates] - min(np.quantile(lean_deg[still], 0.1), lean_deg[still[0]])
        score -= 4 * np.clip((behind_deg - 15) / 20, 0, 1)
    return score


def _likeness_to_walking(posture: FloatArray, candidates: np.ndarray, walked: BoolArray) -> FloatArray:
    """People walk within a few degrees of how they stand."""
    if walked.sum() * WINDOW_S < 8:
        return np.zeros(len(candidates))
    # Early walking only: a sensor may slip later.
    usual = rotations.normalise(np.median(posture[walked][: round(120 / WINDOW_S)], axis=0))
    return -2 * np.log1p((_apart_deg(posture[candidates], usual).max(axis=1) / 10) ** 4)


def _twistedness(twist_deg: FloatArray, candidates: np.ndarray) -> FloatArray:
    reach = round(90 / WINDOW_S)
    usual_deg = [np.median(twist_deg[max(0, index - reach) : index + reach]) for index in candidates]
    return np.minimum(np.abs(twist_deg[candidates] - usual_deg) / 15, 1)


def _extent(alike: BoolArray, index: int) -> tuple[int, int]:
    """The first and last of the windows around `index` that are alike."""
    first = last = index
    most = round(LONGEST_S / WINDOW_S) - 1
    while last - first < most and last + 1 < len(alike) and alike[last + 1]:
        last += 1
    while last - first < most and first > 0 and alike[first - 1]:
        first -= 1
    return first, last
