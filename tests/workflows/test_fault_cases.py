"""Made-up recordings that invite a wrong verdict, from the signals to the headline.

`worn.csv.gz` is 44 s of bends and twists. `on_a_table.csv.gz` is the same, with the sensors on a table and
being put on before it, and being taken off and on the table after it.
"""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import trunkml
from trunkml.recording import ANGLES, GRAVITY_MS2

FIXTURES = Path(__file__).parent / "fixtures"
WORN, ON_A_TABLE = FIXTURES / "worn.csv.gz", FIXTURES / "on_a_table.csv.gz"
PUT_ON_S = 18.0
HOUR_S = 3600


def codes(result):
    return {notice.code for notice in result.summary.warnings}


def with_longer_rests(table, extra_s):
    """The first and the last two seconds on the table, repeated."""
    rate_hz = round(1 / table["time_s"].diff().median())
    before, after = ([part] * (extra_s // 2) for part in (table[: 2 * rate_hz], table[-2 * rate_hz :]))
    longer = pd.concat([*before, table, *after], ignore_index=True)
    return longer.assign(time_s=np.arange(len(longer)) / rate_hz)


@pytest.mark.parametrize("extra_s", [0, 20, 120])
def test_time_on_a_table_is_neither_the_neutral_pose_nor_rated(extra_s):
    worn, result = trunkml.score(WORN), trunkml.score(with_longer_rests(pd.read_csv(ON_A_TABLE), extra_s))
    assert result.activities["activity"].iloc[[0, -1]].tolist() == ["not_worn", "not_worn"]
    assert codes(result) == {"came_off"}
    same_time = result.angles[result.angles["time_s"] > PUT_ON_S + extra_s - 1e-6][: len(worn.angles)]
    error_deg = same_time[list(ANGLES)].to_numpy() - worn.angles[list(ANGLES)].to_numpy()
    assert np.sqrt(np.mean(error_deg**2, axis=0)).max() < 2
    assert result.summary.valid_s == pytest.approx(worn.summary.valid_s, abs=3)
    assert result.summary.worst_zone.red == pytest.approx(worn.summary.worst_zone.red, abs=1)
    assert result.summary.verdict == worn.summary.verdict


def test_a_neutral_pose_given_in_a_bend_takes_the_colour_off_the_headline():
    upright, bent = (
        trunkml.score(WORN, angles=trunkml.AngleSettings(neutral_s=span_s)) for span_s in ((0, 2), (6.1, 7.1))
    )
    assert (upright.summary.level, codes(upright)) == ("red", set())
    assert (bent.summary.level, codes(bent)) == ("unknown", {"contradicted_neutral"})
    assert bent.summary.verdict.startswith("Check the sensors")


def working_days(count):
    """A logger on the upper back, every 2 s for 8 hours a day. Each day has 40 minutes of bending by 30°."""
    time_s = np.arange(0, 8 * HOUR_S, 2.0)
    bent_rad = np.radians(30) * (time_s % 360 >= 330)
    acc_ms2 = GRAVITY_MS2 * np.column_stack([np.cos(bent_rad), 0 * bent_rad, np.sin(bent_rad)])
    acc_ms2 += np.random.default_rng(0).normal(0, 0.03, acc_ms2.shape)
    return trunkml.Recording(
        np.concatenate([time_s + 24 * HOUR_S * day for day in range(count)]),
        {"thorax": trunkml.Sensor(acc_ms2=np.tile(acc_ms2, (count, 1)))},
    )


def test_five_days_are_each_rated_as_one_and_do_not_add_up():
    one, five = (trunkml.score(working_days(count)) for count in (1, 5))
    assert five.days["level"].tolist() == 5 * [one.summary.level]
    assert five.days["valid_s"].tolist() == pytest.approx(5 * [8 * HOUR_S])
    assert five.summary.verdict == f"All 5 days. {one.summary.verdict}"
    [daily] = (rating for rating in five.summary.ratings if rating.id == "ramp_ii.bent")
    assert (daily.level, daily.value) == ("green", pytest.approx(40, abs=1))
