"""The app's server, asked as the page asks it."""

import base64
import io
import json
import subprocess
import sys
import tomllib
import zipfile
from contextlib import chdir
from dataclasses import fields
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import trunkml
from tests.app.conftest import SERIALS, Client, Refused
from trunkml.app import drops
from trunkml.app.project import Project
from trunkml.app.routes import serving_app
from trunkml.app.runs import compare_run, score_run
from trunkml.app.server import STATIC
from trunkml.risk.rules import assessment

PLACES = {serial.lower(): site for site, serial in SERIALS.items()}
TASKS = [
    {"start_s": 0, "end_s": 40.5, "name": "=lifting, heavy"},
    {"start_s": 60, "end_s": 80, "name": "break"},
]


def zipped(files):
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return packed.getvalue()


def files_under(folder):
    return sorted(path.relative_to(folder).as_posix() for path in folder.rglob("*") if path.is_file())


def test_a_drop_is_sorted_into_recordings(app, xsens, table):
    assert app.add(xsens()) == {"added": ["MT_012005D6_000"], "notes": []}
    two_trials = app.add({"export.zip": zipped(xsens("001") | xsens("002") | {"__MACOSX/._a": "x"})})
    assert two_trials["added"] == ["MT_012005D6_001", "MT_012005D6_002"]
    shifts = app.add({"week/monday.csv": table, "week/tuesday.csv": table, "week/notes.pdf": "%PDF-1.4"})
    assert shifts["added"] == ["monday", "tuesday"]
    assert shifts["notes"] == [
        "notes.pdf: this is a PDF, which cannot be read. Give the sensors' own export."
    ]
    assert [len(app.ask("found", key=row["key"])["sensors"]) for row in app.ask("project")["recordings"]] == [
        2
    ] * 5
    assert sorted(path.name for path in app.folder.iterdir()) == ["recordings", "study.csv"]


def test_files_named_by_site_are_paired_by_person(app, table):
    both = pd.read_csv(io.StringIO(table), index_col="time_s")
    own = {site: both.filter(like=f"{site}_q").set_axis(["qw", "qx", "qy", "qz"], axis=1) for site in SERIALS}
    files = {f"{person}_{site}.csv": own[site].to_csv() for person in ("W1", "W2") for site in own}
    assert app.add(files) == {"added": ["W1", "W2"], "notes": []}
    assert app.ask("found", key="W2")["main_sites"] == ["pelvis", "thorax"]


def test_the_demo_is_ready_to_score_and_says_that_it_is_simulated(app, monkeypatch):
    monkeypatch.setattr("trunkml.app.demo.MINUTES", 1)
    keys = app.ask("demo")["added"]
    rows = app.ask("project")["recordings"]
    assert [row["group"] for row in rows] == ["before", "after", "", ""]
    assert all(row["simulated"] and row["has_tasks"] for row in rows)
    assert app.ask("assessment", key=keys[0])["problem"] is None


def test_a_recording_is_never_overwritten_or_deleted(app, table):
    shorter = "".join(table.splitlines(keepends=True)[:500])
    keys = app.add({"shift.csv": table})["added"] + app.add({"shift.csv": shorter})["added"]
    assert [trial.recording.read_text() for trial in app.trials()] == [table, shorter]
    app.ask("remove", keys=keys)
    assert files_under(app.folder) == ["recordings/shift-2/shift.csv", "recordings/shift/shift.csv"]


def test_bad_input_gets_the_command_lines_message(app, cli, tmp_path):
    bad = "time_s,thorax_qw,thorax_qx,thorax_qy,thorax_qz\n0,1,0,0,0\n0.1,one,0,0,0\n"
    (tmp_path / "bad.csv").write_text(bad)
    with chdir(tmp_path):
        said = cli("score", "bad.csv", "-o", "out").output
    assert [f"error: {note}\n" for note in app.add({"bad.csv": bad})["notes"]] == [said]
    assert files_under(app.folder) == []


