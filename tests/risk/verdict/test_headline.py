"""Hard work is red and light work is not, by the dose."""

import numpy as np
import pytest

from tests.risk.timelines import curves, hold, rated, repeated, steps, task_table, thorax_only, verdict
from trunkml.risk.verdict.findings import worst_findings

HARD = {
    "stooping for a third of the time": [hold(40), hold(20, inclination=35)] * 10,
    "deep stoops": [hold(110), hold(10, inclination=75)] * 5,
    "quick deep bends": repeated(30, 600, inclination=70),
    "held twists": [hold(100), hold(20, rotation=-27)] * 5,
    "held side bends": [hold(100), hold(20, lateral=27)] * 5,
    "leaning far back without support": [hold(100), hold(20, inclination=-30)] * 5,
}
LIGHT = {
    "two flickers of twist": ([hold(10), hold(0.3, rotation=12)] * 2 + [hold(5)], "green"),
    "one deep hold in an hour": ([hold(1800), hold(8, inclination=80), hold(1800)], "green"),
    "a few seconds of a short trial": ([hold(10), hold(6, inclination=80), hold(10)], "yellow"),
    "an unconfirmed figure": ([hold(30), hold(30, rotation=15)] * 10, "yellow"),
    "a borderline angle": ([hold(30), hold(30, inclination=21)] * 10, "yellow"),
    "one long hold in a day": ([hold(3600), hold(200, inclination=50), hold(3600)], "yellow"),
}


def findings(analysis):
    return [finding.rating for finding in worst_findings(analysis.headline, analysis.verdicts)]


@pytest.mark.parametrize("work", HARD)
def test_hard_work_is_red_on_firm_grounds(work):
    analysis = rated(steps(*HARD[work], rate_hz=10), 10)
    first = findings(analysis)[0]
    assert analysis.whole.level == "red"
    assert (first.level, first.confirmed, first.borderline) == ("red", True, False)
    assert "needs changing" in analysis.headline.sentence


@pytest.mark.parametrize("work", LIGHT)
def test_light_or_unsure_work_is_not_red(work):
    parts, level = LIGHT[work]
    analysis = rated(steps(*parts, rate_hz=10), 10)
    assert analysis.whole.level == level
    assert "recommended" not in analysis.headline.sentence


def test_each_rule_keeps_its_own_verdict():
    analysis = rated(steps(hold(600), hold(8, inclination=80), hold(600)))
    assert (analysis.whole.level, verdict(analysis, "iso_11226.deep").level) == ("green", "red")
    assert "only briefly" in analysis.headline.sentence


def test_a_hard_task_decides_the_level_of_an_easy_day():
    table = steps(*[hold(20), hold(20, inclination=40)] * 5, hold(1800), rate_hz=10)
    analysis = rated(table, 10, tasks=task_table((0, 200, "lift"), (200, 2000, "desk")))
    assert verdict(analysis, "dose.bent").level == "green"
    assert (analysis.whole.level, findings(analysis)[0].task) == ("red", "lift")
    assert [task.level for task in analysis.tasks] == ["red", "green"]


def test_findings_are_the_worst_of_different_kinds():
    parts = [
        hold(100, inclination=80),
        hold(100),
        hold(50, rotation=27),
        hold(100),
        hold(30, lateral=15),
        hold(9),
    ]
    analysis = rated(steps(*parts))
    assert [own.topic for own in findings(analysis)][:2] == ["bend", "twist"]
    assert analysis.headline.sentence.endswith("beyond recommended limits for bending and twisting.")


def test_no_frequency_comes_from_a_short_recording():
    brief, sustained = (rated(steps(*repeated(count, 10 * count, rotation=15))) for count in (3, 18))
    assert [verdict(own, "en_1005_4.twist").outcome for own in (brief, sustained)] == [
        "conditional",
        "not acceptable",
    ]


def test_doubt_about_upright_makes_tilt_borderline_but_not_twist():
    table = steps(hold(60), hold(60, inclination=25, rotation=25))
    sure, unsure = (rated(table, doubt_deg=doubt_deg) for doubt_deg in (0, 6))
    assert [verdict(own, "dose.bent").borderline for own in (sure, unsure)] == [False, True]
    assert not verdict(unsure, "dose.twist").borderline


@pytest.mark.parametrize("seed", range(5))
def test_more_of_the_same_bending_never_improves_the_headline(seed):
    order, rng = ["unknown", "yellow", "red"], np.random.default_rng(seed)
    depth, period_s = rng.uniform(30, 90), rng.uniform(20, 90)
    levels = [
        rated(
            thorax_only(curves(600, 5, inclination=lambda t, s=share: depth * (t % period_s < s * period_s))),
            5,
        ).whole.level
        for share in (0.01, 0.08, 0.2, 0.6)
    ]
    assert levels == sorted(levels, key=order.index)
    assert levels[-1] == "red"
