"""What the assessor knows and the sensors cannot: the job, the loads and the rest of the body."""

import dataclasses
import datetime
from dataclasses import dataclass, field
from os import PathLike
from typing import Annotated, Any, Literal

from trunkml.errors import InputError
from trunkml.io.entries import Within, build, overlaid, read_entries

Load = Annotated[int, Within(0, 3)]
MuscleUse = Annotated[int, Within(0, 1)]
Kilograms = Annotated[float, Within(0, 500)]
Centimetres = Annotated[float, Within(0, 300)]
Turn = Annotated[float, Within(0, 180)]
Coupling = Literal["good", "fair", "poor"]


@dataclass(frozen=True, kw_only=True)
class Job:
    """What heads the report. `logo` is an image file, named from the assessment file's folder."""

    name: str | None = None
    worker: str | None = None
    date: str | None = None
    assessor: str | None = None
    notes: str | None = None
    logo: str | None = None


@dataclass(frozen=True, kw_only=True)
class RulaParts:
    """`load` and `muscle_use` stand for whichever of the arm and the trunk has no entry of its own."""

    upper_arm: Annotated[int, Within(1, 6)] | None = None
    lower_arm: Annotated[int, Within(1, 3)]
    wrist: Annotated[int, Within(1, 4)]
    wrist_twist: Annotated[int, Within(1, 2)]
    neck: Annotated[int, Within(1, 6)]
    legs: Annotated[int, Within(1, 2)]
    load: Load | None = None
    muscle_use: MuscleUse | None = None
    arm_load: Load | None = None
    arm_muscle_use: MuscleUse | None = None
    trunk_load: Load | None = None
    trunk_muscle_use: MuscleUse | None = None

    def __post_init__(self) -> None:
        self.added("arm")
        self.added("trunk")

    def added(self, part: Literal["arm", "trunk"]) -> int:
        """The points for load and muscle use."""
        return self._points(part, "load") + self._points(part, "muscle_use")

    def _points(self, part: str, name: str) -> int:
        for entry in (f"{part}_{name}", name):
            if (points := getattr(self, entry)) is not None:
                return points
        raise InputError(f"no value for {name}", f"Give it, or both arm_{name} and trunk_{name}.")


@dataclass(frozen=True, kw_only=True)
class RebaParts:
    upper_arm: Annotated[int, Within(1, 6)] | None = None
    lower_arm: Annotated[int, Within(1, 2)]
    wrist: Annotated[int, Within(1, 3)]
    neck: Annotated[int, Within(1, 3)]
    legs: Annotated[int, Within(1, 4)]
    load: Load
    coupling: Annotated[int, Within(0, 3)]
    activity: Annotated[int, Within(0, 3)]


@dataclass(frozen=True, kw_only=True)
class Lifting:
    """One kind of lift; assessment.toml says what each entry means."""

    load_kg: Kilograms
    horizontal_cm: Centimetres
    vertical_cm: Centimetres
    travel_cm: Centimetres
    asymmetry_deg: Turn | None = None
    coupling: Coupling
    hours: Annotated[float, Within(0.01, 24)]
    lifts_per_min: Annotated[float, Within(0, 60)] | None = None
    heaviest_kg: Kilograms | None = None
    reach_cm: Centimetres | None = None
    end_horizontal_cm: Centimetres | None = None
    end_vertical_cm: Centimetres | None = None
    end_asymmetry_deg: Turn | None = None

    def __post_init__(self) -> None:
        if self.heaviest_kg is not None and self.heaviest_kg < self.load_kg:
            raise InputError("heaviest_kg is less than load_kg", "Give the mean load as load_kg.")
        ends = (self.end_horizontal_cm, self.end_vertical_cm)
        if None in ends and (*ends, self.end_asymmetry_deg) != (None, None, None):
            raise InputError(
                "the end of the lift is incomplete", "Give end_horizontal_cm and end_vertical_cm."
            )
        for name in ("horizontal_cm", "reach_cm", "end_horizontal_cm"):
            if (distance := getattr(self, name)) is not None and distance < 2:
                raise InputError(f"{name} is {distance:g}", "Give centimetres, not metres.")


@dataclass(frozen=True, kw_only=True)
class Observed:
    trunk_supported: bool | None = None
    arm_supported: bool | None = None
    shoulder_raised: bool | None = None
    arm_abducted: bool | None = None
    rula: RulaParts | None = None
    reba: RebaParts | None = None
    lifting: Lifting | None = None


@dataclass(frozen=True)
class Assessment:
    """What holds throughout, and what holds instead in the tasks that are named."""

    throughout: Observed = field(default_factory=Observed)
    tasks: dict[str, Observed] = field(default_factory=dict)
    job: Job = field(default_factory=Job)


def load_assessment(path: str | PathLike[str] | None) -> Assessment:
    if path is None:
        return Assessment()
    entries = read_entries(path)
    job, tasks = entries.pop("job", {}), entries.pop("tasks", {})
    if not (isinstance(tasks, dict) and all(isinstance(own, dict) for own in tasks.values())):
        raise InputError("each task needs a table", "Head it [tasks.NAME].", path, "tasks")
    complete = entries
    if any("lifting" in own for own in tasks.values()) and _is_partial(entries.get("lifting")):
        # It holds what the tasks' lifts have in common, and is no lift itself.
        complete = {key: value for key, value in entries.items() if key != "lifting"}
    return Assessment(
        build(Observed, complete, path),
        {
            name: build(
                Observed, overlaid(entries if "lifting" in own else complete, own), path, f"tasks.{name}"
            )
            for name, own in tasks.items()
        },
        build(Job, _as_text(job), path, "job"),
    )


def _is_partial(lifting: Any) -> bool:
    required = {entry.name for entry in dataclasses.fields(Lifting) if entry.default is dataclasses.MISSING}
    return isinstance(lifting, dict) and not required <= lifting.keys()


def _as_text(job: Any) -> Any:
    """A date, or a worker's number, is naturally written without quotes."""
    if not isinstance(job, dict):
        return job
    return {
        key: str(value) if isinstance(value, datetime.date | int) else value for key, value in job.items()
    }
