import json
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import trunkml
from tests.learning.studies import labelled_study, simulated
from trunkml import InputError, PostureClassifier, RiskSettings, Sensor, TrainSettings
from trunkml.recording import Study, Trial, changed

STORED = Path(__file__).parents[2] / "stored"
SMALL = {"channels": ["gyroscopes"], "features": ["intensity", "bands_long", "kernels"], "sites": ["thorax"]}


def fitted(study=None, **settings):
    return PostureClassifier(TrainSettings(**settings), cross_validate=False).fit(study or labelled_study())


@cache
def small(classifier):
    return fitted(classifier=classifier, unknown=True, **SMALL)


def part(recording, start_s, end_s):
    rows = (recording.time_s >= start_s) & (recording.time_s < end_s)
    sensors = {site: changed(own, lambda values: values[rows]) for site, own in recording.sensors.items()}
    return replace(recording, time_s=recording.time_s[rows], sensors=sensors)


@pytest.mark.parametrize("classifier", ["auto", "ridge", "forest"])
def test_a_saved_model_answers_as_the_fitted_one_and_is_right_on_a_new_person(classifier, tmp_path):
    model, new = small(classifier), simulated("rotation", 7)
    model.save(tmp_path / "model.json")
    loaded = PostureClassifier.load(tmp_path / "model.json")
    pd.testing.assert_frame_equal(loaded.predict_proba(new.recording), model.predict_proba(new.recording))
    assert loaded.predict(new.recording)["label"].mode()[0] == "=twists"


def test_a_stored_model_of_version_2_answers_as_when_it_was_saved():
    found = PostureClassifier.load(STORED / "model_v2.json").predict_proba(
        trunkml.read_recording(STORED / "twists.csv")
    )
    expected = pd.read_csv(STORED / "model_v2_answers.csv")
    assert found.to_numpy() == pytest.approx(expected.to_numpy(), abs=0.01)


@pytest.mark.parametrize(
    "key, value",
    [("transitions", [[1.0]]), ("familiar", {}), ("chosen", "magic"), ("left", [-1]), ("roots", [])],
)
def test_a_damaged_model_is_refused(key, value, tmp_path):
    small("forest").save(tmp_path / "model.json")
    content = json.loads((tmp_path / "model.json").read_text())
    content["decisions"][0][key] = value
    (tmp_path / "model.json").write_text(json.dumps(content))
    with pytest.raises(InputError, match="damaged"):
        PostureClassifier.load(tmp_path / "model.json")


def test_a_held_out_persons_labels_change_nothing_about_their_answers():
    study = labelled_study()
    wrong = [replace(t, labels="bends") if t.subject == "p0" else t for t in study.trials]
    answers = [
        trunkml.evaluate(own, TrainSettings(**SMALL)).predictions.query("subject == 'p0'")
        for own in (study, Study(tuple(wrong)))
    ]
    pd.testing.assert_frame_equal(*(own[["model", "lda", "probability"]] for own in answers))


def test_a_dead_sensor_and_a_missing_one_cost_only_their_own_recordings():
    first, second, *rest = labelled_study().trials
    dead = Sensor(acc_ms2=np.zeros((len(first.recording.time_s), 3)))
    broken = replace(first, recording=replace(first.recording, sensors={"pelvis": dead, "thorax": dead}))
    lone = replace(
        second, recording=replace(second.recording, sensors={"thorax": second.recording.sensors["thorax"]})
    )
    model = fitted(Study((broken, lone, *rest)), features=["mean", "intensity"])
    assert (model.model_.training["recordings"], model.model_.features.sites) == (7, ("pelvis", "thorax"))
    assert sum("left out, as" in warning for warning in model.warnings_) == 2
    with pytest.raises(InputError, match="no usable data"):
        fitted(Study((broken, replace(broken, labels="other"))))


def test_a_label_that_only_lies_down_makes_the_model_do_without_a_neutral_pose():
    trials = []
    for person in range(3):
        day = simulated("daily_life", person)
        for name in ("lying", "walking"):
            spans = day.activities[day.activities["activity"] == name]
            longest = spans.loc[(spans["end_s"] - spans["start_s"]).idxmax()]
            trials.append(
                Trial(
                    f"p{person}",
                    name,
                    part(day.recording, longest.start_s + 3, longest.end_s - 3),
                    labels=name,
                )
            )
    model = fitted(Study(tuple(trials)))
    assert any("own axes" in warning for warning in model.warnings_)
    assert all("_raw_" in column or "_norm_" in column for column in model.selected_features_["label"])


def test_predicted_labels_serve_as_tasks(tmp_path):
    new, risk = simulated("rotation", 7), RiskSettings(tasks_from_model=True)
    result = trunkml.score(new.recording, model=small("ridge"), risk=risk, output=tmp_path)
    seconds = {task.task: task.valid_s for task in result.summary.tasks}
    assert max(seconds, key=seconds.get) == "=twists"
    assert sum(seconds.values()) == pytest.approx(result.summary.valid_s, abs=1)
    assert "model-labelled" in result.report.read_text("utf-8")
    again = trunkml.score(new.recording, tasks=tmp_path / "predicted_tasks.csv")
    assert sorted(task.valid_s for task in again.summary.tasks) == pytest.approx(
        sorted(seconds.values()), abs=0.1
    )
    with pytest.raises(InputError, match="model of labels"):
        trunkml.score(new.recording, model="default", risk=risk)


def test_the_page_has_its_parts_and_keeps_labels_as_text(tmp_path):
    evaluation = trunkml.evaluate(labelled_study(), TrainSettings(**SMALL), output=tmp_path)
    page = evaluation.report.read_text("utf-8")
    for heading in (
        "What is taken for what",
        "Holds and movement",
        "worst recording",
        "matter",
        "more people",
    ):
        assert heading in page
    assert "<b>leans" not in page
    assert "&lt;b&gt;leans" in page
    assert set(evaluation.pooled["method"]) == {"model", "lda", "majority"}
    for table in (evaluation.per_phase, evaluation.per_trial):
        assert np.average(table["accuracy"], weights=table["windows"]) == pytest.approx(
            evaluation.pooled["accuracy"][0]
        )
    assert set(evaluation.learning_curve["people"]) == {1, 2}


def test_a_study_as_features_or_raw_windows_has_the_same_rows():
    settings = TrainSettings(channels=["accelerometers"], features=["mean"])
    table, y, groups = trunkml.dataset(labelled_study(), settings)
    windows, raw_y, _ = trunkml.dataset(labelled_study(), settings, raw=True)
    assert windows.shape == (len(y), 6, 50)
    assert windows.mean(axis=2) == pytest.approx(table.to_numpy())
    assert [f"{channel}__mean" for channel in raw_y.attrs["channels"]] == list(table.columns)
    assert (set(groups), set(y)) == ({"p0", "p1", "p2"}, {"bends", "=twists", "<b>leans</b>"})
