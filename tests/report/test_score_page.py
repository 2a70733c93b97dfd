import base64
import json
import re

import numpy as np
import pytest

from tests.risk.timelines import (
    ASSESSMENT,
    GAP,
    PLAIN,
    hold,
    rated,
    reaches,
    steps,
    task_table,
    with_arm,
    worn,
)
from trunkml.report.pdf import print_pdf
from trunkml.report.timeline import MAX_BUCKETS, NO_ANGLE, timeline_data
from trunkml.risk.settings import RiskSettings
from trunkml.workflows.scoring.score import score

MARKUP = '</script><img src=x onerror=alert(1)><b>"{{ 7*7 }}'


def written(folder, table, sites=("pelvis", "thorax"), **options):
    return score(worn(table, sites), output=folder, angles=PLAIN, **options).report


@pytest.fixture(scope="module")
def shift(tmp_path_factory):
    """Eight hours at 10 Hz with the most lanes there can be, and one peak shorter than a bucket."""
    cycle = [
        hold(50),
        hold(6, flexion=65),
        hold(10),
        hold(6, rotation=25, flexion=25),
        hold(8, lateral=15),
        hold(20),
    ]
    table = steps(*cycle * 288, rate_hz=10)
    table["flexion_deg"] += np.sin(table["time_s"]) / 10
    table.loc[100_528:100_531, "flexion_deg"] = [76, 88, 88, 76]  # a lone sample would be bridged
    table.loc[200_000:203_000, "flexion_deg"] = np.nan
    tasks = task_table((0, 14_000, MARKUP), (14_000, 16_000, "break"), (16_000, 28_800, "packing"))
    risk = RiskSettings(exclude="break", assessment=ASSESSMENT)
    return written(tmp_path_factory.mktemp("shift"), table, tasks=tasks, risk=risk, model="default")


def shown(page):
    return page.locator("#shown").inner_text()


def test_a_shift_is_small_and_self_contained(shift):
    text = shift.read_text("utf-8")
    assert shift.stat().st_size < 5e6
    assert not re.search(r"https?://|<link(?! rel=\"icon\")|<script src", text)
    assert "compliant" not in text and "Based on ISO 11226" in text


def test_buckets_keep_single_samples_and_gaps():
    table = steps(
        hold(3000), hold(0.02, inclination=77), hold(0.02, inclination=-33), hold(600, **GAP), hold(9)
    )
    data = timeline_data(rated(table.drop(range(150_003, 180_000))), None, None)
    low, high = (np.frombuffer(base64.b64decode(data["lanes"][0][edge]), "<i2") for edge in ("low", "high"))
    assert len(high) <= MAX_BUCKETS
    assert (high.max(), low[low != NO_ANGLE].min()) == (770, -330)
    assert high.argmax() * data["bucket_s"] == pytest.approx(3000, abs=data["bucket_s"])
    assert (high == NO_ANGLE).sum() * data["bucket_s"] == pytest.approx(600, abs=2 * data["bucket_s"])


def test_the_first_screen_has_the_verdict_the_day_and_the_tasks(shift, open_page):
    page = open_page(shift)
    assert page.locator("#findings li").count() == 3 and page.locator("#quality .warnings li").count()
    for part in ("#verdict", "#glance", "#ranking"):
        box = page.locator(part).first.bounding_box()
        assert box["y"] + box["height"] < 800
    assert page.evaluate("document.documentElement.scrollWidth") <= 1280


def test_a_task_named_with_markup_stays_text(shift, open_page):
    page = open_page(shift)
    assert page.locator("img, b").count() == 0
    assert MARKUP in page.locator("#tasks").inner_text()
    assert MARKUP in page.locator("#chart text.name").all_text_contents()


def test_the_peak_is_drawn_when_zoomed_out(shift, open_page):
    page = open_page(shift)
    top = page.locator("[data-angle=Inclination]").evaluate_all(
        "all => Math.min(...all.map(p => p.getBBox().y))"
    )
    red = page.locator("#chart rect.band").nth(3).evaluate("r => [r.y.baseVal.value, r.height.baseVal.value]")
    assert 90 - 30 * (top - red[0]) / red[1] == pytest.approx(88, abs=0.3)  # the band runs from 90 down to 60


