import shlex
import subprocess
import sys
import time

import numpy as np
import pandas as pd
import pytest

import trunkml
from tests.live import wearer as mocks
from trunkml.live.angles import LiveAngles
from trunkml.live.settings import SourceSettings
from trunkml.workflows.live import LiveSettings, make_report, open_session

KEYS = [(0, 0, 0, 0), (3, 0, 0, 0), (4, 22, 0, 0), (10, 22, 0, 0), (11, 0, 0, 0), (16, 0, 0, 0)]
QUICKLY = ("--speed", 0, "--no-page")


@pytest.fixture(scope="module")
def worn(tmp_path_factory):
    path = tmp_path_factory.mktemp("worn") / "worn.csv"
    trunkml.to_table(mocks.wearer(KEYS, rate_hz=25, noise=1)).to_csv(path, index=False)
    return path


def scripted(settings, script):
    """Runs a session on a made-up clock, and asks for each action at its time."""
    with open_session(settings) as session:
        for tenth in range(0, 170, 2):
            for asked in script.get(tenth / 10, ()):
                session.ask(*asked)
            session.step(tenth / 10)
            session.write(tenth / 10)
        session.run(lambda view: None)
    return session


def test_a_replay_writes_what_was_shown_and_never_overwrites(cli, worn, tmp_path):
    result = cli(
        "live", "--replay", worn, *QUICKLY, "--neutral", "0:2", "--target", "flexion", "-o", tmp_path
    )
    assert result.exit_code == 0 and result.stdout.count("\a") == 2
    cues = pd.read_csv(tmp_path / "cues.csv")
    assert cues[["cue", "angle", "set_deg"]].values.tolist() == [
        ["reached", "flexion", 20],
        ["held", "flexion", 20],
    ]
    assert cues.time_s.tolist() == pytest.approx([3.84, 8.84])
    pd.testing.assert_frame_equal(
        pd.read_csv(tmp_path / "recording.csv"), pd.read_csv(worn), atol=1e-6, check_dtype=False
    )
    shown = pd.read_csv(tmp_path / "angles.csv")
    fed = LiveAngles(angles=trunkml.AngleSettings(neutral_s=(0, 2))).feed(trunkml.read_recording(worn))
    pd.testing.assert_frame_equal(shown, fed[shown.columns], atol=1e-3)
    assert pd.read_csv(tmp_path / "postures.csv").flexion.tolist()[1:] == [0, 1, 0]
    assert (
        cli(
            *shlex.split(result.stdout.rpartition("trunkml score")[2].replace("\\", "/").join(["score", ""]))
        ).exit_code
        == 0
    )

    before = {path: path.read_bytes() for path in tmp_path.glob("*.csv")}
    assert cli("live", "--simulate", "--duration", 8, *QUICKLY, "-o", tmp_path).exit_code == 0
    assert before == {path: path.read_bytes() for path in tmp_path.glob("*.csv")}
    assert pd.read_csv(tmp_path / "take-2" / "recording.csv").time_s.max() == 8
    assert pd.read_csv(tmp_path / "take-2" / "cues.csv").cue[0] == "warning"


def test_labels_marked_live_are_trained_on_and_the_model_runs_live(worn, tmp_path):
    script = {
        0: [("label", "upright")],
        3.0: [("label", "")],
        4.2: [("label", "bent"), ("marker", "=1+1")],
        10.0: [("label", "")],
        11.2: [("label", "upright")],
    }
    for subject in "AB":
        scripted(
            LiveSettings(source=SourceSettings(replay=(str(worn),)), output=tmp_path, subject=subject), script
        )
    labels = pd.read_csv(tmp_path / "take-2" / "labels.csv")
    assert labels.label.tolist() == ["upright", "bent", "upright"]
    np.testing.assert_allclose(labels[["start_s", "end_s"]], [[0, 2.8], [4, 9.8], [11, 15.96]], atol=0.05)
    assert "marker,'=1+1" in (tmp_path / "events.csv").read_text()
    assert trunkml.read_study(tmp_path / "study.csv").subjects == ("A", "B")
    settings = trunkml.TrainSettings(classifier="ridge", features=("mean",))
    model = trunkml.PostureClassifier(settings, cross_validate=False).fit(tmp_path / "study.csv")
    table = LiveAngles(model=model).feed(trunkml.read_recording(worn))
    assert set(table.query("7 < time_s < 10").label) == {"bent"}
    assert set(table.query("time_s > 14").label) == {"upright"}


