"""Every `sh` and `python` block of the docs runs as written, page by page and in order.

A guide page starts in an empty folder, and any other page in a copy of `stock`. A block that is fenced with a
file name after its language, as in "toml plan.toml", is saved under that name for the blocks after it.
"""

import re
import shlex
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.spatial.transform import Rotation

import trunkml
from tests.io import layouts

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", ROOT / "models" / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]
FENCE = re.compile(r"^( *)```(.*)\n((?:.*\n)*?)\1``` *$", re.MULTILINE)
NOT_CODE = ("text", "toml", "csv", "json")
NOT_RUN = (
    "trunkml app",
    *("make", "pip", "pytest", "source", "dask"),
    *("python -m venv", "python -m experiments", "python -m benchmarks"),
)
NEEDS_A_CLUSTER = "--scheduler"
SHORT_SEARCH = ("--tune-trials", "2")  # a whole search would take most of a minute
RATE_HZ = 25
CLINICAL = {
    "walk": "gait",
    "rises": "sit-to-walk",
    "bed": "rolling",
    "bends": "range-of-motion",
    "reach": "shoulder-reach",
    **{name: f"shoulder-{name}" for name in ("flexion", "abduction", "rotation")},
}


def blocks(text):
    """The line, the words after the fence, and the contents of each fenced block."""
    for found in FENCE.finditer(text):
        body = re.sub(rf"^{found[1]}", "", found[3], flags=re.MULTILINE)
        yield text.count("\n", 0, found.start()) + 1, found[2].split(), body


def commands(body):
    for line in body.replace("\\\n", " ").splitlines():
        words = shlex.split(line, comments=True)
        skipped = re.match(rf"({'|'.join(NOT_RUN)})\b", line) or NEEDS_A_CLUSTER in words
        if words and not skipped:
            yield words


def run_page(text, name, cli):
    namespace = {"__name__": "__main__"}
    for line, (language, *file), body in blocks(text):
        if language == "python":
            exec(compile("\n" * line + body, name, "exec"), namespace)
        elif language == "sh":
            for program, *words in commands(body):
                assert program == "trunkml", f"{name}:{line}: {program} is neither run nor in NOT_RUN"
                result = cli(*words, *SHORT_SEARCH * ("--tune" in words))
                assert result.exit_code == 0, f"{name}:{line}: trunkml {shlex.join(words)}\n{result.output}"
        elif file:
            Path(*file).write_text(body, "utf-8")


def unknown_fences(text):
    return [line for line, words, _ in blocks(text) if not {*words[:1]} & {"sh", "python", *NOT_CODE}]


def save(table, path):
    path.parent.mkdir(exist_ok=True)
    table.to_csv(path, index=False, float_format="%.5f")


def one_sensor(table, site):
    return table.filter(regex=f"^(time_s|{site}_)").rename(columns=lambda name: name.removeprefix(f"{site}_"))


def stock_studies(folder):
    """study.csv with references, labelled.csv with labels, and model.json."""
    rows = []
    for person in (1, 2, 3):
        for kind in ("flexion", "free_standing"):
            trial = trunkml.simulate_trial(kind, person, duration_s=40, rate_hz=RATE_HZ)
            files = {"recording": f"data/{person}_{kind}.csv", "reference": f"data/{person}_{kind}_ref.csv"}
            save(trunkml.to_table(trial.recording), folder / files["recording"])
            save(trial.truth, folder / files["reference"])
            workplace = "store" if kind == "flexion" else "office"
            rows.append({"subject": f"sim{person}", "trial": kind, **files, "workplace": workplace})
    study = pd.DataFrame(rows)
    save(study, folder / "study.csv")
    save(study.drop(columns="reference").assign(labels=study["trial"]), folder / "labelled.csv")
    trunkml.train(folder / "study.csv", output=folder / "model.json")


def stock_shift(folder):
    """shift.csv with tasks.csv, and the same movement as other software exports it."""
    shift = trunkml.simulate_trial("shift", 4, duration_s=120, rate_hz=RATE_HZ)
    table = trunkml.to_table(shift.recording)
    save(table, folder / "shift.csv")
    save(shift.tasks, folder / "tasks.csv")
    for site, names in {"pelvis": ("a", "MT_00B42279"), "thorax": ("b", "MT_00B42268")}.items():
        sensor = shift.recording.sensors[site]
        rotation = Rotation.from_quat(sensor.quaternion, scalar_first=True)
        text = layouts.xsens_mt(layouts.Truth(shift.recording.time_s, rotation, sensor.gyr_rads), RATE_HZ)
        for path in (f"{names[0]}.txt", f"{names[1]}.txt", f"trial_folder/{names[1]}.txt"):
            layouts.write(folder / path, text)
    shutil.make_archive(folder / "export", "zip", folder / "trial_folder")
    layouts.write(folder / "take.mvnx", layouts.mvnx())
    thorax = shift.recording.sensors["thorax"]
    logger = {
        "Zeit": 1000 * shift.recording.time_s,
        **layouts.columns("q4,q1,q2,q3", thorax.quaternion),
        **layouts.columns("ax,ay,az", thorax.acc_ms2 / layouts.G),
        **layouts.columns("gx,gy,gz", np.degrees(thorax.gyr_rads)),
    }
    save(pd.DataFrame(logger), folder / "logger.csv")


def stock_clinical(folder):
    tables = {
        name: trunkml.to_table(trunkml.simulate_movement(movement, rate_hz=50).recording)
        for name, movement in CLINICAL.items()
    }
    tables["neutral"] = tables["reach"].query("time_s < 1.5")
    tables |= {site: one_sensor(tables["walk"], site) for site in ("s1", "t12", "c7")}
    for name, table in tables.items():
        save(table, folder / f"{name}.csv")


@pytest.fixture(scope="module")
def stock(tmp_path_factory):
    """Small simulated files, under the names that the docs use."""
    folder = tmp_path_factory.mktemp("stock")
    for fill in (stock_studies, stock_shift, stock_clinical):
        fill(folder)
    return folder


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.relative_to(ROOT).as_posix())
def test_the_snippets_run(page, cli, request, tmp_path, monkeypatch):
    text = page.read_text("utf-8")
    assert unknown_fences(text) == [], f"label these fences sh, python or one of {NOT_CODE}"
    folder = tmp_path / "reader"
    if page.parent.name == "guide" or not FENCE.search(text):
        folder.mkdir()
    else:
        shutil.copytree(request.getfixturevalue("stock"), folder)
    monkeypatch.chdir(folder)
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path.parent / "docs-cache"))  # the pages share their studies
    # Starting workers for --jobs takes longer than the snippets themselves.
    monkeypatch.setattr("joblib.effective_n_jobs", lambda jobs: 1)
    run_page(text, str(page), cli)


@pytest.mark.parametrize(
    ("block", "error"),
    [
        ("sh\ntrunkml inspect missing.csv", AssertionError),
        ("sh\nmakeshift", AssertionError),
        ("python\ntrunkml.score", NameError),
    ],
)
def test_a_broken_snippet_fails(block, error, cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(error):
        run_page(f"```{block}\n```\n", "page.md", cli)


def test_a_fence_needs_a_known_language():
    assert unknown_fences("```\na\n```\n\n```text\nb\n```\n\n```bash\nc\n```\n") == [1, 9]
