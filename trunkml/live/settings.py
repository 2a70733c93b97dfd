"""Settings of a live session. Free of numpy, so that help starts fast."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal

from trunkml.errors import InputError
from trunkml.settings import POSTURES, require_choice

ANGLE_NAMES = (*POSTURES, "inclination", "side_inclination")
# Feedback on these takes no notice of the side.
TWO_SIDED = ("lateral", "rotation", "side_inclination")
_EACH_WAY = (-40.0, -30.0, -20.0, -10.0, 10.0, 20.0, 30.0, 40.0)
THESIS_TARGETS = {"flexion": (20.0, 60.0, 70.0), "lateral": _EACH_WAY, "rotation": _EACH_WAY}
USUAL_FEEDBACK = {"inclination": (20.0, 45.0)}
LOOPBACK = "127.0.0.1"
USUAL_BAUD = 115_200


@dataclass(frozen=True, kw_only=True)
class CueSettings:
    """targets: per angle, the degrees to reach. One is held while the angle is within `tolerance_deg` of it.

    feedback: per angle, the degrees past which to warn and to alert. A level must last `dwell_s`, and ends
    `hysteresis_deg` below its limit. `rest_s` is the quiet time between two cues.
    """

    targets: Mapping[str, tuple[float, ...]] = field(default_factory=dict)
    hold_s: float = 5.0
    tolerance_deg: float = 5.0
    feedback: Mapping[str, tuple[float, ...]] = field(default_factory=dict)
    dwell_s: float = 0.5
    hysteresis_deg: float = 2.0
    rest_s: float = 10.0

    def __post_init__(self) -> None:
        for angle, degrees in (*self.targets.items(), *self.feedback.items()):
            require_choice("the angle of a cue", angle, ANGLE_NAMES)
            for one in degrees:
                if not 0 < abs(one) < 180:
                    raise InputError(f"a cue is set at {one:g} degrees", "Give up to 180, and not 0.")
        for angle, levels in self.feedback.items():
            if len(levels) != 2 or not 0 < levels[0] < levels[1]:
                raise InputError(
                    f"the feedback on {angle} is not two rising angles", "Give them as in inclination=20,45."
                )
        for name in ("hold_s", "tolerance_deg", "dwell_s", "hysteresis_deg", "rest_s"):
            value, may_be_zero = getattr(self, name), name in ("dwell_s", "hysteresis_deg")
            if not (math.isfinite(value) and (value > 0 or (may_be_zero and value == 0))):
                raise InputError(f"the {name.partition('_')[0]} is {value:g}", "Give a positive number.")


@dataclass(frozen=True)
class Address:
    """`place` is a host or a serial port, and `number` a port or a baud rate."""

    kind: Literal["serial", "tcp", "listen", "udp", "http", "stdin"]
    place: str = ""
    number: int = 0

    def __str__(self) -> str:
        if self.kind == "stdin":
            return "standard input"
        if self.kind == "serial":
            return self.place
        return f"{self.kind}:{'//' * (self.kind == 'http')}{self.place}:{self.number}"


def parse_address(text: str) -> Address:
    """A listener is on this computer only, unless the text names a host."""
    if text == "-":
        return Address("stdin")
    if found := re.fullmatch(r"(tcp|listen|udp|http):(?://)?(?:([\w.-]+):)?(\d{1,5})/?", text, re.ASCII):
        if 0 < int(found[3]) < 2**16:
            return Address(found[1], found[2] or LOOPBACK, int(found[3]))  # type: ignore[arg-type]
    elif found := re.fullmatch(r"(?:serial:|(?=/|(?i:com)\d))((?:(?!://)[^@])+)(?:@([1-9]\d{1,7}))?", text):
        return Address("serial", found[1], int(found[2] or USUAL_BAUD))
    raise InputError(
        f"the address is {text!r}",
        "Write COM3, /dev/ttyUSB0@9600, tcp:HOST:PORT, listen:PORT, udp:PORT or -.",
    )


@dataclass(frozen=True, kw_only=True)
class SourceSettings:
    """A replay, a simulated person, or any devices, each with its site. Lines may hold every site."""

    replay: tuple[str, ...] = ()
    simulate: bool = False
    speed: float = 1.0
    lines: tuple[tuple[str, Address], ...] = ()
    ximu3: tuple[tuple[str, Address], ...] = ()
    phones: tuple[tuple[str, Address], ...] = ()
    mvn: Address | None = None

    def __post_init__(self) -> None:
        kinds = bool(self.replay) + self.simulate + bool(self.addresses)
        if kinds != 1:
            raise InputError(
                "a replay, a simulation and devices cannot be mixed" if kinds else "no source is given",
                "Give --simulate, --replay FILE, or devices: --lines, --ximu3, --mvn, --sensor-logger.",
            )
        if len(set(self.addresses)) < len(self.addresses):
            raise InputError("two sources have the same address", "Give each its own.")
        if not 0 <= self.speed < math.inf:
            raise InputError(f"the speed is {self.speed:g}", "Give 1 for real time, or 0 not to wait.")

    @property
    def addresses(self) -> list[Address]:
        return [own for _, own in (*self.lines, *self.ximu3, *self.phones)] + ([self.mvn] if self.mvn else [])
