"""Folders as people and devices leave them, as a study."""

import pytest

from trunkml import ReadSettings
from trunkml.io.folder_study import study_of_folder

SENSOR = "time_s,acc_x_g,acc_y_g,acc_z_g\n0,1,0,0\n0.1,1,0,0\n"
INERTIAL = "Timestamp (us),W,X,Y,Z\n0,1,0,0,0\n20000,1,0,0,0\n"
BOTH = "pelvis thorax"


def study(folder, files):
    for name, text in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text)
    return study_of_folder(folder, ReadSettings())


@pytest.mark.parametrize(
    ("names", "expected"),
    [
        ("pelvis/P1 pelvis/P2 thorax/P1 thorax/P2", [("P1", BOTH), ("P2", BOTH)]),
        ("raw/P1/a raw/P2/a", [("P1", ""), ("P2", "")]),
        ("P1-lower-back p1_UpperBack", [("P1", BOTH)]),
        ("P1pelvis P1thorax P1_lumbar P1_T10", [("P1", "lumbar pelvis t10 thorax")]),
        ("P1_T1_chest P1_T1_sacrum", [("P1_T1", BOTH)]),
        ("P1_T1 P1_T10", [("P1_T1", ""), ("P1_T10", "")]),
        ("P1_back P1_right_thigh", [("P1", "thigh_right thorax")]),
        (
            "A/Pelvis_D422CD000001_20260304_081059 A/Thorax_D422CD000002_20260304_081100 "
            "A/Pelvis_D422CD000001_20260304_081130 A/Thorax_D422CD000002_20260304_081130 "
            "A/Pelvis_D422CD000001_20260304_090000 A/Thorax_D422CD000002_20260304_100000",
            [("A", BOTH), ("A", BOTH), ("A", ""), ("A", "")],
        ),
    ],
)
def test_which_files_are_one_recording(tmp_path, names, expected):
    found = study(tmp_path, {f"{name}.csv": SENSOR for name in names.split()})
    sites = [sorted(own.recording) if isinstance(own.recording, dict) else [] for own in found.trials]
    assert [(own.subject, " ".join(at)) for own, at in zip(found.trials, sites, strict=True)] == expected
    assert bool(found.warnings) == ("P1_back" in names)


def test_one_devices_folder_does_not_hide_what_lies_beside_it(tmp_path):
    files = {"anna/log/Quaternion.csv": INERTIAL, "anna/log/Command.json": "[]", "bob.csv": "x,y\n1,2\n"}
    assert {own.subject for own in study(tmp_path, files).trials} == {"anna", "bob"}


def test_a_table_of_tasks_serves_only_those_it_can_be_meant_for(tmp_path):
    tasks = "start,end,task\n0:00:00,0:00:05,a\n"
    files = dict.fromkeys(("A.csv", "B.csv", "C.csv", "D/x.csv", "E/x.csv", "E/y.csv"), SENSOR)
    files |= dict.fromkeys(("B Tasks.csv", "D/tasks.csv", "E/tasks.csv"), tasks)
    files |= {"tasks.csv": "subject,start_s,end_s,task\na,0,1,a\n", "participants.csv": "id,age\nA,30\n"}
    found = {
        own.subject: own.tasks and own.tasks.relative_to(tmp_path).as_posix()
        for own in study(tmp_path, files).trials
    }
    assert found == {"A": "tasks.csv", "B": "B Tasks.csv", "C": None, "D": "D/tasks.csv", "E": None}
