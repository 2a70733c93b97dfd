"""Rebuild the activity network from harth and simulated work: python -m experiments.activity_network"""

import json
import warnings
from dataclasses import dataclass, replace
from functools import cache, partial

import numpy as np
import pandas as pd
from sklearn.exceptions import ConvergenceWarning
from sklearn.neural_network import MLPClassifier

from experiments.common import ROOT, real_data
from trunkml.activity import features
from trunkml.activity.decision import postures
from trunkml.activity.fittings import find_fittings
from trunkml.activity.names import CLASSES
from trunkml.activity.network import GROUPS, Network
from trunkml.activity.seconds import by_second
from trunkml.io.read import read_recording
from trunkml.io.study import read_study
from trunkml.kinematics.signals.timing import regularise
from trunkml.learning.examples import labels_at
from trunkml.recording import Recording
from trunkml.simulation.trials import simulate_trial

SAME_AS = {"shuffling": "standing", "stairs_up": "walking", "stairs_down": "walking", "stairs": "walking"}
# The groups of features that a recording may have.
KITS = (
    GROUPS,
    ("trunk", "back_posture"),
    ("trunk", "thigh", "thigh_posture"),
    ("trunk", "thigh"),
    ("trunk",),
)
# harth has little bent work, which would otherwise pass for cycling. No test simulates these people.
SIMULATED_PEOPLE = range(700, 712)


@dataclass(frozen=True, eq=False)
class Examples:
    groups: dict[str, np.ndarray]
    names: np.ndarray


def true_names(labels: pd.DataFrame | str, time_s: np.ndarray) -> np.ndarray:
    return labels_at(labels, time_s)["label"].replace(SAME_AS).to_numpy(object)


def examples_of(recording: Recording, labels: pd.DataFrame, leader: str) -> Examples:
    recording = regularise(recording)
    sensors = {site: by_second(sensor, recording.rate_hz) for site, sensor in recording.sensors.items()}
    rows = ((np.arange(len(sensors[leader].up)) + 0.5) * recording.rate_hz).astype(int)
    names = true_names(labels, recording.time_s.take(rows, mode="clip"))
    groups = postures(sensors, leader, find_fittings(sensors, names == "walking", np.empty(0, int)))
    groups["trunk"] = features.movement(sensors[leader])
    if "thigh_right" in sensors:
        groups["thigh"] = features.movement(sensors["thigh_right"])
    kept = np.isin(names, CLASSES) & sensors[leader].known
    return Examples({name: values[kept] for name, values in groups.items()}, names[kept])


@cache
def harth_examples() -> dict[str, Examples]:
    return {
        trial.subject: examples_of(read_recording(trial.recording), pd.read_csv(trial.labels), "pelvis")
        for trial in read_study(real_data() / "harth").trials
    }


@cache
def simulated_examples() -> list[Examples]:
    found = []
    for person in SIMULATED_PEOPLE:
        for kind, duration_s in (("shift", 600), ("free_standing", 60), ("free_walking", 60)):
            trial = simulate_trial(kind, person, duration_s=duration_s)
            labels = trial.activities.rename(columns={"activity": "label"})
            found += [examples_of(trial.recording, labels, site) for site in ("pelvis", "thorax")]
    return found


def _with_quiet_standing(rng: np.random.Generator, own: Examples) -> Examples:
    """People who are asked to stand still move as little as sitters do, which daily life seldom shows."""
    standing, sitting = (np.flatnonzero(own.names == name) for name in ("standing", "sitting"))
    quiet, moved = standing[rng.random(len(standing)) < 0.3], own.groups["trunk"].copy()
    if len(sitting):
        moved[quiet] = moved[rng.choice(sitting, len(quiet))]
    return replace(own, groups=own.groups | {"trunk": moved})


def train_network(left_out: tuple[str, ...] = ()) -> Network:
    people = [own for subject, own in harth_examples().items() if subject not in left_out]
    pooled = {name: np.vstack([own.groups[name] for own in people if name in own.groups]) for name in GROUPS}
    means = {name: np.nanmean(values, axis=0) for name, values in pooled.items()}
    blank = Network(means, {name: np.nanstd(values, axis=0) for name, values in pooled.items()}, [], [])
    rng, inputs, names = np.random.default_rng(0), [], []
    for own in (*map(partial(_with_quiet_standing, rng), people), *simulated_examples()):
        for kit in KITS:
            if set(kit) <= set(own.groups):
                taken = rng.random(len(own.names)) < 0.5
                inputs.append(blank.inputs({name: own.groups[name][taken] for name in kit}))
                names += [CLASSES.index(name) for name in own.names[taken]]
    rows = np.vstack(inputs)
    # Noise keeps it from leaning on what sets these few people apart.
    rows += 0.3 * rng.standard_normal(rows.shape, np.float32) * (rows != 0)
    learner = MLPClassifier((48, 24), alpha=0.05, batch_size=400, max_iter=12, random_state=0)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ConvergenceWarning)
        learner.fit(rows, names)
    return replace(blank, weights=learner.coefs_, biases=learner.intercepts_)


def main() -> None:
    def plain(values: np.ndarray) -> list:
        return values.astype(float).round(3).tolist()

    network = train_network()
    content = {
        "credit": "Trained on HARTH (Logacjov et al. 2021, MIT) and HAR70+ (Ustad et al. 2023, CC BY 4.0).",
        **{
            key: {name: plain(getattr(network, key)[name]) for name in GROUPS} for key in ("means", "spreads")
        },
        **{key: list(map(plain, getattr(network, key))) for key in ("weights", "biases")},
    }
    (ROOT / "trunkml" / "activity" / "network.json").write_text(
        json.dumps(content, separators=(",", ":")) + "\n"
    )


if __name__ == "__main__":
    main()
