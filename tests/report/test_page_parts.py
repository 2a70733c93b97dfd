import warnings
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest

from tests.risk.timelines import hold, rated, steps
from trunkml.report.cells import heading, table_columns
from trunkml.report.figures import new_figure, to_svg
from trunkml.report.score_figures import worst_bouts
from trunkml.wording import clock, duration, listed, percent


@pytest.mark.parametrize(
    ("seconds", "text"),
    [
        (0, "0 s"),
        (0.01, "<0.1 s"),
        (4.24, "4.2 s"),
        (59.97, "1 min"),
        (200, "3 min 20 s"),
        (3599.7, "1 h"),
        (None, "\N{EN DASH}"),
    ],
)
def test_durations(seconds, text):
    assert duration(seconds) == text


def test_shares_never_round_to_none_or_all():
    assert [percent(share) for share in (0, 1e-5, 0.034, 0.5, 0.999, 1)] == [
        "0%",
        "<0.1%",
        "3.4%",
        "50%",
        ">99%",
        "100%",
    ]


def test_clock_and_lists():
    assert (clock(3725.9), listed("abc"), listed("a")) == ("1:02:05", "a, b and c", "a")


def test_headings_carry_units():
    names = ["peak_deg", "speed_deg_s", "bends_per_min", "RMSE x"]
    assert list(map(heading, names)) == ["Peak (°)", "Speed (°/s)", "Bends (per min)", "RMSE x"]


def test_a_missing_value_is_a_dash():
    [column] = table_columns(pd.DataFrame({"a": [-0.001, np.nan]}), {"a": 2})
    assert (column.numeric, column.cells) == (True, ["0.00", "\N{EN DASH}"])


def test_text_in_a_figure_stays_text():
    label = r"$\frac{ <script>x</script> 作業 $"
    with warnings.catch_warnings(action="error"), new_figure() as figure:
        figure.subplots().set_title(label)
        svg = to_svg(figure, f'"{label}"')
    assert "<script>" not in svg and "<style" not in svg
    root = ElementTree.fromstring(str(svg).replace("xlink:", ""))
    assert label in [text.text for text in root.iter("text")]
    assert root.get("aria-label") == f'"{label}"'


def test_a_twist_within_a_long_stoop_is_a_worst_bout_of_its_own():
    stoop = [hold(50, inclination=40), hold(6, inclination=35, rotation=25), hold(50, inclination=40)]
    analysis = rated(steps(hold(9), *stoop, hold(9), hold(3, inclination=70, rotation=-15), hold(9)))
    shown = [(bout.title, round(bout.start_s)) for bout in worst_bouts(analysis)]
    assert sorted(shown) == [("Bent forward", 9), ("Bent forward", 124), ("Twisted left", 59)]
