"""The page in a browser, while the test plays a device on a loopback port."""

import shutil
import threading
import time

import pandas as pd
import pytest
from playwright.sync_api import expect, sync_playwright

import trunkml
from tests.live import wearer as mocks
from tests.live.test_links import free, send
from trunkml.app.live.page import LivePage
from trunkml.app.server import serving
from trunkml.live.settings import CueSettings, SourceSettings
from trunkml.workflows.live import LiveSettings, open_session

KEYS = [(0, 0, 0, 0), (2.5, 0, 0, 0), (3, 0, -15, 0), (4, 0, -15, 0), (4.5, 22, 0, 0), (60, 22, 0, 0)]
COUNT_TONES = """
window.tones = [];
const start = OscillatorNode.prototype.start;
OscillatorNode.prototype.start = function (when) {
  tones.push(this.frequency.value);
  start.call(this, when);
};
"""


@pytest.mark.skipif(not shutil.which("chromium"), reason="needs chromium")
def test_gauges_move_a_cue_sounds_and_stopping_offers_the_report(tmp_path):
    (tmp_path / "mapping.toml").write_text(mocks.MAPPING)
    address, lines = free("udp"), mocks.arduino_lines(mocks.wearer(KEYS, rate_hz=20))
    settings = LiveSettings(
        source=SourceSettings(lines=(("", address),)),
        output=tmp_path,
        read=trunkml.ReadSettings(mapping=tmp_path / "mapping.toml"),
        cues=CueSettings(targets={"flexion": (20,)}, hold_s=100),
    )
    sent = 0

    def play(until_s, check):
        """Jump to a time, then keep the stream alive for as long as the check takes."""
        nonlocal sent
        send(address, lines[sent : round(20 * until_s)])
        sent, deadline_s = max(sent, round(20 * until_s)), time.perf_counter() + 20
        while not check():
            assert time.perf_counter() < deadline_s, page.inner_text("body")
            send(address, lines[sent : sent + 1])
            sent += 1
            time.sleep(0.1)

    with open_session(settings) as session, sync_playwright() as playwright:
        live = LivePage(session, settings)
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        page, errors = browser.new_page(viewport={"width": 800, "height": 560}), []
        page.on("pageerror", lambda error: errors.append(error))
        page.on("console", lambda message: errors.append(message.text) if message.type == "error" else None)
        page.add_init_script(COUNT_TONES)
        runner = threading.Thread(target=session.run, args=[live.show], daemon=True)
        with serving(live.routes) as url:
            runner.start()
            page.goto(url)
            expect(page.locator("#banner")).to_have_text("The pelvis sensor has sent nothing yet")
            page.click("#sound")
            page.fill("#text", "<b>lift</b>")
            page.keyboard.press("Enter")
            expect(page.locator("#labels button")).to_have_text("<b>lift</b>")

            play(1, lambda: page.inner_text("#flexion .value") == "0°")
            upright = page.inner_html("#side")
            play(
                3, lambda: page.inner_text("#lateral .value") + page.inner_text("#lateral .side") == "15°left"
            )
            play(4.5, lambda: page.inner_text("#banner") == "Reached: flexion 20°")
            play(
                4.5,
                lambda: page.inner_text("#flexion .value") == "22°" and page.inner_html("#side") != upright,
            )
            assert page.evaluate("tones").count(880) == 1

            page.keyboard.press("m")
            expect(page.locator("#banner")).to_have_text("The pelvis sensor is silent")
            expect(page.locator("#flexion .value")).to_have_text("\N{EN DASH}")
            page.click("#stop")
            page.click("text=Make the full report")
            expect(page.locator("#takes a")).to_be_visible(timeout=60_000)
            report = page.request.get(url + page.get_attribute("#takes a", "href")).text()
            assert "&lt;b&gt;lift" in report and errors == []
            browser.close()
            live.close()
    assert "marker" in pd.read_csv(tmp_path / "events.csv").event.tolist()
