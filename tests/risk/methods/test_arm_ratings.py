import numpy as np
import pytest
from pytest import approx

from tests.risk.timelines import hold, rated, steps, task_table, verdict

RULA = {"lower_arm": 2, "wrist": 2, "wrist_twist": 1, "neck": 1, "legs": 1, "load": 0, "muscle_use": 0}


def raised(*parts, arm="upper_arm_right"):
    """From pairs of seconds and degrees, with the trunk upright."""
    elevation = steps(*(hold(seconds, flexion=degrees) for seconds, degrees in parts))["flexion_deg"]
    return steps(hold(sum(seconds for seconds, _ in parts))).assign(**{f"{arm}_elevation_deg": elevation})


def test_zones_holds_and_percentiles():
    analysis = rated(raised((40, 5), (30, 40), (10, 5), (17, 100), (1, 5), (2, 70)))
    arm = analysis.whole.arms["upper_arm_right"]
    assert vars(arm.zones) == approx({"green": 51, "yellow": 30, "red": 19})
    assert vars(arm.elevation.percentiles_deg) == {"p10": 5, "p50": 5, "p90": 100}
    assert (arm.movements[1].count, arm.movements[1].static_holds) == (2, 1)
    assert analysis.bouts[["class", "peak_deg", "zone"]].to_numpy().tolist()[0] == [
        "upper_arm_right",
        100,
        "red",
    ]
    assert analysis.whole.worst_zone.green == approx(100)
    assert analysis.headline.level == "red" and "raised arms" in analysis.headline.sentence
    assert (
        analysis.advice.changes[0].title == "Lower the work for the arms" and analysis.advice.level == "green"
    )


@pytest.mark.parametrize(
    ("seconds", "supported", "level"), [(119, False, "green"), (121, False, "red"), (121, True, "green")]
)
def test_the_holding_time_at_40_degrees_is_two_minutes(form, seconds, supported, level):
    analysis = rated(raised((5, 0), (seconds, 40)), assessment=form(arm_supported=supported))
    assert verdict(analysis, "iso_11226.upper_arm_right.arm_holding_time").level == level


@pytest.mark.parametrize(
    ("parts", "levels"),
    [
        ([(51, 5), (40, 40), (9, 80)], ["green", "green"]),
        ([(49, 5), (42, 40), (9, 80)], ["red", "green"]),
        ([(89, 5), (11, 80)], ["green", "red"]),
    ],
)
def test_the_lund_levels(parts, levels):
    table = raised(*parts)
    found = [verdict(rated(table), f"lund.upper_arm_right.{key}") for key in ("median", "p90")]
    assert [own.level for own in found] == levels
    assert [own.value for own in found] == approx(np.percentile(table.iloc[:, -1], [50, 90]))


def test_upper_arm_scores_follow_the_higher_arm_and_what_the_assessor_saw(form):
    table = raised((10, 20), (10, 45), (10, 90), (10, 91), (10, 0))
    table["upper_arm_left_elevation_deg"] = np.where(table["time_s"] < 40, 0, 30)
    analysis = rated(table)
    assert analysis.whole.scores["reba_upper_arm"] == approx({1: 10, 2: 20, 3: 10, 4: 10})
    assert [verdict(analysis, f"rula.upper_arm_{side}").value for side in ("left", "right")] == [2, 4]
    seen = form(tasks={"a": {"shoulder_raised": True, "arm_abducted": True}}, arm_supported=True)
    scores = rated(table, tasks=task_table((30, 40, "a")), assessment=seen).whole.scores
    assert scores["rula_upper_arm"] == approx({1: 30, 2: 10, 5: 10})


def test_the_total_takes_the_measured_arm_unless_the_assessor_scored_it(form):
    table = raised((10, 0), (10, 100))
    assert rated(table, assessment=form(rula=RULA)).whole.scores["rula_total"] == approx({2: 10, 3: 10})
    assert list(rated(table, assessment=form(rula=RULA | {"upper_arm": 1})).whole.scores["rula_total"]) == [2]
    without = rated(steps(hold(10)), assessment=form(rula=RULA))
    assert "rula_total" not in without.whole.scores and "no_total" in [own.code for own in without.notices]


@pytest.mark.parametrize(
    ("own", "total"),
    [
        ({}, 2),
        ({"load": 3}, 5),
        ({"arm_load": 3, "arm_muscle_use": 1}, 4),
        ({"trunk_load": 3, "trunk_muscle_use": 1}, 4),
        ({"load": 3, "trunk_load": 0}, 4),
        ({"arm_load": 2}, 3),
    ],
)
def test_rula_adds_load_and_muscle_use_to_the_arm_and_the_trunk_separately(form, own, total):
    analysis = rated(steps(hold(5)), assessment=form(rula=RULA | {"upper_arm": 1} | own))
    assert verdict(analysis, "rula.total").value == total


def test_without_an_arm_sensor_nothing_speaks_of_arms():
    analysis = rated(steps(hold(5)).assign(upper_arm_elevation_deg=np.nan))
    assert analysis.whole.arms == {} and not [own for own in analysis.verdicts if own.topic == "arm"]
