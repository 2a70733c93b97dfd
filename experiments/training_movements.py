"""Is it better to train on single movements or on combined ones? Simulated, and within-subject."""

import pandas as pd

import trunkml
from experiments.classifiers import PAGE, row
from experiments.common import publish
from trunkml.recording import Study, Trial
from trunkml.settings import POSTURES

PEOPLE = 8
TRAINING = {"single planes": POSTURES, "combined": ("free_standing",)}


def trial(kind: str, person: int) -> Trial:
    found = trunkml.simulate_trial(kind, person)
    return Trial(f"simulated {person}", kind, found.recording, found.truth, neutral_s=found.neutral_s)


def main() -> None:
    rows = []
    for name, kinds in TRAINING.items():
        study = Study(
            tuple(trial(kind, person) for person in range(PEOPLE) for kind in (*kinds, "free_walking"))
        )
        for preset in ("default", "thesis"):
            found = trunkml.evaluate(
                study, trunkml.TrainSettings(preset=preset), split="thesis", train_trials=kinds
            )
            rows.append(
                {"accuracy, %": f"{preset} preset, trained on {name}", **row(found.pooled, "accuracy")}
            )
    publish(PAGE, "training-movements", pd.DataFrame(rows).sort_values("accuracy, %"))


if __name__ == "__main__":
    main()
