"""Users' own labels on three public sets, in folds of people: the tables of docs/evidence/classifiers.md."""

import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from unittest.mock import patch

import pandas as pd

import trunkml
from experiments.activity_network import train_network
from experiments.common import publish, real_data
from trunkml.kinematics.pipeline import calibrate
from trunkml.learning.comparison import with_interval
from trunkml.learning.settings import ALL_LABELS, UNKNOWN
from trunkml.recording import Study

PAGE = "docs/evidence/classifiers.md"
RUNS = (("harth", None), ("harth", "pelvis"), ("dsads", None), ("dsads", "thorax"), ("hapt", None))


@contextmanager
def networks_that_never_saw(study: Study) -> Iterator[None]:
    """Calibrate each half of the people with an activity network that was trained on the other half."""
    networks = {}
    for half in (study.trials[::2], study.trials[1::2]):
        network = train_network(tuple(trial.subject for trial in half))
        networks |= {Path(trial.recording).stem: network for trial in half}

    def fair_calibration(recording, *others):
        with patch(
            "trunkml.activity.classes.shipped_network", return_value=networks[Path(recording.name).stem]
        ):
            return calibrate(recording, *others)

    with patch("trunkml.workflows.training.trial_examples.calibrate", fair_calibration):
        yield


def with_only(study: Study, site: str | None) -> Study:
    """Without the other sensors, which would help calibration even where the model does not read them."""

    def alone(trial):
        recording = trunkml.read_recording(trial.recording)
        return replace(trial, recording=replace(recording, sensors={site: recording.sensors[site]}))

    return replace(study, trials=tuple(map(alone, study.trials))) if site else study


def labelled_s(study: Study) -> float:
    """Without the recordings' own gaps."""
    total_s = 0.0
    for trial in study.trials:
        time_s = pd.Series(trunkml.read_recording(trial.recording).time_s)
        if isinstance(trial.labels, str):
            samples = len(time_s)
        else:
            spans = pd.read_csv(trial.labels)
            samples = (time_s.searchsorted(spans["end_s"]) - time_s.searchsorted(spans["start_s"])).sum()
        total_s += samples * time_s.diff().median()
    return total_s


def scores(study: Study, name: str, site: str | None) -> dict[str, object]:
    study, start = with_only(study, site), time.process_time()
    evaluation = trunkml.evaluate(study)
    seconds, pooled = time.process_time() - start, evaluation.pooled
    model, lda = (
        pooled.set_index(["class", "method"]).loc[ALL_LABELS, method] for method in ("model", "lda")
    )
    accuracy = with_interval(*100 * model[["accuracy", "accuracy_low", "accuracy_high"]])
    step_s = trunkml.TrainSettings().recipe("labels", "tilt-twist").features.step_s
    return {
        "set": name + (", trunk sensor alone" if site else ""),
        "default": f"{accuracy} / {100 * model['f1']:.1f}",
        "plain LDA": f"{100 * lda['accuracy']:.1f} / {100 * lda['f1']:.1f}",
        "chosen": ", ".join(sorted(set(evaluation.folds["classifier"]))),
        "covered, %": 100 * model["windows"] * step_s / labelled_s(study),
        "CPU seconds": round(seconds),
    }


def unknown_shares(study: Study, withheld: str) -> dict[str, object]:
    tested = sorted({trial.subject for trial in study.trials})[::5]
    trials = [replace(trial, labels=pd.read_csv(trial.labels)) for trial in study.trials]
    trained = [
        replace(t, labels=t.labels[t.labels["label"] != withheld]) for t in trials if t.subject not in tested
    ]
    model = trunkml.train(Study(tuple(trained)), trunkml.TrainSettings(unknown=True), cross_validate=False)
    answers = trunkml.evaluate(
        Study(tuple(t for t in trials if t.subject in tested)), model=model
    ).predictions
    unknown = 100 * (answers["model"] == UNKNOWN).groupby(answers["truth"] == withheld).mean()
    return {"label kept out": withheld, "its windows, %": unknown[True], "all others, %": unknown[False]}


def main() -> None:
    studies = {name: trunkml.read_study(real_data() / name) for name, _ in RUNS}
    with networks_that_never_saw(studies["harth"]):
        rows = [scores(studies[name], name, site) for name, site in RUNS if name == "harth"]
    rows += [scores(studies[name], name, site) for name, site in RUNS if name != "harth"]
    publish(PAGE, "labels", pd.DataFrame(rows))
    publish(
        PAGE,
        "unknown",
        pd.DataFrame(unknown_shares(studies["hapt"], label) for label in ("lying", "stairs_down")),
    )


if __name__ == "__main__":
    main()