def test_a_missing_rate_is_asked_for_and_a_mapping_is_used(app, xsens, shift):
    [key] = app.add(xsens(stated=False, parts=("acc", "gyr")))["added"]
    assert "--rate" in app.ask("found", key=key)["needs_rate"]
    app.ask("choose", key=key, choices={"rate_hz": 25})
    assert app.ask("found", key=key)["duration_s"] == pytest.approx(90)

    logger = pd.DataFrame(shift.recording.sensors["thorax"].quaternion, columns=list("abcd"))
    mapping = 'time = "t"\ntime_unit = "s"\n[sensors.thorax]\n'
    mapping += 'quaternion = ["a", "b", "c", "d"]\nquaternion_order = "wxyz"'
    [key] = app.add({"log.csv": logger.assign(t=shift.recording.time_s).to_csv(), "log.toml": mapping})[
        "added"
    ]
    assert app.ask("found", key=key)["main_sites"] == ["thorax"]
    assert "--mapping mappings/log.toml" in app.ask("run", kind="score", key=key, with_model=False)["command"]


def test_nothing_outside_the_folder_is_written_or_read(app, table, tmp_path):
    app.add({"../../a.csv": table})
    app.add({"b.zip": zipped({"../../../b.csv": table})})
    assert [path.name for path in tmp_path.iterdir()] == ["project"] and len(app.trials()) == 2

    (tmp_path / "outside.csv").write_text(table)
    (app.folder / "study.csv").write_text("subject,recording\nP1,../outside.csv\n")
    for action, values in (
        ("check", {"key": "outside"}),
        ("start", {"kind": "compare", "key": "", "with_model": False}),
        ("end_drop", {"drop": app.upload({}), "own_files": ["../outside.csv"]}),
        ("save_assessment", {"key": "outside", "entries": {"job": {"logo": "../outside.csv"}}}),
    ):
        with pytest.raises(Refused, match="outside the project's folder"):
            app.ask(action, **values)
    for path in ("files/reports/%2E%2E/%2E%2E/outside.csv", "files/study.csv"):
        with pytest.raises(Refused, match=r"outside the project's folder|no such result"):
            app.fetch(path)


def test_uploads_are_limited(app, monkeypatch):
    monkeypatch.setattr(drops, "MAX_DROP_BYTES", 1000)
    with pytest.raises(Refused, match="more than the limit"):
        app.upload({"a.csv": "x" * 600, "b.csv": "x" * 600})


@pytest.mark.parametrize(
    ("action", "values", "message"),
    [
        ("choose", {"choices": {"neutral_s": [3, 1]}}, "Give a start that lies before the end"),
        ("choose", {"choices": {"forward": {"thorax": "up"}}}, "the forward axis of thorax is 'up'"),
        ("choose", {"choices": {"subject": " "}}, "code is empty"),
        ("choose", {"choices": {"recording": "other.csv"}}, "no such entry"),
        ("place", {"moves": {"pelvis": "t10", "thorax": "t10"}}, "two are at one site"),
        (
            "save_marks",
            {"kind": "task", "marks": [TASKS[0] | {"end_s": -1}], "exclude": []},
            "from 0 to -1 s",
        ),
        ("marks", {"kind": "recording"}, "one of 'task', 'label'"),
    ],
)
def test_a_bad_choice_is_refused_and_not_saved(tmp_path, table, action, values, message):
    (tmp_path / "shift.csv").write_text(table)
    (tmp_path / "study.csv").write_text(study := "subject,recording\nP1,shift.csv\n")
    with serving_app(tmp_path) as address, pytest.raises(Refused, match=message):
        Client(address, tmp_path).ask(action, key="shift", **values)
    assert (tmp_path / "study.csv").read_text() == study and len(files_under(tmp_path)) == 2


