"""SFFS from per-subject means and scatter matrices, against mlxtend refitting on the rows."""

import sys

import numpy as np
import pandas as pd
from mlxtend.feature_selection import SequentialFeatureSelector
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.model_selection import LeaveOneGroupOut

from benchmarks.features import fastest
from benchmarks.processes import report
from trunkml.learning.lda import MahalanobisLDA
from trunkml.learning.selector import FloatingSelector

WINDOWS, COLUMNS, CHOSEN, SUBJECTS = 6000, 70, 8, 9


def main() -> None:
    rng = np.random.default_rng(0)
    classes, subjects = (rng.random(WINDOWS) < 0.3).astype(int), np.arange(WINDOWS) * SUBJECTS // WINDOWS
    rows = rng.normal(size=(WINDOWS, COLUMNS)) @ (
        np.eye(COLUMNS) + 0.15 * rng.normal(size=(COLUMNS, COLUMNS))
    )
    rows += (
        0.4 * np.outer(classes, rng.normal(size=COLUMNS))
        + 0.3 * rng.normal(size=(SUBJECTS, COLUMNS))[subjects]
    )
    folds = list(LeaveOneGroupOut().split(rows, classes, subjects))

    def with_mlxtend(estimator: object) -> tuple[float, tuple[int, ...]]:
        search = SequentialFeatureSelector(estimator, CHOSEN, floating=True, scoring="accuracy", cv=folds)
        return fastest(lambda: search.fit(rows, classes).k_feature_idx_, 1)

    selector = FloatingSelector(max_features=CHOSEN, tolerance=None)
    runs = {
        "mlxtend with scikit-learn's LDA": with_mlxtend(LinearDiscriminantAnalysis(priors=[0.5, 0.5])),
        "mlxtend with `MahalanobisLDA`": with_mlxtend(MahalanobisLDA()),
        "`FloatingSelector`": fastest(lambda: selector.fit(rows, classes, subjects).subsets_[-1], 5),
    }
    seconds, subsets = zip(*runs.values(), strict=True)
    if subsets[1] != subsets[2]:
        sys.exit(f"mlxtend chose {subsets[1]}, and the fast search {subsets[2]}.")
    table = {
        "method": list(runs),
        "seconds": seconds,
        "times as fast": [f"{seconds[0] / taken:.0f}" for taken in seconds],
        "columns chosen": [" ".join(map(str, subset)) for subset in subsets],
        "target": ["", "", "30 times as fast, with the same columns"],
    }
    report("selection", pd.DataFrame(table))


if __name__ == "__main__":
    main()
