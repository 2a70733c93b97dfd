import json
from pathlib import Path

import pandas as pd
import pytest
from scipy.spatial.transform import Rotation

from tests.clinical.edits import between
from trunkml.io.recording_table import to_table
from trunkml.simulation.clinical.trials import simulate_movement
from trunkml.workflows.clinical import OUTPUT_FILES

MOVEMENTS = {
    "gait": "gait",
    "sit-to-walk": "sit-to-walk",
    "rolling": "rolling",
    "shoulder": "shoulder-reach",
    "range-of-motion": "range-of-motion",
}
VERSION_1 = json.loads((Path(__file__).parent / "clinical_summary_keys_v1.json").read_text())


def saved(recording, path):
    to_table(recording).to_csv(path, index=False)
    return path


def recording_for(command):
    return simulate_movement(MOVEMENTS[command], rate_hz=50).recording


@pytest.mark.parametrize("command", MOVEMENTS)
def test_each_command_writes_its_files_with_no_options(cli, tmp_path, command):
    recording, out = recording_for(command), tmp_path / "out"
    done = cli(command, saved(recording, tmp_path / "a&b.csv"), "-o", out)
    assert done.exit_code == 0
    assert {path.name for path in out.iterdir()} == set(OUTPUT_FILES)
    events = pd.read_csv(out / "events.csv")
    assert list(events) == ["event", "side", "time_s"]
    assert len(events) and events["time_s"].is_monotonic_increasing
    assert len(pd.read_csv(out / "curves.csv")) == len(recording.time_s)
    summary = json.loads((out / "summary.json").read_text())
    assert set(VERSION_1[command].split()) <= set(summary)
    assert all(isinstance(warning, str) for warning in summary["warnings"])
    page = (out / "report.html").read_text()
    assert page.count("<svg") == 2
    assert "a&amp;b.csv" in page
    assert str(tmp_path) not in page + json.dumps(summary)


@pytest.mark.parametrize("command", MOVEMENTS)
def test_no_movement_is_a_warning_and_an_empty_table(cli, tmp_path, command):
    done = cli(
        command,
        saved(between(recording_for(command), 0, 1.9), tmp_path / "rest.csv"),
        "-o",
        tmp_path / "out",
        "--json",
    )
    assert done.exit_code == 0
    assert "there are no events" in json.loads(done.stdout)["warnings"][0]
    assert (tmp_path / "out/events.csv").read_text().split() == ["event,side,time_s"]
    assert "No movement of this kind" in (tmp_path / "out/report.html").read_text()


def test_sites_keep_their_own_names_and_options_may_use_either(cli, tmp_path):
    path = saved(recording_for("gait"), tmp_path / "walk.csv")
    for site in ("c7", "thorax"):
        summary = json.loads(
            cli("gait", path, "-o", tmp_path / "out", "--forward", f"{site}=+z", "--json").stdout
        )
        assert [row["segment"] for row in summary["ranges"][::3]] == ["s1", "l3", "t12", "t6", "c7"]
        assert summary["warnings"][0].startswith("c7: the movement shows")
        assert not any("taken as" in text for text in summary["assumptions"])


def test_shoulder_options(cli, tmp_path):
    paths = {
        name: saved(
            simulate_movement(f"shoulder-{name}", side="left", rate_hz=50).recording, tmp_path / f"{name}.csv"
        )
        for name in ("reach", "flexion", "abduction", "rotation")
    }
    options = [word for name, path in list(paths.items())[1:] for word in (f"--{name}", path)]
    done = cli(
        "shoulder", paths["reach"], "-o", tmp_path / "out", "--side", "left", "--sequence", "YXY", "--json",
        "--calibration", paths["flexion"], "--neutral", "0:2", *options,
    )  # fmt: skip
    summary = json.loads(done.stdout)
    assert (summary["side"], summary["sequence"], summary["repetitions"]) == ("left", "YXY", 3)
    assert summary["plane_at_target_deg"] == pytest.approx(70, abs=15)


def test_bad_input_writes_nothing_and_no_input_is_overwritten(cli, tmp_path):
    path = saved(recording_for("sit-to-walk"), tmp_path / "curves.csv")
    missing = cli("shoulder", path, "-o", tmp_path / "out")
    assert missing.exit_code == 1
    assert "no sensor on the thorax" in missing.stderr
    assert "would overwrite an input" in cli("sit-to-walk", path, "-o", tmp_path).stderr
    assert list(tmp_path.iterdir()) == [path]


def test_shoulder_against_a_reference_with_another_zero(cli, tmp_path):
    trial = simulate_movement("shoulder-flexion", rate_hz=50)
    angles = trial.truth[["flexion_deg", "abduction_deg", "rotation_deg"]] * [1, -1, 1] + [0, 0, 40]
    joint = Rotation.from_euler("ZXY", angles.to_numpy(), degrees=True).as_quat(scalar_first=True)
    reference = pd.DataFrame(joint, columns=[f"ht_q{axis}" for axis in "wxyz"]).assign(
        time_s=trial.truth["time_s"]
    )
    reference.to_csv(tmp_path / "ref.csv", index=False)
    path = saved(trial.recording, tmp_path / "arm.csv")
    done = cli("shoulder", path, "-o", tmp_path / "out", "--reference", tmp_path / "ref.csv", "--json")
    summary, page = json.loads(done.stdout), (tmp_path / "out/report.html").read_text("utf-8")
    rotation = next(row for row in summary["curve_agreement"] if row["curve"] == "rotation_deg")
    errors_deg = (pd.read_csv(tmp_path / "out/curves.csv") - trial.truth)["rotation_deg"]
    spans_s = pd.read_csv(tmp_path / "out/repetitions.csv")[["start_s", "end_s"]].to_numpy()
    moving = pd.concat(errors_deg[trial.truth["time_s"].between(*span_s)] for span_s in spans_s)
    assert rotation["bias"] == pytest.approx(moving.mean() - 40, abs=0.2)
    assert sum("the zeros differ" in warning for warning in summary["warnings"]) == 1
    assert page.count(">Reference<") >= 4 and "Regression of range" in page
    highest_deg = pd.read_csv(tmp_path / "out/repetitions.csv")["elevation_max_deg"]
    found = [summary["elevation_max_deg"], summary["elevation_mean_max_deg"]]
    assert found == pytest.approx([highest_deg.max(), highest_deg.mean()], abs=1e-3)
