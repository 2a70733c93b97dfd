"""One worker before and after a change, from the folders that scoring wrote."""

import json
from dataclasses import dataclass, field
from os import PathLike
from pathlib import Path

import pandas as pd

from trunkml.errors import InputError
from trunkml.io.outputs import staged_folder, write_table, write_text
from trunkml.report.change_page import ChangeView, change_page
from trunkml.report.pdf import print_pdf
from trunkml.risk.within_person import Scored, compare_within

PAGE, TABLE, PDF = "change.html", "change.csv", "change.pdf"


@dataclass(frozen=True, eq=False)
class Change:
    """`table` has a row per task and measure. `report` is None when nothing was written."""

    headline: str
    table: pd.DataFrame = field(repr=False)
    warnings: tuple[str, ...]
    report: Path | None


def before_after(
    before: str | PathLike[str],
    after: str | PathLike[str],
    *,
    output: str | PathLike[str] | None = None,
    pdf: bool = False,
) -> Change:
    """Compare two scored recordings of one worker, overall and for each task that both hold.

    before, after: output folders of `score`.
    output: a folder for change.html and change.csv; nothing is written without it.
    pdf: also print change.pdf, through Chrome, Edge or Chromium.
    """
    if pdf and output is None:
        raise InputError("a PDF needs a folder to go into", "Give an output.")
    sides = [read_scored(Path(folder)) for folder in (before, after)]
    for folder, own in zip((before, after), sides, strict=True):
        if not len(own.blocks):
            raise InputError("no time was rated, so there is nothing to compare", "See its report.", folder)
    first, second = (own.summary for own in sides)
    worker = second["job"]["worker"] or first["job"]["worker"]
    view = ChangeView(compare_within(sides[:1], sides[1:], ("before", "after"), worker))
    table, page = view.within.table, None
    if output is not None:
        recordings = f"{first['recording']['name']} and {second['recording']['name']}"
        subtitle = ", ".join(filter(None, (first["job"]["name"], worker, recordings)))
        with staged_folder(output) as staging:
            write_table(table, staging / TABLE, decimals=5)
            write_text(change_page(view, subtitle), staging / PAGE)
        page = Path(output) / PAGE
        page.with_name(PDF).unlink(missing_ok=True)  # an earlier one would pass for this one
        if pdf:
            print_pdf(page, page.with_name(PDF))
    return Change(f"{view.headline} {view.grounds}", table, view.within.warnings, page)


def read_scored(folder: Path) -> Scored:
    for name in ("summary.json", "blocks.csv"):
        if not (folder / name).is_file():
            raise InputError(
                f"there is no {name}", "Score the recording into this folder, with this release.", folder
            )
    try:
        summary, blocks = (
            json.loads((folder / "summary.json").read_bytes()),
            pd.read_csv(folder / "blocks.csv"),
        )
        rated_s = blocks.loc[blocks["part"] == 0, "valid_s"].sum()
        fits = "job" in summary and abs(rated_s - summary["valid_s"]) < 1 + 0.01 * rated_s
    except (ValueError, KeyError, TypeError):
        fits = False
    if not fits:
        raise InputError(
            "summary.json and blocks.csv are damaged, or of different runs", "Score it again.", folder
        )
    return Scored(summary, blocks)
