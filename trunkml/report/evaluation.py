"""The page of `trunkml evaluate` and `trunkml train`."""

import textwrap
from typing import Any

import numpy as np
import pandas as pd
from markupsafe import Markup

from trunkml.learning.comparison import YARDSTICKS, with_interval
from trunkml.learning.evaluation import Evaluation
from trunkml.learning.insight import accuracy_by
from trunkml.learning.settings import ALL_LABELS, LABEL
from trunkml.report.figures import COLOURS, INK, new_figure, to_svg
from trunkml.report.page import render_page
from trunkml.wording import counted, counted_people

MOST_TRIALS, MOST_NUMBERED_CLASSES = 15, 20


def evaluation_page(evaluation: Evaluation, simulated: bool) -> str:
    subjects = evaluation.per_subject["subject"].nunique()
    people = counted_people(subjects, simulated)
    pooled, predictions = evaluation.pooled, evaluation.predictions
    of_labels = pooled["class"] == ALL_LABELS
    headline = pooled[of_labels] if of_labels.any() else pooled
    trials = evaluation.per_trial.groupby(["subject", "trial"])["accuracy"].mean().sort_values(kind="stable")
    subject, trial = trials.index[0]
    worst = predictions[(predictions["subject"] == subject) & (predictions["trial"] == trial)]
    by_trial = (
        _wide(evaluation.per_trial, ["subject", "trial"]).set_index(["subject", "trial"]).loc[trials.index]
    )
    importance, learning = evaluation.importance, evaluation.learning_curve
    return render_page(
        "evaluation.html",
        title="How well the classifier does",
        subtitle=f"{people}, {evaluation.scheme}",
        evaluation=evaluation,
        tiles=[
            (f"Right, {row['class']}", f"{row['accuracy']:.1%}")
            for _, row in headline[headline["method"] == "model"].iterrows()
        ],
        methods=_scores(headline),
        labels=_label_scores(pooled[~of_labels]) if of_labels.any() else None,
        confusion=_confusion_figure(evaluation.confusion),
        people=_wide(accuracy_by(predictions, ["subject"]), ["subject"]),
        trials=by_trial.head(MOST_TRIALS).reset_index(),
        trials_caption=f"The {min(MOST_TRIALS, len(trials))} worst of {counted(len(trials), 'recording')}",
        phases=_wide(evaluation.per_phase, ["phase"]),
        selection=_lines(evaluation.curves, "size", "score", "columns or families chosen"),
        importance=_importance_figure(importance) if len(importance) else None,
        learning=_lines(learning, "people", "accuracy", "people trained on"),
        worst=_timeline(worst),
        worst_name=f"{subject} {trial}",
    )


def _name(name: object, width: int = 24) -> str:
    return textwrap.shorten(str(name), width, placeholder="…") if " " in str(name) else str(name)[:width]


def _scores(rows: pd.DataFrame) -> pd.DataFrame:
    table = rows[["class"]].assign(method=rows["method"].replace(YARDSTICKS))
    for metric in ("accuracy", "balanced_accuracy"):
        values = 100 * rows[[metric, f"{metric}_low", f"{metric}_high"]].to_numpy()
        table[f"{metric.replace('_', ' ')}, %"] = [with_interval(*row) for row in values]
    return table.assign(**{"F1, %": 100 * rows["f1"]})


def _label_scores(rows: pd.DataFrame) -> pd.DataFrame:
    shares = {"found, %": rows["recall"], "right when answered, %": rows["precision"], "F1, %": rows["f1"]}
    counts = {"label": rows["class"], "windows": rows["tp"] + rows["fn"]}
    return pd.DataFrame(counts | {name: 100 * share for name, share in shares.items()})


def _wide(rows: pd.DataFrame, keys: list[str]) -> pd.DataFrame:
    """Accuracy in percent, a column per class."""
    table = 100 * rows.pivot(index=keys, columns="class", values="accuracy")
    table.columns = pd.Index(["right, %" if name == LABEL else f"{name} right, %" for name in table])
    return pd.concat([rows.groupby(keys)["windows"].max(), table], axis=1).reset_index()


