"""One table and one page over the finished recordings of a batch, with groups compared."""

import json
import os
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd

from trunkml.errors import InputError
from trunkml.io.entries import closest
from trunkml.io.outputs import staged_folder, write_table, write_text
from trunkml.io.read import recording_stem
from trunkml.recording import Study, Trial
from trunkml.report.batch_page import Grouping, batch_page
from trunkml.risk.groups import LEAST_PEOPLE, compare_with, describe_groups, per_person
from trunkml.risk.summary import table_row
from trunkml.risk.within_person import Within, compare_within
from trunkml.workflows.scoring.change import read_scored

OVERVIEW_FILES = ("summary.csv", "report.html", "groups.csv", "comparison.csv")
DEFAULT_GROUP_COLUMN = "group"
LEADING = ("subject", "trial", "recording", "folder", "status", "cause", "verdict", "warnings")


@dataclass(frozen=True, eq=False)
class Overview:
    """`table` has a row per row of the study. `groups` and `comparison` are None without groups."""

    table: pd.DataFrame = field(repr=False)
    groups: pd.DataFrame | None = field(repr=False)
    comparison: pd.DataFrame | None = field(repr=False)
    report: Path
    headline: str = ""

    @property
    def brief(self) -> pd.DataFrame:
        """The few columns that fit a terminal."""
        figures = self.table.reindex(columns=["level", "valid_s", "yellow_percent", "red_percent"])
        figures["level"] = self.table["status"].where(figures["level"].isna(), figures["level"])
        return pd.concat([self.table[["subject", "recording"]], figures, self.table["warnings"]], axis=1)


def check_groups(study: Study, group_by: str | None) -> str | None:
    """The column to group by, as the study spells it. Unasked, that is its `group` column, if it has one."""
    columns = {name.strip().casefold(): name for trial in study.trials for name in _described(trial)}
    if group_by is None:
        return columns.get(DEFAULT_GROUP_COLUMN)
    column = columns.get(group_by.strip().casefold())
    if column is None:
        raise InputError(
            f"no column {group_by!r} to group by", closest(group_by, columns.values()), study.path
        )
    if len({_described(trial).get(column) for trial in study.trials} - {None, ""}) < 2:
        raise InputError(
            f"column {column!r} names fewer than two groups", "Group by another column.", study.path
        )
    return column


def overview(
    study: Study, folder: Path, results: Sequence[Path | str], group_by: str | None = None
) -> Overview:
    """`results` holds, for each trial, its folder of outputs or the cause of its failure."""
    column = check_groups(study, group_by)
    rows: list[dict[str, Any]] = []
    verdicts: Counter[tuple[str, str, str]] = Counter()
    for trial, result in zip(study.trials, results, strict=True):
        row = {"subject": trial.subject, "trial": trial.name, "recording": recording_stem(trial.recording)}
        if isinstance(result, str):
            rows.append(row | {"status": "failed", "cause": _without_folders(result, trial)})
            continue
        summary = json.loads((result / "summary.json").read_text("utf-8"))
        verdicts.update((rating["method"], rating["title"], rating["level"]) for rating in summary["ratings"])
        rows.append(
            {
                **row,
                "folder": Path(os.path.relpath(result, folder)).as_posix(),
                "status": "ok",
                "verdict": summary["verdict"],
                "warnings": len(summary["warnings"]),
                **table_row(summary),
                "inclination_site": summary["recording"]["inclination_site"],
            }
        )
    figures = pd.DataFrame(rows)
    figures = figures.reindex(columns=list(dict.fromkeys([*LEADING, *figures]))).astype({"warnings": "Int64"})
    carried = pd.DataFrame([dict(trial.extra) for trial in study.trials], index=figures.index)
    carried = carried.rename(columns=lambda name: f"study_{name}" if name in figures else name)
    table = pd.concat([figures.iloc[:, :2], carried, figures.iloc[:, 2:]], axis=1)

    grouping = None if column is None else _grouping(study, figures, column, results)
    name = study.path.name if study.path else "study"
    with staged_folder(folder, study.files) as staging:
        write_table(table, staging / "summary.csv", decimals=3)
        if grouping:
            write_table(grouping.described, staging / "groups.csv", decimals=3)
            write_table(grouping.comparison, staging / "comparison.csv", decimals=5)
        write_text(batch_page(name, figures, verdicts, grouping), staging / "report.html")
    if not grouping:
        _remove_stale_groups(folder)
    return Overview(
        table,
        grouping.described if grouping else None,
        grouping.comparison if grouping else None,
        folder / "report.html",
        " ".join(text for lead in grouping.leads for text in lead) if grouping else "",
    )


def _remove_stale_groups(folder: Path) -> None:
    """An earlier run's comparison would pass for this one's. A user's own file of that name stays."""
    for name, header in (
        ("groups.csv", b"group,measure,people,"),
        ("comparison.csv", b"measure,baseline,group,"),
    ):
        if (path := folder / name).is_file() and path.read_bytes().startswith(header):
            path.unlink()


def _described(trial: Trial) -> dict[str, str]:
    return {"subject": trial.subject, "trial": trial.name, **trial.extra}


def _grouping(
    study: Study, figures: pd.DataFrame, column: str, results: Sequence[Path | str]
) -> Grouping | None:
    names = pd.Series([_described(trial).get(column) or None for trial in study.trials], dtype=object)
    usable = (figures["status"] == "ok") & names.notna()
    if not usable.any():
        return None
    order = [name for name in names.dropna().unique() if name in set(names[usable])]
    people = per_person(figures[usable], names[usable]).loc[order]
    comparison = compare_with(people, order[0])
    folders: dict[str, dict[str, list[Path]]] = {group: {} for group in order}
    for trial, group, result, rated_s in zip(study.trials, names, results, figures["valid_s"], strict=True):
        if group and isinstance(result, Path) and rated_s:
            folders[group].setdefault(trial.subject, []).append(result)
    within = list(_within_people(folders))
    if within:
        # Where one person is all there is, the test between people has nothing to add.
        alone = [own.names[1] for own in within if all(len(folders[group]) == 1 for group in own.names)]
        between = comparison[~comparison["group"].isin(alone)]
        comparison = pd.concat(
            [*[between] * bool(len(between)), *(own.table for own in within)], ignore_index=True
        )
    return Grouping(column, names, people, describe_groups(people), comparison, within)


def _within_people(folders: dict[str, dict[str, list[Path]]]) -> Iterator[Within]:
    """Each person by themselves, where too few are in both groups for a test between people."""
    (baseline, first), *others = folders.items()
    for group, second in others:
        shared = [subject for subject in first if subject in second]
        for subject in shared if len(shared) < LEAST_PEOPLE else ():
            before, after = ([read_scored(folder) for folder in side[subject]] for side in (first, second))
            yield compare_within(before, after, (baseline, group), subject)


def _without_folders(cause: str, trial: Trial) -> str:
    """The page is handed on, and folder names often hold people's names."""
    parents = {
        parent for file in trial.files for parent in (file.parent, file.absolute().parent) if parent.name
    }
    for parent in sorted(map(str, parents), key=len, reverse=True):
        cause = cause.replace(parent + os.sep, "")
    return cause