def test_a_take_after_the_neutral_pose_is_scored_with_that_pose(worn, tmp_path):
    """The take holds only the bend, in which scoring would find no upright."""
    settings = LiveSettings(source=SourceSettings(replay=(str(worn),)), output=tmp_path, record=False)
    (take,) = scripted(settings, {0.4: [("neutral",)], 4.4: [("record",)], 10.0: [("pause",)]}).takes
    assert (take.first_s, take.last_s) == pytest.approx((4.24, 9.8), abs=0.05)
    scored = pd.read_csv(make_report(take, settings).with_name("angles.csv"))
    assert scored.inclination_deg.median() == pytest.approx(22, abs=0.5)


def test_a_study_of_another_kind_is_left_alone(worn, tmp_path):
    (tmp_path / "study.csv").write_text("subject,recording\nx,y.csv\n")
    session = scripted(
        LiveSettings(source=SourceSettings(replay=(str(worn),)), output=tmp_path), {0: [("label", "a")]}
    )
    assert (tmp_path / "study.csv").read_text() == "subject,recording\nx,y.csv\n"
    assert "left as it is" in session.warnings()[0] and (tmp_path / "labels.csv").exists()


def test_lines_on_standard_input_are_on_disk_before_a_kill(tmp_path):
    (tmp_path / "mapping.toml").write_text(mocks.MAPPING)
    lines, path = mocks.arduino_lines(mocks.wearer()), tmp_path / "out" / "recording.csv"
    words = ("live", "--lines", "-", "--mapping", tmp_path / "mapping.toml", "--no-page", "-o", path.parent)
    with subprocess.Popen(
        [sys.executable, "-m", "trunkml", *words], stdin=subprocess.PIPE, stdout=subprocess.DEVNULL
    ) as process:
        process.stdin.write(b"".join(lines))
        process.stdin.flush()
        deadline_s = time.perf_counter() + 60
        while (
            process.poll() is None
            and time.perf_counter() < deadline_s
            and not (path.exists() and path.read_bytes().count(b"\n") > len(lines))
        ):
            time.sleep(0.1)
        process.kill()
    table = trunkml.angles(path, angles=trunkml.AngleSettings(neutral_s=(0, 1), refine=False)).table
    np.testing.assert_allclose(table.iloc[:, 1:4], mocks.true_angles(mocks.wearer().time_s), atol=0.1)


@pytest.mark.parametrize(
    ("words", "said"),
    [
        ("", "no source"),
        ("--simulate --mvn udp:9763", "cannot be mixed"),
        ("--ximu3 COM3", "thorax=COM3"),
        ("--lines -", "--mapping"),
        ("--simulate --target flexion=a", "flexion=20,60"),
        ("--replay WORN --trigger -", "a trigger cannot"),
        ("--replay WORN --neutral 20:21", "not in the recording"),
        ("--replay WORN --no-record", "nothing could start"),
        ("--sensor-logger thorax=", "address"),
    ],
)
def test_mistakes_are_named_before_anything_is_written(cli, worn, tmp_path, words, said):
    result = cli(
        "live",
        *(worn if word == "WORN" else word for word in words.split()),
        "--no-page",
        "-o",
        tmp_path / "out",
    )
    assert result.exit_code and said in " ".join(result.stderr.split())
    assert not (tmp_path / "out").exists()


def test_a_cue_that_could_never_sound_is_refused(cli, worn, tmp_path):
    pd.read_csv(worn).filter(regex="time|thorax").to_csv(tmp_path / "one.csv", index=False)
    result = cli(
        "live", "--replay", tmp_path / "one.csv", *QUICKLY, "--target", "thesis", "-o", tmp_path / "out"
    )
    assert result.exit_code == 1 and "cannot measure" in result.stderr
