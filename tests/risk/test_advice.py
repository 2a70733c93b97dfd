import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.risk.timelines import hold, rated, repeated, steps, task_table
from trunkml.risk.analysis import analyse
from trunkml.risk.rules.limits import load_rules
from trunkml.risk.verdict.criterion import LEVELS

TASKS = task_table((0, 300, "lifting"), (300, 600, "packing"), (600, 900, "desk"))
DEEP = [hold(18), hold(2, inclination=75)] * 15
TWISTS = [hold(20), hold(10, rotation=25)] * 10


def test_a_change_names_the_finding_the_task_and_the_gain():
    advice = rated(steps(*DEEP, hold(600)), tasks=TASKS).advice
    [change] = advice.changes
    assert (change.title, change.tasks, change.level) == ("Bring low work up", ("lifting",), "green")
    assert change.finding == "Bends over 60° took 30 s, 10% of the time there."
    assert (
        change.gain.startswith("Without the bends over 60° in “lifting”")
        and "the day is green" in change.gain
    )


def test_the_gains_are_those_of_work_that_was_really_changed():
    table = steps(*DEEP, *TWISTS, hold(300))
    advice = rated(table, tasks=TASKS).advice
    changed = [
        {"rotation_deg": table["rotation_deg"].clip(upper=19.9)},
        {"inclination_deg": table["inclination_deg"].clip(upper=59.9)},
    ]
    assert [change.tasks for change in advice.changes] == [("packing",), ("lifting",)]
    for change, columns in zip(advice.changes, changed, strict=True):
        again = rated(table.assign(**columns), tasks=TASKS)
        [task] = [own for own in again.tasks if (own.task,) == change.tasks]
        assert (change.level, change.task_level) == (again.headline.level, task.level) == ("red", "yellow")
    assert (
        advice.level
        == rated(table.assign(**changed[0], **changed[1]), tasks=TASKS).headline.level
        == "yellow"
    )


def test_a_red_task_gets_a_change_even_if_it_is_too_short_to_decide_the_day():
    analysis = rated(steps(*repeated(15, 300, inclination=75), hold(600)), tasks=TASKS)
    [change] = analysis.advice.changes
    assert (analysis.headline.level, change.tasks, change.task_level) == ("green", ("lifting",), "yellow")


def test_tasks_that_need_the_same_change_share_it():
    [change] = rated(steps(*TWISTS, *TWISTS, hold(300)), tasks=TASKS).advice.changes
    assert change.tasks == ("lifting", "packing") and "red time falls from 22% to 0%" in change.gain


def test_bending_less_is_not_lifting_less(form):
    lifting = {
        "load_kg": 25,
        "horizontal_cm": 50,
        "vertical_cm": 20,
        "travel_cm": 60,
        "coupling": "poor",
        "hours": 8,
    }
    advice = rated(steps(*[hold(10), hold(10, inclination=35)] * 15), assessment=form(lifting=lifting)).advice
    assert [(own.rating == "niosh", own.level) for own in advice.changes] == [(True, "red"), (False, "red")]


def test_no_change_is_offered_for_good_work_or_doubtful_sensors():
    assert rated(steps(hold(60))).advice.changes == ()
    assert analyse(steps(*DEEP), 50, load_rules(), doubts=["upright is unclear"]).advice.changes == ()


@pytest.mark.parametrize("angle", ["inclination", "lateral", "rotation"])
def test_every_red_posture_has_a_change(angle):
    analysis = rated(steps(hold(20), hold(70, **{angle: -30})))
    assert analysis.advice.changes and LEVELS.index(analysis.advice.level) < LEVELS.index(
        analysis.headline.level
    )


@settings(max_examples=10)
@given(
    st.lists(
        st.tuples(st.integers(1, 70), st.integers(-30, 90), st.integers(-40, 40), st.integers(-25, 25)),
        min_size=1,
        max_size=8,
    )
)
def test_no_change_makes_the_day_worse(parts):
    table = steps(*(hold(s, inclination=a, rotation=b, lateral=c) for s, a, b, c in parts), rate_hz=10)
    analysis = rated(table, 10, tasks=task_table((0, 40, "a")))
    assert len(analysis.advice.changes) <= 3
    for change in analysis.advice.changes:
        assert (
            LEVELS.index(analysis.advice.level)
            <= LEVELS.index(change.level)
            <= LEVELS.index(analysis.headline.level)
        )
