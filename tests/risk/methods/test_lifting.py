import json
import math
import re
from dataclasses import replace

import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

from tests.risk.timelines import PLAIN, hold, rated, repeated, steps, task_table, thorax_only, verdict, worn
from trunkml.errors import InputError
from trunkml.risk.methods import niosh
from trunkml.risk.rules.assessment import Lifting, load_assessment
from trunkml.risk.settings import RiskSettings
from trunkml.workflows.scoring.score import score

INCH_CM, POUND_KG = 2.54, 0.45359237
FIRST = {
    "load_kg": 12,
    "horizontal_cm": 40,
    "vertical_cm": 50,
    "travel_cm": 50,
    "coupling": "fair",
    "hours": 8,
}
SECOND = {
    "load_kg": 8,
    "horizontal_cm": 30,
    "vertical_cm": 75,
    "travel_cm": 25,
    "coupling": "good",
    "hours": 8,
}
GIVEN = (FIRST | {"asymmetry_deg": 30, "lifts_per_min": 1}, SECOND | {"asymmetry_deg": 0, "lifts_per_min": 2})
HALVES = task_table((0, 300, "a"), (300, 600, "b"))


@pytest.mark.parametrize(
    ("load_lb", "start_in", "end_in", "travel_in", "coupling", "limits_lb"),
    [
        (44, (23, 15), (23, 63), 48, "fair", (16.03, 14.31)),
        (35, (15, 27), (20, 10), 17, "poor", (28.0, 18.1)),
    ],
)
def test_the_manuals_examples(load_lb, start_in, end_in, travel_in, coupling, limits_lb):
    start = Lifting(
        load_kg=load_lb * POUND_KG,
        horizontal_cm=start_in[0] * INCH_CM,
        vertical_cm=start_in[1] * INCH_CM,
        travel_cm=travel_in * INCH_CM,
        coupling=coupling,
        hours=1,
        lifts_per_min=0.2,
    )
    both = replace(start, end_horizontal_cm=end_in[0] * INCH_CM, end_vertical_cm=end_in[1] * INCH_CM)
    found_lb = [23 * niosh.multipliers(lift)[0].product / POUND_KG for lift in (start, both)]
    # The examples are in inches and pounds, and the manual's metric constants are rounded.
    assert found_lb == approx(limits_lb, rel=0.04)
    assert [niosh.lifting_index(lift) for lift in (start, both)] == approx(
        [load_lb / lb for lb in limits_lb], rel=0.04
    )


@pytest.mark.parametrize(
    ("rate", "hours", "height_cm", "expected"),
    [
        *[
            (0.01, 1, 0, 1),
            (4, 1, 0, 0.84),
            (4, 1.5, 0, 0.72),
            (4.5, 8, 0, 0.4),
            (9, 8, 74, 0),
            (9, 8, 75, 0.15),
        ],
        *[(12, 2, 80, 0.21), (11, 2, 10, 0), (12, 1, 10, 0.37), (15, 1, 80, 0.28), (15.1, 1, 80, 0)],
    ],
)
def test_the_frequency_table(rate, hours, height_cm, expected):
    assert niosh.frequency_multiplier(rate, hours, height_cm) == approx(expected)


@given(
    st.sampled_from(["load_kg", "horizontal_cm", "travel_cm", "asymmetry_deg", "lifts_per_min", "hours"]),
    st.floats(1, 8),
)
def test_more_of_anything_never_eases_a_lift(name, factor):
    lift = Lifting(**GIVEN[0] | {"hours": 1})
    harder = replace(lift, **{name: getattr(lift, name) * factor})
    assert niosh.lifting_index(harder) >= niosh.lifting_index(lift)
    assert niosh.composite_index([harder, lift]) >= niosh.lifting_index(harder)


def test_the_composite_index_of_two_tasks(form):
    tasks = {"a": {"lifting": GIVEN[0]}, "B": {"lifting": GIVEN[1]}}
    analysis = rated(steps(hold(600)), tasks=HALVES, assessment=form(tasks=tasks))
    assert [lift.limit_kg for lift in analysis.lifts] == approx([7.79, 12.46], abs=0.01)
    assert [verdict(analysis, "niosh", task).value for task in ("a", None)] == approx(
        [1.540, 1.742], abs=0.002
    )
    assert analysis.headline.level == "yellow" and "lifting" in analysis.headline.sentence


