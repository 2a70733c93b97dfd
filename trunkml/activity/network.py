"""The small neural network that tells sitting, standing, walking, running and cycling apart."""

import json
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache
from importlib.resources import files

import numpy as np

from trunkml.activity.seconds import RATE_HZ
from trunkml.arrays import FloatArray, finite_rows
from trunkml.cores import each

GROUPS = ("trunk", "back_posture", "thigh", "thigh_posture")
# Movement unlike any in training counts as no more than unusual.
LARGEST_SCORE = 3.0
_SECONDS_AT_ONCE = 2048  # so that the layers stay in the processor's cache


@dataclass(frozen=True, eq=False)
class Network:
    """Each group of features is standardised and followed by a 1, or is all zeros where it is missing."""

    means: Mapping[str, FloatArray]
    spreads: Mapping[str, FloatArray]
    weights: list[FloatArray]
    biases: list[FloatArray]

    def inputs(self, groups: Mapping[str, FloatArray]) -> FloatArray:
        """`groups` has a row per second, and NaN or no entry for what is missing."""
        edges = np.cumsum([0, *(len(self.means[name]) + 1 for name in GROUPS)])
        inputs = np.zeros((len(groups["trunk"]), edges[-1]), dtype=np.float32)
        for name, first, stop in zip(GROUPS, edges, edges[1:], strict=False):
            if name in groups:
                scores = (groups[name] - self.means[name]) / self.spreads[name]
                inputs[:, first : stop - 1], inputs[:, stop - 1] = (
                    scores.clip(-LARGEST_SCORE, LARGEST_SCORE),
                    1,
                )
                inputs[~finite_rows(groups[name][:, :1]), first:stop] = 0
        return inputs

    def probabilities(self, groups: Mapping[str, FloatArray]) -> FloatArray:
        """A column for each of CLASSES."""
        seconds = len(groups["trunk"])
        parts = [
            {name: values[first : first + _SECONDS_AT_ONCE] for name, values in groups.items()}
            for first in range(0, max(seconds, 1), _SECONDS_AT_ONCE)
        ]
        return np.vstack(each(self._probabilities, parts, seconds * RATE_HZ))

    def _probabilities(self, groups: Mapping[str, FloatArray]) -> FloatArray:
        values = self.inputs(groups)
        for weights, biases in zip(self.weights[:-1], self.biases, strict=False):
            values = np.maximum(values @ weights + biases, 0)
        scores = values @ self.weights[-1] + self.biases[-1]
        odds = np.exp(scores - scores.max(axis=1, keepdims=True))
        return odds / odds.sum(axis=1, keepdims=True)


@cache
def shipped_network() -> Network:
    stored = json.loads(files("trunkml.activity").joinpath("network.json").read_text("utf-8"))
    means, spreads = ({name: np.array(stored[key][name]) for name in GROUPS} for key in ("means", "spreads"))
    weights, biases = (
        [np.array(layer, np.float32) for layer in stored[key]] for key in ("weights", "biases")
    )
    return Network(means, spreads, weights, biases)
