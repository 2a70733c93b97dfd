import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import stats

from tests.risk.timelines import FIXTURES, PLAIN, hold, steps, task_table, worn
from trunkml.errors import InputError
from trunkml.recording import Study, Trial
from trunkml.workflows.scoring.change import before_after
from trunkml.workflows.scoring.overview import overview
from trunkml.workflows.scoring.score import score

RNG = np.random.default_rng(3)
# Seconds in a deep bend, in each 20 s. Only the first task changes.
BENT_S = {
    "before": np.append(RNG.integers(6, 14, 10), [4, 1, 2, 3, 3] * 2),
    "after": np.append(RNG.integers(1, 4, 10), [1, 2, 3, 4, 2] * 2),
}


def scored(folder, bent_s, sites=("pelvis", "thorax"), tasks=("<b>lifting", "NA")):
    table = steps(
        *(part for s in bent_s for part in (hold(3), hold(s, flexion=70), hold(17 - s))), rate_hz=10
    )
    listed = task_table((0, 200, tasks[0]), (200, 400, tasks[1]))
    return score(worn(table, sites), output=folder, angles=PLAIN, tasks=listed).report.parent


@pytest.fixture(scope="module")
def folders(tmp_path_factory):
    return [scored(tmp_path_factory.mktemp(name), bent_s) for name, bent_s in BENT_S.items()]


def welch_for_alike_blocks(*sides):
    moments = []
    for own in sides:
        apart = own - own.mean()
        likeness = max(np.correlate(apart, apart, "full")[len(own)] / np.sum(apart**2) + 1 / len(own), 0)
        count = max(len(own) * (1 - likeness) / (1 + likeness), 2)
        moments.append((own.var(ddof=1) / count, count - 1))
    variance = sum(own for own, _ in moments)
    freedom = variance**2 / sum(own**2 / free for own, free in moments)
    return stats.t.interval(0.95, freedom, sides[0].mean() - sides[1].mean(), variance**0.5)


def test_a_task_that_differs_by_its_spells_is_not_called_changed(tmp_path):
    spells = {"a": [9] * 5 + [13] * 5, "b": [6] * 5 + [10] * 5}
    assert stats.ttest_ind(*spells.values()).pvalue < 0.01
    table = before_after(*(scored(tmp_path / name, own + [2] * 10) for name, own in spells.items())).table
    assert (
        table.set_index(["measure", "task"]).loc[("red_percent", "<b>lifting"), "reading"]
        == "no clear difference"
    )


def test_the_change_leads_and_its_interval_is_that_of_the_blocks(folders, tmp_path):
    change = before_after(*folders, output=tmp_path)
    rows = change.table.set_index(["measure", "task"]).loc["red_percent"]
    before, after = (5 * bent_s for bent_s in BENT_S.values())
    for task, part in (("(all)", slice(None)), ("<b>lifting", slice(10)), ("NA", slice(10, None))):
        low, high = stats.ttest_ind(after[part], before[part], equal_var=False).confidence_interval()
        if task != "(all)":
            low, high = welch_for_alike_blocks(after[part], before[part])
        assert rows.loc[task, ["low", "high"]].tolist() == approx([low, high], abs=0.03 * (high - low))
    assert rows["reading"].tolist() == ["lower", "lower", "no clear difference"]
    assert change.headline.startswith(
        f"Time in a red zone fell from {before.mean():.0f}% to {after.mean():.0f}%"
    )
    assert "within this one person" in change.headline and change.table[["low", "high"]].notna().all().all()
    assert "<b>" not in change.report.read_text("utf-8") and len(pd.read_csv(tmp_path / "change.csv")) == len(
        change.table
    )


def test_a_recording_against_itself_shows_no_change(folders):
    change = before_after(folders[0], folders[0])
    assert not change.table["reading"].isin(["lower", "higher"]).any() and change.report is None


def test_what_is_not_comparable_is_left_out_and_said(folders, tmp_path):
    other = scored(tmp_path / "one", BENT_S["after"][:12], ["thorax"], ("<B>Lifting", "new"))
    change = before_after(folders[0], other, output=tmp_path)
    assert set(change.table["task"]) == {"(all)", "<b>lifting"}
    assert not change.table["measure"].isin(["red_percent", "rotation_red_percent"]).any()
    assert any("Twist was not measured" in warning for warning in change.warnings)
    assert "Only in “after”: new" in change.report.read_text("utf-8")


def test_a_short_recording_gets_no_interval(folders, tmp_path):
    table = before_after(folders[0], scored(tmp_path, [2, 2])).table
    assert set(table["reading"]) == {"too short to tell"} and table["low"].isna().all()


def test_folders_that_cannot_be_compared_are_named(folders, tmp_path):
    with pytest.raises(InputError, match=r"no summary\.json"):
        before_after(folders[0], tmp_path)
    shutil.copy(folders[0] / "summary.json", tmp_path)
    (tmp_path / "blocks.csv").write_text("part,valid_s\n0,3\n")
    with pytest.raises(InputError, match="different runs"):
        before_after(folders[0], tmp_path)


def test_blocks_of_format_1_still_open(folders, tmp_path):
    shutil.copy(folders[0] / "summary.json", tmp_path)
    shutil.copy(FIXTURES / "blocks_v1.csv", tmp_path / "blocks.csv")
    assert before_after(tmp_path, folders[1]).headline == before_after(*folders).headline


@pytest.mark.parametrize("people", [1, 2])
def test_a_batch_of_too_few_people_compares_within_each(folders, tmp_path, people):
    trials = [
        Trial(f"P{n}", name, Path(name), extra={"group": name}) for n in range(people) for name in BENT_S
    ]
    result = overview(Study(tuple(trials)), tmp_path, folders * people)
    within = result.comparison.query("design == 'within one person' and measure == 'red_percent'")
    assert len(within) == 3 * people and within["low"].notna().all()
    page = result.report.read_text("utf-8")
    assert "too few people" not in page and page.index("fell from") < page.index('id="verdict"')
    assert (result.comparison["reading"] == "too few people to tell").any() == (people > 1)
