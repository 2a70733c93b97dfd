from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

from tests.learning.studies import example_sets, posture_study, trial
from trunkml.learning.evaluation import gather, run_fold
from trunkml.learning.model_file import model_content
from trunkml.learning.settings import TrainSettings, TuneSettings
from trunkml.learning.splits import held_out, planar_then_free
from trunkml.learning.tuning import search_space
from trunkml.recording import Study

ROTATION = TrainSettings(postures=["rotation"], max_features=3)
TUNE = TuneSettings(trials=3)


def scheme_of(sets):
    return held_out(next(iter(sets.values())), ())


@pytest.mark.parametrize(
    ("settings", "tune"),
    [(TrainSettings(), None), (ROTATION, TUNE), (replace(ROTATION, classifier="trees"), None)],
)
def test_a_held_out_subject_cannot_change_that_folds_model(settings, tune):
    first, *others = posture_study().trials
    stranger = replace(
        trial(7, "free_walking", rate_hz=100), subject=first.subject, reference=trial(8).reference
    )
    models = []
    for study in (posture_study(), Study((stranger, *others))):
        sets, recipe = example_sets(study, settings, search_space if tune else lambda recipe: ())
        splits = scheme_of(sets).splits[:2]
        models.append([model_content(run_fold(sets, recipe, tune, split).model) for split in splits])
    assert models[0][0] == models[1][0]
    assert models[0][1] != models[1][1]


@pytest.mark.parametrize("tune", [None, TUNE])
def test_shuffled_labels_score_at_chance(tune):
    sets, recipe = example_sets(posture_study(4), ROTATION, search_space if tune else lambda recipe: ())
    rng = np.random.default_rng(0)
    sets = {
        key: replace(e, truth=e.truth.apply(lambda truth: rng.permutation(truth))) for key, e in sets.items()
    }
    scheme = scheme_of(sets)
    model = gather(scheme, [run_fold(sets, recipe, tune, split) for split in scheme.splits]).pooled.iloc[0]
    assert model["balanced_accuracy"] == pytest.approx(0.5, abs=0.04)
    assert model["calibration_error"] < 0.1


def split_by_default(windows):
    return held_out(SimpleNamespace(windows=windows, truth=None), ())


def windows_of(*recordings):
    return pd.concat(
        pd.DataFrame({"subject": subject, "trial": name, "recording": number, "time_s": np.arange(100) / 10})
        for number, (subject, name) in enumerate(recordings)
    )


@pytest.mark.parametrize(
    ("recordings", "unit", "folds"),
    [
        ([("a", "x"), ("b", "x"), ("a", "y")], "subject", 2),
        ([("a", "x"), ("a", "x"), ("a", "y")], "recording", 3),
    ],
)
def test_each_window_is_tested_once_apart_from_its_kin(recordings, unit, folds):
    windows = windows_of(*recordings)
    scheme = split_by_default(windows)
    masks = [split.masks(windows, 0.2) for split in scheme.splits]
    assert (len(masks), scheme.within_subject) == (folds, unit != "subject")
    assert (sum(tested for _, tested in masks) == 1).all()
    assert all(set(windows[unit][trained]).isdisjoint(windows[unit][tested]) for trained, tested in masks)


def test_time_blocks_share_no_sample_with_training():
    windows = windows_of(("a", "x"))
    time_s = windows["time_s"].to_numpy()
    masks = [split.masks(windows, 1.0) for split in split_by_default(windows).splits]
    assert (sum(tested for _, tested in masks) == 1).all()
    assert all(np.abs(time_s[trained, None] - time_s[tested]).min() >= 1 for trained, tested in masks)


def test_the_thesis_split_stays_within_each_person():
    windows = windows_of(
        ("a", "flexion"), ("a", "Free_walking"), ("b", "free"), ("b", "twist"), ("c", "twist")
    )
    assert [(s.trained, s.tested) for s in planar_then_free(windows, ()).splits] == [
        ((0,), (1,)),
        ((3,), (2,)),
    ]
    assert [(s.trained, s.tested) for s in planar_then_free(windows, ["FL*"]).splits] == [((0,), (1,))]
