"""The app in a browser, as a user goes through it."""

import io
import json
import random
import re
import wave
from itertools import groupby

import pandas as pd
import pytest

import trunkml
from tests.app.conftest import RATE_HZ, SERIALS
from tests.report.conftest import browser  # noqa: F401
from trunkml.learning.model_file import load_model

expect = pytest.importorskip("playwright.sync_api", reason="browser tests need playwright").expect
MARKUP = '<img src=x onerror=alert(1)><b>"'
PATIENCE_MS = 120_000


@pytest.fixture
def page(browser, app):  # noqa: F811
    """At a tablet's width. An error, a dialog or a request for another address fails the test."""
    context = browser.new_context(viewport={"width": 768, "height": 1024}, reduced_motion="reduce")
    context.set_default_timeout(PATIENCE_MS)
    expect.set_options(timeout=PATIENCE_MS)
    page, problems = context.new_page(), []
    page.on("console", lambda message: message.type == "error" and problems.append(message.text))
    page.on("pageerror", lambda error: problems.append(str(error)))
    page.on("dialog", lambda dialog: (problems.append(dialog.message), dialog.dismiss()))
    own = (app.address, "blob:", "data:")
    page.on("request", lambda request: request.url.startswith(own) or problems.append(request.url))
    yield page
    context.close()
    assert problems == []


def press(page, name, role="button"):
    """By keyboard, on a screen that fits the window."""
    page.get_by_role(role, name=name, exact=True).press("Enter")
    assert page.evaluate("document.documentElement.scrollWidth") <= 768


def choose(page, button, files):
    with page.expect_file_chooser() as chooser:
        press(page, button)
    chooser.value.set_files([{"name": name, "mimeType": "", "buffer": own} for name, own in files.items()])


def drag(page, start_s, end_s, duration_s=90):
    lane = page.locator("#chart rect.lane").first.bounding_box()
    x_start, x_end = (lane["x"] + lane["width"] * time_s / duration_s for time_s in (start_s, end_s))
    page.mouse.move(x_start, lane["y"] + 8)
    page.mouse.down()
    page.mouse.move(x_end, lane["y"] + 8)
    page.mouse.up()


def add_name(page, kind, name):
    page.get_by_label(f"New {kind}").fill(name)
    page.keyboard.press("Enter")


def saved(page, path):
    expect(page.locator("#saved")).to_have_text("Saved")
    return pd.read_csv(path).round().to_numpy().tolist()


def test_from_two_xsens_files_to_a_report(page, app, xsens, shift, run_shown):
    page.goto(app.address)
    choose(page, "Choose files", {name: text.encode() for name, text in xsens().items()})
    press(page, f"Choose sensor {SERIALS['thorax']}")
    press(page, f"Put sensor {SERIALS['thorax']} on: Upper back")
    expect(page.locator(".spot.taken")).to_have_count(1)
    page.get_by_label(f"Place of sensor {SERIALS['pelvis']}").select_option("pelvis")
    expect(page.locator(".spot.taken")).to_have_count(2)
    press(page, "Next: check the movement", "link")

    deepest = shift.truth.loc[shift.truth["inclination_deg"].idxmax()]
    lean = page.locator(".stage figcaption strong").first
    expect(lean).to_be_visible()
    drag(page, 1, 2.5)
    expect(page.get_by_text("which was given")).to_be_visible()
    assert app.trials()[0].neutral_s == pytest.approx((1, 2.5), abs=0.2)
    drag(page, deepest["time_s"], deepest["time_s"])
    expect(lean).to_contain_text("Leans forward")
    assert int(lean.inner_text().split()[-1][:-1]) == pytest.approx(deepest["inclination_deg"], abs=8)
    for words in ("Leans back", "Leans forward"):
        press(page, "Turn round the Upper back sensor")
        expect(lean).to_contain_text(words)
    press(page, "Next: mark the tasks", "link")

    add_name(page, "task", MARKUP)
    drag(page, 5, 50)
    add_name(page, "task", "break")
    drag(page, 40, 70)
    page.get_by_label("Rate break").uncheck()
    assert saved(page, app.folder / "tasks/MT_012005D6_000.csv") == [[5, 40, MARKUP], [40, 70, "break"]]
    assert page.locator("main img, main b").count() == 0
    press(page, "Next: assess", "link")

    page.get_by_label("Job", exact=True).fill("Packing line")
    press(page, MARKUP)
    page.get_by_label("Load, kg").first.fill("12")
    expect(page.locator(".trouble")).to_contain_text("No value for horizontal distance, height of the hands")
    page.reload()
    press(page, MARKUP)
    expect(page.get_by_label("Load, kg").first).to_have_value("12")
    lift = {"Horizontal distance, cm": 40, "Height of the hands": 30, "Travel": 60, "Time lifting": 2}
    for title, value in lift.items():
        page.get_by_label(title).fill(str(value))
    page.get_by_label("Grip").first.select_option("fair")
    expect(page.locator(".trouble")).to_be_empty()
    press(page, "Next: score", "link")

    press(page, "Score")
    report = page.frame_locator("iframe")
    expect(report.locator("#chart .signal").first).to_be_attached()
    expect(report.locator("body")).to_contain_text("Packing line")
    with page.expect_download() as download:
        press(page, "Save", "link")
    folder = app.folder / "reports/MT_012005D6_000"
    assert download.value.path().read_bytes() == (folder / "report.html").read_bytes()
    run_shown(app, page.locator(".command code").inner_text(), "again")
    summary = json.loads((folder / "summary.json").read_bytes())
    assert summary == json.loads((app.folder / "again/summary.json").read_bytes())
    assert summary["recording"]["sites"] == ["pelvis", "thorax"] and summary["lifts"]


