"""The files of one scored recording."""

from pathlib import Path
from typing import Any

import pandas as pd

from trunkml.io.outputs import write_json, write_table, write_text
from trunkml.report.logo import logo_address
from trunkml.report.score_page import score_page
from trunkml.risk.analysis import Analysis
from trunkml.risk.blocks import block_table
from trunkml.risk.summary import Summary, table_row
from trunkml.workflows.scoring.measuring import Measured
from trunkml.workflows.scoring.settings import PREDICTED_TASKS

DAY_COLUMNS = ("day", "start_s", "end_s", "level", "verdict")


def day_table(content: dict[str, Any]) -> pd.DataFrame:
    return pd.DataFrame(
        [{name: day[name] for name in DAY_COLUMNS} | table_row(day) for day in content["days"]]
    )


def write_long_tables(measured: Measured, names: tuple[str, str], folder: Path) -> None:
    write_table(measured.postures.result().table, folder / names[1], decimals=4)
    write_table(measured.table, folder / names[0], decimals=3)


def write_tables(
    content: dict[str, Any], days: pd.DataFrame, measured: Measured, analysis: Analysis, folder: Path
) -> None:
    rows = [{"task": part["task"] or "(all)", **table_row(part)} for part in (content, *content["tasks"])]
    write_table(measured.activities, folder / "activities.csv", decimals=3)
    if measured.labelled is not None:
        write_table(measured.labelled, folder / PREDICTED_TASKS, decimals=3)
    write_table(days, folder / "days.csv", decimals=3)
    write_table(analysis.bouts, folder / "bouts.csv", decimals=2)
    write_table(analysis.score_stretches, folder / "scores.csv")
    write_table(block_table(analysis), folder / "blocks.csv", decimals=2)
    write_table(pd.DataFrame(rows), folder / "summary.csv", decimals=3)
    write_json(content, folder / "summary.json")


def write_page(
    summary: Summary, measured: Measured, analysis: Analysis, logo: Path | None, folder: Path
) -> None:
    postures, address = measured.postures.result(), logo_address(logo) if logo else None
    write_text(
        score_page(summary, analysis, postures.from_angles, postures.from_model, address),
        folder / "report.html",
    )
