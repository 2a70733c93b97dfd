"""Recordings that are scored in pieces, with a minute standing in for an hour."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import trunkml
from trunkml.io import pieces
from trunkml.kinematics.pipeline import calibrate
from trunkml.recording import ANGLES, GRAVITY_MS2
from trunkml.workflows.reading import days
from trunkml.workflows.scoring import thinning

RATE_HZ = 20
DAY_S = 1200


@pytest.fixture(scope="module")
def day():
    trial = trunkml.simulate_trial("shift", duration_s=DAY_S, rate_hz=RATE_HZ)
    return trunkml.to_table(trial.recording).drop(columns="time_s")[: DAY_S * RATE_HZ]


@pytest.fixture
def cutting(monkeypatch):
    def begin():
        monkeypatch.setattr(pieces, "HOUR_S", 60)
        monkeypatch.setattr(pieces, "LEAST_CUT_ROWS", 0)
        monkeypatch.setattr(days, "LEAST_MOVING_S", 10)

    return begin


def end_to_end(tables, nights_s=0):
    timed = [
        table.assign(time_s=n * (DAY_S + nights_s) + np.arange(len(table)) / RATE_HZ)
        for n, table in enumerate(tables)
    ]
    return pd.concat(timed, ignore_index=True)


def test_shifts_with_nights_between_are_each_scored_as_they_are_alone(day, cutting, tmp_path):
    alone = trunkml.score(end_to_end([day]), model="default")
    cutting()
    steps, table = [], end_to_end([day] * 3, nights_s=16 * 3600)
    week = trunkml.score(
        table, model="default", output=tmp_path, parquet=True, progress=lambda *step: steps.append(step[1:])
    )
    assert "3 pieces" in week.summary.assumptions[0]
    assert week.days["level"].tolist() == 3 * [alone.summary.level]
    assert week.days["red_percent"].tolist() == pytest.approx(3 * [alone.days["red_percent"][0]], abs=0.2)
    assert week.summary.valid_s == pytest.approx(3 * alone.summary.valid_s, abs=2)
    for own, once in zip(week.summary.postures, alone.summary.postures, strict=True):
        assert (own.from_model_s, own.agreement) == pytest.approx(
            (3 * once.from_model_s, once.agreement), 0.01
        )
    np.testing.assert_array_equal(week.angles["time_s"], table["time_s"])
    np.testing.assert_allclose(
        week.angles[list(ANGLES)], np.tile(alone.angles[list(ANGLES)], (3, 1)), atol=0.1
    )
    for name in ("angles", "postures"):
        pd.testing.assert_frame_equal(pd.read_parquet(tmp_path / f"{name}.parquet"), getattr(week, name))
        assert not (tmp_path / f"{name}.csv").exists()
    assert (week.activities["activity"] == "unknown").sum() == 2
    assert [done for done, _ in steps] == sorted(done for done, _ in steps)
    assert steps[-1] == (4, 5)


def test_a_cut_leaves_no_gap_and_a_given_neutral_pose_holds_past_it(day, cutting):
    table, settings = end_to_end([day.filter(like="thorax_acc")] * 3), trunkml.AngleSettings(neutral_s=(0, 2))
    whole = trunkml.score(table, angles=settings)
    cutting()
    cut = trunkml.score(table, angles=settings)
    assert cut.summary.valid_s == pytest.approx(whole.summary.valid_s, abs=0.3)
    assert np.quantile((cut.angles - whole.angles)["inclination_deg"].abs(), 0.99) < 0.1
    assert cut.summary.worst_zone.red == pytest.approx(whole.summary.worst_zone.red, rel=0.05)
    pd.testing.assert_frame_equal(trunkml.angles(table, angles=settings).table, cut.angles)


@pytest.mark.parametrize(("reading_ms2", "activity"), [(GRAVITY_MS2, "not_worn"), (np.nan, "unknown")])
def test_a_day_on_a_shelf_or_with_a_flat_battery_is_left_out(day, cutting, reading_ms2, activity):
    worn = day.filter(like="thorax_acc")
    idle = 0 * worn + np.random.default_rng(0).normal([reading_ms2, 0, 0], 0.02, worn.shape)
    cutting()
    result = trunkml.score(end_to_end([idle, worn, idle], nights_s=16 * 3600))
    assert result.summary.valid_s == pytest.approx(DAY_S, abs=2)
    assert result.activities["activity"].iloc[[0, -1]].tolist() == [activity, activity]
    assert result.angles["inclination_deg"].notna().mean() == pytest.approx(1 / 3, abs=0.01)


@pytest.mark.parametrize("most_rows", [10_000, 1000])
def test_thinning_keeps_every_gap_and_adds_none(monkeypatch, most_rows):
    monkeypatch.setattr(thinning, "MOST_ROWS", most_rows)
    time_s = np.concatenate([np.arange(0, 100.06, 0.02), np.arange(120, 300, 0.02)]).round(2)
    angles = pd.DataFrame({"time_s": time_s, "flexion_deg": np.where(time_s == 100.04, np.nan, time_s)})
    thinned = thinning.Thinned()
    for piece in (angles[:7777], angles[7777:]):
        thinned.add(piece, 50)
    rated, rate_hz = thinned.joined([False, False])
    known = rated.dropna()
    assert len(rated) <= most_rows
    assert known["flexion_deg"].to_numpy() == pytest.approx(known["time_s"].to_numpy())
    assert len(known) / rate_hz == pytest.approx(280, abs=1)
    assert rated["time_s"][rated["flexion_deg"].isna()].between(100, 120).tolist() in ([True], [True, True])


def test_a_day_in_doubt_is_not_rated_and_costs_the_others_nothing(day, cutting, monkeypatch):
    def doubting(recording, *rest):
        doubts = ("the upright posture is unclear",) * bool(recording.time_s[0] == 0)
        return replace(calibrate(recording, *rest), doubts=doubts)

    cutting()
    monkeypatch.setattr(days, "calibrate", doubting)
    summary = trunkml.score(end_to_end([day.filter(like="thorax_acc")] * 3, nights_s=16 * 3600)).summary
    assert summary.valid_s == pytest.approx(2 * DAY_S, abs=2)
    assert summary.level != "unknown"
    assert "0.0 to 1200.0 s: the upright posture is unclear; not rated" in map(str, summary.warnings)
