from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

from tests.risk.timelines import ASSESSMENT, curves, hold, rated, steps, task_table, verdict
from trunkml.risk.methods.rula_reba import reba_total, rula_total
from trunkml.risk.rules.assessment import RebaParts, RulaParts
from trunkml.risk.rules.limits import load_rules

RULES = load_rules()


@pytest.mark.parametrize(
    ("inclination", "lateral", "rotation", "owas", "rula", "reba"),
    [
        (4, 9, -9, 1, 1, 1),
        (6, 0, 0, 1, 2, 2),
        (19, 0, 0, 1, 2, 2),
        (21, 0, 0, 2, 3, 3),
        (60, 0, 0, 2, 3, 3),
        (61, 0, 0, 2, 4, 4),
        (-5, 0, 0, 1, 1, 1),
        (-19, 0, 0, 1, 2, 2),
        (-21, 0, 0, 2, 2, 3),
        (0, 11, 0, 1, 2, 2),
        (0, -19, 19, 1, 3, 2),
        (0, 0, -21, 3, 2, 2),
        (0, 21, 0, 3, 2, 2),
        (70, 21, 21, 4, 6, 5),
    ],
)
def test_trunk_scores(inclination, lateral, rotation, owas, rula, reba):
    analysis = rated(steps(hold(2, inclination=inclination, lateral=lateral, rotation=rotation)))
    expected = {"owas_back": owas, "rula_trunk": rula, "reba_trunk": reba}
    assert analysis.whole.scores == {name: {score: approx(2)} for name, score in expected.items()}
    assert [verdict(analysis, rule).value for rule in ("owas.back", "rula.trunk", "reba.trunk")] == [
        owas,
        rula,
        reba,
    ]


def test_scores_over_time_match_sample_by_sample_scoring():
    table = curves(
        120,
        inclination=lambda t: 25 + 50 * np.sin(t),
        lateral=lambda t: 25 * np.sin(0.71 * t),
        rotation=lambda t: 25 * np.cos(1.3 * t),
    )
    stretches = rated(table).score_stretches
    found = stretches.iloc[np.searchsorted(stretches["start_s"], table["time_s"], side="right") - 1]
    tilt, side, twist = table["inclination_deg"], table["lateral_deg"].abs(), table["rotation_deg"].abs()
    rula = 1 + (tilt.abs() > 5) + (tilt > 20) + (tilt > 60) + (side > 10) + (twist > 10)
    reba = 1 + (tilt.abs() > 5) + (tilt.abs() > 20) + (tilt > 60) + ((side > 10) | (twist > 10))
    owas = 1 + (tilt.abs() > 20) + 2 * ((side > 20) | (twist > 20))
    for name, expected in (("rula_trunk", rula), ("reba_trunk", reba), ("owas_back", owas)):
        assert found[name].tolist() == expected.tolist()


@pytest.mark.parametrize(("seconds", "score"), [(0.9, 1), (1.1, 4)])
def test_a_score_counts_when_kept_for_a_second(seconds, score):
    assert verdict(rated(steps(hold(9), hold(seconds, inclination=70), hold(9))), "rula.trunk").value == score


def test_rula_totals_worked_on_paper():
    neutral = RulaParts(
        upper_arm=1, lower_arm=1, wrist=1, wrist_twist=1, neck=1, legs=1, load=0, muscle_use=0
    )
    reaching = replace(
        neutral, upper_arm=3, lower_arm=2, wrist=3, wrist_twist=2, neck=3
    )  # A 4; B 4 at trunk 3
    cases = [
        (1, neutral, 1),
        (6, neutral, 5),  # A 1, B 7
        (3, reaching, 4),
        (3, replace(reaching, muscle_use=1), 6),
        (1, replace(neutral, upper_arm=6, lower_arm=3), 5),  # A 9 reads the row of 8
        (6, replace(reaching, neck=6, legs=2, load=3), 7),
    ]
    assert [rula_total(trunk, parts, RULES.rula.total) for trunk, parts, _ in cases] == [
        case[2] for case in cases
    ]


def test_reba_totals_worked_on_paper():
    neutral = RebaParts(upper_arm=1, lower_arm=1, wrist=1, neck=1, legs=1, load=0, coupling=0, activity=0)
    lifting = replace(neutral, neck=2, legs=3, upper_arm=4, lower_arm=2, wrist=1)  # A 7 at trunk 4; B 5
    worst = RebaParts(upper_arm=6, lower_arm=2, wrist=3, neck=3, legs=4, load=3, coupling=3, activity=3)
    cases = [
        (1, neutral, 1),
        (4, lifting, 9),
        (4, replace(lifting, load=1, coupling=1, activity=1), 11),
        (5, worst, 15),
    ]
    assert [reba_total(trunk, parts, RULES.reba.total) for trunk, parts, _ in cases] == [
        case[2] for case in cases
    ]


def test_there_is_no_total_without_the_assessor():
    assert not [own for own in rated(steps(hold(5))).verdicts if own.id.endswith(".total")]


def test_totals_follow_the_trunk_and_the_task():
    table = steps(hold(20, inclination=40), hold(10, inclination=-15))
    tasks = task_table((0, 10, "packing"), (10, 20, "lifting"), (20, 30, "driving"))
    analysis = rated(table, tasks=tasks, assessment=ASSESSMENT)
    # REBA: B is 5 + 1. A is 4 at trunk 3 (6 with the load) and 3 at trunk 2. Activity adds 1.
    assert [verdict(analysis, "reba.total", task).value for task in ("packing", "lifting", "driving")] == [
        7,
        9,
        6,
    ]
    assert (verdict(analysis, "reba.total").outcome, verdict(analysis, "reba.total").level) == (
        "high risk",
        "red",
    )
    # RULA: A is 3. B is 4 at trunk 3, and 2 for a supported trunk.
    assert [verdict(analysis, "rula.total", task).value for task in ("packing", "driving")] == [4, 3]
    assert verdict(analysis, "rula.trunk", "driving").value == 1
    assert verdict(analysis, "iso_11226.backward").level == "green"
    assert verdict(rated(table), "iso_11226.backward").level == "red"


def test_support_lifts_the_holding_time(tmp_path):
    (path := tmp_path / "seen.toml").write_text("trunk_supported = true")
    assert (
        verdict(rated(steps(hold(200, inclination=50)), assessment=path), "iso_11226.holding_time").level
        == "green"
    )


def test_a_total_for_one_task_is_a_lower_bound_for_the_whole(tmp_path):
    entries = "upper_arm=1\nlower_arm=1\nwrist=1\nneck=1\nlegs=1\nload=0\ncoupling=0\nactivity=0"
    (path := tmp_path / "seen.toml").write_text(f"[tasks.a.reba]\n{entries}")
    analysis = rated(steps(hold(20)), tasks=task_table((0, 10, "a"), (10, 20, "b")), assessment=path)
    assert [verdict(analysis, "reba.total", task).level for task in ("a", None)] == ["green", "unknown"]
    assert analysis.score_stretches["reba_total"].isna().tolist() == [False, True]