def test_what_the_user_brought_stays_as_it_is(app, xsens):
    first, second = xsens()
    brought = {
        "study.csv": "Our study\nSubject;Recording;Tasks;Site\n"
        f"007;pelvis={first} thorax={second};mine.csv;north\n",
        "mine.csv": "start_s,end_s,task,remark\n0,10,lifting,heavy\n",
        **xsens(),
    }
    for name, text in brought.items():
        (app.folder / name).write_text(text)
    [row] = app.ask("project")["recordings"]
    key = app.ask("place", key=row["key"], moves={"pelvis": "thorax", "thorax": "pelvis"})["key"]
    app.ask("save_marks", key=key, kind="task", marks=TASKS, exclude=[])
    [trial] = app.trials()
    assert (trial.subject, trial.extra, trial.recording["thorax"].name) == ("007", {"Site": "north"}, first)
    assert app.ask("marks", key=key, kind="task")["marks"] == TASKS
    assert (app.folder / "mine.csv").read_text() == brought["mine.csv"]
    assert (app.folder / "study.original.csv").read_text() == brought["study.csv"]


def test_a_dropped_study_keeps_its_rows(app, table):
    study = "subject,recording,labels\nA,data/a.csv,walking\nB,data/a.csv,-\n"
    assert len(app.add({"pilot/study.csv": study, "pilot/data/a.csv": table})["added"]) == 2
    assert [(trial.subject, trial.labels, trial.recording.is_file()) for trial in app.trials()] == [
        ("A", "walking", True),
        ("B", None, True),
    ]


def test_a_table_of_several_peoples_tasks_gives_each_their_own(app, table):
    study = "subject,recording,tasks\nA,a.csv,all.csv\nB,b.csv,all.csv\n"
    tasks = "subject,start_s,end_s,task\nA,0,10,lifting\nB,0,20,packing\n"
    app.add({"study.csv": study, "a.csv": table, "b.csv": table, "all.csv": tasks})
    app.ask("start", kind="score", key="b", with_model=False)
    app.ask("cancel")
    assert app.trials()[1].tasks.read_text() == "start_s,end_s,task\n0,20,packing\n"


def test_an_arm_has_a_lane_in_the_app_and_in_the_report(app, table):
    trunk = pd.read_csv(io.StringIO(table))
    arm = trunk.filter(like="thorax_").rename(columns=lambda name: name.replace("thorax", "upper_arm_left"))
    [key] = app.add({"arm.csv": trunk.join(arm).to_csv(index=False)})["added"]
    assert app.ask("check", key=key)["timeline"]["lanes"][-1]["title"] == "Left arm elevation"
    report = trunkml.score(app.trials()[0].recording, output=app.folder / "out").report
    assert '"angle": "upper_arm_left"' in report.read_text("utf-8")


def test_the_figure_has_the_angles_that_the_command_finds(app, xsens):
    [key] = app.add(xsens())["added"]
    app.ask("place", key=key, moves=PLACES)
    found = app.ask("check", key=key)["forward"]
    app.ask("choose", key=key, choices={"neutral_s": [0.5, 2], "forward": {"thorax": "+z"}})
    seen = app.ask("check", key=key)
    assert (found["thorax"], seen["forward"]["thorax"]) == ("-z", "+z")
    assert seen["doubts"] and not any("--forward" in warning["message"] for warning in seen["warnings"])
    truth = trunkml.angles(
        app.trials()[0].recording,
        read=trunkml.ReadSettings(sensors=SERIALS),
        angles=trunkml.AngleSettings(neutral_s=(0.5, 2), forward={"thorax": "+z"}),
    ).table
    lanes = [lane for lane in seen["timeline"]["lanes"] if lane["kind"] == "angle"]
    assert len(lanes) == 5
    for lane in lanes:
        tenths = np.frombuffer(base64.b64decode(lane["high"]), "<i2")
        np.testing.assert_allclose(tenths / 10, truth[f"{lane['angle']}_deg"], atol=0.051)


