"""Which parts of a chain of step-like pushes are walking.

Rising, bending, rolling and wheeling push the trunk too. Walking bounces it by a few centimetres, in a
steady rhythm, and mostly by vaulting over a leg.
"""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from trunkml.arrays import BoolArray, FloatArray, IntArray, runs

MIN_STEPS = 4
LEAST_BOUNCE_MS2 = 0.1
GREATEST_BOUNCE_M = 0.12
# Forward speed varies by about 0.07 m/s for each m/s² of bounce; a wheelchair surges far more.
GREATEST_SURGE_S = 0.2
VAULTING_CORRELATION = 0.5
EVEN_STRIDE_RATIO = 1.25
# A slow or halting walk may not vault. It then takes a longer steady run to tell it from other movement.
STEPS_WITHOUT_VAULTING = 8
# Shifting the weight sways the trunk as a step does, with less than this share of the usual push.
FAINT_SHARE = 0.3
PAUSE_STEPS = 3


@dataclass(frozen=True, eq=False)
class Bounce:
    """The trunk's movement at the pace of steps, a row per sample."""

    push_ms2: FloatArray
    forward_m_s: FloatArray
    lift_ms2: FloatArray
    height_m: FloatArray


@dataclass(frozen=True)
class Part:
    """Pushes that could be walking, how many steps of them surely are, and how many of those vault."""

    pushes: slice
    sure: int
    vaults: int


def walking_parts(pushes: IntArray, sway_agreement: FloatArray, bounce: Bounce) -> list[Part]:
    steps = [slice(*rows) for rows in pairwise(pushes)]
    if len(pushes) < MIN_STEPS:
        return []
    lift = np.array([bounce.lift_ms2[step].std() for step in steps])
    surge = np.array([bounce.forward_m_s[step].std() for step in steps])
    in_phase = np.array(
        [np.cov(bounce.forward_m_s[step], bounce.lift_ms2[step], ddof=0)[0, 1] for step in steps]
    )
    level = np.array([np.ptp(bounce.height_m[step]) < GREATEST_BOUNCE_M for step in steps])
    firm = level & (lift > LEAST_BOUNCE_MS2) & (surge < GREATEST_SURGE_S * lift)
    swaying = sway_agreement[1:] + sway_agreement[:-1]
    lengths = np.diff(pushes)
    vaults = _in_even_run(
        firm & (swaying > -0.2) & (in_phase > VAULTING_CORRELATION * surge * lift), lengths, MIN_STEPS - 1
    )
    sure = vaults | _in_even_run(firm & (swaying > 1), lengths, STEPS_WITHOUT_VAULTING)
    likely = sure | (firm & (swaying > 1))

    parts = []
    for start, stop in runs(level & ~_in_long_run(lift < LEAST_BOUNCE_MS2, PAUSE_STEPS)):
        if likely[start:stop].sum() >= MIN_STEPS - 1:
            push = bounce.push_ms2[pushes[start : stop + 1]]
            strong = start + np.flatnonzero(
                push >= FAINT_SHARE * abs(np.median(push[1:][likely[start:stop]]))
            )
            if len(strong) >= MIN_STEPS:
                first, last = strong[0], strong[-1]
                usual = np.median(lengths[first:last])
                # Stopping takes up to two faint steps: a short one, and one that closes the feet.
                last += last < stop and lengths[last] < 2 * usual
                last += strong[-1] < last < stop and lengths[last] < 1.5 * usual and swaying[last] > 1
                parts.append(Part(slice(first, last + 1), sure[first:last].sum(), vaults[first:last].sum()))
    return parts


def _in_long_run(mask: BoolArray, count: int) -> BoolArray:
    return _in_even_run(mask, np.ones(len(mask), dtype=int), count)


def _in_even_run(good: BoolArray, lengths: IntArray, count: int) -> BoolArray:
    """Which steps belong to `count` good ones in a row that keep their rhythm, limp or not."""
    found = np.zeros(len(good), dtype=bool)
    for first in range(len(good) - count + 1):
        run = slice(first, first + count)
        strides = lengths[run][1:] + lengths[run][:-1]
        found[run] |= good[run].all() and strides.max() < EVEN_STRIDE_RATIO * strides.min()
    return found
