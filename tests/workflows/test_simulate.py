import pandas as pd
import pytest

from trunkml.io.read import read_recording
from trunkml.io.study import read_study
from trunkml.simulation import trials
from trunkml.workflows.simulate import simulate

SMALL = ("--people", 1, "--trial", "shift", "--shift-minutes", 0.5)


def contents(folder):
    return {file.name: file.read_bytes() for file in folder.iterdir()}


def test_the_study_reads_back_as_it_was_simulated(tmp_path, monkeypatch):
    monkeypatch.setattr(trials, "_PIECE_ROWS", 700)
    study = read_study(simulate(tmp_path, people=2, trials=["rotation", "shift"], shift_minutes=0.5))
    assert [(trial.subject, trial.name, trial.tasks is not None) for trial in study.trials] == [
        (subject, name, name == "shift") for subject in ("sim01", "sim02") for name in ("rotation", "shift")
    ]
    written, expected = study.trials[-1], trials.simulate_trial("shift", 2, duration_s=30)
    pd.testing.assert_frame_equal(pd.read_csv(written.reference), expected.truth, atol=1e-3)
    for name, values in read_recording(written.recording).sensors["thorax"].signals.items():
        assert values == pytest.approx(expected.recording.sensors["thorax"].signals[name], abs=2e-5)


def test_the_seed_decides_the_files(tmp_path, cli):
    for name, seed in (("first", 1), ("again", 1), ("other", -2)):
        assert cli("simulate", "-o", tmp_path / name, *SMALL, "--seed", seed).exit_code == 0
    assert contents(tmp_path / "first") == contents(tmp_path / "again") != contents(tmp_path / "other")


def test_a_simulated_study_is_replaced_and_a_real_one_is_not(tmp_path, cli):
    assert [cli("simulate", "-o", tmp_path, *SMALL).exit_code for _ in range(2)] == [0, 0]
    (tmp_path / "study.csv").write_text("subject,recording\nP1,mine.csv\n")
    before, result = contents(tmp_path), cli("simulate", "-o", tmp_path, *SMALL, "--seed", 5)
    assert result.exit_code == 1 and "not a simulated one" in result.stderr and contents(tmp_path) == before


@pytest.mark.parametrize(
    "option",
    [("--people", 0), ("--trial", "dance"), ("--rate", 1), ("--shift-minutes", "nan"), ("--noise", -1)],
)
def test_impossible_options_are_bad_usage(tmp_path, cli, option):
    assert cli("simulate", "-o", tmp_path / "study", *option).exit_code == 2
    assert not (tmp_path / "study").exists()
