"""Settings of the angle path, shared by the Python API and the command line."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal

from trunkml.errors import InputError

AXES = ("+x", "-x", "+y", "-y", "+z", "-z")
CARDAN_SEQUENCES = ("yxz", "yzx", "xyz", "xzy", "zxy", "zyx")
CONVENTIONS = ("tilt-twist", *CARDAN_SEQUENCES)
POSTURES = ("flexion", "lateral", "rotation")


def require_choice(name: str, value: object, choices: tuple[str, ...]) -> None:
    if value not in choices:
        raise InputError(f"{name} is {value!r}", f"Choose one of {', '.join(choices)}.")


def _checked_pairs(pairs: Mapping[str, tuple[str, str]] | None) -> dict[str, tuple[str, str]] | None:
    for angle, pair in (pairs or {}).items():
        require_choice("the angle of a pair", angle, POSTURES)
        if (
            isinstance(pair, str)
            or len(pair) != 2
            or pair[0] == pair[1]
            or not all(isinstance(s, str) and s for s in pair)
        ):
            raise InputError(f"the pair for {angle} is {pair!r}", "Name two sites, the lower one first.")
    return (
        {angle: (pairs[angle][0], pairs[angle][1]) for angle in POSTURES if angle in pairs} if pairs else None
    )


@dataclass(frozen=True, kw_only=True)
class AngleSettings:
    """How signals become angles.

    neutral_s: start and end of the neutral pose; found from the signals when None.
    forward: per site, the sensor axis that points forward; for the others "-z", or what the movement shows.
    up: per site, the sensor axis that points up in the neutral pose; only a gyroscope alone needs it.
    orientation: "device" quaternions, "raw" signals through vqf, or "auto" (device where present).
    magnetometer: whether fusion of raw signals may use an undisturbed magnetometer.
    convention: "tilt-twist", or an intrinsic Cardan sequence such as "yxz".
    refine: whether to refine each sensor's forward direction from the movement.
    correct_drift: whether to track the heading between the sensors over time.
    max_gap_s: the longest gap that is bridged; longer ones stay empty.
    pairs: for "flexion", "lateral" or "rotation", the lower and the upper site to measure it between.
    reverse_acc: the sites whose acceleration has the reversed sign, reading -1 g along the axis that is up.
    """

    neutral_s: tuple[float, float] | None = None
    forward: Mapping[str, str] = field(default_factory=dict)
    up: Mapping[str, str] = field(default_factory=dict)
    orientation: Literal["auto", "device", "raw"] = "auto"
    magnetometer: bool = False
    convention: str = "tilt-twist"
    refine: bool = True
    correct_drift: bool = True
    max_gap_s: float = 0.25
    pairs: Mapping[str, tuple[str, str]] | None = None
    reverse_acc: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        require_choice("orientation", self.orientation, ("auto", "device", "raw"))
        require_choice("convention", self.convention, CONVENTIONS)
        for direction, axes in (("forward", self.forward), ("up", self.up)):
            for site, axis in axes.items():
                require_choice(f"the {direction} axis of {site}", axis, AXES)
        if self.neutral_s is not None and not self.neutral_s[0] < self.neutral_s[1]:
            raise InputError(
                f"the neutral pose runs from {self.neutral_s[0]:.12g} to {self.neutral_s[1]:.12g} s",
                "Give a start that lies before the end.",
            )
        object.__setattr__(self, "pairs", _checked_pairs(self.pairs))
        sites = [self.reverse_acc] if isinstance(self.reverse_acc, str) else self.reverse_acc
        object.__setattr__(self, "reverse_acc", tuple(sites))
        if not 0 <= self.max_gap_s <= 5:
            raise InputError(f"max_gap_s is {self.max_gap_s:g}", "Give 0 to 5 seconds.")


@dataclass(frozen=True, kw_only=True)
class Thresholds:
    """The angles past which each posture class is true, and the angle that flexion is read from."""

    flexion_deg: float = 10.0
    lateral_deg: float = 10.0
    rotation_deg: float = 10.0
    flexion_from: Literal["flexion", "inclination"] = "flexion"

    def __post_init__(self) -> None:
        require_choice("flexion_from", self.flexion_from, ("flexion", "inclination"))
        for posture in POSTURES:
            limit = self.limit_deg(posture)
            if not (math.isfinite(limit) and 0 < limit < 180):
                raise InputError(f"the {posture} threshold is {limit:g}", "Give degrees between 0 and 180.")

    def limit_deg(self, posture: str) -> float:
        return float(getattr(self, f"{posture}_deg"))

    def angle_column(self, posture: str) -> str:
        """The angle that decides a posture class."""
        return f"{self.flexion_from if posture == 'flexion' else posture}_deg"
