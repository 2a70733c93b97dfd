import json
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from tests.risk.timelines import ASSESSMENT, FIXTURES, PLAIN, hold, steps, task_table, worn
from trunkml.errors import InputError
from trunkml.io.outputs import write_table
from trunkml.io.recording_table import to_table
from trunkml.io.study import read_study
from trunkml.recording import ANGLES
from trunkml.risk.settings import RiskSettings
from trunkml.settings import Thresholds
from trunkml.simulation.trials import simulate_trial
from trunkml.workflows.scoring.score import OUTPUT_FILES, ScoreSettings, score, score_trial
from trunkml.workflows.training.train import train

TIMELINE = steps(
    hold(5), hold(10, flexion=30), hold(5), hold(6, flexion=70), hold(4), hold(3, rotation=-15), hold(7)
)


@pytest.fixture(scope="module")
def simulated():
    return simulate_trial("shift", 3, duration_s=150)


@pytest.fixture(scope="module")
def path(simulated, tmp_path_factory):
    path = tmp_path_factory.mktemp("Jane Doe") / "shift.csv"
    write_table(to_table(simulated.recording), path)
    return path


def summary_in(folder):
    return json.loads((folder / "summary.json").read_text("utf-8"))


def test_outputs_follow_the_contract(tmp_path):
    table = TIMELINE.assign(time_s=TIMELINE["time_s"] - 1).drop(range(1800, 1900))
    result = score(worn(table), output=tmp_path, angles=PLAIN)
    assert sorted(file.name for file in tmp_path.iterdir()) == sorted(OUTPUT_FILES)
    assert result.report == tmp_path / "report.html"

    angles = pd.read_csv(tmp_path / "angles.csv")
    assert list(angles) == ["time_s", *ANGLES]
    np.testing.assert_allclose(angles[["time_s", "flexion_deg"]], table[["time_s", "flexion_deg"]], atol=0.01)
    postures = pd.read_csv(tmp_path / "postures.csv")
    assert list(postures) == ["time_s", "flexion", "lateral", "rotation"]
    assert (postures.iloc[:, 1:].sum() / 10).tolist() == approx([16, 0, 3], abs=0.21)
    assert not postures["time_s"].between(35, 37).any()
    bouts = pd.read_csv(tmp_path / "bouts.csv").query("`class` == 'rotation'")
    assert bouts[["side", "start_s", "duration_s", "peak_deg"]].to_numpy().tolist() == [["right", 29, 3, -15]]
    summary = summary_in(tmp_path)
    assert summary["zones"]["inclination"] == approx({"green": 22, "yellow": 10, "red": 6}, abs=0.01)
    assert (summary["valid_s"], summary["level"], summary["projection"]) == (approx(38), "red", None)
    assert any("35.0 to 37.0 s" in warning for warning in summary["warnings"])


def test_every_key_of_format_1_is_still_written(tmp_path):
    def keys(value, prefix=""):
        if isinstance(value, list):
            return set().union(*(keys(item, prefix) for item in value))
        items = value.items() if isinstance(value, dict) else ()
        return {key for name, item in items for key in (prefix + name, *keys(item, f"{prefix}{name}."))}

    score(worn(TIMELINE), output=tmp_path, angles=PLAIN)
    assert keys(json.loads((FIXTURES / "summary_v1.json").read_text("utf-8"))) <= keys(summary_in(tmp_path))


