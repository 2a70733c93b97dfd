"""The assessor's observations: the body parts and loads that trunk sensors cannot see."""

from dataclasses import dataclass, field
from os import PathLike
from typing import Annotated

from trunkml.errors import InputError
from trunkml.io.entries import Within, build, overlaid, read_entries


@dataclass(frozen=True, kw_only=True)
class RulaParts:
    upper_arm: Annotated[int, Within(1, 6)]
    lower_arm: Annotated[int, Within(1, 3)]
    wrist: Annotated[int, Within(1, 4)]
    wrist_twist: Annotated[int, Within(1, 2)]
    neck: Annotated[int, Within(1, 6)]
    legs: Annotated[int, Within(1, 2)]
    load: Annotated[int, Within(0, 3)]
    muscle_use: Annotated[int, Within(0, 1)]


@dataclass(frozen=True, kw_only=True)
class RebaParts:
    upper_arm: Annotated[int, Within(1, 6)]
    lower_arm: Annotated[int, Within(1, 2)]
    wrist: Annotated[int, Within(1, 3)]
    neck: Annotated[int, Within(1, 3)]
    legs: Annotated[int, Within(1, 4)]
    load: Annotated[int, Within(0, 3)]
    coupling: Annotated[int, Within(0, 3)]
    activity: Annotated[int, Within(0, 3)]


@dataclass(frozen=True, kw_only=True)
class Observed:
    trunk_supported: bool | None = None
    rula: RulaParts | None = None
    reba: RebaParts | None = None


@dataclass(frozen=True)
class Assessment:
    """What holds throughout, and what holds instead in the tasks that are named."""

    throughout: Observed = field(default_factory=Observed)
    tasks: dict[str, Observed] = field(default_factory=dict)


def load_assessment(path: str | PathLike[str] | None) -> Assessment:
    if path is None:
        return Assessment()
    entries = read_entries(path)
    tasks = entries.pop("tasks", {})
    if not (isinstance(tasks, dict) and all(isinstance(own, dict) for own in tasks.values())):
        raise InputError("each task needs a table", "Head it [tasks.NAME].", path, "tasks")
    return Assessment(
        build(Observed, entries, path),
        {name: build(Observed, overlaid(entries, own), path, f"tasks.{name}") for name, own in tasks.items()},
    )
