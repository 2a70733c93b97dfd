"""The posture classifiers on the wheelchair study: across subjects, within them, and the shipped model."""

import pandas as pd

from experiments.common import publish, real_data
from trunkml.learning.comparison import with_interval
from trunkml.learning.evaluation import Evaluation
from trunkml.learning.metrics import HEADLINE, confusions, paired_difference
from trunkml.learning.model_file import load_model
from trunkml.learning.settings import TrainSettings, TuneSettings
from trunkml.settings import POSTURES
from trunkml.workflows.training.evaluate import evaluate

PAGE, CARD = "docs/evidence/classifiers.md", "models/README.md"
THESIS = TrainSettings(preset="thesis")
PLANAR_TRIALS = ["trunkmovement*"]


def row(pooled: pd.DataFrame, metric: str, method: str = "model") -> dict[str, str]:
    rows = pooled[pooled["method"] == method].set_index("class")
    columns = [metric, f"{metric}_low", f"{metric}_high"]
    return {name: with_interval(*100 * rows.loc[name, columns].astype(float)) for name in POSTURES}


def table(evaluations: dict[str, Evaluation], metric: str) -> pd.DataFrame:
    rows = {name: row(evaluation.pooled, metric) for name, evaluation in evaluations.items()}
    first = next(iter(evaluations.values())).pooled
    rows |= {
        "angle thresholds": row(first, metric, "angles"),
        "majority class": row(first, metric, "majority"),
    }
    return pd.DataFrame(rows).T.rename_axis(f"{metric.replace('_', ' ')}, %").reset_index()


def against_angles(evaluation: Evaluation) -> dict[str, str]:
    counts = {(found.name, found.method): found for found in confusions(evaluation.predictions)}
    gains = {
        name: paired_difference(counts[name, "model"], counts[name, "angles"], "accuracy")
        for name in POSTURES
    }
    return {name: with_interval(*(100 * part for part in gain), "+z.1f") for name, gain in gains.items()}


def calibration(evaluation: Evaluation) -> dict[str, float]:
    rows = evaluation.pooled[evaluation.pooled["method"] == "model"]
    return dict(zip(rows["class"], 100 * rows["calibration_error"], strict=True))


def reliability(evaluation: Evaluation) -> pd.DataFrame:
    windows = evaluation.predictions.assign(yes=evaluation.predictions["truth"] == "yes")
    bands = pd.cut(100 * windows["probability"], [0, 5, 25, 50, 75, 95, 100], include_lowest=True)
    return pd.DataFrame(
        {
            "probability, %": f"{max(band.left, 0):.0f} to {band.right:.0f}",
            "windows": len(rows),
            "mean probability, %": 100 * rows["probability"].mean(),
            "came true, %": 100 * rows["yes"].mean(),
        }
        for band, rows in windows.groupby(bands, observed=True)
    )


def publish_card(shipped: Evaluation) -> None:
    model = load_model("default")
    rows = {
        f"{source}, {metric.replace('_', ' ')}": row(pooled, metric, method)
        for source, pooled, method in (
            ("real: this model", shipped.pooled, "model"),
            ("real: angle thresholds", shipped.pooled, "angles"),
            ("simulated: leaving one person out", pd.DataFrame(model.scores["pooled"]), "model"),
        )
        for metric in HEADLINE
    }
    publish(CARD, "default-scores", pd.DataFrame(rows).T.rename_axis("%").reset_index())
    parts = [(d.name, ", ".join(f"`{column}`" for column in d.columns), d.threshold) for d in model.decisions]
    publish(
        CARD, "default-features", pd.DataFrame(parts, columns=["class", "features", "decision threshold"]), 2
    )


def main() -> None:
    study = real_data() / "wheelchair"
    evaluations = {
        "default": evaluate(study),
        "`--classifier trees`": evaluate(study, TrainSettings(classifier="trees")),
        "`--tune --tune-trials 15`": evaluate(study, tune=TuneSettings(trials=15)),
        "`--smooth 0.3`": evaluate(study, TrainSettings(smooth_s=0.3)),
        "`--model default`": evaluate(study, model="default"),
        "`--preset thesis`": evaluate(study, THESIS),
    }
    for metric in HEADLINE:
        publish(PAGE, metric.replace("_", "-"), table(evaluations, metric))
    for name, heading, compute in (
        ("against-angles", "points of accuracy", against_angles),
        ("calibration-error", "calibration error, points", calibration),
    ):
        rows = {variant: compute(evaluation) for variant, evaluation in evaluations.items()}
        publish(PAGE, name, pd.DataFrame(rows).T[list(POSTURES)].rename_axis(heading).reset_index())
    publish(PAGE, "reliability", reliability(evaluations["default"]))
    within = {
        name: evaluate(study, settings, split="thesis", train_trials=PLANAR_TRIALS)
        for name, settings in (("default", TrainSettings()), ("`--preset thesis`", THESIS))
    }
    publish(PAGE, "thesis-split", table(within, "accuracy"))
    publish_card(evaluations["`--model default`"])


if __name__ == "__main__":
    main()
