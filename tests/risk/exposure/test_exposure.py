import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

from tests.risk.timelines import GAP, curves, hold, rated, steps, task_table, thorax_only, verdict
from trunkml.errors import InputError
from trunkml.risk.exposure.figures import Zones

EDGES = {
    "inclination": {-6: "red", -4: "green", 19: "green", 20: "green", 21: "yellow", 60: "yellow", 61: "red"},
    "flexion": {-6: "red", -5: "green", 19: "green", 21: "yellow", 39: "yellow", 41: "red"},
    **{
        angle: {-21: "red", -19: "yellow", -11: "yellow", -9: "green", 9: "green", 11: "yellow", 21: "red"}
        for angle in ("side_inclination", "lateral", "rotation")
    },
}


def movements(figures, posture, side):
    [found] = [own for own in figures.movements if (own.posture, own.side) == (posture, side)]
    return found


@pytest.mark.parametrize("angle", EDGES)
def test_zones_at_their_edges(angle):
    for degrees, zone in EDGES[angle].items():
        whole = rated(steps(hold(3, **{angle: degrees}))).whole
        assert vars(whole.zones[angle]) == approx({"green": 0, "yellow": 0, "red": 0, zone: 3}), degrees
        assert getattr(whole.zone_shares[angle], zone) == approx(1)


def test_backward_margin_can_be_set():
    table = steps(hold(3, inclination=-8), hold(1, inclination=-1), hold(1))
    red_s = [rated(table, backward_margin_deg=margin).whole.zones["inclination"].red for margin in (0, 5, 10)]
    assert red_s == approx([4, 3, 0], abs=0.03)


def test_zones_of_a_sine_match_the_closed_form():
    zones = rated(curves(100, rotation=lambda t: 30 * np.sin(2 * np.pi * t / 5))).whole.zones["rotation"]
    assert zones.green == approx(100 * np.arcsin(1 / 3) * 2 / np.pi, abs=0.03)
    assert zones.red == approx(100 * np.arccos(2 / 3) * 2 / np.pi, abs=0.03)


def test_gaps_count_nowhere_however_few_rows_they_hold():
    table = steps(hold(10, inclination=30), hold(100, **GAP), hold(10, inclination=70))
    for rows in (table, table.drop(range(501, 5500))):
        whole = rated(rows).whole
        assert (whole.valid_s, whole.duration_s) == approx((20, 120))
        assert vars(whole.zones["inclination"]) == approx({"green": 0, "yellow": 10, "red": 10})
        assert whole.angles["inclination"].speed_deg_s.p90 == 0
    assert "little_valid_time" in [notice.code for notice in rated(table).notices]


def test_speed_is_not_taken_across_a_gap_of_one_row():
    table = steps(*[hold(0.24, inclination=30), hold(0.02, **GAP), hold(0.24), hold(0.02, **GAP)] * 10)
    assert rated(table).whole.angles["inclination"].speed_deg_s.p90 == 0


def test_what_was_not_measured_is_none():
    whole = rated(thorax_only(steps(hold(10)))).whole
    assert whole.zones["rotation"] == whole.zone_shares["rotation"] == Zones(None, None, None)
    assert whole.angles["flexion"] is whole.bent_and_twisted_s is None
    assert movements(whole, "rotation", "left").count is None


def test_bouts_have_class_side_start_duration_and_peak():
    parts = [
        hold(2),
        hold(3, rotation=15),
        hold(2, rotation=-25),
        hold(1),
        hold(5, lateral=-12, inclination=-9),
    ]
    bouts = rated(steps(*parts)).bouts
    assert bouts[["class", "side", "zone", "static"]].to_numpy().tolist() == [
        ["rotation", "left", "yellow", 0],
        ["rotation", "right", "red", 0],
        ["inclination", "backward", "red", 1],
        ["lateral", "left", "yellow", 1],
    ]
    expected = [[2, 3, 15], [5, 2, -25], [8, 5, -9], [8, 5, -12]]
    np.testing.assert_allclose(bouts[["start_s", "duration_s", "peak_deg"]], expected, atol=0.011)


def test_a_peak_on_the_last_row_is_found():
    assert rated(steps(hold(1), hold(1, rotation=15), hold(0.02, rotation=33))).bouts["peak_deg"].item() == 33


