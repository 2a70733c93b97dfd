import json
from dataclasses import replace

import joblib
import numpy as np
import pandas as pd
import pytest
from sklearn.base import clone
from sklearn.exceptions import NotFittedError
from sklearn.linear_model import RidgeClassifier
from sklearn.naive_bayes import GaussianNB

from tests.learning.studies import labelled_study, posture_study, simulated, trial
from tests.workflows.test_validate import LANDMARKS
from trunkml.errors import InputError
from trunkml.kinematics.rotations import rotate
from trunkml.learning.examples import labels_at, postures_at
from trunkml.learning.lda import MahalanobisLDA
from trunkml.learning.settings import TrainSettings
from trunkml.recording import Study
from trunkml.settings import POSTURES, Thresholds
from trunkml.simulation.trials import Simulation
from trunkml.workflows.scoring.score import score
from trunkml.workflows.training.classifier import PostureClassifier


def fit(study=None, **settings):
    return PostureClassifier(TrainSettings(**settings), cross_validate=False).fit(study or posture_study())


def accuracy(classifier, stranger, thresholds=Thresholds()):
    postures = classifier.predict(stranger.recording)
    truth = postures_at(stranger.truth, postures["time_s"].to_numpy(), thresholds)
    return (postures[list(POSTURES)] == truth).mean()


def thorax_only(recording):
    return replace(recording, sensors={"thorax": recording.sensors["thorax"]})


@pytest.fixture(scope="module")
def fitted():
    return PostureClassifier().fit(posture_study())


@pytest.fixture(scope="module")
def stranger():
    return simulated("free_standing", 9)


@pytest.mark.parametrize("rate_hz", [25, 50, 128])
def test_holds_on_a_new_person_at_any_rate(fitted, rate_hz):
    stranger = simulated("free_standing", 9, rate_hz=rate_hz)
    assert (accuracy(fitted, stranger) > 0.93).all()
    assert len(fitted.predict(stranger.recording)) in (598, 599)


@pytest.mark.parametrize("classifier", ["lda", "trees", MahalanobisLDA(0.1, per_class_covariance=True)])
def test_a_saved_model_predicts_exactly_as_before(classifier, stranger, tmp_path):
    before = fit(classifier=classifier, channels=["margins"], smooth_s=0.2)
    before.save(tmp_path / "model.json")
    after = PostureClassifier.load(tmp_path / "model.json")
    expected = before.predict_proba(stranger.recording)
    assert list(expected) == ["time_s", *POSTURES]
    pd.testing.assert_frame_equal(after.predict_proba(stranger.recording), expected, check_exact=True)
    assert (accuracy(after, stranger) > 0.9).all()
    after.save(tmp_path / "again.json")
    assert (tmp_path / "again.json").read_text() == (tmp_path / "model.json").read_text()


def test_the_file_holds_provenance_and_scores_but_no_names(fitted, tmp_path):
    fitted.save(tmp_path / "model.json")
    content = json.loads(text := (tmp_path / "model.json").read_text())
    assert (content["training"]["subjects"], content["scores"]["scheme"]) == (3, "leaving one subject out")
    assert content["scores"]["pooled"][0]["accuracy"] == fitted.evaluation_.pooled["accuracy"][0]
    assert "p0" not in text
    assert "free_standing" not in text


def test_a_slow_model_rate_still_gives_a_file_that_opens(tmp_path):
    fit(rate_hz=5, postures="flexion").save(tmp_path / "model.json")
    assert PostureClassifier.load(tmp_path / "model.json").model_.window_s == 0.4


def test_survives_clone_and_joblib(fitted, stranger, tmp_path):
    joblib.dump(fitted, tmp_path / "kept")
    assert (
        joblib.load(tmp_path / "kept").predict(stranger.recording).equals(fitted.predict(stranger.recording))
    )
    with pytest.raises(NotFittedError):
        clone(fitted).predict(stranger.recording)


@pytest.mark.parametrize("estimator", [GaussianNB(), RidgeClassifier()])
def test_any_scikit_learn_classifier_trains_and_scores_but_has_no_json(estimator, stranger, tmp_path):
    classifier = fit(classifier=estimator, channels=["margins"], features=["centre"], postures=["rotation"])
    assert accuracy(classifier, stranger)["rotation"] > 0.9
    assert len(score(stranger.recording, model=classifier).postures) == 599
    with pytest.raises(InputError, match=r"joblib\.dump"):
        classifier.save(tmp_path / "model.json")
    assert not list(tmp_path.iterdir())


def test_it_learns_that_the_sensors_under_read():
    def scaled(found):
        return found.assign(rotation_deg=1.25 * found["rotation_deg"])

    study = Study(tuple(replace(t, reference=scaled(t.reference)) for t in posture_study(4).trials))
    pooled = PostureClassifier(TrainSettings(postures="rotation")).fit(study).evaluation_.pooled
    errors = 1 - pooled.set_index("method")["accuracy"]
    assert errors["model"] < 0.7 * errors["angles"]