def test_the_shown_commands_give_the_apps_numbers(app, xsens, run_shown):
    after, before = (app.add(xsens(trial))["added"][0] for trial in ("001", "002"))
    for key, group in ((after, "after"), (before, "before")):
        app.ask("place", key=key, moves=PLACES)
        app.ask("choose", key=key, choices={"group": group})
    app.ask(
        "choose", key=before, choices={"neutral_s": [0.5, 2], "forward": {"pelvis": "-z"}, "workday_h": 8}
    )
    app.ask("choose", key=before, choices={"reverse_acc": ["pelvis"]})
    app.ask("save_marks", key=before, kind="task", marks=TASKS, exclude=["break"])
    app.ask("save_assessment", key=before, entries={"tasks": {TASKS[0]["name"]: {"trunk_supported": True}}})
    assert [trial.extra["group"] for trial in app.trials()] == ["before", "after"]
    assert not (app.folder / "study.original.csv").exists()

    project = Project(app.folder)
    run = score_run(project, before, project.trial(before))
    run.work(progress=None)
    run.finish("done")
    assert "--reverse-acc pelvis" in run.command
    run_shown(app, run.command, "by-score")
    comparison = compare_run(project)
    comparison.work(progress=None)
    run_shown(app, comparison.command, "by-batch")
    assert comparison.page.read_bytes() == (app.folder / "by-batch/report.html").read_bytes()
    ours, *theirs = (
        json.loads((app.folder / folder / "summary.json").read_bytes())
        for folder in (f"reports/{before}", "by-score", f"by-batch/{before}")
    )
    assert theirs == [ours, ours]
    assert (ours["excluded_s"], ours["projection"]["workday_h"]) == ({"break": 20}, 8)
    assert ours["settings"]["observed"]["tasks"][TASKS[0]["name"]]["trunk_supported"]

    assert app.ask("project")["recordings"][0]["level"] == ours["level"]
    app.ask(
        "save_marks", key=before, kind="task", marks=[TASKS[0] | {"end_s": 30}, TASKS[1]], exclude=["break"]
    )
    assert not app.ask("run", kind="score", key=before, with_model=False)["current"]


def test_a_half_filled_assessment_is_kept_and_named(app, table):
    [key] = app.add({"shift.csv": table})["added"]
    entries = {"job": {"notes": 'Två "rader"\n\\ 🙂'}, "tasks": {'a."b"': {"lifting": {"load_kg": 12.5}}}}
    problem = app.ask("save_assessment", key=key, entries=entries)["problem"]
    assert problem["place"] == 'tasks.a."b".lifting' and "no value for horizontal_cm" in problem["message"]
    assert tomllib.loads(app.trials()[0].assessment.read_text("utf-8")) == {"format_version": 1, **entries}
    app.ask("save_assessment", key=key, entries={})
    assert app.trials()[0].assessment is None and not files_under(app.folder / "assessments")


def test_the_form_has_every_entry_of_the_assessment_file():
    form = "".join((STATIC / name).read_text("utf-8") for name in ("form.js", "screens/assess.js"))
    parts = ("Job", "Observed", "Lifting", "RulaParts", "RebaParts")
    names = {field.name for part in parts for field in fields(getattr(assessment, part))}
    assert {name for name in names if f'"{name}"' not in form} == set()


def test_a_job_can_be_cancelled(app, table):
    [key] = app.add({"shift.csv": table})["added"]
    asked = {"kind": "score", "key": key, "with_model": False}
    assert app.ask("start", **asked)["state"] == "running"
    with pytest.raises(Refused, match="still running"):
        app.ask("start", **asked)
    assert app.ask("cancel")["state"] == "cancelled"
    assert app.ask("run", **asked)["page"] is None


def test_the_command_prints_its_address_and_stops_cleanly(tmp_path):
    command = [sys.executable, "-m", "trunkml", "app", str(tmp_path / "new"), "--no-browser"]
    with subprocess.Popen(
        command, stdout=subprocess.PIPE, text=True, cwd=Path(trunkml.__file__).parents[1]
    ) as process:
        try:
            app = Client(process.stdout.readline().strip(), tmp_path / "new")
            assert app.address.startswith("http://127.0.0.1:") and b"<title>trunkml" in app.fetch("")
            app.upload({"half.csv": "time_s"})
        finally:
            process.terminate()
    if sys.platform != "win32":  # where a process cannot be asked to end
        assert process.returncode == 0 and files_under(app.folder) == []
