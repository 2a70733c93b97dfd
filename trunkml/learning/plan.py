"""What `compare` compares: a baseline and named variants, from flags or a TOML file."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import product
from os import PathLike
from typing import Any

from trunkml.errors import InputError
from trunkml.io.entries import build, read_entries
from trunkml.learning.settings import TrainSettings, names_in
from trunkml.settings import POSTURES, require_choice

BASELINE = "baseline"
MOST_VARIANTS = 200
# A plan names settings as the command line does.
_RENAMED = {"window": "window_s", "step": "step_s", "smooth": "smooth_s", "model_rate": "rate_hz"}
_LISTS = ("features", "channels", "sites", "postures")
KEYS = (
    *(*_LISTS, *_RENAMED, "threshold", "flexion_from", "classifier", "preset", "target"),
    *("selection", "max_features", "shrinkage", "decision_threshold", "seed", "unknown"),
)
TOUR = {
    "preset": ["thesis"],
    "classifier": ["trees"],
    "features": ["rms,logvar"],
    "channels": ["angles", "relative_quaternion", "accelerometers"],
    "sites": ["thorax"],
}


def _changed(settings: TrainSettings, changes: Mapping[str, Any]) -> TrainSettings:
    for key, value in changes.items():
        require_choice("the setting", key, KEYS)
        change: dict[str, Any] = {_RENAMED.get(key, key): value}
        try:
            if key in _LISTS:
                change = {key: names_in(value) if isinstance(value, str) else value}
            elif key == "threshold":
                limits = value if isinstance(value, Mapping) else dict.fromkeys(POSTURES, value)
                fields: dict[str, Any] = {f"{name}_deg": float(limit) for name, limit in limits.items()}
                change = {"thresholds": replace(settings.thresholds, **fields)}
            elif key == "flexion_from":
                change = {"thresholds": replace(settings.thresholds, flexion_from=value)}
            settings = replace(settings, **change)
        except InputError:
            raise
        except (TypeError, ValueError):
            raise InputError(f"{key} is {value!r}", "Give it as on the command line.") from None
    return settings


def _text(value: Any) -> str:
    if isinstance(value, Mapping):
        return ", ".join(f"{name} {_text(item)}" for name, item in value.items())
    if isinstance(value, list | tuple):
        return ",".join(map(_text, value))
    if isinstance(value, float):
        return f"{value:g}"
    return type(value).__name__ if hasattr(value, "fit") else str(getattr(value, "__name__", value))


def varied(
    baseline: TrainSettings, vary: Mapping[str, Sequence[Any]], grid: bool
) -> dict[str, TrainSettings]:
    """One variant per value, changing one setting at a time; with `grid`, one per combination."""
    for key, values in vary.items():
        if not isinstance(values, list | tuple):
            raise InputError(f"the values of {key} to compare are {values!r}", "Give a list of values.")
    axes = [[(key, value) for value in values] for key, values in vary.items() if values]
    combinations = list(product(*axes)) if grid and axes else [(pair,) for axis in axes for pair in axis]
    if len(combinations) > MOST_VARIANTS:
        raise InputError(f"that makes {len(combinations)} variants", f"Compare at most {MOST_VARIANTS}.")
    variants: dict[str, TrainSettings] = {}
    for pairs in combinations:
        name, settings = (
            "; ".join(f"{key} {_text(value)}" for key, value in pairs),
            _changed(baseline, dict(pairs)),
        )
        if variants.get(name, settings) != settings:  # two estimators of one kind
            name += f" ({len(variants) + 1})"
        variants[name] = settings
    return variants


@dataclass(frozen=True)
class _Plan:
    baseline: dict[str, Any] = field(default_factory=dict)
    vary: dict[str, Any] = field(default_factory=dict)
    grid: bool = False
    variants: dict[str, dict[str, Any]] = field(default_factory=dict)


def read_plan(path: str | PathLike[str]) -> dict[str, TrainSettings]:
    """The baseline first, then the variants of `[vary]` and each `[variants.NAME]`."""
    plan, place = build(_Plan, read_entries(path), path), f"[{BASELINE}]"
    try:
        variants = {BASELINE: _changed(TrainSettings(), plan.baseline)}
        place = "[vary]"
        variants |= varied(variants[BASELINE], plan.vary, plan.grid)
        for name, changes in plan.variants.items():
            place = f"[variants.{name}]"
            if name in variants:
                raise InputError("another variant has this name", "Rename it.")
            variants[name] = _changed(variants[BASELINE], changes)
    except InputError as error:
        raise InputError(error.cause, error.remedy, path, place) from None
    return variants
