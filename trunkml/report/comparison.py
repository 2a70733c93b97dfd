"""The page of `trunkml compare`."""

import textwrap
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from markupsafe import Markup

from trunkml.features.settings import part_name
from trunkml.learning.comparison import YARDSTICKS, Comparison, side_by_side, with_interval
from trunkml.learning.metrics import HEADLINE
from trunkml.learning.settings import ALL_LABELS, LABEL, Recipe
from trunkml.report.figures import COLOURS, INK, MUTED, new_figure, to_svg
from trunkml.report.page import render_page
from trunkml.wording import counted_people, listed

MOST_BARS = 10
MOST_CURVES = len(COLOURS)


def comparison_page(comparison: Comparison, recipes: Mapping[str, Recipe], simulated: bool) -> str:
    subjects = comparison.per_subject["subject"].nunique()
    people = counted_people(subjects, simulated)
    differences = comparison.differences
    differences = differences[
        (differences["metric"] == "accuracy") & differences["class"].isin(comparison.classes)
    ]
    against = {name: differences[differences["against"] == name] for name in ("baseline", "angles")}
    curves, chosen = (
        table.replace({"class": {LABEL: ALL_LABELS}}) for table in (comparison.curves, comparison.chosen)
    )
    return render_page(
        "comparison.html",
        title="Comparison of classifiers",
        subtitle=f"{len(recipes)} variants on {people}, {comparison.scheme}",
        comparison=comparison,
        findings=_findings(comparison, against) if subjects > 1 else [],
        spreads={metric: _spread_figure(comparison, metric) for metric in HEADLINE},
        forest=_difference_figure(against["baseline"], comparison.classes)
        if len(against["baseline"])
        else None,
        differences={name: _difference_table(rows) for name, rows in against.items() if len(rows)},
        curves=_curve_figure(curves, comparison.classes) if len(curves) else None,
        bars={
            name: _chosen_figure(rows, comparison.classes)
            for name, rows in chosen.groupby("variant", sort=False)
        },
        settings=pd.DataFrame([_settings_row(name, recipe) for name, recipe in recipes.items()]),
    )


def _findings(comparison: Comparison, against: Mapping[str, pd.DataFrame]) -> list[str]:
    """Only differences whose whole interval is over zero are called better."""
    findings = []
    for name in comparison.classes:
        sentences = []
        for other, words in (("baseline", "the baseline"), ("angles", YARDSTICKS["angles"])):
            rows = against[other][against[other]["class"] == name].sort_values("difference", ascending=False)
            better = [
                f"{row.variant} ({100 * row.difference:+.1f})" for row in rows.itertuples() if row.low > 0
            ]
            if better:
                sentences.append(f"More accurate than {words}: {listed(better[:3])}.")
            elif len(rows):
                sentences.append(f"No variant is clearly more accurate than {words}.")
        findings += [f"{name.capitalize()}. {' '.join(sentences)}"] if sentences else []
    return findings


def _difference_table(rows: pd.DataFrame) -> pd.DataFrame:
    values = 100 * rows[["difference", "low", "high"]].to_numpy()
    return side_by_side(rows, [with_interval(value, low, high, "+z.1f") for value, low, high in values])


def _settings_row(name: str, recipe: Recipe) -> dict[str, Any]:
    features = recipe.features
    return {
        "variant": name,
        "classifier": recipe.classifier
        if isinstance(recipe.classifier, str)
        else type(recipe.classifier).__name__,
        "selection": recipe.selection,
        "window_s": features.window_s,
        "sites": ", ".join(features.sites) or "all",
        "channels": ", ".join(map(part_name, features.channels)),
        "features": ", ".join(map(part_name, features.features)),
    }


def _wrapped(name: str) -> str:
    return textwrap.fill(name.replace(", ", ",").replace(",", ", "), 36, max_lines=2)


def _variant_panels(figure: Any, classes: list[str], variants: list[str], label: str) -> dict[str, Any]:
    """A panel per class, with a row per variant."""
    panels = figure.subplots(1, len(classes), sharey=True, squeeze=False)[0]
    panels[0].set_yticks(range(len(variants)), [_wrapped(name) for name in variants])
    panels[0].set_ylim(len(variants) - 0.5, -0.5)
    for panel, name in zip(panels, classes, strict=True):
        panel.set(title=name.capitalize(), xlabel=label)
    return dict(zip(classes, panels, strict=True))


