"""A model's answers on held-out windows, beside the truth and the two yardsticks."""

import numpy as np
import pandas as pd

from trunkml.learning.examples import Examples
from trunkml.learning.model import PROBABILITY, YES_NO, Model
from trunkml.learning.settings import LABEL, Recipe

METHODS = ("model", "angles", "majority", "lda")


def _words(values: pd.Series, name: str) -> np.ndarray:
    return (values if name == LABEL else values.map(dict(enumerate(YES_NO)))).to_numpy(object)


def held_out_predictions(
    model: Model, recipe: Recipe, trained: Examples, tested: Examples, lda: Model | None = None
) -> pd.DataFrame:
    """A row per tested window and decision whose truth is known, with a column for each of METHODS.

    Where training showed one class only, the model can but answer that class. `lda` is the plain
    LDA beside a model of another kind.
    """
    learnt = {decision.name for decision in model.decisions}
    if learnt:
        table = tested.columns, tested.values, tested.windows["stretch"].to_numpy()
        answers, beside = model.decide(*table), lda.decide(*table) if lda and lda.decisions else None
    parts = []
    for name in recipe.decisions:
        seen = pd.Series(_words(trained.truth[name], name)).mode()
        if seen.empty:
            continue
        part = tested.windows[["subject", "trial", "time_s"]].assign(
            **{"class": name},
            truth=_words(tested.truth[name], name),
            model=seen[0],
            angles=_words(tested.by_angles[name], name) if name in tested.by_angles else None,
            majority=seen[0],
            probability=np.nan,
            moving=tested.windows["moving"],
        )
        if name in learnt:
            shares = answers.iloc[:, 1:].max(axis=1) if name == LABEL else answers[PROBABILITY + name]
            part = part.assign(model=_words(answers[name], name), probability=shares.to_numpy())
            if beside is not None and name in beside:
                part["lda"] = _words(beside[name], name)
        parts.append(part.dropna(subset=["truth", "model"]))
    return pd.concat(parts, ignore_index=True) if parts else pd.DataFrame()
