"""BVH: a tree of joints, then a row of Euler angles for each frame, each against the joint's parent."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from itertools import islice

import numpy as np

from trunkml.arrays import FloatArray
from trunkml.errors import InputError, Notice
from trunkml.io import physics, times, units
from trunkml.io.devices import Device, Stream
from trunkml.io.files import File, damage_reported
from trunkml.io.settings import MAX_RATE_HZ, MIN_RATE_HZ, ReadSettings
from trunkml.io.tables import cells
from trunkml.io.tables.header import Header
from trunkml.io.tables.numbers import Table, read_numbers
from trunkml.io.tables.pages import Page, lines_between, pages_of
from trunkml.kinematics import rotations
from trunkml.kinematics.markers.skeletons import anatomical_axes, nearest_axis

FORMAT = "BVH"
_MOTION = re.compile(r"(?i)MOTION\s+Frames:?\s*(\d+)\s+Frame\s+Time:?[ \t]*([\d.,eE+-]+)")
_ARM = re.compile(r"collar|clavicle|shoulder|shldr|humerus|arm(?!ature)")
_LEG = re.compile(r"leg|thigh|femur|knee|buttock")
_SPINE = re.compile(r"chest|spine|thora|torso")
_LEFT = re.compile(r"(?i:left)|(^|[_:. ])([lL][A-Z_ ]|l(femur|hip))|[_. ][lL]$")
_MOST_HEADER_LINES = 20_000


@dataclass(eq=False)
class _Joint:
    name: str
    parent: "_Joint | None"
    offset: FloatArray = field(default_factory=lambda: np.zeros(3))
    turns: dict[int, str] = field(default_factory=dict)  # the axis of each of its columns

    @property
    def chain(self) -> list["_Joint"]:
        """From the root down to this joint."""
        return [*self.parent.chain, self] if self.parent else [self]

    @property
    def rest(self) -> FloatArray:
        """Where it is while no joint is turned."""
        return np.sum([joint.offset for joint in self.chain], axis=0)

    @property
    def label(self) -> str:
        """Without "Name:" in front, which may be the person's."""
        return self.name.rpartition(":")[2]


def fits(file: File) -> bool:
    return bool(re.match(rb"(?i)\W*HIERARCHY\s+ROOT\s", file.start[:200].replace(b"\0", b"")))


def read(file: File, settings: ReadSettings) -> list[Device]:
    [page] = pages_of(file)
    joints, header, frames, step_s = _described(page)
    sites = _trunk(joints, file)
    asked = {cells.key(label) for label in settings.sensors.values()}
    wanted = [*sites, *(joint for joint in joints if cells.key(joint.label) in asked and joint not in sites)]
    turning = dict.fromkeys(link for joint in wanted for link in joint.chain if link.turns)
    table = read_numbers(header, [list(joint.turns) for joint in turning] or [[0]])
    local = {joint: _turn(table, joint) for joint in turning}
    axes, upright = _rest_pose(joints, *sites)
    turns = {joint.label: _in_world(joint, local, axes, len(table)) for joint in wanted}
    up = settings.up or _world_up(turns[wanted[1].label], axes)
    signals = {label: physics.with_world_up(own, up) for label, own in turns.items()}
    if len(table) < frames - 1:
        table.notices.append(
            Notice("cut-off", f"the file is cut off after {len(table)} of its {frames} frames")
        )
    stream = times.rising_stream(table, np.arange(len(table)) * step_s, signals)
    pose = "is taken as upright" if upright else "does not stand upright, so a neutral pose is needed"
    assumptions = [
        f"Joint {wanted[0].label} is the pelvis, and {wanted[1].label} the thorax; --sensor names others.",
        f"The skeleton's rest pose {pose}. Up is taken as {up}.",
    ]
    return [
        Device(
            joint.label,
            FORMAT,
            file.shown,
            [Stream(stream.time_s, {"quaternion": stream.signals[joint.label]})],
            site=sites.get(joint),
            anatomical=upright,
            assumptions=list(assumptions),
            notices=list(table.notices),
        )
        for joint in wanted
        if joint.label in stream.signals
    ]


def _described(page: Page) -> tuple[list[_Joint], Header, int, float]:
    """The joints, a header for the rows of numbers, how many there should be, and their step."""
    lines: list[str] = []
    for line in islice((own for block in page.blocks() for own in block.splitlines()), _MOST_HEADER_LINES):
        lines.append(cells.western(line.decode("utf-8", "surrogateescape")))
        if re.match(r"(?i)\s*Frame\s+Time", lines[-1]):
            break
    text = "\n".join(lines)
    with damage_reported("BVH file", page.shown):
        [motion] = _MOTION.finditer(text)
        joints, width = _hierarchy(text[: motion.start()])
        step_s = float(motion[2].replace(",", "."))
    if not 1 / MAX_RATE_HZ <= step_s <= 1 / MIN_RATE_HZ:
        raise InputError(f"its Frame Time is {step_s:g} s", "Correct it.", page.shown)
    # The time is written with as few as three digits.
    whole_hz = max(round(1 / step_s), 1)
    decimals = len(motion[2].replace(",", ".").partition(".")[2])
    step_s = 1 / whole_hz if abs(1 / whole_hz - step_s) < 10**-decimals and decimals > 2 else step_s
    rows = replace(page, blocks=lambda: _spaced(page, len(lines)), lines_above=len(lines))
    return joints, Header(rows, -1, " ", tuple(map(str, range(1, width + 1))), 0), int(motion[1]), step_s


