"""Smoothing over time: labels as a hidden Markov chain whose transitions are counted in training."""

import numpy as np

from trunkml.arrays import FloatArray, IntArray

# Windows closer than this repeat each other's evidence, as they share most of their context.
INDEPENDENT_S = 2.0
# A change that training never showed is rare, not impossible.
UNSEEN_CHANGES = 0.5
LEAST_EVIDENCE = 1e-6


def learnt_transitions(rows: IntArray, codes: IntArray, stretches: IntArray, classes: int) -> FloatArray:
    """The chance of each class in the next window, a row for each class in this one.

    `rows` are the places of the labelled windows, whose `codes` and `stretches` are given.
    """
    follows = (np.diff(rows) == 1) & (np.diff(stretches) == 0)
    counts = np.full((classes, classes), UNSEEN_CHANGES)
    np.add.at(counts, (codes[:-1][follows], codes[1:][follows]), 1)
    return counts / counts.sum(axis=1, keepdims=True)


def smoothed(probabilities: FloatArray, run: IntArray, transitions: FloatArray, step_s: float) -> FloatArray:
    """Each window's probabilities given its whole run, by the forward-backward algorithm."""
    evidence = np.nan_to_num(probabilities) ** min(1.0, step_s / INDEPENDENT_S) + LEAST_EVIDENCE
    new_run = np.diff(run, prepend=-1, append=-1) != 0
    even = np.ones(len(transitions))
    result, expected = np.empty_like(evidence), even
    for row, starts in enumerate(new_run[:-1].tolist()):
        belief = evidence[row] * (even if starts else expected)
        result[row] = belief = belief / belief.sum()
        expected = belief @ transitions
    for row, ends in reversed(list(enumerate(new_run[1:].tolist()))):
        later = even if ends else expected
        result[row] *= later
        expected = transitions @ (later * evidence[row])
        expected /= expected.sum()
    return np.where(np.isnan(probabilities), np.nan, result / result.sum(axis=1, keepdims=True))