def test_from_labelling_to_a_model(page, app):
    """The first recording is labelled by keys alone."""
    for person in (1, 2):
        recording = trunkml.simulate_trial("shift", person, duration_s=60, rate_hz=RATE_HZ).recording
        one_sensor = trunkml.to_table(recording).filter(regex="time_s|thorax_(q|acc)")  # quicker to train on
        app.add({f"p{person}.csv": one_sensor.to_csv(index=False, float_format="%.4f")})
    page.goto(app.address + "#label/p1")
    for name in ("first", "second"):
        add_name(page, "label", name)
    page.get_by_role("slider", name="Timeline").focus()
    for key in ("1", "m", *["Shift+ArrowRight"] * 10, "2", "End", "m"):
        page.keyboard.press(key)
    labels = app.folder / "labels/p1.csv"
    assert saved(page, labels) == [[0, 12, "first"], [12, 60, "second"]]
    for key in ("p", "Delete"):
        page.keyboard.press(key)
    assert saved(page, labels) == [[0, 12, "first"]]
    page.keyboard.press("Control+z")
    assert len(saved(page, labels)) == 2

    for key in ("p1", "p2"):
        page.locator("#recording").select_option(key)
        expect(page.get_by_text("2 marks" if key == "p1" else "0 marks")).to_be_visible()
        press(page, "Detected activities")
        assert "walking" in {row[2] for row in saved(page, app.folder / f"labels/{key}.csv")}
    press(page, "Next: train", "link")
    expect(page.get_by_text("With one person")).to_be_visible()
    page.get_by_label("Person in p2").fill("P02")
    page.keyboard.press("Tab")
    expect(page.get_by_text("2 recordings of 2 people")).to_be_visible()
    press(page, "Train")
    expect(page.frame_locator("iframe").locator("body")).to_contain_text("P02")
    assert "walking" in load_model(app.folder / "classifier/model.json").classes


def test_a_video_plays_in_step_and_stays_in_the_browser(page, app, table):
    sound = io.BytesIO()  # which a video element plays as it does a film
    with wave.open(sound, "wb") as writer:
        writer.setparams((1, 1, 8000, 0, "NONE", ""))
        writer.writeframes(bytes([128]) * 8000 * 20)
    app.add({"shift.csv": table})
    page.goto(app.address + "#check/shift")
    sent = []
    page.on("request", lambda request: sent.append(len(request.post_data_buffer or b"")))
    choose(page, "Load a video", {"film.wav": sound.getvalue()})
    page.get_by_label("Starts at").fill("30")
    page.keyboard.press("Tab")
    expect(page.get_by_text("No video at this moment")).to_be_visible()

    def lead_s():
        both = "[document.querySelector('.chart').ariaValueNow, document.querySelector('video').currentTime]"
        timeline_s, video_s = page.evaluate(both)
        return float(timeline_s) - video_s

    drag(page, 35, 35)
    expect(page.get_by_text("No video at this moment")).to_be_hidden()
    assert lead_s() == pytest.approx(30, abs=0.15)
    page.keyboard.press("Space")
    expect(page.locator(".clock")).to_have_text(re.compile(r"0:00:(3[6-9]|4)"))
    assert not page.locator("video").evaluate("video => video.paused")
    page.keyboard.press("Space")
    assert lead_s() == pytest.approx(30, abs=0.5)
    assert max(sent) < 200 and app.trials()[0].extra["video_offset_s"] == "30"


def test_marks_cover_what_was_last_painted_and_undo_goes_back(page, app):
    generator, seconds = random.Random(0), [None] * 40
    strokes = [(*generator.sample(range(41), 2), generator.choice("abc")) for _ in range(60)]
    page.goto(app.address)
    forward, back = page.evaluate(
        """async (strokes) => {
          const marking = (await import("./static/marking.js")).createMarking([], [], [], () => {});
          const after = (step) => strokes.map((stroke) => (step(...stroke), marking.marks));
          return [after(marking.paint), after(marking.undo)];
        }""",
        strokes,
    )
    assert back[::-1] == [[], *forward[:-1]]
    for (*edges, name), marks in zip(strokes, forward, strict=True):
        seconds[min(edges) : max(edges)] = [name] * abs(edges[1] - edges[0])
        runs = [(name, list(run)) for name, run in groupby(range(40), seconds.__getitem__) if name]
        assert marks == [{"start_s": run[0], "end_s": run[-1] + 1, "name": name} for name, run in runs]


def test_the_warning_to_act_on_comes_first_and_its_button_reverses_the_sign(page, app):
    recording = trunkml.simulate_trial("flexion", 4, rate_hz=RATE_HZ).recording
    table = trunkml.to_table(recording).filter(regex="time|acc|gyr")
    table[table.filter(like="thorax_acc").columns] *= -1
    app.add({"reversed.csv": table.drop(range(len(table) - 60, len(table) - 30)).to_csv(index=False)})
    page.goto(app.address)
    press(page, "Next: check the movement", "link")
    expect(page.locator(".warnings li").last).to_contain_text("Data is missing")
    assert "Reverse its sign" in page.locator(".warnings li").first.inner_text()
    press(page, "Reverse its sign")
    expect(page.get_by_role("button", name="Restore its sign")).to_be_visible()
    assert app.trials()[0].reverse_acc == ("thorax",)
    assert "faces another way" not in page.inner_text("aside")
