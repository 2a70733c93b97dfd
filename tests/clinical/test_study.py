import json

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from tests.clinical.edits import between, only
from trunkml.clinical.shared.study import across_people, comparisons, least_corrected_p, pairing_doubts
from trunkml.errors import InputError
from trunkml.io.recording_table import to_table
from trunkml.simulation.clinical.trials import simulate_movement
from trunkml.workflows.clinical_study import STUDY_FILES, clinical_study, is_study


def save(recording, path):
    to_table(recording).to_csv(path, index=False, float_format="%.4f")
    return path.name


@pytest.fixture(scope="module")
def walks(tmp_path_factory):
    folder, rows = tmp_path_factory.mktemp("walks"), []
    for number in range(3):
        walk = between(only(simulate_movement("gait", number, rate_hz=25).recording, "s1"), 0, 12)
        rows.append(
            (f"p{number // 2}", save(walk, folder / f"{number}#.csv"), ("before", "<b>after")[number % 2])
        )
    rows += [("p1", "missing.csv", "<B>After"), ("p2", save(between(walk, 0, 2), folder / "still.csv"), "")]
    pd.DataFrame(rows, columns=["subject", "recording", "Visit"]).to_csv(folder / "study.csv", index=False)
    return folder


def test_the_command_writes_one_table_and_page_and_lists_what_failed(cli, walks, tmp_path):
    done = cli("gait", walks, "-o", tmp_path, "--json")
    assert done.exit_code == 1
    assert "error: missing: missing.csv: no such file" in done.stderr
    assert json.loads(done.stdout)["factors"] == ["visit"]
    assert {path.name for path in tmp_path.iterdir()} == {*STUDY_FILES, "0#", "1#", "2#", "still"}
    table = pd.read_csv(tmp_path / "summary.csv")
    assert list(table["status"]) == [*["analysed"] * 3, "failed", "no movement"]
    own = json.loads((tmp_path / "1#/summary.json").read_text())
    assert table["cadence_per_min"][1] == pytest.approx(own["cadence_per_min"])
    compared = pd.read_csv(tmp_path / "comparison.csv").query("measure == 'cadence_per_min'").iloc[0]
    assert compared["difference"] == pytest.approx(table["cadence_per_min"].diff()[1], abs=1e-4)
    page = (tmp_path / "report.html").read_text("utf-8")
    assert (
        page.count("<svg") == 2 and 'href="1%23/report.html"' in page and "Side: right against left" in page
    )
    assert "<b>" not in page and str(walks) not in page


def test_workers_give_the_same_table(walks):
    alone, shared = (clinical_study("gait", walks, jobs=jobs) for jobs in (1, 2))
    pd.testing.assert_frame_equal(alone.table, shared.table)


def test_mistakes_stop_before_any_work(cli, walks, tmp_path):
    assert not is_study([str(walks / "0#.csv")]) and not is_study([str(tmp_path)])
    assert "needs a study" in cli("gait", walks / "0#.csv", "-o", tmp_path, "--group-by", "visit").stderr
    assert "Choose from trial, visit" in cli("gait", walks, "-o", tmp_path, "--group-by", "sex").stderr
    assert "reference column" in cli("rolling", walks, "-o", tmp_path, "--reference", "a.csv").stderr
    assert not list(tmp_path.iterdir())
    (tmp_path / "summary.csv").write_text(f"subject,recording\np,{walks / '0#.csv'}\n")
    with pytest.raises(InputError, match="overwrite an input"):
        clinical_study("gait", tmp_path / "summary.csv", output=tmp_path)


def test_a_row_names_its_own_arm(tmp_path):
    rows = [
        (
            "p",
            str(
                tmp_path
                / save(
                    simulate_movement("shoulder-reach", side=side, rate_hz=25).recording,
                    tmp_path / f"{side}.csv",
                )
            ),
            side[0].upper(),
        )
        for side in ("left", "right")
    ]
    study = clinical_study("shoulder", pd.DataFrame(rows, columns=["subject", "recording", "side"]))
    assert list(study.table["side"]) == ["left", "right"]
    assert set(study.comparison["by"]) == {"side"}


def test_each_factor_is_compared_within_the_others():
    index = pd.MultiIndex.from_product([range(10), ["pre", "post"]], names=["subject", "visit"])
    table = pd.DataFrame(
        np.random.default_rng(0).normal(size=(20, 3)), index, ["x", "left_y", "right_y"]
    ).reset_index()
    table["group"] = np.where(table["subject"] < 5, "a", "b")
    p = comparisons(table, ["group", "visit"], ["x"]).set_index(["by", "within"])["p"]
    cells = dict(iter(table.groupby(["group", "visit"])))
    assert len(p) == 8
    assert p["group", "post"] == stats.mannwhitneyu(cells["a", "post"]["x"], cells["b", "post"]["x"]).pvalue
    assert p["visit", "b"] == stats.wilcoxon(cells["b", "pre"]["x"], cells["b", "post"]["x"]).pvalue
    assert (
        p["side", "a, pre"]
        == stats.wilcoxon(cells["a", "pre"]["left_y"], cells["a", "pre"]["right_y"]).pvalue
    )


def test_each_person_counts_once_in_the_mean_curve():
    curves = [pd.DataFrame({"curve": ["x"], "cycle_percent": 0, "mean": value}) for value in (1.0, 3.0, 8.0)]
    mean = across_people(curves, pd.Series(["a", "a", "b"]), pd.Series(["all"] * 3)).iloc[0]
    assert [mean["mean"], mean["sd"], mean["people"]] == pytest.approx([5, np.std([2, 8], ddof=1), 2])


def test_names_that_pair_groups_or_leave_people_out_are_warned_of():
    table = pd.DataFrame({"subject": list("1122"), "group": list("abab"), "visit": list("xyxx")})
    groups, visits = pairing_doubts(table, ["group", "visit"])
    assert "2 subjects of the same name" in groups and "leave out 1 subject with only one visit" in visits
    assert not list(pairing_doubts(table.assign(subject=list("1234")), ["group", "visit"]))


def test_a_paired_difference_is_the_median_change():
    table = pd.DataFrame({"subject": list("abc") * 2, "visit": list("111222"), "x": [0.0, 10, 20, 1, 2, 21]})
    assert comparisons(table, ["visit"], ["x"])["difference"].item() == 1
    assert comparisons(table.assign(subject=list("abcdef")), ["visit"], ["x"])["difference"].item() == -8


@pytest.mark.parametrize("subjects", ["abcdabcd", "abcdefgh"])
def test_the_least_p_is_that_of_a_difference_in_everyone(subjects):
    table = pd.DataFrame({"subject": list(subjects), "visit": list("11112222"), "x": np.arange(8.0) ** 2})
    tests = comparisons(table.assign(y=[0.0, 1, 5, 9, 3, 0.5, 7, 5.5]), ["visit"], ["x", "y"])
    assert least_corrected_p(tests, 2) == pytest.approx(tests["p_holm"].min())
