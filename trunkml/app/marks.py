"""A recording's tasks or labels, kept as the ordinary table of intervals."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Literal

import pandas as pd

from trunkml.app.choices import one_line
from trunkml.app.project import Project
from trunkml.errors import InputError
from trunkml.io.entries import build
from trunkml.io.intervals import read_intervals
from trunkml.io.outputs import write_table
from trunkml.recording import Recording, Trial

Kind = Literal["task", "label"]


@dataclass(frozen=True)
class _Mark:
    start_s: float
    end_s: float
    name: str


def read_marks(source: Path | str | None, kind: Kind, clock: Recording, trial: Trial) -> list[dict[str, Any]]:
    """Text is one label for the whole recording."""
    if source is None:
        return []
    if isinstance(source, str):
        return [vars(_Mark(float(clock.time_s[0]), float(clock.time_s[0]) + clock.duration_s, source))]
    return [vars(_Mark(*row)) for row in read_intervals(source, kind, clock, trial).itertuples(index=False)]


def save_marks(project: Project, key: str, kind: Kind, entries: list[Any], exclude: list[str]) -> None:
    """A table that the user brought is left as it is, and the study is pointed at a new one."""
    column, columns = f"{kind}s", ["start_s", "end_s", kind]
    marks = [build(_Mark, entry) for entry in entries]
    table = pd.DataFrame([(m.start_s, m.end_s, one_line(m.name, kind)) for m in marks], columns=columns)
    table = read_intervals(table, kind) if marks else table
    excluded = tuple(one_line(build(str, name), kind) for name in exclude)
    if any(";" in name for name in excluded):
        raise InputError("a task that is left out has a semicolon in its name", "Rename it.")

    def saved(trial: Trial) -> Trial:
        path = getattr(trial, column)
        is_ours = project.may_replace(path, column, ",".join(columns) + "\n")
        if marks:
            path = path if is_ours else project.unused(column, key, ".csv")
            write_table(table, path)
        elif is_ours:
            path.unlink()  # a table without rows is not valid
        changes: dict[str, Any] = {column: path if marks else None}
        return replace(trial, **changes, exclude=excluded if kind == "task" else trial.exclude)

    project.change(key, saved)
