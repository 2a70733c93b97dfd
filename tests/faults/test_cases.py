"""Each made-up fault, from its file to its right result."""

import pandas as pd
import pytest

import trunkml
from tests.faults.cases import CASES, said, source_of, worst_rmse_deg
from trunkml import AngleSettings, InputError

BOTH_REVERSED = AngleSettings(reverse_acc=("pelvis", "thorax"))


@pytest.mark.parametrize(
    ("case", "words"),
    [
        ("gyro-spike", "gyroscope leapt out and back"),
        ("quaternion-spikes", "12 quaternions far from unit length"),
        ("clock-drift", "+5.0 s at the end"),
        ("micros-wrap", "every 4294.97 s"),
        ("summer-time-starts", "summer time starts"),
        ("zero-stamp-table", "1 row with a wrong time"),
        ("zero-stamp-dot", "thorax: 1 row with a wrong time"),
        ("small-step-back", "set back 1 time, by 0.05 s"),
        ("packed-stamps", "share time stamps"),
        ("restart-with-header", "come again in line 402"),
        ("quaternion-xyzw", "scalar last"),
        ("quaternion-inverse", "turns world into sensor"),
        ("idle-sleep-repeats", "accelerometer alone"),
    ],
)
def test_it_is_mended_and_said(case, words):
    result = trunkml.angles(source_of(case))
    assert worst_rmse_deg(result.table, case) < 0.5
    assert words in said(result)


def test_files_of_two_days_are_refused():
    with pytest.raises(InputError, match=r"do not overlap.*24 h apart"):
        trunkml.angles(source_of("two-days"))


def test_an_order_that_nothing_can_check_is_stated():
    assert "scalar first (w, x, y, z)" in " ".join(
        trunkml.angles(source_of("quaternion-xyzw-alone")).assumptions
    )


@pytest.mark.parametrize("case", ["acc-negated", "acc-negated-alone"])
def test_a_reversed_sign_is_named_with_its_option(case):
    assert "--reverse-acc thorax" in said(trunkml.angles(source_of(case)))
    assert worst_rmse_deg(trunkml.angles(source_of(case), angles=BOTH_REVERSED).table, case) < 0.5


def test_the_option_undoes_the_mirroring(cli, tmp_path):
    wrong, right = (CASES / "mirrored" / f"{name}.csv.gz" for name in ("acc_reversed", "right"))
    assert "mirrors left and right" in cli("angles", wrong, "-o", tmp_path / "a.csv").stderr
    cli("angles", wrong, "--reverse-acc", "pelvis", "--reverse-acc", "thorax", "-o", tmp_path / "a.csv")
    pd.testing.assert_frame_equal(pd.read_csv(tmp_path / "a.csv"), trunkml.angles(right).table, atol=1e-3)


def test_a_corrected_convention_is_rated_as_the_raw_signals_are():
    corrected, raw = (
        trunkml.score(path).summary
        for path in (source_of("convention-still-rated"), CASES / "mirrored" / "right.csv.gz")
    )
    assert (corrected.level, corrected.verdict) == (raw.level, raw.verdict)


@pytest.mark.parametrize(
    ("file", "words"),
    [
        ("quaternion-inverse-alone/inverse.csv.gz", "another convention"),
        ("ms-at-1khz/rec.csv.gz", "not to be seconds"),
    ],
)
def test_what_cannot_be_right_gets_no_verdict(file, words):
    summary = trunkml.score(CASES / file).summary
    assert summary.level == "unknown"
    assert words in summary.verdict


def test_its_sound_twin_is_not_doubted():
    assert not trunkml.angles(CASES / "quaternion-inverse-alone" / "right.csv.gz").warnings