def test_lifting_given_for_all_tasks_is_one_kind_and_not_one_for_each(form):
    seen = form(lifting=GIVEN[0], tasks={"a": {"trunk_supported": True}})
    assert verdict(rated(steps(hold(600)), tasks=HALVES, assessment=seen), "niosh").value == approx(
        1.540, abs=0.002
    )


def test_shared_entries_alone_are_no_lift(form):
    seen = form(lifting={"hours": 8, "coupling": "fair"}, tasks={"a": {"lifting": GIVEN[0]}, "b": {}})
    analysis = rated(steps(hold(600)), tasks=HALVES, assessment=seen)
    assert [own.task for own in analysis.verdicts if own.id == "niosh"] == [None, "a"]


def test_the_sensors_supply_the_rate_and_the_twist(form):
    table = steps(*repeated(10, 600, inclination=50, rotation=-30))
    found = verdict(rated(table, assessment=form(lifting=FIRST)), "niosh")
    assert found.value == approx(1.540, abs=0.002) and not found.lower_bound
    assert "a bend is not always one" in found.evidence


def test_counted_tasks_share_the_time_in_the_composite(form):
    table = steps(*repeated(10, 300, inclination=50, rotation=30), *repeated(20, 300, inclination=50))
    analysis = rated(
        table, tasks=HALVES, assessment=form(tasks={"a": {"lifting": FIRST}, "b": {"lifting": SECOND}})
    )
    assert [lift.entries.lifts_per_min for lift in analysis.lifts] == approx([2, 4])
    assert verdict(analysis, "niosh").value == approx(max(1.742, 1.540 * 0.75 / 0.65), abs=0.002)


def test_quiet_hours_do_not_thin_out_the_lifts(form):
    table = steps(*repeated(120, 1800, inclination=50), hold(5400), rate_hz=5)
    [lift] = rated(table, 5, assessment=form(lifting=FIRST | {"hours": 0.5})).lifts
    assert (lift.entries.lifts_per_min, lift.lifts_a_day) == approx((4, 120))


@pytest.mark.parametrize(
    ("table", "reason"),
    [(thorax_only(steps(*repeated(3, 60, inclination=50))), "twist"), (steps(hold(60)), "No bend")],
)
def test_what_was_not_seen_makes_a_lower_bound(form, table, reason):
    found = verdict(rated(table, assessment=form(lifting=SECOND | {"load_kg": 2})), "niosh")
    assert (found.level, found.lower_bound) == ("unknown", True) and reason in found.evidence


def test_a_lift_beyond_the_equation_is_red_and_has_no_number(form, tmp_path):
    risk = RiskSettings(assessment=form(lifting=GIVEN[0] | {"horizontal_cm": 70}))
    result = score(worn(steps(hold(10))), angles=PLAIN, risk=risk, output=tmp_path / "out")
    [written] = [
        own
        for own in json.loads((tmp_path / "out/summary.json").read_text())["ratings"]
        if own["id"] == "niosh"
    ]
    assert (result.summary.level, written["value"]) == ("red", None) and math.isinf(
        result.summary.lifts[0].index
    )
    assert "off the scale" in result.report.read_text("utf-8") and "closer" in result.summary.changes[0].title


def test_lifft_on_its_worked_example(form):
    lifting = GIVEN[0] | {"load_kg": 10, "reach_cm": 40, "lifts_per_min": 500 / 480}
    analysis = rated(steps(hold(20)), assessment=form(lifting=lifting))
    assert analysis.lifts[0].damage == approx(0.0034, abs=0.00005)
    assert verdict(analysis, "lifft").value == approx(31, abs=0.5)
    assert niosh.damage_per_lift(100, 100) == 0.046


def test_no_load_is_assumed():
    analysis = rated(steps(*repeated(5, 60, inclination=70)))
    assert analysis.lifts == [] and not [own for own in analysis.verdicts if own.topic == "lifting"]


@pytest.mark.parametrize(
    ("lifting", "message"),
    [
        (
            {name: value for name, value in FIRST.items() if name != "load_kg"},
            "lifting: no value for load_kg",
        ),
        (FIRST | {"horizontal_cm": 0.4}, "not metres"),
        (FIRST | {"coupling": 1}, "'good', 'fair', 'poor'"),
        (FIRST | {"heaviest_kg": 5}, "less than load_kg"),
        (FIRST | {"end_vertical_cm": 5}, "end_horizontal_cm"),
    ],
)
def test_bad_lifting_names_the_entry(form, lifting, message):
    with pytest.raises(InputError, match=re.escape(message)):
        load_assessment(form(lifting=lifting))
