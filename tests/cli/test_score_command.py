import json

import pytest

from tests.risk.timelines import ASSESSMENT
from trunkml.io.outputs import write_table
from trunkml.io.recording_table import to_table
from trunkml.simulation.trials import simulate_trial


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    path = tmp_path_factory.mktemp("score") / "bends.csv"
    write_table(to_table(simulate_trial("flexion", 1).recording), path)
    return path


def test_the_terminal_gets_a_short_summary_that_ends_with_the_report(cli, path, tmp_path):
    result = cli("score", path, "-o", tmp_path)
    lines = result.stdout.splitlines()
    assert result.exit_code == 0 and len(lines) < 30
    assert "RED." in result.stdout and lines[-1] == f"Report: {tmp_path / 'report.html'}"


def test_json_is_the_summary_with_every_option_applied(cli, path, tmp_path):
    (tasks := tmp_path / "tasks.csv").write_text("start_s,end_s,task\n0,10,rest\n10,40,lifting\n")
    options = ["--tasks", tasks, "--exclude", "rest", "--workday", 8, "--backward-margin", 7]
    result = cli("score", path, "-o", tmp_path, *options, "--assessment", ASSESSMENT, "--json")
    summary = json.loads(result.stdout)
    assert summary == json.loads((tmp_path / "summary.json").read_text("utf-8"))
    assert summary["excluded_s"] == {"rest": 10} and summary["projection"]["workday_h"] == 8
    assert summary["settings"]["risk"]["backward_margin_deg"] == 7 and "reba_total" in summary["scores"]


def test_rules_can_be_copied_edited_and_used(cli, path, tmp_path):
    rules = tmp_path / "ours.toml"
    assert cli("rules", "-o", rules).exit_code == 0
    assert rules.read_text("utf-8") == cli("rules").stdout
    rules.write_text(rules.read_text("utf-8").replace("red_deg = 60", "red_deg = 120"), "utf-8")
    assert cli("rules", "-o", rules).exit_code == 1
    summary = json.loads(cli("score", path, "-o", tmp_path, "--rules", rules, "--json").stdout)
    assert summary["zones"]["inclination"]["red"] == 0


def test_bad_input_is_one_line_and_bad_usage_is_status_2(cli, path, tmp_path):
    result = cli("score", path, "-o", tmp_path / "out", "--assessment", path)
    assert (result.exit_code, len(result.stderr.splitlines())) == (1, 1)
    assert cli("score", path, "-o", tmp_path / "out", "--workday", 30).exit_code == 2
    assert not list(tmp_path.iterdir())
