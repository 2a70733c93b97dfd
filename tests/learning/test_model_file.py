import json
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from sklearn.datasets import make_classification
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.ensemble import GradientBoostingClassifier
from sklearn.linear_model import LogisticRegression

from tests.learning.studies import simulated
from trunkml.errors import InputError
from trunkml.features.windows import window_postures
from trunkml.kinematics.angles import trunk_angles
from trunkml.kinematics.pipeline import calibrate
from trunkml.learning.discriminant import softmax
from trunkml.learning.export import as_predictor
from trunkml.learning.lda import MahalanobisLDA
from trunkml.learning.model_file import load_model
from trunkml.learning.predictors import Foreign
from trunkml.settings import POSTURES, AngleSettings

FIXTURE = Path(__file__).parent / "fixtures" / "model_v1.json"


@pytest.fixture(scope="module")
def motion():
    return calibrate(simulated("free_standing", 0).recording)


def test_version_1_opens_and_means_what_it_meant(motion):
    model = load_model(FIXTURE)
    expected = window_postures(trunk_angles(motion), motion.rate_hz, model.thresholds)
    assert expected[list(POSTURES)].any().all()
    pd.testing.assert_frame_equal(model.predict(motion)[list(expected)], expected)


@pytest.mark.parametrize("classes", [2, 4])
@pytest.mark.parametrize(
    "estimator",
    [
        MahalanobisLDA(0.1),
        MahalanobisLDA(per_class_covariance=True),
        LinearDiscriminantAnalysis(),
        LogisticRegression(),
        GradientBoostingClassifier(n_estimators=8, max_depth=4, min_samples_leaf=25, random_state=0),
    ],
)
def test_plain_arrays_predict_as_the_estimator_does(estimator, classes):
    X, y = make_classification(400, 6, n_informative=6, n_redundant=0, n_classes=classes, random_state=0)
    predictor = as_predictor(estimator.fit(X[:200], y[:200]))
    assert not isinstance(predictor, Foreign)
    np.testing.assert_allclose(softmax(predictor.scores(X)), estimator.predict_proba(X), atol=1e-9)


def test_smoothing_removes_flicker_but_stops_at_gaps():
    model = load_model(FIXTURE)
    model = replace(model, decisions=model.decisions[:1], smooth_s=0.2)
    margins = np.array([[-1, -1, 1, -1, -1, 1, -1, -1, np.nan, 1]]).T
    decided = model.decide(["flexion_margin__centre"], margins, np.array([0] * 5 + [1] + [2] * 4))
    np.testing.assert_array_equal(decided["flexion"], [0, 0, 0, 0, 0, 1, 0, 0, np.nan, 1])
    assert decided["lateral"].isna().all()


def test_other_preparation_is_noticed(motion):
    model = load_model(FIXTURE)
    assert model.notices(motion, AngleSettings(neutral_s=(0, 1))) == ()
    (notice,) = model.notices(motion, AngleSettings(refine=False))
    assert "trained with refine set to True" in str(notice)


def test_scoring_imports_no_scikit_learn():
    code = (
        "import sys; from trunkml.learning.model_file import load_model;"
        "from trunkml.simulation.trials import simulate_trial;"
        "from trunkml.kinematics.pipeline import calibrate;"
        "load_model('default').predict(calibrate(simulate_trial(duration_s=6).recording));"
        "sys.exit('sklearn' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0


def test_the_shipped_model_is_from_simulation_alone():
    model = load_model("default")
    assert model.training["simulated"] is True
    assert model.classes == POSTURES


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "not JSON"),
        (FIXTURE.read_bytes()[:400], "line .* not JSON"),
        (b"\x80\x04\x95\xff", "not JSON"),
        (b"[" * 100_000, "not JSON"),
        (b"[1]", "not a trunkml model"),
        (b'{"format_version": 1, "zones": {}}', "not a trunkml model"),
        (b'{"format_version": 3}', "newer .* Upgrade"),
        (FIXTURE.read_bytes().replace(b"[[0], [5]]", b"[[0], [NaN]]"), "not all numbers"),
        (FIXTURE.read_bytes().replace(b"[[0], [5]]", b"[[0, 1], [5, 1]]"), "wrong shape"),
        (FIXTURE.read_bytes().replace(b"[[0, 0, 0]]", b"[[0, 1, 0]]"), "out of range"),
        (FIXTURE.read_bytes().replace(b'"centre"', b'"os.system"'), "not a built-in feature"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_unusable_files_are_refused(tmp_path, content, message):
    (path := tmp_path / "bad.json").write_bytes(content)
    with pytest.raises(InputError, match=rf"bad\.json.*{message}"):
        load_model(path)


def places(value, path=()):
    if isinstance(value, dict | list):
        for key in value if isinstance(value, dict) else range(len(value)):
            yield (*path, key)
            yield from places(value[key], (*path, key))


def test_damage_anywhere_is_refused_or_harmless(tmp_path):
    motion, refused = calibrate(simulated("free_standing", 0, duration_s=5).recording), 0
    for *parents, key in places(json.loads(FIXTURE.read_text())):
        for damage in ("delete", None, "text", -1, [], {}):
            holder = content = json.loads(FIXTURE.read_text())
            for parent in parents:
                holder = holder[parent]
            holder.pop(key) if damage == "delete" else holder.__setitem__(key, damage)
            (tmp_path / "model.json").write_text(json.dumps(content))
            try:
                probabilities = load_model(tmp_path / "model.json").predict(motion).filter(like="probability")
            except InputError:
                refused += 1
            else:
                assert np.isfinite(probabilities).all(axis=None)
    assert refused > 500
