import numpy as np
import pytest
from pytest import approx

from tests.risk.timelines import GAP, curves, hold, rated, repeated, steps, task_table, thorax_only, verdict


def held(seconds, rate_hz=50, **angles):
    return rated(steps(hold(60), hold(seconds, **angles), hold(60), rate_hz=rate_hz), rate_hz)


@pytest.mark.parametrize("rate_hz", [25, 240])
@pytest.mark.parametrize(
    ("rule", "angle", "within", "past"),
    [
        ("deep", "inclination", 59, 61),
        ("backward", "inclination", -4, -6),
        ("side_bend", "lateral", -9, -11),
        ("twist", "rotation", 9, 11),
    ],
)
def test_a_posture_is_static_when_held_over_four_seconds(rule, angle, within, past, rate_hz):
    brief, long, mild = (
        held(s, rate_hz, **{angle: deg}) for s, deg in ((3.9, past), (4.1, past), (4.1, within))
    )
    assert [verdict(own, f"iso_11226.{rule}").level for own in (brief, long, mild)] == [
        "green",
        "red",
        "green",
    ]
    static = "conditional" if rule == "backward" else "not acceptable"
    assert [verdict(own, f"en_1005_4.{rule}").outcome for own in (brief, long, mild)] == [
        "conditional",
        static,
        "acceptable",
    ]
    [moment] = verdict(long, f"iso_11226.{rule}").moments
    assert (moment.start_s, moment.duration_s) == approx((60, 4.1), abs=0.05)


def test_exactly_four_seconds_is_not_static():
    assert verdict(held(4, inclination=70), "iso_11226.deep").level == "green"


@pytest.mark.parametrize(
    ("seconds", "degrees", "outcome"),
    [(3.9, 21, "acceptable"), (4.1, 21, "conditional"), (4.1, 19, "acceptable")],
)
def test_static_bend_in_the_middle_zone(seconds, degrees, outcome):
    assert verdict(held(seconds, inclination=degrees), "en_1005_4.bent").outcome == outcome


def test_passing_through_the_middle_zone_is_no_hold_in_it():
    parts = [hold(60), hold(2, inclination=40), hold(2, inclination=70), hold(2, inclination=40), hold(60)]
    assert verdict(rated(steps(*parts)), "en_1005_4.bent").outcome == "acceptable"


@pytest.mark.parametrize(("degrees", "limit_s"), [(21, 235.5), (40, 150), (60, 60)])
def test_holding_time_falls_in_a_straight_line(degrees, limit_s):
    found = [
        verdict(held(limit_s + extra, inclination=degrees), "iso_11226.holding_time") for extra in (-1, 0, 1)
    ]
    assert [own.outcome for own in found] == ["acceptable", "acceptable", "not recommended"]
    assert not found[0].confirmed


def test_there_is_no_holding_time_under_twenty_degrees():
    assert verdict(held(600, inclination=19), "iso_11226.holding_time").level == "green"


@pytest.mark.parametrize(("second_s", "level"), [(74, "green"), (76, "red")])
def test_each_angle_uses_up_its_share_of_the_holding_time(second_s, level):
    table = steps(hold(30, inclination=60), hold(second_s, inclination=40), hold(5))  # 30/60 + 75/150 = 1
    assert verdict(rated(table), "iso_11226.holding_time").level == level


def test_sway_across_a_limit_does_not_restart_a_hold():
    for middle_deg, sway_deg, seconds in ((20.5, 1.5, 260), (59, 6, 80)):
        table = curves(seconds, inclination=lambda t, m=middle_deg, s=sway_deg: m + s * np.sin(np.pi * t))
        assert verdict(rated(table), "iso_11226.holding_time").level == "red"


def test_a_gap_ends_a_hold():
    analysis = rated(
        steps(hold(60), hold(3, inclination=70), hold(0.02, **GAP), hold(3, inclination=70), hold(60))
    )
    found = verdict(analysis, "iso_11226.deep")
    assert (found.value, found.outcome, found.lower_bound) == (0, "incomplete", True)
    assert analysis.bouts["duration_s"].tolist() == approx([3, 3])


