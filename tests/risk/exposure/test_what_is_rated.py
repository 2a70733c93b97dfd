"""Lying, backrests, the sway of walking, and days."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from tests.risk.timelines import GAP, activity_table, curves, hold, rated, steps, verdict

HOUR = 3600


def test_lying_is_reported_and_rated_only_on_request():
    table = steps(hold(100), hold(200, inclination=-85))
    activities = activity_table((0, 100, "standing"), (100, 300, "lying"))
    plain, asked = (rated(table, activities=activities, rate_lying=ask) for ask in (False, True))
    assert [(own.whole.valid_s, own.whole.level) for own in (plain, asked)] == [
        (approx(100), "green"),
        (approx(300), "red"),
    ]
    assert [(own.activity, own.duration_s, own.valid_s) for own in plain.activities] == [
        ("standing", 100, 100),
        ("lying", 200, 0),
    ]


@pytest.mark.parametrize(
    ("activity", "said", "level", "borderline"),
    [
        ("sitting", None, "green", False),
        ("sitting", "false", "red", False),
        ("standing", None, "red", False),
        ("standing", "true", "green", False),
        ("still", None, "red", True),
    ],
)
def test_leaning_back_is_supported_in_a_seat_unless_the_assessor_denies_it(
    tmp_path, activity, said, level, borderline
):
    (form := tmp_path / "form.toml").write_text(f"trunk_supported = {said}" if said else "")
    table = steps(*[hold(10), hold(15, inclination=-25)] * 10)
    analysis = rated(table, activities=activity_table((0, 250, activity)), assessment=form)
    for rule in ("iso_11226.backward", "en_1005_4.backward", "traffic_light.inclination", "dose.backward"):
        assert (verdict(analysis, rule).level, verdict(analysis, rule).borderline) == (level, borderline)
    assert (analysis.whole.level == "red") == (level == "red" and not borderline)


@pytest.mark.parametrize("stride_hz", [0.7, 0.9, 1.4])
def test_the_sway_of_walking_is_no_posture_but_a_twist_in_walking_is(stride_hz):
    def sway(time_s):
        return np.sin(2 * np.pi * stride_hz * time_s)

    table = curves(
        240,
        rotation=lambda t: 13 * sway(t) + 25 * (np.abs(t - 120) < 10),
        inclination=lambda t: 6 * sway(2 * t) - 4,
    )
    walked, stood = (
        rated(table, activities=activity_table((0, 240, name))) for name in ("walking", "standing")
    )
    assert walked.bouts[["class", "duration_s"]].values.tolist() == [["rotation", approx(20, abs=1)]]
    assert stood.whole.zones["rotation"].yellow > 80
    assert walked.whole.angles["rotation"].speed_deg_s == stood.whole.angles["rotation"].speed_deg_s


def test_a_quick_bend_in_walking_keeps_its_depth():
    table = curves(60, inclination=lambda t: 70 * np.exp(-(((t - 30) / 0.5) ** 2)))
    assert rated(table, activities=activity_table((0, 60, "walking"))).bouts["peak_deg"].tolist() == approx(
        [70]
    )


def shift(start_h, bent_min):
    """Eight hours, sampled every 10 s, and a row that marks the gap after them."""
    table = steps(
        *[hold(HOUR - 7.5 * bent_min), hold(7.5 * bent_min, inclination=30)] * 8, hold(10, **GAP), rate_hz=0.1
    )
    return table.assign(time_s=table["time_s"] + start_h * HOUR)


@pytest.mark.parametrize("first_h", [8, 22], ids=["by day", "by night"])
def test_days_are_rated_one_by_one(first_h):
    week = pd.concat([shift(first_h + 24 * day, bent) for day, bent in enumerate([40, 40, 160, 40, 40])])
    analysis = rated(week[:-1], 0.1)
    daily = [next(own for own in day.ratings if own.id == "ramp_ii.bent") for day in analysis.days]
    assert [own.value for own in daily] == approx([40, 40, 160, 40, 40])
    assert [day.level == "red" for day in analysis.days] == [False, False, True, False, False]
    assert [day.start_s for day in analysis.days] == approx([(first_h + 24 * n) * HOUR for n in range(5)])
    assert next(own for own in analysis.whole.ratings if own.id == "ramp_ii.bent").day == 3
    assert (analysis.whole.level, analysis.whole.duration_s) == ("red", approx(40 * HOUR))


def test_a_split_shift_is_one_day_and_broken_sleep_still_parts_two():
    assert len(rated(pd.concat([shift(0, 40), shift(12, 40)])[:-1], 0.1).days) == 1
    spans = [
        (0, 16, "standing"),
        (16, 20, "lying"),
        (20, 20.1, "walking"),
        (20.1, 24, "lying"),
        (24, 40, "standing"),
    ]
    activities = activity_table(*((start * HOUR, end * HOUR, name) for start, end, name in spans))
    days = rated(steps(hold(40 * HOUR), rate_hz=0.1), 0.1, activities=activities).days
    assert [day.valid_s / HOUR for day in days] == approx([16, 16], abs=0.11)


def test_days_without_any_rest_are_cut_every_24_hours():
    days = rated(steps(hold(60 * HOUR), rate_hz=0.1), 0.1).days
    assert [day.valid_s / HOUR for day in days] == approx([24, 24, 12])
