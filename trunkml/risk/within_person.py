"""One person before and after a change. The unit is a block of time, so it says nothing of other people."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from trunkml.arrays import FloatArray
from trunkml.risk.blocks import RANK_COLUMNS, RANKS
from trunkml.risk.groups import ALPHA, ANY_ANGLE, MEASURES, NEGLIGIBLE, Difference
from trunkml.risk.verdict.criterion import Level, worst
from trunkml.wording import counted

DESIGN = "within one person"
ALL = "(all)"
OWN_MEASURES = MEASURES | {
    "bent_percent": "Bent past the green zone (% of time)",
    "arm_red_percent": "An arm in red (% of time)",
}
LEAST_BLOCKS = 5
RESAMPLES = 2000
_P90 = "inclination_p90_deg"
# Each measure but the percentile is a sum over blocks, divided by another: its columns, theirs, and a factor.
_RATIOS = {
    "red_percent": (["red_s"], "valid_s", 100),
    "yellow_or_red_percent": (["red_s", "yellow_s"], "valid_s", 100),
    "inclination_red_percent": (["inclination_red_s"], "valid_s", 100),
    "inclination_forward_per_min": (["bends"], "valid_s", 60),
    "side_inclination_red_percent": (["side_inclination_red_s"], "valid_s", 100),
    "rotation_red_percent": (["rotation_red_s"], "rotation_valid_s", 100),
    "bent_and_twisted_percent": (["bent_and_twisted_s"], "rotation_valid_s", 100),
    "bent_percent": (["bent_s"], "valid_s", 100),
    "arm_red_percent": (["arm_red_s"], "arm_valid_s", 100),
}
_GRID_DEG = np.arange(-180, 180.1, 0.5)


@dataclass(frozen=True, eq=False)
class Scored:
    """A recording's summary.json and blocks.csv."""

    summary: Mapping[str, Any]
    blocks: pd.DataFrame


@dataclass(frozen=True, eq=False)
class Part:
    """One task, or all of the work, over the recordings of one side."""

    name: str
    figures: list[Mapping[str, Any]]
    blocks: pd.DataFrame

    @property
    def level(self) -> Level:
        return worst(own["level"] for own in self.figures)

    @property
    def valid_s(self) -> float:
        return float(self.blocks["valid_s"].sum())

    @property
    def zones_s(self) -> tuple[float, float, float]:
        yellow_s, red_s = (float(self.blocks[name].sum()) for name in ("yellow_s", "red_s"))
        return max(self.valid_s - yellow_s - red_s, 0), yellow_s, red_s

    @property
    def lifting_index(self) -> float | None:
        """The highest. JSON has no number for one that is off the scale."""
        found = [
            rating["value"] for own in self.figures for rating in own["ratings"] if rating["id"] == "niosh"
        ]
        return max((np.inf if value is None else value for value in found), default=None)


@dataclass(frozen=True, eq=False)
class Pair:
    before: Part
    after: Part
    differences: dict[str, Difference]


@dataclass(frozen=True, eq=False)
class Within:
    """`pairs` has all of the work first, and then each task that both sides hold."""

    names: tuple[str, str]
    worker: str | None
    pairs: list[Pair]
    only_before: list[str]
    only_after: list[str]
    warnings: tuple[str, ...]
    in_doubt: bool

    @property
    def table(self) -> pd.DataFrame:
        return pd.DataFrame(
            {**asdict(difference), "subject": self.worker, "task": pair.before.name}
            for pair in self.pairs
            for difference in pair.differences.values()
        )


def compare_within(
    before: Sequence[Scored], after: Sequence[Scored], names: tuple[str, str], worker: str | None
) -> Within:
    """Both sides need some rated time."""
    first, second = _parts(before), _parts(after)
    twists = {bool(own.blocks["rotation_valid_s"].sum()) for own in (*before, *after)}
    # "Any angle" of two angles is not comparable with that of five.
    measures = [measure for measure in OWN_MEASURES if len(twists) == 1 or measure not in ANY_ANGLE]
    pairs = [_pair(first[key], second[key], measures, names) for key in first if key in second]
    return Within(
        names,
        worker,
        pairs,
        [part.name for key, part in first.items() if key not in second],
        [part.name for key, part in second.items() if key not in first],
        tuple(_unlike(before, after, names, len(twists) > 1)),
        any(own.summary["in_doubt"] for own in (*before, *after)),
    )


def _parts(side: Sequence[Scored]) -> dict[str | None, Part]:
    found: dict[str | None, list[tuple[Mapping[str, Any], pd.DataFrame]]] = {}
    for own in side:
        for number, figures in enumerate((own.summary, *own.summary["tasks"])):
            if len(blocks := own.blocks[own.blocks["part"] == number]):
                found.setdefault(figures["task"] and figures["task"].strip().casefold(), []).append(
                    (figures, blocks)
                )
    return {
        key: Part(each[0][0]["task"] or ALL, [own for own, _ in each], pd.concat([own for _, own in each]))
        for key, each in found.items()
    }


