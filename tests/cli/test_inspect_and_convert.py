import json
import shlex

import numpy as np
import pandas as pd
import pytest

from tests.io import layouts
from tests.io.layouts import assert_matches, sampled, write
from trunkml.io.read import read_recording


@pytest.fixture
def pair(tmp_path):
    pelvis = layouts.xsens_mt(sampled(site="pelvis"), stated=False, lost=range(100, 150))
    thorax = layouts.xsens_mt(sampled(), stated=False)
    return [f"pelvis={write(tmp_path / 'my a.txt', pelvis)}", f"thorax={write(tmp_path / 'b.txt', thorax)}"]


def test_inspect_says_what_is_there_and_what_to_run(cli, pair):
    found = json.loads(cli("inspect", *pair, "--json").stdout)
    assert (found["format"], found["rate_hz"], found["duration_s"]) == (
        "Xsens MT",
        pytest.approx(100),
        pytest.approx(3),
    )
    assert found["gaps"] == [{"site": "pelvis", "start_s": pytest.approx(1), "end_s": 1.5}]
    assert shlex.split(found["next_command"]) == ["trunkml", "score", *pair, "-o", "results"]
    printed = cli("inspect", *pair).stdout
    assert all(
        text in printed for text in ("Xsens MT", "100 Hz is inferred", "Gaps: 1", found["next_command"])
    )


def test_inspect_opens_a_sensor_of_unknown_site_and_its_advice_works(cli, tmp_path):
    path = write(tmp_path / "MT_00B42268.txt", layouts.xsens_mt(sampled()))
    found = json.loads(cli("inspect", path, "--json").stdout)
    assert (found["sensors"][0]["site"], found["sensors"][0]["label"]) == (None, "00B42268")
    advised = json.loads(cli("inspect", *shlex.split(found["next_command"])[2:-2], "--json").stdout)
    assert advised["sensors"][0]["site"] == "thorax"


def test_inspect_doubts_a_wrong_unit(cli, tmp_path):
    text = layouts.as_text(layouts.recording_frame(200)).replace("_dps", "_rads").replace("_g,", "_ms2,")
    result = cli("inspect", write(tmp_path / "a.csv", text))
    assert "57.3 times" in result.stderr
    assert "typically 1 m/s²" in result.stderr


def test_inspect_opens_markers(cli, tmp_path):
    result = cli("inspect", write(tmp_path / "a.trc", layouts.trc(*layouts.bending_markers()[:2])))
    assert all(text in result.stdout for text in ("TRC", "60 Hz", "lasis", "+y", "trunkml validate"))


@pytest.mark.parametrize("name", ["out.csv", "out.csv.gz", "out.parquet"])
def test_convert_writes_the_recording_table(cli, pair, tmp_path, name):
    assert cli("convert", *pair, "-o", tmp_path / name).exit_code == 0
    recording = read_recording(tmp_path / name)
    assert_matches(recording, "pelvis")
    assert np.isnan(recording.sensors["pelvis"].acc_ms2[100:150]).all()


def test_converted_segments_stay_anatomical(cli, tmp_path):
    cli("convert", write(tmp_path / "a.mvnx", layouts.mvnx()), "-o", tmp_path / "a.csv")
    assert "thorax_acc_x_ms2" in pd.read_csv(tmp_path / "a.csv")
    assert read_recording(tmp_path / "a.csv").sensors["thorax"].anatomical


@pytest.mark.parametrize(
    ("source", "output"), [("a.csv", "a.csv"), ("missing.csv", "b.csv"), ("a.csv", "b.xlsx")]
)
def test_convert_fails_in_one_line_and_writes_nothing(cli, tmp_path, source, output):
    text = layouts.as_text(layouts.recording_frame())
    write(tmp_path / "a.csv", text)
    result = cli("convert", tmp_path / source, "-o", tmp_path / output)
    assert (result.exit_code, len(result.stderr.splitlines())) == (1, 1)
    assert [path.read_text() for path in tmp_path.iterdir()] == [text]
