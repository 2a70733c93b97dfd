import base64
import re
import shutil
import subprocess

import pytest

from tests.risk.timelines import PLAIN, hold, steps, task_table, worn
from trunkml.errors import InputError, Notice
from trunkml.io.outputs import write_table
from trunkml.io.recording_table import to_table
from trunkml.report import pdf
from trunkml.report.cells import with_code, without_flags
from trunkml.report.score_page import _without_advice
from trunkml.risk.settings import RiskSettings
from trunkml.workflows.scoring.score import score

SHORT = worn(steps(hold(5), hold(3, flexion=70)))


@pytest.fixture
def no_browser(monkeypatch):
    monkeypatch.delenv(pdf.CHOSEN_BY, raising=False)
    monkeypatch.setattr(pdf, "_places", lambda: iter(["no-such-browser"]))


def test_without_a_browser_the_report_is_written_and_the_error_is_clear(no_browser, cli, tmp_path):
    write_table(to_table(SHORT), tmp_path / "short.csv")
    result = cli("score", tmp_path / "short.csv", "-o", tmp_path / "out", "--pdf")
    assert result.exit_code == 1 and "Chrome, Edge or Chromium" in result.stderr
    assert (tmp_path / "out/report.html").exists() and not (tmp_path / "out/report.pdf").exists()


def test_a_printed_pdf_does_not_outlive_its_report(monkeypatch, tmp_path):
    monkeypatch.setattr(
        "trunkml.workflows.scoring.score.print_pdf", lambda page, file: file.write_text("old")
    )
    score(SHORT, angles=PLAIN, output=tmp_path, pdf=True)
    score(SHORT, angles=PLAIN, output=tmp_path)
    assert not (tmp_path / "report.pdf").exists()


@pytest.mark.parametrize(("content", "message"), [(None, "no such logo"), (b"BM", "no PNG, JPEG or SVG")])
def test_a_bad_logo_stops_the_work_before_it_starts(tmp_path, content, message):
    (seen := tmp_path / "seen.toml").write_text('job.logo = "logo.png"')
    if content:
        (tmp_path / "logo.png").write_bytes(content)
    with pytest.raises(InputError, match=message):
        score(SHORT, output=tmp_path / "out", risk=RiskSettings(assessment=seen))
    assert not (tmp_path / "out").exists()


def test_the_logo_travels_in_the_page_without_its_folder(tmp_path):
    (tmp_path / "Jane").mkdir()
    (tmp_path / "Jane/logo.png").write_bytes(b"\x89PNG...")
    (seen := tmp_path / "seen.toml").write_text(
        '[job]\nlogo = "Jane/logo.png"\nworker = 7\ndate = 2026-03-02'
    )
    result = score(SHORT, angles=PLAIN, output=tmp_path / "out", risk=RiskSettings(assessment=seen))
    assert (result.summary.job.worker, result.summary.job.date) == ("7", "2026-03-02")
    assert base64.b64encode(b"\x89PNG...") in result.report.read_bytes()
    assert not [file for file in (tmp_path / "out").iterdir() if b"Jane" in file.read_bytes()]


@pytest.mark.parametrize("option", ["rules", "assessment"])
@pytest.mark.parametrize("text", ["", "format_version = 1\n# [job]\n"])
def test_an_empty_settings_file_gets_a_warning(tmp_path, option, text):
    (empty := tmp_path / "empty.toml").write_text(text)
    [warning] = score(SHORT, angles=PLAIN, risk=RiskSettings(**{option: empty})).summary.warnings
    assert f"{option} file empty.toml is empty" in warning.message


def test_the_first_page_leaves_out_which_option_to_give():
    notice = Notice("swapped", "they are 1.5 apart; if so, give --sensor a=b. Or --forward a=x")
    assert _without_advice(notice).message == "they are 1.5 apart"


def test_a_page_shows_no_flags_and_no_backticks():
    text = without_flags("give --forward thorax=+z, or give a --neutral. Then --sensor-up a=x.")
    assert not re.search(r"--|a the", text) and "“forward thorax=+z”," in text and text.endswith("a=x”.")
    assert with_code("`trunkml score` <b>") == "<code>trunkml score</code> &lt;b&gt;"


def test_a_batch_prints_every_page_and_names_each_worker(monkeypatch, cli, tmp_path):
    write_table(to_table(SHORT), tmp_path / "short.csv")
    (study := tmp_path / "study.csv").write_text(
        "subject,recording,group\nP1,short.csv,old\nP1,short.csv,new\n"
    )
    (seen := tmp_path / "seen.toml").write_text('[job]\nworker = "anyone"')
    for module in ("score", "batch"):
        monkeypatch.setattr(
            f"trunkml.workflows.scoring.{module}.print_pdf", lambda page, file: file.write_text("pdf")
        )
    monkeypatch.setattr("trunkml.workflows.scoring.batch.find_browser", lambda: None)
    words = ("batch", study, "-o", tmp_path / "out", "--assessment", seen)
    assert "within P1 alone" in cli(*words, "--pdf").stdout
    assert len(list(tmp_path.rglob("report.pdf"))) == 3
    assert all('"worker": "P1"' in file.read_text() for file in tmp_path.glob("out/*/summary.json"))
    assert cli(*words).exit_code == 0 and not list(tmp_path.rglob("report.pdf"))


def test_a_batch_without_a_browser_stops_before_any_work(no_browser, cli, tmp_path):
    write_table(to_table(SHORT), tmp_path / "short.csv")
    result = cli("batch", tmp_path, "-o", tmp_path / "out", "--pdf")
    assert "Chrome, Edge or Chromium" in result.stderr and not (tmp_path / "out").exists()


def test_a_crowded_report_fits_a_phone_and_its_first_sheet(open_page, tmp_path):
    (seen := tmp_path / "seen.toml").write_text(
        f'[job]\nname = "{"A job " * 20}"\nnotes = "{"A note. " * 250}"'
    )
    tasks = task_table(*((n, n + 1, f"Task {n} {'with a long name ' * 6}") for n in range(8)))
    report = score(
        SHORT, angles=PLAIN, output=tmp_path / "out", tasks=tasks, risk=RiskSettings(assessment=seen)
    ).report
    page = open_page(report)
    assert "What the assessor supplied" not in page.inner_text("#method")
    for width in (768, 360):
        page.set_viewport_size({"width": width, "height": 800})
        page.wait_for_function("() => chart.viewBox.baseVal.width <= innerWidth")
        assert page.evaluate("document.documentElement.scrollWidth") <= width
        heights = page.eval_on_selector_all(".tiles dd", "all => all.map(own => own.offsetHeight)")
        assert max(heights) < 30
    if not shutil.which("pdftotext"):
        pytest.skip("reading the PDF needs pdftotext")
    page.pdf(path=tmp_path / "report.pdf", prefer_css_page_size=True)
    sheets = subprocess.check_output(["pdftotext", tmp_path / "report.pdf", "-"], encoding="utf-8").split(
        "\f"
    )
    assert "Each gain is this recording rated again" in sheets[0]
    assert "Made with trunkml" in sheets[-2] and "Method" in sheets[-2]
