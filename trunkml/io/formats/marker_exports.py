"""The text exports of Vicon Nexus, Qualisys Track Manager and OptiTrack Motive."""

import re
from collections.abc import Callable
from functools import partial, reduce

import numpy as np

from trunkml.arrays import FloatArray
from trunkml.errors import InputError
from trunkml.io import times, units
from trunkml.io.devices import from_euler
from trunkml.io.formats.layouts.finding import NEXUS_SECTIONS, plausible_rate_hz
from trunkml.io.formats.marker_paths import Paths, from_columns, public_labels
from trunkml.io.tables import cells
from trunkml.io.tables.header import Header, Sheet, split
from trunkml.io.tables.numbers import read_numbers
from trunkml.io.tables.pages import Page, sections
from trunkml.kinematics import rotations
from trunkml.kinematics.markers import skeletons
from trunkml.kinematics.markers.landmarks import defines, find_landmarks

_AGAIN = "Export it again, with its header."


def reader_for(sheet: Sheet) -> Callable[[], Paths] | None:
    for page in sheet.pages:
        first = next((key for key in map(cells.key, page.head[:20]) if key not in ("", "sep")), "")
        if re.fullmatch(NEXUS_SECTIONS.replace(" ", "_"), first, re.IGNORECASE):
            found = [own for own in sections(page, NEXUS_SECTIONS) if own.name == "Trajectories"]
            return partial(_nexus, found[0]) if found else None
        if first.startswith(("no_of_frames", "file_version")) and _line_with(page, "marker_names"):
            return partial(_qualisys, page)
        if first.startswith("format_version") and "frame_rate" in first:
            return partial(_motive, page)
    return None


def _line_with(page: Page, key: str) -> str:
    return next((line for line in page.head if cells.key(line[:40]).startswith(key)), "")


def _rate_hz(text: str, page: Page) -> float:
    number = re.search(r"\d+(?:\.\d+)?", text)
    if not (number and (rate_hz := plausible_rate_hz(number[0]))):
        raise InputError("the file states no frame rate", _AGAIN, page.shown)
    return rate_hz


def _frames_header(page: Page) -> Header:
    header = Sheet(page).find(lambda header: header.keys[0] == "frame" and header.has("x", "y", "z"))
    if header is None:
        raise InputError("no row of Frame, X, Y and Z", _AGAIN, page.shown)
    return header.down_to_numbers()


def _nexus(page: Page) -> Paths:
    header = _frames_header(page)
    names = split(header.above[-1], header.delimiter)
    # Velocities and accelerations, if exported, follow as X' and X''.
    firsts = [
        index
        for index, name in enumerate(names)
        if name.strip() and header.titles[index : index + 1] in [(axis,) for axis in "XYZxyz"]
    ]
    for first in firsts:
        if [title.upper() for title in header.titles[first : first + 3]] != ["X", "Y", "Z"]:
            raise header.error("a marker's columns are not X, Y and Z in this order", _AGAIN, column=first)
    labels = public_labels(names[first] for first in firsts)
    columns = {label: [first, first + 1, first + 2] for label, first in zip(labels, firsts, strict=True)}
    table = read_numbers(header, [[0], *columns.values()], short_rows=True)
    time_s = (times.take_known(table, 0) - 1) / _rate_hz(page.head[1], page)
    paths = from_columns("Vicon Nexus csv", table, time_s, columns)
    paths.unit = header.unit(2)
    if time_s[0]:
        paths.assumptions.append(f"The trial was cropped: its first frame keeps its time, {time_s[0]:g} s.")
    return paths


def _qualisys(page: Page) -> Paths:
    """The row of column names is optional, and so are Frame and Time, and a column of types per marker."""
    line = _line_with(page, "marker_names")
    delimiter = line.lstrip('"').removeprefix("MARKER_NAMES").lstrip('"')[:1] or "\t"
    labels = public_labels(name for name in split(line, delimiter)[1:] if name.strip())
    rows = [split(own, delimiter) for own in page.head]
    below = range(page.head.index(line) + 1, len(rows))
    row = next(
        (row for row in below if sum(map(cells.is_value, rows[row])) > 1 and rows[row][0] != "EVENT"), None
    )
    if row is None or not labels:
        raise InputError("no marker is ever seen", "Export the trial with its trajectories.", page.shown)
    width = len(split(page.head[row].rstrip(f"{delimiter} "), delimiter))
    each = (
        4
        if any(re.fullmatch("measured|gap_filled|virtual|edited", cells.key(cell)) for cell in rows[row])
        else 3
    )
    first = 2 if cells.key(rows[row - 1][0]) == "frame" else width - each * len(labels)
    if first not in (0, 2):
        raise InputError(f"{width} columns do not fit its {len(labels)} markers", _AGAIN, page.shown)
    columns = {label: [first + each * n + axis for axis in range(3)] for n, label in enumerate(labels)}
    titles = ("Frame", "Time")[:first] + tuple(label for label in labels for _ in range(each))
    header = Header(page, row - 1, delimiter, titles, 0)
    table = read_numbers(header, [*([[0]] if first else []), *columns.values()])
    frames = times.take_known(table, 0) - 1 if first else np.arange(len(table))
    paths = from_columns(
        "Qualisys tsv", table, frames / _rate_hz(_line_with(page, "frequency"), page), columns
    )
    paths.unit = "mm"
    return paths