@pytest.mark.parametrize(("sway_deg", "count"), [(1.5, 1), (2.5, 30)])
def test_sway_across_a_limit_is_one_bout_within_the_hysteresis(sway_deg, count):
    analysis = rated(curves(60, inclination=lambda t: 20 + sway_deg * np.sin(np.pi * t)))
    assert len(analysis.bouts) == count
    assert analysis.whole.zones["inclination"].yellow == approx(30, abs=0.05)


def test_hysteresis_does_not_stretch_a_bout_past_its_last_crossing():
    bouts = rated(steps(hold(1), hold(2, inclination=21), hold(60, inclination=19))).bouts
    assert bouts["duration_s"].tolist() == approx([2], abs=0.02)


def test_a_spike_is_no_bout():
    assert rated(steps(hold(1), hold(0.1, inclination=50), hold(1))).bouts.empty


def test_bent_and_twisted_needs_both():
    parts = [
        hold(3, inclination=21, rotation=-11),
        hold(5, inclination=19, rotation=30),
        hold(7, inclination=50),
    ]
    assert rated(steps(*parts)).whole.bent_and_twisted_s == approx(3, abs=0.02)


def test_percentiles_and_time_over_match_numpy():
    table = curves(300, inclination=lambda t: 35 + 40 * np.sin(t) + 25 * np.sin(0.37 * t))
    values, found = table["inclination_deg"].to_numpy(), rated(table).whole.angles["inclination"]
    assert list(vars(found.percentiles_deg).values()) == approx(np.percentile(values, [10, 50, 90]), abs=0.03)
    speed = np.abs(values[10:] - values[:-10]) / 0.2
    assert list(vars(found.speed_deg_s).values()) == approx(np.percentile(speed, [10, 50, 90]), abs=0.03)
    assert (found.min_deg, found.max_deg) == (values.min(), values.max())
    assert found.over_s == approx({limit: (values > limit).sum() / 50 for limit in found.over_s}, abs=0.2)


def test_exposure_variation():
    parts = [
        hold(70),
        hold(3, inclination=30),
        hold(0.5),
        hold(16.5, inclination=65),
        hold(10, inclination=-20),
    ]
    variation = rated(steps(*parts)).whole.angles["inclination"].variation
    found = {
        (name, stay): share for name, stays in variation.items() for stay, share in stays.items() if share
    }
    assert found == approx(
        {
            ("to 20°", "over 60 s"): 0.7,
            ("20 to 45°", "1 to 4 s"): 0.03,
            ("to 20°", "to 1 s"): 0.005,
            ("over 60°", "15 to 60 s"): 0.165,
            ("backward", "4 to 15 s"): 0.1,
        }
    )


def work(rate_hz, origin_s=0):
    """Its periods are whole numbers of samples at 25 Hz, so that counting rows would not average out."""
    table = curves(
        300,
        rate_hz,
        inclination=lambda t: 32 - 43 * np.cos(2 * np.pi * t / 4) * (1 - 0.5 * np.sin(np.pi * t / 150) ** 2),
        side_inclination=lambda t: 24 * np.sin(2 * np.pi * t / 6),
        flexion=lambda t: 20 - 28 * np.cos(2 * np.pi * t / 4),
        lateral=lambda t: 26 * np.sin(2 * np.pi * t / 15),
        rotation=lambda t: 36 * np.sin(2 * np.pi * t / 3),
    )
    return rated(table.assign(time_s=table["time_s"] + origin_s), rate_hz)


def totals(whole):
    found = [whole.valid_s, whole.bent_and_twisted_s]
    for angle, exposure in whole.angles.items():
        found += [*vars(whole.zones[angle]).values(), *exposure.over_s.values()]
    for own in whole.movements:
        found += [own.count, own.total_s, own.static_holds]
    return found + [seconds for scores in whole.scores.values() for seconds in scores.values()]


@pytest.mark.parametrize(("rate_hz", "origin_s"), [(25, 0), (50, 0), (60, 0), (128, 0), (100, 1.8e9)])
def test_results_depend_on_neither_rate_nor_clock(rate_hz, origin_s):
    found, expected = work(rate_hz, origin_s).whole, work(240).whole
    assert totals(found) == approx(totals(expected), rel=0.01)
    assert [(v.outcome, v.borderline) for v in found.ratings] == [
        (v.outcome, v.borderline) for v in expected.ratings
    ]


