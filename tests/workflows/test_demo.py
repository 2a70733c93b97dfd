import json
from pathlib import Path

import pandas as pd

from trunkml.learning.model_file import load_model


def test_the_demo_does_the_main_job_and_ends_by_naming_its_report(tmp_path, monkeypatch, cli):
    monkeypatch.chdir(tmp_path)
    result, folder = cli("demo"), Path("trunkml-demo")
    lines = result.stdout.splitlines()
    assert (
        result.exit_code == 0 and "simulated" in lines[0] and lines[-1] == f"Report: {folder / 'report.html'}"
    )
    assert "simulated_shift" in (folder / "report.html").read_text("utf-8")
    assert load_model(folder / "model.json").classes == ("flexion", "lateral", "rotation")
    assert pd.read_csv(folder / "evaluation.csv").query("method == 'model'")["accuracy"].min() > 0.9
    assert json.loads((folder / "summary.json").read_text("utf-8"))["warnings"] == []
    levels = [
        json.loads((own / "summary.json").read_bytes())["level"] for own in (folder, folder / "improved")
    ]
    assert levels[0] == "red" != levels[1] and "fell from" in (folder / "change.html").read_text("utf-8")
    angles, truth = pd.read_csv(folder / "angles.csv"), pd.read_csv(folder / "simulated_shift_ref.csv")
    assert ((angles - truth) ** 2).mean().max() ** 0.5 < 4


def test_the_demo_leaves_real_results_alone(tmp_path, cli):
    (tmp_path / "model.json").write_text("mine")
    result = cli("demo", "-o", tmp_path)
    assert result.exit_code == 1 and "model.json" in result.stderr
    assert [file.read_text() for file in tmp_path.iterdir()] == ["mine"]
