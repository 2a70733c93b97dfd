"""A recording's assessment file. A half-filled form is saved too, and its error is shown beside it."""

import json
import math
from collections.abc import Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from trunkml.app.project import Project
from trunkml.errors import InputError
from trunkml.io.entries import FORMAT_VERSION, read_entries
from trunkml.io.outputs import write_text
from trunkml.recording import Trial
from trunkml.report.logo import MAX_BYTES as MAX_LOGO_BYTES
from trunkml.risk.rules.assessment import load_assessment

FOLDER = "assessments"
HEADING = (
    "# Written by trunkml app, which keeps no comments. `trunkml rules --assessment` explains the entries."
)
LOGO_ENDINGS = (".png", ".jpg", ".jpeg", ".svg")


def read_assessment(project: Project, trial: Trial) -> dict[str, Any]:
    """The logo is named from the project's folder, so that entries can move to another file."""
    entries = read_entries(trial.assessment) if trial.assessment else {}
    if logo := logo_of(project, trial):
        entries["job"]["logo"] = project.shown(logo.resolve())
    return entries


def logo_of(project: Project, trial: Trial) -> Path | None:
    if trial.assessment is None:
        return None
    logo = _logo(read_entries(project.inside(trial.assessment)))
    return project.inside(trial.assessment.parent / logo) if logo else None


def problem_of(trial: Trial) -> dict[str, str | None] | None:
    try:
        load_assessment(trial.assessment)
    except InputError as error:
        return {"place": error.place, "message": str(InputError(error.cause, error.remedy))}
    return None


def save_assessment(project: Project, key: str, entries: dict[str, Any]) -> None:
    """A file that the user brought is left as it is, and the study is pointed at a new one."""
    if logo := _logo(entries):
        entries["job"]["logo"] = f"../{project.shown(project.inside(logo))}"
    lines = list(_lines(entries, ()))

    def saved(trial: Trial) -> Trial:
        path = trial.assessment
        is_ours = project.may_replace(path, FOLDER, HEADING)
        if not lines:
            if path and is_ours:
                path.unlink()
            return replace(trial, assessment=None)
        path = path if path and is_ours else project.unused(FOLDER, key, ".toml")
        write_text("\n".join([HEADING, f"format_version = {FORMAT_VERSION}", *lines, ""]), path)
        return replace(trial, assessment=path)

    project.change(key, saved)


def keep_logo(project: Project, files: list[Path]) -> str:
    if (
        len(files) != 1
        or files[0].suffix.lower() not in LOGO_ENDINGS
        or files[0].stat().st_size > MAX_LOGO_BYTES
    ):
        raise InputError("this cannot be the logo", "Choose a PNG, JPEG or SVG file of up to 2 MB.")
    return project.shown(files[0].rename(project.unused(FOLDER, files[0].stem, files[0].suffix)))


def _logo(entries: Mapping[str, Any]) -> str | None:
    job = entries.get("job")
    return job["logo"] if isinstance(job, dict) and isinstance(job.get("logo"), str) else None


def _lines(table: Mapping[str, Any], place: tuple[str, ...]) -> Iterator[str]:
    """TOML, which writes these few kinds of value as JSON does. Empty tables are left out."""
    plain = {key: value for key, value in table.items() if not isinstance(value, dict)}
    if plain and place:
        yield f"\n[{'.'.join(map(_key, place))}]"
    for key, value in plain.items():
        if not (isinstance(value, str) or (isinstance(value, int | float) and math.isfinite(value))):
            raise InputError("this is neither text nor a number", "Fill it in again.", place=key)
        yield f"{_key(key)} = {_value(value)}"
    for key, value in table.items():
        if isinstance(value, dict):
            yield from _lines(value, (*place, key))


def _key(key: str) -> str:
    return key if key.isascii() and key.isidentifier() else _value(key)


def _value(value: str | float) -> str:
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "")
