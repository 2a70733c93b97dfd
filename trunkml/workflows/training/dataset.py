"""A study as X, y and groups, for classifiers of the user's own."""

from dataclasses import replace

import numpy as np
import pandas as pd

from trunkml.arrays import FloatArray
from trunkml.errors import InputError
from trunkml.features.kernel import split_column
from trunkml.io.settings import ReadSettings
from trunkml.learning.examples import layout
from trunkml.learning.settings import LABEL, TrainSettings
from trunkml.settings import AngleSettings
from trunkml.workflows.training.study_examples import StudySource, Workers, open_study, study_examples

RAW_CHANNELS = ("accelerometers", "gyroscopes")


def dataset(
    study: StudySource,
    settings: TrainSettings = TrainSettings(),
    *,
    raw: bool = False,
    read: ReadSettings = ReadSettings(),
    angles: AngleSettings = AngleSettings(),
    jobs: int = 1,
) -> tuple[pd.DataFrame | FloatArray, pd.Series | pd.DataFrame, pd.Series]:
    """X, y and groups for the windows whose class is known. Nothing in them is fitted to the study.

    X: the features that `train` would use; with `raw`, an array of windows, channels and samples, by default
        of the accelerometers and gyroscopes.
    y: the labels, or a column of 0 and 1 per posture. Its index gives each window's subject, trial and
        time_s, and its `attrs` hold the `channels` and the `warnings`.
    groups: each window's subject, for scikit-learn's GroupKFold.
    """
    labelled = open_study(study, settings.target, read, angles)
    recipe = settings.recipe(labelled.target, angles.convention, angles.pairs)
    features = recipe.features
    if raw:
        features = replace(features, channels=tuple(settings.channels or RAW_CHANNELS), features=("samples",))
    sets, warnings = study_examples(labelled, [features], Workers(jobs))
    examples = sets[layout(features)].narrowed(features)
    if not examples.columns:
        raise InputError("not every recording gives these channels", "Choose others.", labelled.study.path)
    truth = examples.truth[list(recipe.decisions)]
    known = truth.notna().all(axis=1).to_numpy() & np.isfinite(examples.values.sum(axis=1))
    if not known.any():
        remedy = "Check the times of the labels or references, and that these give every posture asked for."
        raise InputError("no window has a known class", remedy, labelled.study.path)
    index = pd.MultiIndex.from_frame(examples.windows.loc[known, ["subject", "trial", "time_s"]])
    truth = truth[known].set_axis(index)
    y = truth[LABEL] if labelled.target == "labels" else truth.astype(int)
    channels = list(dict.fromkeys(split_column(column)[0] for column in examples.columns))
    y.attrs = {"channels": channels, "warnings": list(warnings)}
    values, groups = examples.values[known], index.to_frame()["subject"]
    if raw:
        return values.reshape(len(values), len(channels), -1), y, groups
    return pd.DataFrame(values, index, list(examples.columns), copy=False), y, groups
