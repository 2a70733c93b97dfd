"""Small simulated studies, in memory."""

from dataclasses import replace
from functools import cache

from trunkml.io.settings import ReadSettings
from trunkml.learning.settings import TrainSettings
from trunkml.recording import Study, Trial
from trunkml.settings import AngleSettings
from trunkml.simulation.trials import simulate_trial
from trunkml.workflows.training.study_examples import Workers, open_study, study_examples

simulated = cache(simulate_trial)


def trial(person, kind="free_standing", **options):
    found = simulated(kind, person, **options)
    return Trial(f"p{person}", kind, found.recording, found.truth, neutral_s=found.neutral_s)


def posture_study(people=3):
    return Study(tuple(trial(person) for person in range(people)))


def labelled_study(people=3):
    """Each recording has one label: the plane that the person moves in."""
    trials = [trial(person, kind) for person in range(people) for kind in ("flexion", "rotation", "lateral")]
    names = {"flexion": "bends", "rotation": "=twists", "lateral": "<b>leans</b>"}
    return Study(tuple(replace(found, reference=None, labels=names[found.name]) for found in trials))


def example_sets(study, settings=TrainSettings(), space=lambda recipe: ()):
    labelled = open_study(study, None, ReadSettings(), AngleSettings())
    recipe = settings.recipe(labelled.target, "tilt-twist")
    return study_examples(labelled, [recipe.features], Workers(), space(recipe))[0], recipe
