import numpy as np
import pandas as pd
import pytest
from sklearn import metrics

from trunkml.learning.metrics import confusions, paired_difference, pooled_table, subject_table
from trunkml.learning.probabilities import calibration_error, reliability, unbiased_threshold


def predictions(name, classes, seed=0):
    rng = np.random.default_rng(seed)
    truth = rng.choice(classes, 900)
    model = np.where(rng.random(900) < 0.7, truth, rng.choice(classes, 900))
    columns = {"subject": rng.choice(list("abcdef"), 900), "class": name, "truth": truth, "model": model}
    return pd.DataFrame(columns).assign(angles=None, majority=classes[0])


def expected(rows, **average):
    truth, model = rows["truth"], rows["model"]
    precision, recall, f1, _ = metrics.precision_recall_fscore_support(truth, model, **average)
    return [
        metrics.accuracy_score(truth, model),
        metrics.balanced_accuracy_score(truth, model),
        precision,
        recall,
        f1,
    ]


SCORES = ["accuracy", "balanced_accuracy", "precision", "recall", "f1"]


def test_posture_scores_equal_scikit_learns():
    rows = predictions("lateral", ["no", "no", "yes"])
    counts = list(confusions(rows))
    pooled, subjects = pooled_table(counts).set_index("method"), subject_table(counts)
    assert list(pooled.index) == ["model", "majority"]
    binary = {"average": "binary", "pos_label": "yes"}
    assert pooled.loc["model", SCORES].tolist() == pytest.approx(expected(rows, **binary))
    cells = metrics.confusion_matrix(rows["truth"], rows["model"]).ravel().tolist()
    assert pooled.loc["model", ["tn", "fp", "fn", "tp"]].tolist() == cells
    one = subjects.set_index(["subject", "method"]).loc[("c", "model"), SCORES]
    assert one.tolist() == pytest.approx(expected(rows[rows["subject"] == "c"], **binary))
    assert np.isnan(pooled.loc["majority", "precision"])


def test_label_scores_equal_scikit_learns():
    rows = predictions("label", ["sit", "sit", "walk", "lift"])
    pooled = pooled_table(list(confusions(rows))).set_index(["class", "method"])
    assert pooled.loc[("all labels", "model"), SCORES].tolist() == pytest.approx(
        expected(rows, average="macro")
    )
    walking = rows[["truth", "model"]] == "walk"
    assert pooled.loc[("walk", "model"), SCORES].tolist() == pytest.approx(
        expected(walking, average="binary")
    )


def test_a_subject_without_the_class_has_no_recall():
    rows = predictions("lateral", ["no", "yes"])
    rows.loc[rows["subject"] == "a", "truth"] = "no"
    assert subject_table(list(confusions(rows))).loc[0, ["recall", "balanced_accuracy"]].isna().all()


def test_intervals_resample_subjects_not_windows():
    rows = pd.DataFrame({"subject": np.repeat(np.arange(10), 100), "class": "flexion", "truth": "yes"})
    rows = rows.assign(model=np.where(rows["subject"] < 5, "yes", "no"), angles="yes", majority="no")
    model, angles, _ = confusions(rows)
    # The number of good subjects drawn is binomial(10, 0.5), whose central 95% is 2 to 8.
    assert pooled_table([model]).loc[0, ["accuracy_low", "accuracy_high"]].tolist() == pytest.approx(
        [0.2, 0.8]
    )
    assert paired_difference(model, angles, "accuracy") == pytest.approx((-0.5, -0.8, -0.2))
    assert paired_difference(model, model, "accuracy") == (0, 0, 0)
    assert pooled_table(list(confusions(rows[:100])))["accuracy_low"].isna().all()


def test_calibration_error_by_hand():
    truth = ["yes"] * 6 + ["no"] * 4 + ["no"] * 30
    rows = pd.DataFrame(
        {"class": "flexion", "truth": truth, "model": "no", "probability": [0.95] * 10 + [0] * 30}
    )
    assert calibration_error(reliability(rows))["flexion"] == pytest.approx(0.35 * 10 / 40)


def test_the_fitted_threshold_reports_as_many_windows_as_are_true():
    rng = np.random.default_rng(0)
    probabilities = rng.beta(0.3, 2, 5000)
    truth = (rng.random(5000) < probabilities).astype(int)
    assert (probabilities > unbiased_threshold(probabilities, truth)).sum() == pytest.approx(
        truth.sum(), abs=2
    )
    assert (probabilities > 0.5).sum() < 0.6 * truth.sum()


def test_only_a_model_that_is_mostly_right_gets_a_low_threshold():
    probabilities, truth = np.linspace(0, 0.1, 1000), (np.arange(1000) >= 900).astype(int)
    assert (probabilities > unbiased_threshold(probabilities, truth)).sum() == 100
    guesses = np.random.default_rng(0).permutation(probabilities)
    assert not (guesses > unbiased_threshold(guesses, truth)).any()