def _spaced(page: Page, start: int) -> Iterator[bytes]:
    for block in lines_between(page, start):
        yield b"".join(b" ".join(line.split()) + b"\n" for line in block.splitlines())


def _hierarchy(text: str) -> tuple[list[_Joint], int]:
    joints: list[_Joint] = []
    inside: list[_Joint | None] = [None]
    width = 0
    for word, rest in re.findall(
        r"(?i)(\bROOT\b|\bJOINT\b|\bEnd Site|\bOFFSET|\bCHANNELS|})([^\n{}]*)", text
    ):
        if (word := word.upper()) in ("ROOT", "JOINT", "END SITE"):
            joints.append(_Joint(rest.strip(), inside[-1]))
            inside.append(joints[-1])
        elif word == "OFFSET":
            joints[-1].offset = np.array(rest.replace(",", ".").split(), dtype=float).reshape(3)
        elif word == "CHANNELS":
            channels = rest.lower().split()[1:]
            joints[-1].turns = {
                width + n: "xyz"["xyz".index(name[0])]
                for n, name in enumerate(channels)
                if "rotation" in name
            }
            width += len(channels)
        else:
            inside.pop()
    return joints, width


def _fork(joints: list[_Joint]) -> _Joint | None:
    """The last joint that all of these hang from."""
    shared = [
        links[0]
        for links in zip(*(joint.chain[:-1] for joint in joints), strict=False)
        if len(set(links)) == 1
    ]
    return shared[-1] if shared else None


def _named(joints: list[_Joint], pattern: re.Pattern[str]) -> list[_Joint]:
    return [joint for joint in joints if pattern.search(joint.label.lower())]


def _trunk(joints: list[_Joint], file: File) -> dict[_Joint, str]:
    """Names and spines vary, but the legs hang from the pelvis and the arms from the thorax."""
    if sum(joint.parent is None for joint in joints) > 1:
        raise InputError(
            "the file holds more than one skeleton", "Export each to a file of its own.", file.shown
        )
    pelvis, thorax = _fork(_named(joints, _LEG)) or joints[0], _fork(_named(joints, _ARM))
    while thorax and "neck" in thorax.label.lower():
        thorax = thorax.parent
    if thorax is None or thorax in pelvis.chain:
        thorax = next(reversed(_named(joints, _SPINE)), None)
    if thorax is None or thorax.label == pelvis.label:
        found = ", ".join([joint.label for joint in joints if joint.name][:20])
        raise InputError(
            f"no joint of the chest or spine (found: {found})", "Export a whole body.", file.shown
        )
    return {pelvis: "pelvis", thorax: "thorax"}


def _rest_pose(joints: list[_Joint], pelvis: _Joint, thorax: _Joint) -> tuple[FloatArray, bool]:
    """The anatomical axes of every bone, and whether the rest pose is one of standing."""
    above = [joint for joint in joints if joint.parent is thorax]
    up = nearest_axis(np.mean([joint.rest for joint in above or [thorax]], axis=0) - pelvis.rest)
    legs = _named(joints, _LEG)
    limbs = legs or _named(joints, _ARM)
    sides = [[own.rest for own in limbs if bool(_LEFT.search(own.label)) == side] for side in (True, False)]
    left = nearest_axis(np.mean(sides[0], axis=0) - np.mean(sides[1], axis=0)) if all(sides) else None
    below = [joint.rest - pelvis.rest for joint in joints if set(joint.chain) & set(legs)]
    upright = up is not None and (not below or np.mean(below, axis=0) @ up <= 0)
    return anatomical_axes(up, left), bool(upright)


def _turn(table: Table, joint: _Joint) -> FloatArray:
    turn = rotations.IDENTITY
    for angle, axis in zip(table.take(list(joint.turns), units.DEGREE).T, joint.turns.values(), strict=True):
        own = rotations.from_rotation_vector(angle[:, None] * rotations.axis_vector(f"+{axis}"))
        turn = rotations.multiply(turn, own)
    return turn


def _in_world(joint: _Joint, local: dict[_Joint, FloatArray], axes: FloatArray, rows: int) -> FloatArray:
    turn = np.tile(axes, (rows, 1))
    for link in reversed(joint.chain):
        turn = rotations.multiply(local.get(link, rotations.IDENTITY), turn)
    return turn


def _world_up(thorax: FloatArray, axes: FloatArray) -> str:
    """That of the rest pose, unless the trunk keeps to the other of y and z, as after a change of axes."""
    trunk = rotations.rotate(thorax, rotations.UP)
    for index in (1, 2):
        if (trunk[:, index] > 0.7).mean() > 0.95:
            return f"+{'xyz'[index]}"
    return "+z" if rotations.rotate(axes, rotations.UP)[2] > 0.5 else "+y"
