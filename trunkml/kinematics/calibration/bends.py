"""Bends of the trunk, and what their directions say about where a sensor's forward is."""

from dataclasses import dataclass

import numpy as np

from trunkml.arrays import FloatArray, runs
from trunkml.kinematics import rotations
from trunkml.kinematics.outline import Outline

BEND_STARTS_DEG = 12.0
MIN_BEND_DEG = 18.0
MAX_BEND_DEG = 130.0
# Kinds of bend: the direction (0 forward, 90 left), its share, and its spread in degrees. A recording
# is either a protocol of straight bends, or free movement that reaches all round.
BEND_STYLES = (
    ((0, 0.64, 2.5), (90, 0.1, 12.0), (-90, 0.1, 12.0), (180, 0.08, 6.0), (0, 0.08, 55.0)),
    ((0, 0.2, 4.0), (90, 0.07, 16.0), (-90, 0.07, 16.0), (180, 0.03, 20.0), (0, 0.63, 28.0)),
)
TWISTED_DEG = 10.0
# The side tilt that one person may add to every bend, which no number of bends can reveal.
HABIT_DEG = 1.5
# Past this many, bends repeat one person's habit and tell nothing new.
MOST_INDEPENDENT_BENDS = 12
MOST_WEIGHED_BENDS = 500


@dataclass(frozen=True, eq=False)
class Bends:
    """Per bend, each segment's tilt (complex: real is forward, imaginary left) around the thorax's peak.

    `twist_deg` is the thorax's heading over the pelvis's there, and `twisting_deg` how much of it came
    with the bend. Without a pelvis, the thorax's own turn stands in for the second.
    """

    upper_deg: np.ndarray
    lower_deg: np.ndarray
    twist_deg: FloatArray
    twisting_deg: FloatArray
    duration_s: FloatArray


def find_bends(outline: Outline, led_from_below: bool = False) -> Bends:
    """Excursions of the leading segment. One that swings through upright counts once for each side."""
    thorax, pelvis = outline.upper, outline.lower if outline.paired else None
    lower_deg = pelvis.tilt_deg if pelvis else np.full(len(outline.time_s), np.nan + 0j)
    twist = outline.twist_rad if pelvis else thorax.heading_rad
    tilt_deg = lower_deg if led_from_below else thorax.tilt_deg
    size_deg = np.abs(tilt_deg)
    spans = _single_bends(tilt_deg, size_deg)
    lengths = spans[:, 1] - spans[:, 0]
    starts = np.cumsum(lengths) - lengths
    rows = np.arange(lengths.sum()) + np.repeat(spans[:, 0] - starts, lengths)
    peak_deg = np.maximum.reduceat(size_deg[rows], starts)
    deep = size_deg[rows] > 0.8 * np.repeat(peak_deg, lengths)
    kept = (peak_deg >= MIN_BEND_DEG) & (peak_deg <= MAX_BEND_DEG)

    def at_depth(values: np.ndarray) -> np.ndarray:
        return (
            np.add.reduceat(np.where(deep, values, 0), starts) / np.add.reduceat(deep, starts, dtype=int)
        )[kept]

    turn = np.angle(at_depth(np.exp(1j * twist[rows])))
    twisting = np.nan_to_num(rotations.wrap_rad(turn - twist[np.maximum(spans[kept, 0] - 2, 0)]))
    tilts = at_depth(thorax.tilt_deg[rows]), at_depth(lower_deg[rows])
    return Bends(*tilts, np.degrees(turn), np.degrees(twisting), lengths[kept] / outline.rate_hz)


def _single_bends(tilt_deg: np.ndarray, size_deg: FloatArray) -> np.ndarray:
    """The rows of each excursion, split where it swings to another side, as it does from a slouch."""
    tilted = size_deg > BEND_STARTS_DEG
    lengths = np.ptp(runs(tilted), axis=1)
    starts, own = np.cumsum(lengths) - lengths, tilt_deg[tilted]
    peak_deg = np.maximum.reduceat(size_deg[tilted], starts)
    turn = np.angle(own / np.repeat(own[starts], lengths))
    swings = np.maximum.reduceat(turn, starts) - np.minimum.reduceat(turn, starts) >= np.pi / 2
    from_deg = np.where(peak_deg < MIN_BEND_DEG, np.inf, swings * (BEND_STARTS_DEG + peak_deg) / 2)
    tilted[tilted] = size_deg[tilted] > np.repeat(from_deg, lengths)
    return runs(tilted)


def direction_likelihood(tilt_deg: np.ndarray, twisting_deg: FloatArray, yaws_deg: FloatArray) -> FloatArray:
    """How well each yaw explains the bends as mostly straight forward, back or to the side.

    A bend that twists is asymmetric by nature and counts for little.
    """
    usable = np.abs(tilt_deg) > 6
    if not usable.any():
        return np.ones(len(yaws_deg))
    taken = np.flatnonzero(usable)[:: usable.sum() // MOST_WEIGHED_BENDS + 1]
    tilt_deg, straight = tilt_deg[taken], 1 / (1 + (twisting_deg[taken] / TWISTED_DEG) ** 4)
    off_deg = np.angle(tilt_deg, deg=True)[:, None] - yaws_deg
    noise_deg = np.degrees(HABIT_DEG / np.abs(tilt_deg))[:, None]
    weights = straight * min(1.0, MOST_INDEPENDENT_BENDS / max(straight.sum(), 1))
    by_style = []
    for kinds in BEND_STYLES:
        density = sum(
            share * bell((off_deg - centre_deg + 180) % 360 - 180, np.hypot(spread_deg, noise_deg))
            for centre_deg, share, spread_deg in kinds
        )
        by_style.append(weights @ np.log(density + 1e-5))
    likelihood = np.exp(by_style - np.max(by_style)).sum(axis=0)
    apart_deg = yaws_deg[:, None] - yaws_deg
    # A habit of a degree or two of side tilt swings the direction of a shallow bend a long way.
    spread_deg = np.hypot(2.0, np.degrees(HABIT_DEG / np.median(np.abs(tilt_deg))))
    # Some jobs bend to one side all day, hence the wide tail.
    habits = 0.93 * bell(apart_deg, spread_deg) + 0.07 * bell(apart_deg, 25.0)
    return habits @ likelihood / habits.sum(axis=1)


def bell(offset: FloatArray, spread: FloatArray | float) -> FloatArray:
    """The normal density."""
    return np.exp(-0.5 * (offset / spread) ** 2) / (np.sqrt(2 * np.pi) * spread)
