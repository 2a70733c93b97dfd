"""Several evaluations on the same folds, as tidy tables."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from trunkml.features.families import column_family
from trunkml.learning.evaluation import Evaluation
from trunkml.learning.metrics import HEADLINE, confusions, paired_difference
from trunkml.learning.settings import ALL_LABELS, Recipe

TABLES = ("pooled", "per_subject", "differences", "curves", "chosen")
YARDSTICKS = {"angles": "angle thresholds", "majority": "majority class", "lda": "plain LDA"}


@dataclass(frozen=True, eq=False)
class Comparison:
    """Variants on the same folds; the first is the baseline. Scores are shares of one.

    pooled, per_subject: as in `Evaluation`, with a `variant` column.
    differences: each variant less the baseline, and less angle thresholds, paired by subject.
    curves: the SFFS score on the inner folds for each subset size, as a mean over the outer folds.
    chosen: the share of folds that selected each feature.
    """

    scheme: str
    pooled: pd.DataFrame
    per_subject: pd.DataFrame
    differences: pd.DataFrame
    curves: pd.DataFrame
    chosen: pd.DataFrame
    warnings: tuple[str, ...]
    report: Path | None = None

    @property
    def baseline(self) -> str:
        return str(self.pooled["variant"].iloc[0])

    @property
    def classes(self) -> list[str]:
        """The postures; or for labels, all of them as one."""
        classes = self.pooled["class"].unique().tolist()
        return [ALL_LABELS] if ALL_LABELS in classes else classes

    def headline(self, table: pd.DataFrame) -> pd.DataFrame:
        """Of `pooled` or `per_subject`: each variant's rows, then the baseline's yardsticks as variants."""
        table = table[table["class"].isin(self.classes)]
        yardsticks = table[(table["variant"] == self.baseline) & (table["method"] != "model")]
        named = yardsticks.assign(variant=yardsticks["method"].map(YARDSTICKS)).sort_values(
            "method", kind="stable"
        )
        return pd.concat([table[table["method"] == "model"], named], ignore_index=True)

    def summary(self, metric: str = "accuracy") -> pd.DataFrame:
        """A row per variant and a column per class: "accuracy" or "balanced_accuracy" in percent, as text."""
        rows = self.headline(self.pooled)
        values = 100 * rows[[metric, f"{metric}_low", f"{metric}_high"]].to_numpy()
        return side_by_side(rows, [with_interval(*row) for row in values])


def with_interval(value: float, low: float, high: float, form: str = "z.1f") -> str:
    if pd.isna(value):
        return "-"
    return f"{value:{form}}" + ("" if pd.isna(low) else f" ({low:{form}} to {high:{form}})")


def side_by_side(rows: pd.DataFrame, cells: list[str]) -> pd.DataFrame:
    table = rows.assign(cell=cells).pivot(index="variant", columns="class", values="cell")
    return table.loc[rows["variant"].unique(), rows["class"].unique()].rename_axis(columns=None).reset_index()


def _stacked(tables: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
    return pd.concat(tables, names=["variant", None]).reset_index(level=0).reset_index(drop=True)


def _differences(evaluations: Mapping[str, Evaluation], recipes: Mapping[str, Recipe]) -> pd.DataFrame:
    counts = {
        variant: {(found.name, found.method): found for found in confusions(evaluation.predictions)}
        for variant, evaluation in evaluations.items()
    }
    baseline, rows = next(iter(evaluations)), []
    for variant, own in counts.items():
        # Another threshold is another question, so it has no difference from the baseline.
        same_truth = recipes[variant].features.thresholds == recipes[baseline].features.thresholds
        for (name, method), found in own.items():
            others = {
                "baseline": counts[baseline].get((name, "model"))
                if same_truth and variant != baseline
                else None,
                "angles": (counts[baseline] if same_truth else own).get((name, "angles")),
            }
            rows += [
                (variant, name, against, metric, *paired_difference(found, other, metric))
                for against, other in others.items()
                for metric in HEADLINE
                if other and method == "model"
            ]
    return pd.DataFrame(rows, columns=["variant", "class", "against", "metric", "difference", "low", "high"])


def _chosen(evaluation: Evaluation, recipe: Recipe) -> pd.DataFrame:
    selected = evaluation.selected.iloc[: 0 if recipe.selection == "none" else None]
    if recipe.selection == "families":
        selected = selected.assign(
            feature=[column_family(name) for name in selected["feature"]]
        ).drop_duplicates()
    shares = selected.groupby(["class", "feature"]).size() / len(evaluation.folds)
    return shares.reset_index(name="share").sort_values(["class", "share"], ascending=[True, False])


def compared(
    evaluations: Mapping[str, Evaluation], recipes: Mapping[str, Recipe], warnings: tuple[str, ...]
) -> Comparison:
    said: dict[str, list[str]] = {}
    for variant, evaluation in evaluations.items():
        for warning in evaluation.warnings:
            said.setdefault(warning, []).append(variant)
    own = [
        text if len(who) == len(evaluations) else f"{' | '.join(who)}: {text}" for text, who in said.items()
    ]
    curves = {
        variant: evaluation.curves.groupby(["class", "size"], as_index=False)["score"].mean()
        for variant, evaluation in evaluations.items()
    }
    return Comparison(
        next(iter(evaluations.values())).scheme,
        _stacked({variant: evaluation.pooled for variant, evaluation in evaluations.items()}),
        _stacked({variant: evaluation.per_subject for variant, evaluation in evaluations.items()}),
        _differences(evaluations, recipes),
        _stacked(curves),
        _stacked({variant: _chosen(evaluations[variant], recipes[variant]) for variant in evaluations}),
        (*own, *warnings),
    )