def test_zones_follow_the_true_angles_of_a_simulated_shift(simulated, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    result = score(simulated.recording, tasks=simulated.tasks)
    true_s = (simulated.truth["inclination_deg"] > 20).sum() / 50
    assert result.summary.angles["inclination"].over_s[20] == approx(true_s, abs=5)
    assert result.report is None and not list(tmp_path.iterdir())


def test_a_model_gives_the_postures_and_leaves_the_ratings(path, tmp_path):
    modelled, plain = score(path, model="default", output=tmp_path), score(path)
    assert modelled.postures.filter(like="probability").shape[1] == 3
    assert modelled.summary.ratings == plain.summary.ratings
    assert all(time.agreement > 0.9 for time in modelled.summary.postures)
    assert "Classifier beside the angles" in modelled.report.read_text("utf-8")


def test_a_model_of_labels_stands_beside_the_postures_from_angles(path, tmp_path):
    rows = []
    for person in (1, 2):
        for kind in ("free_sitting", "free_walking"):
            name = f"{kind}{person}.parquet"
            write_table(to_table(simulate_trial(kind, person, duration_s=12).recording), tmp_path / name)
            rows.append({"subject": person, "recording": name, "labels": kind})
    write_table(pd.DataFrame(rows), tmp_path / "study.csv")
    result = score(path, model=train(tmp_path / "study.csv"), output=tmp_path / "out")
    assert list(result.postures)[:5] == ["time_s", "flexion", "lateral", "rotation", "label"]
    assert sum(time.from_model_s for time in result.summary.postures) == approx(150, abs=2)
    assert "free_walking" in result.report.read_text("utf-8")


def test_a_model_at_another_rate_is_still_compared():
    result = score(simulate_trial("free_standing", 1, rate_hz=128, duration_s=30).recording, model="default")
    assert all(time.agreement > 0.85 for time in result.summary.postures)


def test_a_separate_calibration_puts_no_neutral_pose_on_this_timeline():
    result = score(worn(TIMELINE), calibration=worn(steps(hold(4, flexion=10))), angles=PLAIN)
    assert result.summary.recording.neutral_s is None
    assert result.summary.angles["inclination"].max_deg == approx(60, abs=0.01)


def test_thresholds_decide_postures_and_bouts():
    result = score(worn(TIMELINE), angles=PLAIN, thresholds=Thresholds(flexion_deg=50, rotation_deg=20))
    assert [time.from_angles_s for time in result.summary.postures] == approx([6, 0, 0], abs=0.11)
    assert result.bouts["class"].tolist() == ["inclination", "inclination", "flexion"]


def test_one_sensor_leaves_the_rest_empty(tmp_path):
    score(worn(TIMELINE, ["thorax"]), output=tmp_path, angles=PLAIN)
    assert summary_in(tmp_path)["zones"]["rotation"] == {"green": None, "yellow": None, "red": None}
    assert pd.read_csv(tmp_path / "postures.csv")["rotation"].isna().all()
    assert pd.read_csv(tmp_path / "summary.csv")["rotation_red_s"].isna().all()


def test_projection_is_labelled_and_leaves_the_measurements(tmp_path):
    score(worn(TIMELINE), output=tmp_path, angles=PLAIN, risk=RiskSettings(workday_h=8))
    summary = summary_in(tmp_path)
    assert summary["zones"]["inclination"]["red"] == approx(6)
    assert summary["projection"]["zones"]["inclination"]["red"] == approx(8 * 3600 * 6 / 40)
    assert "Projected to 8 h" in (tmp_path / "report.html").read_text("utf-8")


def test_a_task_that_looks_like_a_formula_stays_text(tmp_path):
    score(worn(TIMELINE), output=tmp_path, angles=PLAIN, tasks=task_table((0, 40, "=1+1")))
    for name in ("bouts.csv", "summary.csv"):
        assert pd.read_csv(tmp_path / name)["task"].iloc[-1] == "'=1+1"
    assert summary_in(tmp_path)["tasks"][0]["task"] == "=1+1"


def test_a_report_survives_empty_tasks_and_no_rules(tmp_path):
    methods = ("traffic_light", "iso_11226", "en_1005_4", "ramp_ii", "cohort", "owas", "rula", "reba")
    (rules := tmp_path / "none.toml").write_text("".join(f"{name}.enabled = false\n" for name in methods))
    recording = worn(TIMELINE.drop(range(1700, 1900)))
    tasks = task_table((0, 0.005, "blink"), (0.005, 34, "work"), (35, 37, "in the gap"))
    risks = (RiskSettings(rules=rules), RiskSettings(assessment=ASSESSMENT, workday_h=8))
    results = [
        score(recording, output=tmp_path / "out", angles=PLAIN, tasks=tasks, risk=risk) for risk in risks
    ]
    assert [result.summary.level for result in results] == ["unrated", "red"]


def test_no_folder_name_reaches_an_output(path, tmp_path):
    (rules := path.parent / "ours.toml").write_text("[iso_11226]\nstatic_s = 5")
    score(path, output=tmp_path, risk=RiskSettings(rules=rules), model="default")
    assert not [file for file in tmp_path.iterdir() if b"Jane" in file.read_bytes()]


@pytest.mark.parametrize(
    ("recording", "options", "message"),
    [
        (replace(worn(TIMELINE), sensors={"head": worn(TIMELINE).sensors["thorax"]}), {}, "no thorax sensor"),
        (worn(TIMELINE, ["thorax"]), {"model": "default"}, "pelvis"),
        (worn(TIMELINE), {"tasks": task_table((500, 600, "a"))}, "no task falls"),
        (worn(TIMELINE), {"risk": RiskSettings(rules="absent.toml")}, "absent.toml"),
        (worn(TIMELINE[:5]), {}, "window|neutral"),
    ],
)
def test_bad_input_leaves_no_output(tmp_path, recording, options, message):
    with pytest.raises(InputError, match=message):
        score(recording, output=tmp_path / "out", angles=PLAIN, **options)
    assert not list(tmp_path.iterdir())


def test_an_input_is_never_overwritten(tmp_path):
    task_table((0, 40, "a")).to_csv(tasks := tmp_path / "summary.csv", index=False)
    with pytest.raises(InputError, match="overwrite"):
        score(worn(TIMELINE), output=tmp_path, tasks=tasks)
    assert list(tmp_path.iterdir()) == [tasks]


def test_scoring_imports_nothing_heavy(path, tmp_path):
    script = (
        "import sys; from trunkml.workflows.scoring.score import score;"
        "score(sys.argv[1], output=sys.argv[2], model='default');"
        "print(*{'sklearn', 'matplotlib', 'scipy.stats', 'scipy.signal'} & set(sys.modules))"
    )
    done = subprocess.run(
        [sys.executable, "-c", script, path, tmp_path], capture_output=True, text=True, check=True
    )
    assert done.stdout.split() == []


def test_twisted_bouts_cover_the_optical_twists_of_real_trials(real_data):
    agreed = []
    for trial in read_study(real_data / "wheelchair").trials[::8]:
        reference = pd.read_csv(trial.reference).dropna()
        bouts = score_trial(trial, ScoreSettings(), None).bouts.query("`class` == 'rotation'")
        time_s = reference["time_s"].to_numpy()[:, None]
        in_bout = ((time_s >= bouts["start_s"].to_numpy()) & (time_s < bouts["end_s"].to_numpy())).any(axis=1)
        agreed.extend(in_bout == (reference["rotation_deg"].abs() > 10))
    assert np.mean(agreed) > 0.88


def test_a_guessed_encoding_of_the_task_table_is_warned_of(tmp_path):
    tasks = tmp_path / "tasks.csv"
    tasks.write_text("start_s,end_s,task\n0,40,Büro\n", "cp1252")
    summary = score(worn(TIMELINE), tasks=tasks, angles=PLAIN).summary
    assert summary.tasks[0].task == "Büro"
    assert "task_table" in [notice.code for notice in summary.warnings]


def test_a_short_sound_trial_has_a_caveat_in_its_verdict_and_no_warning():
    summary = score(simulate_trial("flexion").recording).summary
    assert "not a job" in summary.time_in_words
    assert summary.warnings == ()
