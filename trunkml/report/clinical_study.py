"""The page of a study of one clinical protocol."""

from urllib.parse import quote

import pandas as pd

from trunkml.clinical.shared.study import EVERYONE, ClinicalStudy, group_names, least_corrected_p
from trunkml.report.cells import cell
from trunkml.report.clinical import Shown, shown_tables
from trunkml.report.clinical_figures import regression
from trunkml.report.clinical_grids import group_bars, group_cycles
from trunkml.report.clinical_layouts import LAYOUTS, decimals_of, title_of
from trunkml.report.figures import COLOURS
from trunkml.report.page import render_page

SIGNIFICANT = 0.05
COUNTS = ("steps", "steady_strides", "rises", "rises_into_walking", "rolls", "repetitions")


def study_headline(study: ClinicalStudy) -> list[tuple[str, int]]:
    table = study.table
    return [
        ("People", table["subject"].nunique()),
        ("Recordings", len(table)),
        ("Analysed", int((table["status"] == "analysed").sum())),
        ("With warnings", int(((table["status"] == "analysed") & (table["warnings"] != "")).sum())),
    ]


def shown_comparisons(study: ClinicalStudy) -> list[Shown]:
    """A table for each pair that is compared."""
    shown = []
    for (by, within, first, second), own in study.comparison.groupby(
        ["by", "within", "first", "second"], sort=False
    ):
        places = own["measure"].map(decimals_of)
        figures = {
            "first_median": f"Median: {first}",
            "second_median": f"Median: {second}",
            "difference": "Difference",
        }
        paired = own["test"] == "Wilcoxon"
        counts = own["first_people"].astype(str)
        frame = pd.DataFrame(
            {
                "measure": own["measure"].map(title_of),
                **{title: list(map(cell, own[name], places)) for name, title in figures.items()},
                "people": counts.where(paired, counts + " and " + own["second_people"].astype(str)),
                "p": own["p"].map(_p_text),
                "p_holm": own["p_holm"].map(_p_text)
                + own["p_holm"].lt(SIGNIFICANT).map({True: " *", False: ""}),
            }
        )
        note = (
            "Wilcoxon's signed-rank test, on the people in both."
            if paired.all()
            else "The Mann-Whitney test."
        )
        family_size = study.comparison.groupby(["by", "within"])["p"].count()[by, within]
        if least_corrected_p(own, int(family_size)) >= SIGNIFICANT:
            note += f" With so few people, no difference could earn a star among {family_size} tests."
        if own["p"].isna().all():
            frame, note = frame.drop(columns=["p", "p_holm"]), "Too few people for a test."
        title = f"{title_of(by)}: {second} against {first}" + ("" if within == EVERYONE else f" ({within})")
        shown.append(Shown(title, note, frame))
    return shown


def _p_text(p: float) -> str:
    return "<0.001" if p < 0.001 else cell(p, 3)


def study_page(study: ClinicalStudy) -> str:
    layout, table = LAYOUTS[study.protocol], study.table
    found = table[table["status"] == "analysed"]
    groups = group_names(found, study.factors)
    # More groups than colours could not be told apart; the tables have them all.
    drawn = list(groups.unique())[: len(COLOURS)]
    figures = found.loc[:, "status":].select_dtypes("number")[groups.isin(drawn)]
    people = figures.groupby([groups, found["subject"]], sort=False).mean()
    cycles = study.cycles[study.cycles["group"].isin(drawn)]
    named = list(
        dict.fromkeys(["subject", "trial", *study.factors, *(name for name in layout.tiles if name in table)])
    )
    # A failed recording leaves a count empty, which must not give the others decimals.
    counts = {name: "Int64" for name in named if name in COUNTS}
    return render_page(
        "clinical_study.html",
        title=layout.title,
        subtitle=study.name,
        study=study,
        layout=layout,
        tiles=study_headline(study),
        bars=group_bars(people, layout.bars),
        cycles=group_cycles(cycles, layout.study_curves, study.tables.get("cycle_events"))
        if len(cycles)
        else None,
        undrawn=groups.nunique() - len(drawn),
        comparisons=shown_comparisons(study),
        tables=shown_tables(study.tables),
        regression=regression(study.tables["repetitions"], study.tables["agreement"])
        if "agreement" in study.tables
        else None,
        recordings=Shown("Recordings", "", table[named].astype(counts)),
        links=[
            None if status == "failed" else f"{quote(folder)}/report.html"
            for folder, status in table[["folder", "status"]].to_numpy()
        ],
        remarks=[
            (folder, text.split("\n")) for folder, text in table[["folder", "warnings"]].to_numpy() if text
        ],
    )
