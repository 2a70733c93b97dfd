"""Rebuild models/default.json from simulated people: python -m experiments.default_model"""

from tempfile import TemporaryDirectory

from experiments.common import ROOT
from trunkml.learning.settings import TrainSettings
from trunkml.simulation.settings import TRIALS
from trunkml.workflows.simulate import simulate
from trunkml.workflows.training.train import train

PEOPLE = 20
# No test, demo or notebook simulates these people.
SEED = 77
# Simulated people move smoothly, so selection cannot see that a mean over the window blurs quick twists.
SETTINGS = TrainSettings(channels=["margins"], features=["centre"])


def main() -> None:
    with TemporaryDirectory() as folder:
        study = simulate(
            folder,
            people=PEOPLE,
            trials=[kind for kind in TRIALS if kind != "daily_life"],
            shift_minutes=3,
            seed=SEED,
        )
        classifier = train(study, SETTINGS, output=ROOT / "models" / "default.json")
    print(classifier.model_.description, classifier.selected_features_, sep="\n")


if __name__ == "__main__":
    main()
