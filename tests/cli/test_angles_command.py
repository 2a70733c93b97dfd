import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import trunkml
from tests.kinematics.rig import protocol, record

TIME_S, TRUTH = protocol()


@pytest.fixture
def path(tmp_path):
    trunkml.to_table(record(TIME_S + 100, TRUTH, headings_deg=(20, -150))).to_csv(
        tmp_path / "in.csv", index=False
    )
    return tmp_path / "in.csv"


@pytest.mark.parametrize(
    "options", [[], ["--neutral", "100:102"], ["--orientation", "raw"], ["--forward", "thorax=-Z"]]
)
def test_writes_a_row_per_sample_on_the_inputs_clock(cli, path, options):
    result = cli("angles", path, "-o", path.with_name("out.csv"), *options)
    assert result.exit_code == 0
    assert "neutral pose" in result.stdout
    table = pd.read_csv(path.with_name("out.csv"))
    assert list(table) == [
        "time_s",
        "flexion_deg",
        "lateral_deg",
        "rotation_deg",
        "inclination_deg",
        "side_inclination_deg",
    ]
    assert_allclose(table.time_s, TIME_S + 100)
    assert_allclose(table.iloc[:, 1:4], TRUTH, atol=1)


def test_takes_a_calibration_recording(cli, path):
    pd.read_csv(path).iloc[220:280].to_csv(path.with_name("bent.csv"), index=False)
    assert (
        cli(
            "angles", path.with_name("bent.csv"), "--calibration", path, "-o", path.with_name("out.csv")
        ).exit_code
        == 0
    )
    assert_allclose(pd.read_csv(path.with_name("out.csv")).flexion_deg, 55, atol=0.1)


def test_the_advice_for_swapped_sensors_works(cli, path):
    table = pd.read_csv(path)
    table.columns = [
        name.replace("pelvis", "x")
        .replace("thorax", "pelvis")
        .replace("x_", "thorax_", name.startswith("pelvis"))
        for name in table
    ]
    table.to_csv(path, index=False)
    advice = cli("angles", path, "-o", path.with_name("out.csv")).stderr.split("give ")[-1].split()
    assert cli("angles", path, "-o", path.with_name("out.csv"), *advice).stderr == ""
    assert_allclose(pd.read_csv(path.with_name("out.csv")).iloc[:, 1:4], TRUTH, atol=0.1)


@pytest.mark.parametrize(
    "options",
    [
        ["--neutral", "3"],
        ["--neutral", "5:2"],
        ["--forward", "thorax"],
        ["--forward", "thorax=w"],
        ["--convention", "x"],
    ],
)
def test_bad_usage_exits_with_2(cli, path, options):
    assert cli("angles", path, "-o", path.with_name("out.csv"), *options).exit_code == 2


def test_bad_input_is_one_line_and_leaves_nothing(cli, path):
    result = cli("angles", path, "--neutral", "0:2", "-o", path.with_name("out.csv"))
    assert result.exit_code == 1
    assert result.stderr.count("\n") == 1
    assert "in.csv, neutral pose 0 to 2 s" in result.stderr
    assert list(path.parent.iterdir()) == [path]


def test_the_input_is_never_overwritten(cli, path):
    before = path.read_bytes()
    assert cli("angles", path, "-o", path).exit_code == 1
    assert path.read_bytes() == before


def test_the_api_takes_a_dataframe(path):
    result = trunkml.angles(pd.read_csv(path).filter(regex="time_s|thorax"))
    assert np.isnan(result.table.flexion_deg).all()
    assert_allclose(result.table.inclination_deg, TRUTH[:, 0], atol=0.1)
    assert [notice.code for notice in result.warnings] == ["not_measured"]