def test_percentiles_do_not_depend_on_the_rate():
    def percentiles(rate_hz):
        table = curves(300, rate_hz, inclination=lambda t: 50 + 20 * np.sin(t) + 10 * np.sin(2.7 * t))
        found = rated(table, rate_hz).whole.angles["inclination"]
        return [*vars(found.percentiles_deg).values(), *vars(found.speed_deg_s).values()]

    assert percentiles(25) == approx(percentiles(240), rel=0.01)
    assert percentiles(128) == approx(percentiles(240), rel=0.01)


def test_tasks_split_every_figure_and_breaks_leave_them():
    table = steps(hold(60, inclination=30), hold(60, inclination=70), hold(60, rotation=25), hold(30))
    tasks = task_table((0, 30, "sort"), (30, 60, "pack"), (60, 120, "Break"), (120, 180, "sort"))
    analysis = rated(table, tasks=tasks, exclude="break")
    sort, pack, rest = analysis.tasks
    assert [(own.task, own.valid_s) for own in analysis.tasks] == [
        ("sort", 90),
        ("pack", 30),
        ("(no task)", 30),
    ]
    assert vars(analysis.whole.zones["inclination"]) == approx({"green": 90, "yellow": 60, "red": 0})
    assert analysis.whole.angles["inclination"].max_deg == 30
    assert (sort.zones["rotation"].red, pack.zones["rotation"].red) == approx((60, 0))
    assert [movements(own, "inclination", "forward").count for own in (sort, pack)] == [1, 0]
    assert [movements(own, "inclination", "forward").total_s for own in (sort, pack)] == approx([30, 30])
    assert verdict(analysis, "iso_11226.deep").level == rest.level == "green"
    assert analysis.bouts["task"].tolist() == ["sort", "sort"]


def test_a_task_inside_a_gap_is_not_measured():
    analysis = rated(steps(hold(9), hold(9, **GAP), hold(9)), tasks=task_table((10, 15, "away")))
    away = analysis.tasks[0]
    assert (away.valid_s, away.level, away.worst_zone) == (0, "unknown", Zones())
    assert {rating.outcome for rating in away.ratings} == {"not measured"}


def test_tasks_that_do_not_fit_are_reported():
    table = steps(hold(200))
    [unknown] = rated(table, tasks=task_table((0, 200, "lunch")), exclude=["brake"]).notices
    assert "'brake'" in unknown.message and "lunch" in unknown.message
    assert [notice.code for notice in rated(table, tasks=task_table((0, 900, "a"))).notices] == [
        "tasks_outside"
    ]
    with pytest.raises(InputError, match="no task falls within"):
        rated(table, tasks=task_table((5000, 6000, "a")))
    with pytest.raises(InputError, match="whole recording"):
        rated(table, tasks=task_table((0, 200, "a")), exclude=["a"])


@settings(max_examples=15)
@given(st.integers(0, 10_000), st.floats(0.001, 59.9))
def test_parts_add_up_on_any_timeline(seed, cut_s):
    random = np.random.default_rng(seed)
    table = steps(hold(60))
    for column in table.columns[1:]:
        values = np.cumsum(random.normal(0, 1.5, len(table))).clip(-100, 100)
        first = random.integers(100, len(table))
        values[first : first + random.integers(600)] = np.nan
        table[column] = values
    analysis = rated(table, tasks=task_table((0, cut_s, "a"), (cut_s, 60, "b")))
    whole = analysis.whole
    for angle, exposure in whole.angles.items():
        assert sum(vars(whole.zones[angle]).values()) == approx(table[f"{angle}_deg"].count() / 50, abs=1e-3)
        assert sum(task.zones[angle].red or 0 for task in analysis.tasks) == approx(
            whole.zones[angle].red, abs=1e-3
        )
        assert sum(sum(stays.values()) for stays in exposure.variation.values()) == approx(1, abs=1e-4)
    for seconds in whole.scores.values():
        assert sum(seconds.values()) == approx(whole.angles["inclination"].valid_s, abs=1e-3)
    assert sum(own.count or 0 for task in analysis.tasks for own in task.movements) == len(analysis.bouts)