def _draw_intervals(panel: Any, rows: pd.DataFrame, variants: list[str], columns: list[str]) -> None:
    places = pd.Index(variants).get_indexer(rows["variant"])
    value, low, high = 100 * rows[columns].to_numpy().T
    panel.hlines(places, low, high, color=INK, linewidth=2)
    panel.plot(value, places, "D", color=INK, markersize=4.5)


def _spread_figure(comparison: Comparison, metric: str) -> Markup:
    pooled, subjects = comparison.headline(comparison.pooled), comparison.headline(comparison.per_subject)
    variants = [name for name in pooled["variant"].unique() if name != YARDSTICKS["majority"]]
    pooled, subjects = (table[table["variant"].isin(variants)] for table in (pooled, subjects))
    words = metric.replace("_", " ")
    with new_figure(1.0 + 0.34 * len(variants)) as figure:
        for name, panel in _variant_panels(figure, comparison.classes, variants, f"{words}, %").items():
            dots = subjects[subjects["class"] == name]
            places = pd.Index(variants).get_indexer(dots["variant"]) + 0.24
            panel.plot(100 * dots[metric], places, "o", color=COLOURS[0], alpha=0.5, markersize=3.5)
            rows = pooled[pooled["class"] == name]
            _draw_intervals(panel, rows, variants, [metric, f"{metric}_low", f"{metric}_high"])
            for value in rows[metric][rows["method"] == "angles"]:
                panel.axvline(100 * value, color=COLOURS[1], linestyle="--", linewidth=1)
        return to_svg(figure, f"The {words} of each variant, pooled and for each subject")


def _difference_figure(rows: pd.DataFrame, classes: list[str]) -> Markup:
    variants = rows["variant"].unique().tolist()
    with new_figure(1.0 + 0.34 * len(variants)) as figure:
        for name, panel in _variant_panels(figure, classes, variants, "points of accuracy").items():
            panel.axvline(0, color=COLOURS[1], linestyle="--", linewidth=1)
            _draw_intervals(panel, rows[rows["class"] == name], variants, ["difference", "low", "high"])
        return to_svg(figure, "Each variant's accuracy less the baseline's")


def _curve_figure(curves: pd.DataFrame, classes: list[str]) -> Markup:
    variants = curves["variant"].unique()[:MOST_CURVES]
    with new_figure(3.4) as figure:
        panels = figure.subplots(1, len(classes), squeeze=False)[0]
        for panel, name in zip(panels, classes, strict=True):
            for variant in variants:
                line = curves[(curves["class"] == name) & (curves["variant"] == variant)]
                panel.plot(line["size"], 100 * line["score"], marker=".")
            panel.set(title=name.capitalize(), xlabel="columns or families chosen")
            panel.locator_params(axis="x", integer=True)
        panels[0].set_ylabel("score on the inner folds, %")
        labels = [_wrapped(variant) for variant in variants]
        figure.legend(panels[0].lines, labels, loc="outside lower center", ncols=3)
        return to_svg(figure, "The selection score against the number of features")


def _chosen_figure(chosen: pd.DataFrame, classes: list[str]) -> Markup:
    """Panels lie one above the other, since feature names are long."""
    tops = [chosen[chosen["class"] == name].head(MOST_BARS) for name in classes]
    heights = [len(top) + 1 for top in tops]
    with new_figure(0.5 + 0.19 * sum(heights) + 0.2 * len(classes)) as figure:
        panels = figure.subplots(len(classes), sharex=True, squeeze=False, height_ratios=heights)[:, 0]
        for panel, name, top in zip(panels, classes, tops, strict=True):
            panel.barh(np.arange(len(top)), 100 * top["share"], color=COLOURS[0], height=0.7)
            panel.set_yticks(np.arange(len(top)), top["feature"], color=MUTED)
            panel.set(title=name.capitalize(), xlim=(0, 100), ylim=(len(top), -1))
            panel.grid(axis="y", visible=False)
        panels[-1].set_xlabel("% of the folds")
        return to_svg(figure, "How often each feature was chosen")
