"""Slips in a study that would spoil a model, or flatter it, without any error."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from tests.io import layouts
from tests.learning.studies import labelled_study, posture_study, simulated, trial
from trunkml.io.intervals import read_intervals
from trunkml.io.read import read_reference
from trunkml.io.settings import ReadSettings
from trunkml.io.study import read_study
from trunkml.learning.settings import TrainSettings
from trunkml.recording import RELATIVE_ANGLES, Study
from trunkml.settings import AngleSettings
from trunkml.workflows.training.classifier import PostureClassifier
from trunkml.workflows.training.evaluate import evaluate
from trunkml.workflows.training.study_examples import open_study

QUICK = TrainSettings(selection="none")
SLIPS = {
    "radians": lambda table: table.assign(**np.radians(table[list(RELATIVE_ANGLES)])),
    "sign": lambda table: table.assign(flexion_deg=-table["flexion_deg"]),
    "zero": lambda table: table.assign(flexion_deg=table["flexion_deg"] + 40),
    "columns": lambda table: table.rename(
        columns={"flexion_deg": "rotation_deg", "rotation_deg": "flexion_deg"}
    ),
}


@pytest.mark.parametrize("slip", SLIPS)
def test_a_reference_far_from_the_sensors_is_named(slip):
    first, *others = posture_study().trials
    study = Study((replace(first, reference=SLIPS[slip](first.reference)), *others))
    named = {text.split()[0] for text in evaluate(study, QUICK).warnings if "RMS off" in text}
    assert named == {"p0"}


def test_a_recording_under_two_subjects_is_named():
    study = Study((trial(0), trial(1), replace(trial(0), subject="copy")))
    assert "copy free_standing has the same signals as p0" in " ".join(evaluate(study, QUICK).warnings)


def test_labels_that_differ_in_case_between_trials_are_one():
    first, *others = labelled_study(2).trials
    assert evaluate(Study((replace(first, labels="BENDS"), *others)), QUICK).pooled.equals(
        evaluate(labelled_study(2), QUICK).pooled
    )


def test_a_labels_cell_can_be_blank_a_label_or_a_file(tmp_path):
    (tmp_path / "day.ods").touch()
    cells = ["-", "N/A", "none", "lift.box", "day.ods", "day.csv"]
    pd.DataFrame({"subject": "a", "recording": "a.csv", "labels": cells}).to_csv(tmp_path / "study.csv")
    labels = [found.labels for found in read_study(tmp_path).trials]
    assert labels == [None, None, "none", "lift.box", tmp_path / "day.ods", tmp_path / "day.csv"]


@pytest.mark.parametrize(("encoding", "warned"), [("cp1250", True), ("utf-8", False)])
def test_an_assumed_code_page_is_said(tmp_path, encoding, warned):
    path = tmp_path / "table.csv"
    path.write_text("subject,recording,labels,start_s,end_s,task\nKovač,a.csv,x,0,1,x\n", encoding)
    study = open_study(path, None, ReadSettings(), AngleSettings())
    for warnings in (study.warnings, read_intervals(path, "task").attrs["warnings"]):
        assert any("'Kovaè'" in text and str(tmp_path) not in text for text in warnings) == warned


@pytest.mark.parametrize(("unit", "warnings"), [("mm", 0), ("m", 1)])
def test_an_inferred_marker_unit_is_a_warning_of_the_reference(tmp_path, unit, warnings):
    path = layouts.write(tmp_path / "a.trc", layouts.trc(*layouts.bending_markers()[:2], unit=unit))
    assert ["mm is taken" in text for text in read_reference(path).attrs["warnings"]] == [True] * warnings


def test_every_stream_of_a_device_is_an_input_of_its_study(tmp_path):
    folder = layouts.ximu3(tmp_path)
    study = Study((replace(trial(0), recording=folder / "Inertial.csv"),))
    assert folder / "Quaternion.csv" in open_study(study, None, ReadSettings(), AngleSettings()).inputs


def test_a_model_that_scored_poorly_says_so_when_it_is_used(tmp_path):
    PostureClassifier(replace(QUICK, sites=["thorax"])).fit(posture_study()).save(tmp_path / "model.json")
    postures = PostureClassifier.load(tmp_path / "model.json").predict(simulated("flexion", 0).recording)
    assert "under 75% for rotation" in " ".join(postures.attrs["warnings"])
