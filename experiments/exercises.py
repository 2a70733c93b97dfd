"""The user's own classes on real movement: ten exercises, through virtual sensors, across subjects."""

from pathlib import Path

import numpy as np
import pandas as pd

from experiments.common import publish, real_data
from trunkml.learning.comparison import with_interval
from trunkml.learning.evaluation import Evaluation
from trunkml.learning.settings import ALL_LABELS, TrainSettings
from trunkml.recording import Markers, Study, Trial
from trunkml.simulation.from_markers import marker_recording
from trunkml.workflows.training.evaluate import evaluate

PAGE = "docs/evidence/classifiers.md"
RATE_HZ = 100  # the files state none
PAUSE_ROWS = 100
NEUTRAL_S = 0.2
VARIANTS = {
    "default": TrainSettings(),
    "`--classifier lda`": TrainSettings(classifier="lda"),
    "`--sites thorax`": TrainSettings(sites=["thorax"]),
    "`--preset thesis`": TrainSettings(preset="thesis"),
}


def session(file: Path, seed: int) -> Trial:
    """One person's repetitions as one recording, with gaps between them and one neutral pose.

    The order is shuffled, so that nothing which changes with time can give the exercise away.
    """
    repetitions = [rows for _, rows in pd.read_csv(file).groupby(["movement", "episode"])]
    order = [0, *(1 + np.random.default_rng(seed).permutation(len(repetitions) - 1))]
    parts, intervals, first = [], [], 0
    for rows in (repetitions[index] for index in order):
        parts.append(rows.set_axis(range(first, first + len(rows))))
        intervals.append((first / RATE_HZ, (first + len(rows)) / RATE_HZ, f"{rows['movement'].iloc[0]:02d}"))
        first += len(rows) + PAUSE_ROWS
    table = pd.concat(parts).reindex(range(first - PAUSE_ROWS))
    positions_m = {}
    for label in (column[:-2] for column in table if column.endswith("_x")):
        path_m = table[[f"{label}_{axis}" for axis in "xyz"]].to_numpy() / 1000
        positions_m[label] = np.where((path_m == 0).all(axis=1, keepdims=True), np.nan, path_m)
    subject = file.name.partition(".")[0]
    recording = marker_recording(Markers(table.index.to_numpy() / RATE_HZ, positions_m, subject), seed=seed)
    labels = pd.DataFrame(intervals, columns=["start_s", "end_s", "label"])
    return Trial(subject, "exercises", recording, labels=labels, neutral_s=(0.0, NEUTRAL_S))


def exercise_study(data: Path) -> Study:
    files = sorted((data / "exercises_markers").glob("s*.csv.gz"))
    return Study(tuple(session(file, seed) for seed, file in enumerate(files)))


def repetitions_right(evaluation: Evaluation, study: Study) -> str:
    """By the commonest answer among each repetition's windows."""
    right = []
    for trial in study.trials:
        windows = evaluation.predictions[evaluation.predictions["subject"] == trial.subject]
        for start_s, end_s, label in trial.labels.itertuples(index=False):
            answers = windows["model"][windows["time_s"].between(start_s, end_s)]
            right += [answers.mode()[0] == label] if len(answers) else []
    return f"{sum(right)} of {len(right)}"


def main() -> None:
    study = exercise_study(real_data())
    evaluations = {name: evaluate(study, settings) for name, settings in VARIANTS.items()}
    rows = []
    for name, evaluation in evaluations.items():
        model = evaluation.pooled.set_index(["class", "method"]).loc[ALL_LABELS, "model"]
        rows.append(
            {
                "settings": name,
                "windows right, %": with_interval(
                    *100 * model[["accuracy", "accuracy_low", "accuracy_high"]]
                ),
                "balanced, %": 100 * model["balanced_accuracy"],
                "repetitions right": repetitions_right(evaluation, study),
                "calibration error, points": 100 * model["calibration_error"],
            }
        )
    publish(PAGE, "exercises", pd.DataFrame(rows))
    confusion = (
        evaluations["default"].confusion.pivot(index="truth", columns="model", values="windows").fillna(0)
    )
    shares = 100 * confusion.div(confusion.sum(axis=1), axis=0)
    publish(PAGE, "exercise-confusion", shares.rename_axis("exercise").reset_index(), decimals=0)


if __name__ == "__main__":
    main()