def _pair(before: Part, after: Part, measures: list[str], names: tuple[str, str]) -> Pair:
    from scipy.special import stdtrit

    rng, differences = np.random.default_rng(0), {}
    sizes = np.array([len(before.blocks), len(after.blocks)])
    draws = [rng.multinomial(size, np.full(size, 1 / size), RESAMPLES) for size in sizes]
    for measure in measures:
        (first, firsts), (second, seconds) = map(_estimate, (before, after), (measure, measure), draws)
        if np.isnan(first - second):
            continue
        found = Difference(
            measure=measure,
            baseline=names[0],
            group=names[1],
            design=DESIGN,
            baseline_people=1,
            group_people=1,
            baseline_mean=first,
            group_mean=second,
            difference=second - first,
            reading="too short to tell",
        )
        if sizes.min() >= LEAST_BLOCKS:
            # Resampling few blocks understates their spread, as the plain variance of a sample does.
            variances = np.array([np.nanvar(firsts), np.nanvar(seconds)]) * sizes / (sizes - 1) + 1e-12
            worth = np.array([_independent_blocks(part, measure) for part in (before, after)])
            variances *= sizes / worth
            freedom = variances.sum() ** 2 / (variances**2 / (worth - 1)).sum()
            found = _with_interval(found, float(stdtrit(freedom, 1 - ALPHA / 2) * np.sqrt(variances.sum())))
        differences[measure] = found
    return Pair(before, after, differences)


def _independent_blocks(part: Part, measure: str) -> float:
    """Blocks from one spell of a task are alike, so they count for fewer, by their lag-1 correlation.

    The blocks of all the work differ by task, which already makes its intervals cautious.
    """
    count = len(part.blocks)
    if part.name == ALL:
        return count
    columns, per, _ = _RATIOS.get(measure, (["inclination_p90_deg"], None, 1))
    values = part.blocks[columns].sum(axis=1).to_numpy(float)
    weights = part.blocks[per].to_numpy(float) if per else np.ones(count)
    apart = values - weights * values.sum() / weights.sum()
    if apart @ apart < 1e-9:
        return count
    # Independent blocks give -1 / count on average.
    likeness = max(apart[1:] @ apart[:-1] / (apart @ apart) + 1 / count, 0)
    return float(max(count * (1 - likeness) / (1 + likeness), 2))


def _with_interval(found: Difference, margin: float) -> Difference:
    change = found.difference
    if max(abs(change), margin) < NEGLIGIBLE:
        reading = "no difference"
    elif abs(change) > max(margin, NEGLIGIBLE):
        reading = "lower" if change < 0 else "higher"
    else:
        reading = "no clear difference"
    return replace(found, low=change - margin, high=change + margin, reading=reading)


def _estimate(part: Part, measure: str, draws: np.ndarray) -> tuple[float, FloatArray]:
    """The measure, and the same for each row of `draws`, which says how often each block is taken."""
    blocks = part.blocks
    if measure == _P90:
        return _p90_deg(part, draws)
    columns, per, factor = _RATIOS[measure]
    amounts, times_s = factor * blocks[columns].sum(axis=1).to_numpy(float), blocks[per].to_numpy(float)
    with np.errstate(invalid="ignore"):
        return float(amounts.sum() / times_s.sum()), (draws @ amounts) / (draws @ times_s)


def _p90_deg(part: Part, draws: np.ndarray) -> tuple[float, FloatArray]:
    """The value is the summaries'. Its spread comes from the few percentiles that each block keeps."""
    known = [own["angles"]["inclination"] for own in part.figures]
    known = [own for own in known if own and own["percentiles_deg"]]
    if not known:
        return np.nan, np.empty(0)
    value = np.average(
        [own["percentiles_deg"]["p90"] for own in known], weights=[own["valid_s"] for own in known]
    )
    below = np.array([np.interp(_GRID_DEG, row, RANKS) for row in part.blocks[RANK_COLUMNS].to_numpy(float)])
    weights = draws * part.blocks["valid_s"].to_numpy()
    return float(value), _GRID_DEG[
        (weights @ below >= 90 * weights.sum(axis=1, keepdims=True)).argmax(axis=1)
    ]


def _unlike(
    before: Sequence[Scored], after: Sequence[Scored], names: tuple[str, str], twist_differs: bool
) -> Iterator[str]:
    """What else than the work may explain a difference."""
    summaries = [own.summary for own in (*before, *after)]
    for name, side in zip(names, (before, after), strict=True):
        if any(own.summary["in_doubt"] for own in side):
            yield f"The sensors are in doubt in “{name}”. Check them before relying on any figure here."
        elif count := sum(len(own.summary["warnings"]) for own in side):
            yield f"Scoring “{name}” gave {counted(count, 'warning')}; see its report."
    if twist_differs:
        yield "Twist was not measured in every recording, so time in the zone of any angle is left out."
    if len({own["recording"]["inclination_site"] for own in summaries}) > 1:
        yield "Inclination comes from different places on the back, which changes it by itself."
    if len({own["job"]["worker"] for own in summaries} - {None}) > 1:
        yield "The recordings name different workers, so this is no comparison within one person."
    settings = [own["settings"]["risk"] for own in summaries]
    for key in ("rules", "backward_margin_deg", "rate_lying", "exclude"):
        if any(own[key] != settings[0][key] for own in settings):
            yield f"The recordings were scored with different settings for “{key.replace('_', ' ')}”."