def _confusion_figure(confusion: pd.DataFrame) -> Markup:
    groups = list(confusion.groupby("class"))
    size = max(len({*rows["truth"], *rows["model"]}) for _, rows in groups)
    with new_figure(min(9.0, 2.0 + 0.36 * size)) as figure:
        for panel, (name, rows) in zip(
            figure.subplots(1, len(groups), squeeze=False)[0], groups, strict=True
        ):
            true, answers = sorted(set(rows["truth"])), sorted({*rows["truth"], *rows["model"]})
            counts = rows.pivot(index="truth", columns="model", values="windows").reindex(columns=answers)
            shares = 100 * counts.div(counts.sum(axis=1), axis=0).fillna(0).loc[true].to_numpy()
            panel.pcolormesh(shares, cmap="Blues", vmin=0, vmax=100)
            for row, column in np.argwhere(shares >= 0.5) if size <= MOST_NUMBERED_CLASSES else ():
                colour = "white" if shares[row, column] > 55 else INK
                text = f"{shares[row, column]:.0f}"
                panel.text(column + 0.5, row + 0.5, text, ha="center", va="center", color=colour)
            slant: dict[str, Any] = {"rotation": 35, "ha": "right"} if name == LABEL else {}
            panel.set_xticks(np.arange(len(answers)) + 0.5, list(map(_name, answers)), **slant)
            panel.set_yticks(np.arange(len(true)) + 0.5, list(map(_name, true)))
            panel.set(xlabel="answer", ylabel="truth", title="" if name == LABEL else str(name).capitalize())
            panel.invert_yaxis()
            panel.grid(False)
        return to_svg(figure, "The share of each true class that got each answer")


def _lines(rows: pd.DataFrame, along: str, score: str, label: str) -> Markup | None:
    """The mean over the folds, and each fold as a dot."""
    if rows.empty or rows[along].nunique() < 2:
        return None
    with new_figure(2.6) as figure:
        panel = figure.subplots()
        for name, own in rows.groupby("class"):
            means = 100 * own.groupby(along)[score].mean()
            (line,) = panel.plot(means.index, means, label=ALL_LABELS if name == LABEL else name)
            panel.plot(own[along], 100 * own[score], ".", color=line.get_color(), alpha=0.4, linestyle="none")
        panel.set(xlabel=label, ylabel=f"{score}, %")
        panel.locator_params(axis="x", integer=True)
        panel.legend()
        return to_svg(figure, f"The {score} against the number of {label}")


def _importance_figure(importance: pd.DataFrame) -> Markup:
    classes = importance["class"].unique()
    tallest = importance.groupby("kind")["name"].nunique().max()
    with new_figure(1.0 + tallest * (0.12 + 0.1 * len(classes))) as figure:
        for panel, kind in zip(figure.subplots(1, 2, sharex=True), ("sensor", "family"), strict=True):
            own = importance[importance["kind"] == kind].pivot(index="name", columns="class", values="loss")
            own = 100 * own.reindex(columns=classes).fillna(0)
            own = own.loc[own.sum(axis=1).sort_values(kind="stable").index]
            for place, name in enumerate(classes):
                height = 0.8 / len(classes)
                places = np.arange(len(own)) + 0.4 - (place + 0.5) * height
                panel.barh(places, own[name], height, color=COLOURS[place], label=name)
            panel.set_yticks(np.arange(len(own)), list(map(_name, own.index)))
            panel.set(title=kind.capitalize(), xlabel="points of accuracy lost")
            panel.grid(axis="y", visible=False)
        if len(classes) > 1:
            panel.legend()
        return to_svg(figure, "The accuracy that is lost without each sensor and each feature family")


def _timeline(rows: pd.DataFrame) -> Markup:
    """A lane per label or posture: the truth above, the answers below."""
    time_s = np.unique(rows["time_s"])
    step_s = float(np.median(np.diff(time_s))) if len(time_s) > 1 else 1.0
    unit, unit_s = ("minutes", 60) if np.ptp(time_s) > 600 else ("seconds", 1)
    if rows["class"].iloc[0] == LABEL:
        lanes = {name: (rows, name) for name in sorted({*rows["truth"], *rows["model"]})}
    else:
        lanes = {name: (own, "yes") for name, own in rows.groupby("class", sort=False)}
    with new_figure(1.2 + 0.34 * len(lanes)) as figure:
        panel = figure.subplots()
        for lane, (own, wanted) in enumerate(lanes.values()):
            for half, (column, words) in enumerate((("truth", "truth"), ("model", "answer"))):
                on_s = own["time_s"][own[column] == wanted].to_numpy()
                parts = np.split(on_s, np.flatnonzero(np.diff(on_s) > 1.5 * step_s) + 1)
                bars = [
                    ((p[0] - step_s / 2) / unit_s, (np.ptp(p) + step_s) / unit_s) for p in parts if len(p)
                ]
                place, label = (lane - 0.38 + 0.4 * half, 0.36), None if lane else words
                panel.broken_barh(bars, place, color=COLOURS[half], linewidth=0, label=label)
        panel.set_yticks(range(len(lanes)), list(map(_name, lanes)))
        panel.set(xlabel=unit, ylim=(len(lanes) - 0.5, -0.5))
        panel.grid(axis="y", visible=False)
        figure.legend(loc="outside upper right", ncols=2)
        return to_svg(figure, "The true classes and the model's answers over time")