def test_own_features_and_channels_need_no_change_to_the_package(stranger, tmp_path):
    def peak(windows, rate_hz):
        return np.abs(windows).max(axis=-1)

    def turn(motion):
        lower, upper = (motion.segments[site].orientation for site in ("pelvis", "thorax"))
        return {"turn": 1 - np.abs((lower * upper).sum(axis=1))}

    classifier = fit(features=[peak], channels=[turn], postures=["flexion"])
    assert classifier.selected_features_ == {"flexion": ("turn__peak",)}
    classifier.save(tmp_path / "model.json")
    with pytest.raises(InputError, match=r"functions=\[turn\]"):
        PostureClassifier.load(tmp_path / "model.json")
    loaded = PostureClassifier.load(tmp_path / "model.json", functions=[peak, turn])
    assert loaded.predict_proba(stranger.recording).equals(classifier.predict_proba(stranger.recording))


def test_one_sensor_learns_flexion_from_inclination(stranger):
    thresholds = Thresholds(flexion_deg=20, flexion_from="inclination")
    study = Study(tuple(replace(t, recording=thorax_only(t.recording)) for t in posture_study().trials))
    classifier = fit(study, thresholds=thresholds, postures=["flexion"])
    alone = replace(stranger, recording=thorax_only(stranger.recording))
    assert accuracy(classifier, alone, thresholds)["flexion"] > 0.95
    assert classifier.predict(alone.recording)["rotation"].isna().all()


def test_own_labels_train_save_and_score(tmp_path):
    classifier = PostureClassifier().fit(labelled_study())
    assert classifier.classes_ == ("<b>leans</b>", "=twists", "bends")
    assert classifier.evaluation_.pooled["accuracy"][0] > 0.55
    classifier.save(tmp_path / "model.json")
    recording = simulated("rotation", 9).recording
    assert score(recording, model=tmp_path / "model.json").postures["label"].mode()[0] == "=twists"
    np.testing.assert_allclose(classifier.predict_proba(recording).iloc[:, 1:].sum(axis=1), 1)


def test_a_window_takes_the_label_at_its_centre():
    intervals = pd.DataFrame({"start_s": [0, 1, 3], "end_s": [1, 2, 4], "label": ["a", "b", "a"]})
    found = labels_at(intervals, np.array([0.5, 1.0, 2.0, 2.5, 3.9]))["label"]
    assert found.fillna("").tolist() == ["a", "b", "", "", "a"]


def test_a_labelled_clip_shorter_than_a_window_is_left_out_with_a_warning():
    clip = replace(trial(0, duration_s=5), name="clip", reference=None, labels="bends")
    classifier = fit(Study((clip, *labelled_study(1).trials)), window_s=6, selection="none")
    assert any(warning.startswith("p0 clip: left out") for warning in classifier.warnings_)


def test_a_missing_sensor_is_refused(fitted, stranger):
    with pytest.raises(InputError, match=r"no pelvis sensor .* the model uses pelvis and thorax"):
        fitted.predict(thorax_only(stranger.recording))


def changed(**fields):
    first, *others = posture_study().trials
    return Study((replace(first, **fields), *others))


@pytest.mark.parametrize(
    ("study", "settings", "message"),
    [
        (posture_study, {"thresholds": Thresholds(lateral_deg=90)}, "lateral never occurs"),
        (posture_study, {"target": "labels"}, "no trial has a labels entry"),
        (
            posture_study,
            {"sites": "thorax", "channels": "relative_quaternion"},
            "do not give relative_quaternion",
        ),
        (lambda: changed(labels="all labels"), {}, "Rename it"),
        (lambda: changed(labels="work"), {}, "every labelled window is 'work'"),
        (
            lambda: changed(recording=thorax_only(trial(0).recording)),
            {},
            "p0 free_standing: .* only a thorax",
        ),
        (lambda: Study((trial(0, duration_s=5),)), {"window_s": 6}, "less than one window"),
    ],
)
def test_untrainable_studies_are_refused(study, settings, message):
    with pytest.raises(InputError, match=message):
        fit(study(), **settings)


def test_a_reference_on_another_clock_is_warned_of():
    late = trial(0).reference.assign(time_s=lambda table: table["time_s"] + 1.5)
    assert any("fits better with -1.5" in warning for warning in fit(changed(reference=late)).warnings_)


def test_markers_on_their_own_clock_are_aligned_and_zeroed(tmp_path):
    simulation, time_s = Simulation("free_standing", 2), np.arange(5000) / 100
    columns = {"time_s": time_s}
    for site, path in simulation.body.paths(time_s + 0.4).items():
        for label, place in LANDMARKS[site].items():
            position_m = path.position_m + rotate(path.orientation, np.array(place))
            columns |= dict(zip((f"{label}_{axis}" for axis in "xyz"), position_m.T, strict=True))
    pd.DataFrame(columns).to_csv(tmp_path / "markers.csv", index=False)
    classifier = PostureClassifier().fit(Study((replace(trial(2), reference=tmp_path / "markers.csv"),)))
    assert any("was added to the markers' times" in warning for warning in classifier.warnings_)
    assert (classifier.evaluation_.pooled.query("method == 'angles'")["accuracy"] > 0.96).all()


@pytest.mark.parametrize(
    "settings",
    [
        {"window_s": 0},
        {"step_s": float("nan")},
        {"features": ["charm"]},
        {"features": []},
        {"features": [lambda windows, rate_hz: 0]},
        {"channels": ["angles:head"]},
        {"classifier": "jungle"},
        {"decision_threshold": 1},
        {"max_features": 0},
    ],
)
def test_bad_settings_are_refused_at_once(settings):
    with pytest.raises(InputError):
        TrainSettings(**settings)
