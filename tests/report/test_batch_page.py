from pathlib import Path

import pandas as pd
import pytest
from pytest import approx

from tests.risk.timelines import PLAIN, hold, steps, worn
from trunkml.errors import InputError
from trunkml.recording import Study, Trial
from trunkml.workflows.scoring.overview import check_groups, overview
from trunkml.workflows.scoring.score import score

BEFORE, AFTER = "=before", "<b>after</b> $x_$"


@pytest.fixture(scope="module")
def batch(tmp_path_factory):
    """Three people who bend deeply for 10, 11 and 12 of 50 s before, and for 2 s after; and one failure."""
    folder, trials, results = tmp_path_factory.mktemp("batch"), [], []
    for group in (BEFORE, AFTER):
        for person in range(3):
            bent_s, name = 10 + person if group == BEFORE else 2, f"#{len(trials)} a"
            table = steps(hold(10), hold(bent_s, flexion=70), hold(40 - bent_s))
            results.append(score(worn(table), output=folder / name, angles=PLAIN).report.parent)
            trials.append(
                Trial(f"00{person}", name, Path(f"{name}.csv"), extra={"Group": group, "level": "x"})
            )
    lost = Path("/home/Jane Doe/lost.csv")
    trials.append(Trial("009", "lost", lost, extra={"Group": AFTER, "level": "x"}))
    return Study(tuple(trials)), folder, [*results, str(InputError("no such file", "Check the path.", lost))]


def test_one_table_holds_every_recording_and_failure(batch):
    result = overview(*batch)
    table = pd.read_csv(batch[1] / "summary.csv", dtype={"subject": str})
    assert table["status"].tolist() == ["ok"] * 6 + ["failed"]
    assert table["inclination_red_s"][:6].tolist() == approx([10, 11, 12, 2, 2, 2])
    assert table.loc[0, ["subject", "Group", "study_level", "level"]].tolist() == [
        "000",
        "'=before",
        "x",
        "red",
    ]
    assert table["cause"][6] == "lost.csv: no such file. Check the path."
    assert result.brief["level"].iloc[-1] == "failed"


def test_a_group_column_is_compared_unasked(batch):
    row = overview(*batch).comparison.set_index("measure").loc["inclination_red_percent"]
    assert (row["baseline"], row["design"], row["reading"]) == (BEFORE, "same people", "lower")
    assert (row["baseline_mean"], row["difference"]) == approx((22, -18))


def test_the_comparison_leads_with_its_result(batch):
    result = overview(*batch)
    assert result.headline.startswith(f"Time in a red zone is lower in “{AFTER}”: 4.0%, against 22%")
    page = result.report.read_text("utf-8")
    assert page.index("in the same 3 people") < page.index('id="verdict"')


def test_the_page_lists_failures_keeps_text_and_links_to_reports(batch, open_page):
    page = open_page(overview(*batch).report)
    assert "no such file" in page.locator("#failed").inner_text()
    assert page.locator("b").count() == 0 and AFTER in page.locator("svg.plot text").all_text_contents()
    assert (
        page.locator("#recordings a").first.evaluate("a => a.href") == (batch[2][2] / "report.html").as_uri()
    )


def test_a_run_without_groups_leaves_no_stale_comparison(batch):
    study, folder, results = batch
    overview(*batch)
    result = overview(study, folder, ["broken"] * len(results))
    assert result.comparison is None and not (folder / "comparison.csv").exists()
    assert "No recording could be scored" in result.report.read_text("utf-8")


def test_a_column_that_cannot_group_is_refused(batch):
    assert check_groups(batch[0], "GROUP") == "Group"
    with pytest.raises(InputError, match="Did you mean 'Group'"):
        check_groups(batch[0], "grup")
    with pytest.raises(InputError, match="fewer than two groups"):
        check_groups(batch[0], "level")
