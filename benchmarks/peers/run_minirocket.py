"""Run by benchmarks.labels where aeon is installed. Takes a file of windows, labels and folds."""

import json
import sys
import time

import numpy as np
from aeon.transformations.collection.convolution_based import MiniRocket
from sklearn.linear_model import RidgeClassifierCV
from sklearn.metrics import f1_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

stored = np.load(sys.argv[1])
X, y, folds = stored["X"], stored["y"], stored["folds"]
MiniRocket(84).fit_transform(X[:20])  # compiles, which is not timed
answers, start = np.empty_like(y), time.process_time()
for fold in np.unique(folds):
    model = make_pipeline(
        MiniRocket(2520, random_state=0), StandardScaler(), RidgeClassifierCV(np.logspace(-1, 4, 6))
    )
    answers[folds == fold] = model.fit(X[folds != fold], y[folds != fold]).predict(X[folds == fold])
scores = {
    "accuracy, %": 100 * np.mean(answers == y),
    "macro F1, %": 100 * f1_score(y, answers, average="macro"),
}
print(json.dumps(scores | {"CPU seconds": round(time.process_time() - start)}))
