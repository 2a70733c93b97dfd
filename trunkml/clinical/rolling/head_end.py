"""Which end of the roll axis the head is at.

Rolling cannot show it, since a roll to the left and one to the right mirror each other exactly. No message
here offers one axis to copy: the wrong one of the two would swap the sides without a further word.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from trunkml.arrays import FloatArray, lasting
from trunkml.errors import InputError, Notice
from trunkml.kinematics import rotations
from trunkml.kinematics.rotations import nearest_axis
from trunkml.recording import Recording

# Unless told, +x or -y points to the head, whichever lies more along the body.
USUAL_HEADWARD = np.array([1.0, -1.0, 0.0])
UPRIGHT_SHARE, UPRIGHT_S = 0.8, 1.0
ON_THE_SIDE_SHARE = 0.5
ASK = "say which way the person first rolls from supine, to their own left or right, with --first-roll"


@dataclass(frozen=True)
class Told:
    """What the user says: sensor axes that point to the head, and the side of the first roll from supine."""

    headward: Mapping[str, str]
    first_roll: str | None = None


def head_end(
    recording: Recording, axes: Mapping[str, FloatArray], up: FloatArray, on_left: FloatArray, told: Told
) -> tuple[float, list[str], list[Notice]]:
    """1 if the axes point to the head and -1 if to the feet, with what that rests on and what is doubtful.

    `up` is the vertical in the first sensor's axes. `on_left` is positive on the left side if the answer
    is 1, and counts from the supine pose.
    """
    site, axis = next(iter(axes.items()))
    on_side = on_left[np.abs(on_left) > ON_THE_SIDE_SHARE]
    first = float(np.sign(on_side[0])) if len(on_side) else 0.0
    # The best evidence first; 0 stands for none.
    evidence = {
        "the person's being upright": _from_upright(up @ axis, recording.rate_hz),
        "--first-roll": first * {"left": 1, "right": -1, None: 0}[told.first_roll],
        "--sensor-up": _from_stated_axes(recording, axes, told.headward),
        "the sensor's anatomical axes": float(np.sign(axis[2])) * recording.sensors[site].anatomical,
    }
    known = {source: sign for source, sign in evidence.items() if sign}
    source, sign = next(iter(known.items()), ("", 1.0 if axis @ USUAL_HEADWARD >= 0 else -1.0))
    headward = nearest_axis(sign * axis)
    so = f", so the first roll is to the {'left' if sign * first > 0 else 'right'}" if first else ""
    if not known:
        message = (
            f"{headward} is assumed to point to the head{so}; that is a guess, and may swap the sides; {ASK}"
        )
        return sign, [], [Notice("assumed_headward", message, site)]
    notices = [
        Notice(
            "other_headward",
            f"by {source}, {headward} points to the head{so}; {other} would swap the sides, and was not used",
            site,
        )
        for other, own in known.items()
        if own != sign
    ]
    return sign, [f"By {source}, {headward} of the {site} sensor points to the head{so}."], notices


def _from_upright(along: FloatArray, rate_hz: float) -> float:
    """Nobody stays head down, so a moment of sitting or standing tells."""
    up, down = (lasting(way * along > UPRIGHT_SHARE, UPRIGHT_S * rate_hz).any() for way in (1, -1))
    return float(up) - float(down)


def _from_stated_axes(
    recording: Recording, axes: Mapping[str, FloatArray], headward: Mapping[str, str]
) -> float:
    stated = [float(rotations.axis_vector(headward[site]) @ axes[site]) for site in axes if site in headward]
    if stated and (min(np.abs(stated)) < 0.3 or len(set(np.sign(stated))) > 1):
        along = ", ".join(f"{nearest_axis(axis)[1]} of the {site} sensor" for site, axis in axes.items())
        raise InputError(
            f"--sensor-up does not fit the axis that the person rolls about ({along})",
            f"Rolling cannot show which end of it the head is at. Leave --sensor-up out, and {ASK}.",
            recording.name,
        )
    return float(np.sign(sum(stated)))