def _motive(page: Page) -> Paths:
    header = _frames_header(page)
    stated = split(_line_with(page, "format_version"), header.delimiter)
    facts = dict(zip(map(cells.key, stated[::2]), stated[1::2], strict=False))
    groups = _motive_columns(header)
    table = read_numbers(header, [[1], *groups.values()], short_rows=True)
    numbered = {str(number): columns for number, columns in enumerate(groups.values())}
    paths = from_columns("Motive csv", table, times.take_known(table, 1), numbered)
    values = dict(zip(groups, paths.positions.values(), strict=True))
    paths.unit, paths.stated_up = cells.key(facts.get("length_units", "")), "+y"
    # Markers that were measured win over those that a bone or a rigid body is expected to have.
    markers = {
        name: own
        for kind in ("rigid_body_marker", "bone_marker", "marker")
        for (own_kind, name, _), own in values.items()
        if own_kind == kind
    }
    bones = {(name, what): own for (kind, name, what), own in values.items() if kind == "bone"}
    paths.positions = dict(zip(public_labels(markers), markers.values(), strict=True))
    landmarks = find_landmarks(paths.positions)
    if bones and not (defines("thorax", landmarks) and defines("pelvis", landmarks)):
        _add_bones(paths, bones, facts, page)
    if not paths.positions:
        raise InputError(
            "this Motive export has neither markers nor one skeleton, and rigid bodies have no known front",
            "Export it with markers or with skeleton bones.",
            page.shown,
        )
    return paths


def _motive_columns(header: Header) -> dict[tuple[str, str, str], list[int]]:
    """By type, name and quantity. Old versions write "Name_Hip", which is made "Name:Hip"."""
    rows = [split(line, header.delimiter) for line in header.above[1:] if line.strip(f"{header.delimiter} ")]
    named = {cells.key("".join(row[:2])): row for row in rows}
    if "name" not in named:
        raise header.error("no row of names above this one", _AGAIN)
    types, names = named.get("type", rows[0]), named["name"]
    people = "|".join(re.escape(name[:-6]) for name in names if name.endswith("_Chest"))
    groups: dict[tuple[str, str, str], dict[str, int]] = {}
    for index, (kind, name, what, axis) in enumerate(zip(types, names, rows[-1], header.keys, strict=False)):
        if cells.key(what) in ("position", "rotation") and axis in tuple("wxyz"):
            name = re.sub(f"^({people})_", r"\1:", name) if people else name
            groups.setdefault((cells.key(kind), name, cells.key(what)), {}).setdefault(axis, index)
    return {key: [own[axis] for axis in "wxyz" if axis in own] for key, own in groups.items() if len(own) > 2}


def _add_bones(
    paths: Paths, bones: dict[tuple[str, str], FloatArray], facts: dict[str, str], page: Page
) -> None:
    """A skeleton's first bone is its pelvis, whatever its name."""
    names = list(dict.fromkeys(name for name, _ in bones))
    chests = [name for name in names if name.endswith(":Chest")]
    if len(chests) != 1 or not all(
        (name, what) in bones for name in names for what in ("position", "rotation")
    ):
        return
    person = chests[0].removesuffix("Chest")
    names = [name for name in names if name.startswith(person)]
    spine = names[: names.index(chests[0]) + 1]
    turns = [_bone_turn(bones[name, "rotation"], facts, page) for name in spine]
    origin, pelvis, thorax = bones[spine[0], "position"], turns[0], turns[-1]
    is_local = cells.key(facts.get("coordinate_space", "")) == "local"

    def from_pelvis(name: str) -> FloatArray:
        """In the pelvis's own axes, for a bone that hangs from it."""
        path = bones.get((name, "position"), np.full_like(origin, np.nan))
        return path if is_local else rotations.rotate(rotations.inverse(pelvis), path - origin)

    rise = from_pelvis(spine[min(1, len(spine) - 1)])
    across = from_pelvis(f"{person}LThigh") - from_pelvis(f"{person}RThigh")
    axes = skeletons.anatomical_axes(
        *(skeletons.nearest_axis(np.nansum(own, axis=0)) for own in (rise, across))
    )
    unit_m = units.LENGTH.get(paths.unit, 1.0)
    if is_local:
        thorax = reduce(rotations.multiply, turns)
        chest: FloatArray = origin + rotations.rotate(pelvis, 3 * rise)
    else:
        chest = bones[chests[0], "position"]
    found = find_landmarks(paths.positions).values()
    paths.positions = {label: own for label, own in paths.positions.items() if label not in found}
    for segment, turn, at in (("pelvis", pelvis, origin), ("thorax", thorax, chest)):
        paths.positions |= skeletons.carried_landmarks(segment, rotations.multiply(turn, axes), at, unit_m)
    if not is_local:
        joints = {"Hip" if name == spine[0] else name.removeprefix(person): name for name in names}
        paths.positions |= {f"{label} bone": bones[name, "position"] for label, name in joints.items()}
    paths.assumptions.append("The trunk's landmarks are not markers: they move with the bones Hip and Chest.")


def _bone_turn(values: FloatArray, facts: dict[str, str], page: Page) -> FloatArray:
    if values.shape[1] == 4:
        return rotations.normalise(values)
    order = cells.key(facts.get("rotation_type", ""))
    if sorted(order) != list("xyz"):
        raise InputError(f"the Rotation Type is {order!r}", "Export it with quaternions.", page.shown)
    return from_euler(np.radians(values[:, ["xyz".index(axis) for axis in order]]), order)
