import pandas as pd
import pytest

from experiments.exercises import exercise_study
from tests.learning.studies import labelled_study, posture_study, trial
from trunkml.errors import InputError
from trunkml.learning.evaluation import TABLES
from trunkml.learning.settings import TrainSettings
from trunkml.recording import Study
from trunkml.settings import POSTURES
from trunkml.workflows.training.evaluate import evaluate


@pytest.fixture(scope="module")
def evaluation():
    return evaluate(posture_study())


def scores(evaluation, metric):
    return evaluation.pooled[evaluation.pooled["method"] == "model"][metric].to_numpy()


def assert_identical(first, second):
    for table in (*TABLES, "predictions"):
        pd.testing.assert_frame_equal(getattr(first, table), getattr(second, table), check_exact=True)


def test_every_score_stands_beside_angles_and_the_majority(evaluation):
    expected = [(name, method) for name in POSTURES for method in ("model", "angles", "majority")]
    assert list(zip(evaluation.pooled["class"], evaluation.pooled["method"], strict=True)) == expected
    summed = evaluation.per_subject.groupby(["class", "method"], sort=False)[["tp", "fp", "fn", "tn"]].sum()
    assert summed.to_numpy().tolist() == evaluation.pooled[["tp", "fp", "fn", "tn"]].to_numpy().tolist()
    assert (evaluation.pooled["windows"] == 3 * 599).all()
    assert (scores(evaluation, "accuracy") > 0.93).all()
    assert (scores(evaluation, "calibration_error") < 0.05).all()
    assert not evaluation.within_subject


def test_any_number_of_workers_gives_identical_results(evaluation):
    assert_identical(evaluate(posture_study(), jobs=2), evaluation)


def test_a_cluster_gives_identical_results(evaluation):
    distributed = pytest.importorskip("distributed")
    options = {"processes": False, "protocol": "tcp", "host": "127.0.0.1", "dashboard_address": None}
    with distributed.LocalCluster(n_workers=1, threads_per_worker=1, **options) as cluster:
        assert_identical(evaluate(posture_study(), scheduler=cluster.scheduler_address), evaluation)


@pytest.mark.parametrize(
    ("kinds", "scheme"),
    [(["free_standing"], "block of time"), (["free_standing", "free_walking"], "recording")],
)
def test_one_subject_is_labelled_within_subject(kinds, scheme):
    found = evaluate(Study(tuple(trial(0, kind) for kind in kinds)), TrainSettings(postures="rotation"))
    assert found.within_subject
    assert scheme in found.scheme
    assert "say nothing of how the model does on new people" in found.warnings[0]


def test_one_person_with_one_recording_per_label_is_split_in_time():
    found = evaluate(labelled_study(1))
    assert "block of time" in found.scheme
    assert found.pooled["balanced_accuracy"][0] > 0.5


def test_a_class_that_one_subject_alone_shows_counts_as_missed():
    study = Study((trial(0, "rotation"), trial(1, "flexion"), trial(2, "flexion")))
    found = evaluate(study, TrainSettings(postures="rotation"))
    assert scores(found, "recall") == [0]
    assert found.warnings[0].startswith("fold p0: the training windows show one side of rotation only")


def test_the_thesis_split_tests_on_free_movement():
    study = Study((*(trial(0, kind) for kind in (*POSTURES, "free_standing")), trial(1)))
    found = evaluate(study, split="thesis")
    assert set(found.predictions["trial"]) == {"free_standing"}
    assert found.within_subject
    assert found.warnings[-1].endswith("to test on: p1")
    with pytest.raises(InputError, match="--train-trials"):
        evaluate(posture_study(), split="thesis")


def test_the_thesis_preset_is_rms_and_logvar_of_ten_raw_channels():
    selected = evaluate(posture_study(2), TrainSettings(preset="thesis", postures="flexion")).selected
    channels = [f"raw_q{part}" for part in "wxyz"]
    channels += [f"{site}_raw_acc_{axis}_ms2" for site in ("pelvis", "thorax") for axis in "xyz"]
    assert set(selected["feature"]) == {f"{c}__{f}" for c in channels for f in ("rms", "logvar")}


def test_the_advice_says_when_thresholds_do_better():
    advice = evaluate(posture_study(), TrainSettings(preset="thesis", postures="rotation")).advice
    assert advice.startswith("For rotation the model is less accurate than angle thresholds.")


def test_a_finished_model_takes_no_training_options():
    with pytest.raises(InputError, match="its own settings"):
        evaluate(posture_study(), TrainSettings(window_s=1), model="default")


def test_the_default_classifier_on_real_people(real_data):
    found = evaluate(real_data / "wheelchair")
    assert (scores(found, "accuracy") >= [0.97, 0.97, 0.95]).all()
    assert (scores(found, "balanced_accuracy") >= 0.92).all()
    assert (scores(found, "calibration_error") < 0.03).all()


def test_the_shipped_model_on_real_people(real_data):
    assert (
        scores(evaluate(real_data / "wheelchair", model="default"), "accuracy") >= [0.96, 0.96, 0.93]
    ).all()


def test_own_labels_on_real_movement(real_data):
    assert evaluate(exercise_study(real_data)).pooled["balanced_accuracy"][0] > 0.73