def test_zoom_by_button_drag_and_link(shift, open_page):
    page = open_page(shift)
    whole, outline = shown(page), page.locator(".signal").first.get_attribute("d")
    assert whole == "0:00:00 to 8:00:00"
    page.click("#zoom-in")
    assert shown(page) == "2:40:00 to 5:20:00" and page.locator(".signal").first.get_attribute("d") != outline
    page.click("#later")
    assert shown(page) == "4:00:00 to 6:40:00"
    page.click("#zoom-reset")
    assert shown(page) == whole

    page.locator("#chart").scroll_into_view_if_needed()
    lane = page.locator("#chart rect.band").nth(3).bounding_box()
    page.mouse.move(lane["x"] + lane["width"] * 0.27, lane["y"] + 5)
    page.mouse.down()
    page.mouse.move(lane["x"] + lane["width"] * 0.41, lane["y"] + 5)
    page.mouse.up()
    assert re.fullmatch(r"2:[01]\d:\d\d to 3:1\d:\d\d", shown(page))
    assert "Inclination:" in page.locator("#readout").inner_text()

    link = page.locator("#findings a.moment").first
    link.click()
    start, end = shown(page).split(" to ")
    assert start < link.inner_text() < end and page.locator("#chart .marked").count() == 1


def test_printing_keeps_the_timeline_and_fits_the_paper(shift, open_page):
    page = open_page(shift)
    page.emulate_media(media="print")
    page.set_viewport_size({"width": 688, "height": 1000})  # A4 less its margins
    assert page.locator("#chart").is_visible() and not page.locator("#zoom-in").is_visible()
    assert page.evaluate("document.documentElement.scrollWidth") <= 688


def test_one_sensor_says_what_was_not_measured(tmp_path, open_page):
    page = open_page(written(tmp_path, steps(hold(3), hold(2, flexion=12), hold(3)), ["thorax"]))
    assert "Not measured" in page.locator("#quality").inner_text()
    assert page.locator("#zones").inner_text().count("not measured") == 3
    assert "green" not in page.locator("#verdict").get_attribute("class")
    assert page.locator(".signal").count() == 2


@pytest.fixture(scope="module")
def full(tmp_path_factory):
    """A full first page: a job with a logo, a doubt, seven tasks, lifts, an arm and three changes."""
    folder = tmp_path_factory.mktemp("full")
    (folder / "logo.svg").write_text('<svg xmlns="http://www.w3.org/2000/svg" width="300" height="100"/>')
    job = dict.fromkeys(("name", "worker", "date", "assessor"), "<b>Picking") | {
        "notes": "A note. " * 25,
        "logo": "logo.svg",
    }
    lifting = {
        "load_kg": 20,
        "horizontal_cm": 45,
        "vertical_cm": 20,
        "travel_cm": 60,
        "coupling": "poor",
        "hours": 8,
    }
    (folder / "seen.json").write_text(
        json.dumps({"job": job, "tasks": {"task 1": {"lifting": lifting}, "gone": {}}})
    )
    table = steps(*[hold(10), hold(8, flexion=70), hold(6), hold(6, rotation=25)] * 7, rate_hz=10)
    recording = with_arm(worn(table), reaches(table["time_s"].to_numpy()))
    tasks = task_table(*((30 * n, 30 * n + 30, f"task {n}") for n in range(7)))
    return score(
        recording,
        output=folder,
        angles=PLAIN,
        tasks=tasks,
        risk=RiskSettings(assessment=folder / "seen.json"),
    ).report


def test_the_first_page_stands_alone_and_the_small_print_is_said_once(full, open_page):
    page = open_page(full)
    first, whole = page.locator("#summary").inner_text(), page.locator("body").text_content()
    assert page.locator("#changes li").count() == 3 and page.locator("#doubts").is_visible()
    assert (
        first.count("<b>Picking") == 3
        and page.locator(".logo").evaluate("image => image.naturalWidth") == 300
    )
    assert "Based on" not in first and whole.count("unconfirmed") == 1
    assert not re.search(r" --[a-z]", page.locator("main").inner_text())


def test_the_first_page_fits_one_sheet(full, open_page):
    page = open_page(full)
    page.emulate_media(media="print")
    page.set_viewport_size({"width": 688, "height": 1009})  # A4 less its margins
    box = page.locator("#summary").bounding_box()
    assert box["y"] + box["height"] < 1009


def test_a_phone_shows_every_column(full, open_page):
    page = open_page(full)
    page.set_viewport_size({"width": 360, "height": 740})
    page.evaluate("document.querySelectorAll('details').forEach(own => own.open = true)")
    assert page.evaluate("document.documentElement.scrollWidth") <= 360
    assert (
        page.evaluate(
            "Math.max(...[...document.querySelectorAll('td')].map(c => c.getBoundingClientRect().right))"
        )
        <= 360
    )
    assert page.locator("#zones td.number").first.get_attribute("data-label") == "Green"


def test_the_pdf_is_a4(full, browser, tmp_path):
    print_pdf(full, tmp_path / "report.pdf")
    sizes = re.findall(rb"/MediaBox \[0 0 (\d+)\S* (\d+)", (tmp_path / "report.pdf").read_bytes())
    assert set(sizes) == {(b"594", b"841")} and [file.name for file in tmp_path.iterdir()] == ["report.pdf"]
