import logging
from pathlib import Path

import pandas as pd
import pytest

from tests.learning.studies import labelled_study, posture_study
from trunkml.errors import InputError
from trunkml.learning.comparison import TABLES
from trunkml.learning.plan import read_plan, varied
from trunkml.learning.settings import TrainSettings
from trunkml.workflows.simulate import simulate
from trunkml.workflows.training import trial_examples
from trunkml.workflows.training.compare import OUTPUT_FILES, compare
from trunkml.workflows.training.evaluate import evaluate

PLAN = Path(__file__).parents[2] / "learning" / "fixtures" / "plan_v1.toml"
QUICK = TrainSettings(postures="rotation", max_features=2)


@pytest.fixture(scope="module")
def comparison(tmp_path_factory):
    return compare(posture_study(), PLAN, output=tmp_path_factory.mktemp("comparison"))


def test_plan_version_1_opens():
    plan = read_plan(PLAN)
    assert list(plan) == [
        "baseline",
        "features rms,logvar; window 0.4",
        "features mean; window 0.4",
        "strict",
    ]
    assert plan["baseline"] == QUICK
    assert (plan["strict"].thresholds.rotation_deg, plan["strict"].thresholds.lateral_deg) == (15, 10)


def test_each_variant_scores_as_it_does_alone(comparison):
    for name, settings in read_plan(PLAN).items():
        rows = comparison.pooled[comparison.pooled["variant"] == name].drop(columns="variant")
        pd.testing.assert_frame_equal(rows.reset_index(drop=True), evaluate(posture_study(), settings).pooled)


def test_differences_are_paired_and_only_between_equal_questions(comparison):
    accuracy = comparison.pooled.set_index(["variant", "method"])["accuracy"]
    rows = comparison.differences.query("metric == 'accuracy'").set_index(["variant", "against"])
    name = "features mean; window 0.4"
    difference, low, high = rows.loc[(name, "baseline"), ["difference", "low", "high"]]
    assert difference == pytest.approx(accuracy[name, "model"] - accuracy["baseline", "model"])
    assert low <= difference <= high
    assert list(rows.loc["strict"].index) == ["angles"]


def test_the_page_and_tables_are_written(comparison):
    assert {file.name for file in comparison.report.parent.iterdir()} == set(OUTPUT_FILES)
    page = comparison.report.read_text("utf-8")
    assert comparison.chosen["share"].between(1 / 3, 1).all()
    assert all(text in page for text in ("Paired differences", "SFFS curve", comparison.chosen["feature"][0]))


def test_workers_give_identical_results(comparison):
    other = compare(posture_study(), PLAN, jobs=2)
    for table in TABLES:
        pd.testing.assert_frame_equal(getattr(other, table), getattr(comparison, table), check_exact=True)


def test_a_cluster_gives_identical_results_and_its_lack_of_workers_is_said(comparison, caplog, monkeypatch):
    distributed = pytest.importorskip("distributed")
    cluster = distributed.LocalCluster(
        host="127.0.0.1",
        protocol="tcp://",
        n_workers=0,
        processes=False,
        threads_per_worker=1,
        dashboard_address=None,
        scheduler_kwargs={"dashboard_address": "127.0.0.1:0", "dashboard": False},
        silence_logs=50,
    )

    def start_a_worker(record):
        cluster.scale(1)
        return True

    monkeypatch.setattr(logging.getLogger("trunkml"), "filters", [start_a_worker])
    with cluster:
        other = compare(posture_study(), PLAN, scheduler=cluster.scheduler_address)
    assert "no workers yet" in caplog.text
    for table in TABLES:
        pd.testing.assert_frame_equal(getattr(other, table), getattr(comparison, table), check_exact=True)


def test_users_text_stays_text(tmp_path):
    plan = {"<i>all</i>": TrainSettings(max_features=1), "=one $x$": TrainSettings(selection="none")}
    page = compare(labelled_study(2), plan, output=tmp_path).report.read_text("utf-8")
    assert "&lt;i&gt;all" in page
    assert "<i>all" not in page
    assert ",=twists" not in (tmp_path / "pooled.csv").read_text()


def test_features_are_cached_by_content_and_settings(tmp_path, monkeypatch):
    study, loaded = simulate(tmp_path / "study", people=2, trials=["free_standing"]), []
    load = trial_examples.trial_settings
    monkeypatch.setattr(
        trial_examples, "trial_settings", lambda *given: loaded.append(given[0].subject) or load(*given)
    )

    def run(window_s=0.4):
        loaded.clear()
        return compare(study, QUICK, vary={"window": [window_s]}, cache=tmp_path / "cache").pooled

    first = run()
    assert loaded == ["sim01", "sim02"]
    study = study.parent.rename(tmp_path / "moved")
    assert run().equals(first)
    assert loaded == []
    reference = pd.read_csv(study / "sim02_free_standing_ref.csv")
    reference.assign(rotation_deg=2 * reference["rotation_deg"]).to_csv(study / "sim02_free_standing_ref.csv")
    assert not run().equals(first)
    assert loaded == ["sim02"]
    run(window_s=0.6)
    assert loaded == ["sim01", "sim02"]


def test_an_unusable_cache_is_a_warning():
    found = compare(posture_study(2), QUICK, vary={"smooth": [1]}, cache=PLAN)
    assert any("not cached" in warning for warning in found.warnings)


def test_one_at_a_time_or_every_combination():
    vary = {"window": [0.5, 1.0], "sites": ["thorax"]}
    assert list(varied(QUICK, vary, False)) == ["window 0.5", "window 1", "sites thorax"]
    assert list(varied(QUICK, vary, True)) == ["window 0.5; sites thorax", "window 1; sites thorax"]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("[vary", "not valid TOML"),
        ("window = [1]", "window: no such entry"),
        ("format_version = 2", "upgrade"),
        ("[vary]\nwindow = 1", r"\[vary\]: .* list"),
        ("[vary]\nwindows = [1]", "the setting is 'windows'"),
        ("[vary]\nwindow = ['long']", "the window in seconds is 'long'"),
        ("[baseline]\nthreshold = {twist = 3}", "threshold is"),
        ("[baseline]\nfeatures = 3", "features is 3"),
        ("variants = 1", "Give a table"),
        ("[variants.baseline]", "another variant has this name"),
    ],
)
def test_bad_plans_are_refused(tmp_path, text, message):
    (tmp_path / "plan.toml").write_text(text)
    with pytest.raises(InputError, match=rf"plan\.toml.*{message}"):
        read_plan(tmp_path / "plan.toml")


def test_an_untrainable_variant_is_named_and_nothing_is_written(tmp_path):
    with pytest.raises(InputError, match="variant 'threshold 90': the class rotation never occurs"):
        compare(posture_study(), QUICK, vary={"threshold": [90]}, output=tmp_path / "out")
    assert not list(tmp_path.iterdir())