@pytest.mark.parametrize(
    ("between", "outcome"),
    [
        ([hold(0.5, **GAP)], "incomplete"),
        ([hold(30, **GAP)], "acceptable"),
        ([hold(0.5, **GAP), hold(1)], "acceptable"),
    ],
)
def test_dropouts_do_not_make_a_long_stoop_acceptable(between, outcome):
    analysis = rated(steps(hold(60), *[hold(100, inclination=40), *between] * 3, hold(60)))
    assert verdict(analysis, "iso_11226.holding_time").outcome == outcome
    assert not verdict(analysis, "iso_11226.deep").lower_bound


def test_left_then_right_is_two_stays():
    assert (
        verdict(rated(steps(hold(3, rotation=30), hold(3, rotation=-30))), "iso_11226.twist").level == "green"
    )


def test_a_hold_across_two_tasks_is_judged_whole():
    table = steps(hold(57), hold(6, inclination=70), hold(57))
    analysis = rated(table, tasks=task_table((0, 60, "a"), (60, 120, "b")))
    found = [verdict(analysis, "iso_11226.deep", task) for task in ("a", "b")]
    assert [(own.level, round(own.caused_s)) for own in found] == [("red", 3), ("red", 3)]


@pytest.mark.parametrize("minutes", [10, 30])
@pytest.mark.parametrize(
    ("rule", "angles", "occasional"),
    [
        ("bent", {"inclination": 40}, "acceptable"),
        ("deep", {"inclination": 70}, "conditional"),
        ("backward", {"inclination": -15}, "conditional"),
        ("side_bend", {"lateral": 15}, "conditional"),
        ("twist", {"rotation": -15}, "conditional"),
    ],
)
def test_frequent_means_two_a_minute(rule, angles, occasional, minutes):
    for per_min, outcome in ((1.9, occasional), (2, "not acceptable"), (2.1, "not acceptable")):
        table = steps(*repeated(round(per_min * minutes), 60 * minutes, **angles), rate_hz=25)
        found = verdict(rated(table, 25), f"en_1005_4.{rule}")
        assert (found.outcome, found.value) == (outcome, approx(per_min, abs=1e-3))


def test_frequency_counts_valid_time_only():
    table = steps(*repeated(11, 300, inclination=40), hold(300, **GAP), hold(1))
    assert verdict(rated(table), "en_1005_4.bent").outcome == "not acceptable"


def test_quiet_hours_do_not_hide_a_busy_stretch():
    parts = [hold(1800), *repeated(40, 600, inclination=40), hold(1800), hold(3, inclination=40)]
    found = verdict(rated(steps(*parts, rate_hz=25), 25), "en_1005_4.bent")
    assert (found.outcome, found.caused_s) == ("not acceptable", approx(40))


def test_one_bend_in_a_short_trial_is_not_frequent():
    analysis = rated(steps(hold(4), hold(2, inclination=40), hold(4)))
    assert verdict(analysis, "en_1005_4.bent").outcome == "acceptable"
    assert not analysis.notices


def day(minutes, hours=8, **angles):
    return steps(hold(60 * minutes, **angles), hold(3600 * hours - 60 * minutes), rate_hz=1)


@pytest.mark.parametrize(
    ("rule", "angles", "yellow_min", "red_min"),
    [
        ("bent", {"inclination": 20}, 60, 120),
        ("deep_or_twisted", {"inclination": 45}, 30, 60),
        ("deep_or_twisted", {"rotation": -31}, 30, 60),
        ("deep_or_twisted", {"inclination": 50, "rotation": 40}, 30, 60),
    ],
)
def test_ramp_minutes(rule, angles, yellow_min, red_min):
    minutes = (yellow_min - 1, yellow_min + 0.1, red_min - 1, red_min + 0.1)
    levels = [verdict(rated(day(own, **angles), 1), f"ramp_ii.{rule}").level for own in minutes]
    assert levels == ["green", "yellow", "yellow", "red"]


def test_ramp_passes_over_smaller_angles():
    analysis = rated(day(200, inclination=19, rotation=30), 1)
    assert [verdict(analysis, f"ramp_ii.{rule}").value for rule in ("bent", "deep_or_twisted")] == [0, 0]


