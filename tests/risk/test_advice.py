import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.risk.timelines import hold, rated, repeated, steps, task_table, verdict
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


BOX = {"load_kg": 12, "horizontal_cm": 40, "vertical_cm": 50, "travel_cm": 50, "coupling": "fair", "hours": 8}
BOX |= {"asymmetry_deg": 0}


def test_a_burst_of_bends_in_a_short_task_does_not_decide_the_days_lifting(form):
    table, seen = steps(*repeated(4, 16, inclination=30), hold(884)), form(lifting=BOX | {"load_kg": 8})
    marked = rated(table, tasks=task_table((0, 17, "burst")), assessment=seen)
    assert verdict(marked, "niosh", "burst").level == "red"
    assert "if all 8 h of lifting were like this task" in verdict(marked, "niosh", "burst").evidence
    assert marked.headline.level == rated(table, assessment=seen).headline.level == "green"
    assert "niosh" not in [change.rating for change in marked.advice.changes]


def test_a_lift_that_every_task_shares_stays_one_lift_when_it_is_eased(form):
    tasks = {name: {"trunk_supported": False} for name in TASKS["task"]}
    seen = form(lifting=BOX | {"lifts_per_min": 2, "load_kg": 11}, tasks=tasks)
    [change] = rated(steps(hold(900)), tasks=TASKS, assessment=seen).advice.changes
    assert change.gain.endswith("the index is 0.92 and the day is green.")


def test_advice_on_several_lifts_names_the_index_that_decides(form):
    light = {"lifting": BOX | {"horizontal_cm": 25, "vertical_cm": 75, "lifts_per_min": 0.5, "load_kg": 16}}
    analysis = rated(
        steps(hold(900)), tasks=TASKS, assessment=form(tasks=dict.fromkeys(TASKS["task"], light))
    )
    [change] = analysis.advice.changes
    together = 16 / (23 * 0.91 * 0.70)  # 1.5 a minute for 8 h
    assert change.finding.startswith(f"The lifting index is {together:.2f} for all lifts together, and 0.94")
    assert "this lift's index is 0.86" in change.gain and "that of all lifts is" in change.gain


def test_the_heaviest_load_is_named_where_it_decides(form):
    seen = form(lifting=BOX | {"load_kg": 5, "heaviest_kg": 23, "lifts_per_min": 1})
    [change] = rated(steps(hold(60)), assessment=seen).advice.changes
    assert "2.00: the heaviest load of 23 kg against a limit of 11.5 kg" in change.finding


def test_no_bend_to_count_is_no_chance_of_zero(form):
    analysis = rated(steps(hold(60)), assessment=form(lifting=BOX))
    assert verdict(analysis, "lifft").value is None and "lowest rate" in verdict(analysis, "niosh").evidence


def test_leaning_back_is_not_called_bending():
    sentence = rated(steps(*repeated(3, 12, inclination=-10, flexion=-10), hold(20))).headline.sentence
    assert "leaning back" in sentence and "bending" not in sentence


def test_a_change_that_moves_no_level_still_says_what_it_gains():
    table = steps(*[hold(3, inclination=50), hold(3), hold(3, rotation=40), hold(3)] * 5)
    gains = [change.gain.partition(", ")[2] for change in rated(table).advice.changes]
    assert any("falls from 30 s to 15 s" in gain for gain in gains) and "the day is still red." not in gains
