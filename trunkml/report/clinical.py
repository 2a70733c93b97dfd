"""The page of a clinical protocol. One template serves them all; a `Layout` says what each shows."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from trunkml.clinical.shared.result import ClinicalResult
from trunkml.report.cells import cell
from trunkml.report.clinical_figures import mean_cycles, regression, timeline
from trunkml.report.clinical_grids import stride_grid
from trunkml.report.clinical_layouts import LAYOUTS, TABLES, decimals_of, title_of
from trunkml.report.page import render_page
from trunkml.wording import NO_VALUE

MOST_LISTED = 30
# The summary's figures that a table on the page already has.
IN_A_TABLE = {"gait": ("_range_deg",), "range-of-motion": ("_deg", "_share_percent", "_dps")}


@dataclass(frozen=True, eq=False)
class Shown:
    """A table as people read it."""

    title: str
    note: str
    frame: pd.DataFrame

    @property
    def decimals(self) -> dict[str, int]:
        return {str(name): decimals_of(str(name)) for name in self.frame}

    @property
    def headings(self) -> dict[str, str]:
        return {str(name): title_of(name) for name in self.frame}

    @property
    def text(self) -> pd.DataFrame:
        """For the terminal."""
        return pd.DataFrame(
            {
                title_of(name): [cell(value, decimals_of(str(name))) for value in own]
                for name, own in self.frame.items()
            }
        )


def headline(result: ClinicalResult) -> list[tuple[str, str]]:
    """The few figures that lead the page and the terminal's output."""
    values = {name: result.summary.get(name) for name in LAYOUTS[result.protocol].tiles}
    texts = [(title_of(name), cell(value, decimals_of(name))) for name, value in values.items()]
    return [(label, text) for label, text in texts if text != NO_VALUE]


def shown_tables(tables: Mapping[str, pd.DataFrame]) -> list[Shown]:
    return [
        Shown(*TABLES[name], _readable(table))
        for name, table in tables.items()
        if name in TABLES and len(table)
    ]


def _readable(table: pd.DataFrame) -> pd.DataFrame:
    """Names as words, each pair of bounds in one cell, and no empty column."""
    table = table.assign(
        **{name: table[name].map(title_of) for name in ("curve", "measure", "direction") if name in table}
    )
    for name, unit in (("slope", ""), ("intercept", "_deg")):
        bounded = [f"{name}{end}{unit}" for end in ("", "_low", "_high")]
        if bounded[1] in table:
            texts = [
                None
                if np.isnan(own[0])
                else "{} ({} to {})".format(*(cell(x, decimals_of(bounded[0])) for x in own))
                for own in table[bounded].to_numpy(float)
            ]
            table = table.drop(columns=bounded[1:]).assign(**{bounded[0]: texts})
    return table.dropna(axis=1, how="all")


def clinical_page(result: ClinicalResult) -> str:
    layout, found = LAYOUTS[result.protocol], not result.events.empty
    listed = _readable(result.repetitions.filter(regex=layout.listed).head(MOST_LISTED))
    details = {
        title_of(name): cell(value, decimals_of(name))
        for name, value in result.summary.items()
        if name not in layout.tiles and not name.endswith(IN_A_TABLE.get(result.protocol, ()))
    }
    cycles = None
    if len(result.cycles):
        cycles = stride_grid(result) if result.protocol == "gait" else mean_cycles(result.cycles, layout)
    return render_page(
        "clinical.html",
        title=layout.title,
        subtitle=result.name,
        result=result,
        layout=layout,
        tiles=headline(result) if found else [],
        timeline=timeline(result, layout) if found else None,
        cycles=cycles,
        tables=shown_tables(result.tables),
        regression=regression(result.repetitions, result.tables["agreement"])
        if "agreement" in result.tables
        else None,
        details={name: text for name, text in details.items() if text != NO_VALUE},
        listed=Shown(layout.unit, "", listed),
        cut=found and np.ptp(result.events["time_s"]) > layout.shown_s,
    )