def test_part_of_a_day_is_a_lower_bound_unless_projected():
    table = day(20, hours=1, inclination=30)
    measured, projected = (verdict(rated(table, 1, workday_h=hours), "ramp_ii.bent") for hours in (None, 8))
    assert (measured.level, measured.lower_bound, measured.value) == ("unknown", True, approx(20, abs=0.02))
    assert (projected.outcome, projected.value) == ("red, projected", approx(160, abs=0.2))
    reached = verdict(rated(day(70, hours=2, inclination=30), 1), "ramp_ii.bent")
    assert (reached.level, reached.lower_bound) == ("yellow", True)


@pytest.mark.parametrize(("percent", "level"), [(4.9, "green"), (5.1, "red")])
def test_traffic_light_names_the_worst_zone_with_a_real_share(percent, level):
    table = steps(hold(percent, flexion=50), hold(100 - percent))
    assert verdict(rated(table), "traffic_light.flexion").level == level


@pytest.mark.parametrize(
    ("rule", "angles", "percent"), [("deep", {"inclination": 60}, 5), ("twisted", {"rotation": 30}, 10)]
)
def test_cohort_classes_are_reported_and_not_judged(rule, angles, percent):
    for extra, word in ((-0.1, "within"), (0.1, "over")):
        table = steps(hold(percent + extra, **angles), hold(100 - percent - extra))
        found = verdict(rated(table), f"cohort.{rule}")
        assert (found.level, found.outcome) == ("unrated", f"{word} {percent}%")


@pytest.mark.parametrize(("degrees", "borderline"), [(57, False), (59, True), (61, True), (63, False)])
def test_borderline_within_two_degrees(degrees, borderline):
    assert verdict(held(10, inclination=degrees), "iso_11226.deep").borderline is borderline


def test_borderline_through_the_holding_time():
    # The limit is 150 s at 40 degrees, and 141 s at 42.
    found = [verdict(held(seconds, inclination=40), "iso_11226.holding_time") for seconds in (139, 143)]
    assert [own.borderline for own in found] == [False, True]


def test_one_sensor_never_gives_green_for_twist():
    analysis = rated(thorax_only(day(1, inclination=10)), 1)
    for rule in ("iso_11226.twist", "en_1005_4.twist", "traffic_light.rotation", "traffic_light.flexion"):
        found = verdict(analysis, rule)
        assert (found.level, found.outcome, found.value) == ("unknown", "not measured", None)
    for rule in ("ramp_ii.deep_or_twisted", "rula.trunk", "reba.trunk", "owas.back"):
        assert verdict(analysis, rule).lower_bound and verdict(analysis, rule).level != "green"
    assert analysis.whole.level == "unknown"
    assert analysis.score_stretches["lower_bound"].all()


def test_side_inclination_stands_in_without_a_pelvis_sensor():
    table = steps(hold(10, side_inclination=15), hold(60))
    assert verdict(rated(table), "iso_11226.side_bend").level == "green"
    found = verdict(rated(thorax_only(table)), "iso_11226.side_bend")
    assert found.level == "red" and "Read from side inclination" in found.evidence


def test_a_sensor_lost_for_a_while_gives_a_lower_bound():
    lost = hold(60, flexion=np.nan, lateral=np.nan, rotation=np.nan)
    clear, twisted = (
        verdict(rated(steps(hold(60, rotation=deg), lost)), "iso_11226.twist") for deg in (0, 30)
    )
    assert (clear.level, twisted.level) == ("unknown", "red")
    assert twisted.lower_bound and "50%" in clear.evidence


def test_upright_work_is_green_and_has_no_findings():
    analysis = rated(steps(hold(300, inclination=3)))
    assert (analysis.whole.level, analysis.headline.counted) == ("green", ())
    assert all(own.rule and own.source for own in analysis.verdicts)


def test_overlapping_tasks_count_in_each_with_a_warning():
    analysis = rated(steps(hold(600)), tasks=task_table((0, 300, "a"), (200, 600, "b")))
    assert [part.valid_s for part in (analysis.whole, *analysis.tasks)] == approx([600, 300, 400])
    assert [notice.code for notice in analysis.notices] == ["tasks_overlap"]
