import json
from pathlib import Path

import pandas as pd
import pytest

from trunkml.workflows.simulate import simulate
from trunkml.workflows.training.evaluate import OUTPUT_FILES

QUICK = ("--postures", "rotation", "--max-features", 2)


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    return simulate(tmp_path_factory.mktemp("study"), people=2, trials=["free_standing"])


def test_train_then_evaluate_and_batch_with_the_model(cli, study, tmp_path):
    model = tmp_path / "model.json"
    trained = cli("train", study, "-o", model, "--threshold", "rotation=15")
    assert "Features for rotation: rotation_" in trained.stdout
    content = json.loads(model.read_text())
    assert (content["thresholds"]["rotation_deg"], content["training"]["simulated"]) == (15, True)
    assert "the finished model model.json" in cli("evaluate", study, "--model", model).stdout
    assert cli("batch", study, "-o", tmp_path / "out", "--model", model).exit_code == 0
    postures = pd.read_csv(tmp_path / "out" / "sim01_free_standing" / "postures.csv")
    assert postures["probability_rotation"].between(0, 1).all()


def test_evaluate_prints_what_it_writes(cli, study, tmp_path):
    printed = json.loads(cli("evaluate", study, *QUICK, "--json", "-o", tmp_path).stdout)
    assert printed == json.loads((tmp_path / "summary.json").read_text())
    assert {file.name for file in tmp_path.iterdir()} == set(OUTPUT_FILES)
    assert [row["method"] for row in printed["pooled"]] == ["model", "angles", "majority"]


@pytest.mark.parametrize("words", [("evaluate",), ("compare", "--no-cache", "--window", 0.4)])
def test_summaries_keep_every_field_of_version_1(cli, study, words):
    fixture = Path(__file__).parents[1] / "learning" / "fixtures" / f"{words[0]}_summary_v1.json"
    summary = json.loads(cli(*words, study, "--json").stdout)
    for name, stored in json.loads(fixture.read_text()).items():
        assert type(summary[name]) is type(stored)
        if isinstance(stored, list) and name != "warnings":
            assert set(stored[0]) <= set(summary[name][0])


def test_tuning_resumes_from_the_file_beside_the_model(cli, study, tmp_path):
    words = ("train", study, "-o", tmp_path / "model.json", *QUICK, "--json", "--tune-trials")
    first = json.loads(cli(*words, 2).stdout)
    assert "optimistic" in first["warnings"][0]
    assert (tmp_path / "model.tuning.sqlite").is_file()
    assert json.loads(cli(*words, 1).stdout)["training"]["tuning_trials"] == 2


def test_a_table_of_labels_trains_own_classes(cli, study, tmp_path):
    rows = pd.read_csv(study).drop(columns="reference")
    for subject in rows["subject"]:
        truth = pd.read_csv(study.parent / f"{subject}_free_standing_ref.csv")
        bent = truth["flexion_deg"] > 10
        changes = truth[bent != bent.shift()]
        labels = {"start_s": changes["time_s"], "end_s": changes["time_s"].shift(-1, fill_value=60)}
        table = pd.DataFrame(labels).assign(label=bent.map({True: "bent", False: "upright"}))
        table.to_csv(tmp_path / f"{subject}.csv", index=False)
    rows = rows.assign(
        labels=rows["subject"] + ".csv", recording=[study.parent / name for name in rows["recording"]]
    )
    rows.to_csv(tmp_path / "study.csv", index=False)
    pooled = json.loads(cli("evaluate", tmp_path, "--json").stdout)["pooled"]
    assert [row["class"] for row in pooled] == ["all labels", "bent", "upright", *2 * ["all labels"]]
    assert [row["method"] for row in pooled[-2:]] == ["majority", "lda"]
    assert pooled[0]["balanced_accuracy"] > 0.8
    assert "all labels: model" in cli("evaluate", tmp_path).stdout


def test_compare_without_options_gives_a_tour(cli, study, tmp_path):
    printed = cli("compare", study, "--cache", tmp_path).stdout
    assert all(name in printed for name in ("preset thesis", "classifier trees", "angle thresholds"))


def test_bad_input_is_one_line_and_writes_nothing(cli, study, tmp_path):
    before = study.read_bytes()
    for words, message in (
        (("-o", study), "would overwrite an input"),
        (("-o", tmp_path / "m.json", "--tune-file", study), "would overwrite an input"),
        (("-o", tmp_path), "this is a folder"),
        (("-o", tmp_path / "m.json", "--threshold", 120, "--tune"), "flexion never occurs"),
    ):
        result = cli("train", study, *words)
        assert (result.exit_code, result.stderr.count("\n")) == (1, 1)
        assert message in result.stderr
    assert study.read_bytes() == before
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    "words",
    [("evaluate", "--features", "charm"), ("evaluate", "--window", 0), ("compare", "--sites", ",")],
)
def test_a_bad_option_is_bad_usage(cli, study, words):
    assert cli(*words, study).exit_code == 2
