import optuna
import pytest

from tests.learning.studies import example_sets, posture_study
from trunkml.errors import InputError
from trunkml.learning import tuning
from trunkml.learning.settings import TrainSettings, TuneSettings
from trunkml.learning.tuning import search_space, tuned

POOR = TrainSettings(postures=["rotation"], channels=["gyroscopes"], features=["rms"], max_features=2)


@pytest.fixture(scope="module")
def problem():
    return example_sets(posture_study(2), POOR, search_space)


@pytest.fixture
def tried(monkeypatch):
    """Every recipe that is scored, by a quick stand-in for cross-validation."""
    recipes = []

    def score(sets, recipe):
        recipes.append(recipe)
        return len(recipe.features.channels) - recipe.features.window_s - recipe.shrinkage

    monkeypatch.setattr(tuning, "_score", score)
    return recipes


def test_the_search_finds_channels_that_tell(problem):
    best, trials = tuned(*problem, TuneSettings(trials=4))
    assert trials == 4
    assert {"margins", "angles", "relative_quaternion"} & set(best.features.channels)


def test_an_interrupted_search_resumes_as_if_unbroken(problem, tried, tmp_path, monkeypatch):
    whole = tuned(*problem, TuneSettings(trials=12))
    unbroken, score, file = tried.copy(), tuning._score, tmp_path / "new folder" / "a?b#%20.sqlite"
    assert unbroken[0] == problem[1]
    tried.clear()

    def interrupted_at(count):
        def stop(sets, recipe):
            if len(tried) == count:
                raise KeyboardInterrupt
            return score(sets, recipe)

        monkeypatch.setattr(tuning, "_score", stop)
        return tuned(*problem, TuneSettings(trials=12), file)

    for count in (0, 9):
        with pytest.raises(KeyboardInterrupt):
            interrupted_at(count)
    assert interrupted_at(None) == whole
    assert tried == unbroken
    assert file.is_file()


def test_other_data_starts_another_search_in_the_same_file(problem, tried, tmp_path):
    sets, recipe = problem
    fewer = {key: examples.rows(examples.windows["time_s"].to_numpy() < 50) for key, examples in sets.items()}
    for data in (sets, fewer, sets):
        tuned(data, recipe, TuneSettings(trials=2), tmp_path / "search.db")
    assert len(tried) == 4
    assert len(optuna.get_all_study_names(f"sqlite:///{tmp_path / 'search.db'}")) == 2


def test_the_time_budget_ends_the_search(problem, tried):
    assert tuned(*problem, TuneSettings(seconds=0)) == (problem[1], 1)


def test_a_file_that_is_no_database_is_refused_and_kept(problem, tmp_path):
    (file := tmp_path / "notes.txt").write_text("mine" * 100)
    with pytest.raises(InputError, match="cannot be used as a tuning file"):
        tuned(*problem, TuneSettings(trials=1), file)
    assert file.read_text() == "mine" * 100
