"""Settings of training and tuning, shared by the Python API and the command line."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal

from trunkml.errors import InputError
from trunkml.features.settings import (
    CHANNEL_GROUPS,
    FEATURES,
    RATE_HZ,
    STEP_S,
    WINDOW_S,
    FeatureSettings,
    Part,
    part_name,
)
from trunkml.settings import POSTURES, Thresholds, require_choice
from trunkml.sites import MAIN_SITES, in_order

LABEL = "label"
ALL_LABELS = "all labels"
TUNING_TRIALS = 25
PRESETS = ("default", "thesis")
TARGETS = ("postures", "labels")
UNKNOWN = "unknown"
CLASSIFIERS = {
    "auto": "The best of ridge regression, a forest and the LDA",
    "lda": "Mahalanobis LDA",
    "trees": "Boosted trees",
    "ridge": "Ridge regression",
    "forest": "Forest of randomised trees",
}
# These take all the columns at once, and so get all the families by default.
WIDE_CLASSIFIERS = ("auto", "ridge", "forest")
SELECTIONS = ("columns", "families", "none")


@dataclass(frozen=True)
class _Defaults:
    window_s: float
    step_s: float
    channels: tuple[str, ...]
    features: tuple[str, ...]
    selection: str
    max_features: int
    shrinkage: float


_DEFAULTS = {
    "postures": _Defaults(
        WINDOW_S,
        STEP_S,
        ("margins", "angles"),
        ("centre", "mean", "rms", "slope", "range"),
        "columns",
        6,
        0.0,
    ),
    # A task is a movement, so its window holds a good part of one.
    "labels": _Defaults(
        1.0,
        0.25,
        ("angles", "angular_velocity", "accelerometers"),
        ("mean", "rms", "logvar", "range"),
        "families",
        16,
        0.05,
    ),
    "wide": _Defaults(
        1.0,
        0.5,
        ("angles", "angular_velocity", "accelerometers", "gyroscopes", "magnitudes"),
        (
            *(
                "mean",
                "rms",
                "logvar",
                "range",
                "intensity",
                "roughness",
                "slope",
                "percentiles",
                "correlation",
            ),
            *("mean_long", "intensity_long", "roughness_long", "slope_long", "percentiles_long"),
            *("correlation_long", "bands_long", "main_frequency_long", "entropy_long", "kernels"),
        ),
        "families",
        16,
        0.05,
    ),
    "thesis": _Defaults(
        WINDOW_S, STEP_S, ("raw_quaternion", "raw_accelerometers"), ("rms", "logvar"), "none", 8, 0.0
    ),
}


def names_in(text: str) -> tuple[str, ...]:
    """The names in a list with commas, such as "RMS, logVAR"."""
    return tuple(text.lower().replace("-", "_").replace(",", " ").split())


def _require_within(name: str, value: float | None, low: float, high: float) -> None:
    number = isinstance(value, int | float) and not isinstance(value, bool)
    if value is not None and not (number and math.isfinite(value) and low <= value <= high):
        raise InputError(f"{name} is {value!r}", f"Give a number from {low:g} to {high:g}.")


def _require_whole(name: str, value: int | None, low: int, high: int) -> None:
    if value is not None and not (isinstance(value, int) and low <= value <= high):
        raise InputError(f"{name} is {value!r}", f"Give a whole number from {low} to {high}.")


def _require_part(kind: str, part: Part, built_in: tuple[str, ...]) -> None:
    name = part_name(part)
    if isinstance(part, str):
        require_choice(f"the {kind}", part, built_in)
    elif not (callable(part) and name.isidentifier()) or name in built_in or "__" in name:
        raise InputError(
            f"the {kind} {name or part!r} has no name of its own",
            "Give a function made with def, named unlike the built-in ones and without a double underscore.",
        )


@dataclass(frozen=True, kw_only=True)
class Recipe:
    """`TrainSettings` with the defaults filled in. A decision threshold of None is to be fitted."""

    features: FeatureSettings
    required_channels: tuple[Part, ...]
    preset: str
    target: str
    postures: tuple[str, ...]
    classifier: Any
    shrinkage: float
    selection: str
    max_features: int
    decision_thresholds: Mapping[str, float | None]
    smooth_s: float
    seed: int
    unknown: bool = False

    @property
    def decisions(self) -> tuple[str, ...]:
        return (LABEL,) if self.target == "labels" else self.postures

    @property
    def is_wide(self) -> bool:
        return self.target == "labels" and self.classifier in WIDE_CLASSIFIERS

    @property
    def plain_lda(self) -> "Recipe":
        """The LDA with SFFS on the same windows, on those of its own default signals that are at hand."""
        usual, own = _DEFAULTS[self.target], self.features
        features = replace(
            own,
            channels=tuple(c for c in own.channels if c in usual.channels or not self.is_wide)
            or own.channels,
            features=tuple(f for f in own.features if f in usual.features or not self.is_wide)
            or own.features,
        )
        selection = self.selection if self.selection != "none" else usual.selection
        return replace(self, features=features, classifier="lda", selection=selection, unknown=False)


@dataclass(frozen=True, kw_only=True)
class TrainSettings:
    """How a classifier is trained. None stands for the default of the preset and the target.

    preset: "default", or "thesis" for RMS and logVAR of the uncalibrated quaternion and accelerometers.
    target: "postures" from each trial's reference, or "labels"; None takes labels if the study has any.
    postures: the posture classes to train.
    sites: the sensors to use; any of the recordings'. None takes all for labels, and for postures
        those that the angles come from.
    rate_hz: the rate that every recording is resampled to, in training and in scoring.
    channels: group names, `GROUP:SITE` for one site's, or functions `f(motion)` giving signals by name.
    features: names, or functions `f(windows, rate_hz)` that reduce the last axis.
    classifier: "lda", "trees", "ridge", "forest", or any scikit-learn classifier. "auto" is the LDA for
        postures, or if one of its own settings is given; for labels it chooses on the training people.
    shrinkage: of the covariance of "lda", from 0 to 1.
    selection: SFFS over "columns" or feature "families", or "none" (the default for all but LDA).
    max_features: the most columns or families that SFFS may choose for each class.
    decision_threshold: the probability over which a posture is reported. By default, the one at which
        the training windows are reported for as long as they are true; 0.5 for the thesis preset and for
        a classifier of your own.
    smooth_s: average the probabilities over this long before deciding.
    unknown: let a model of labels answer "unknown" for movement unlike its training.
    """

    preset: Literal["default", "thesis"] = "default"
    target: Literal["postures", "labels"] | None = None
    postures: Sequence[str] = POSTURES
    thresholds: Thresholds = Thresholds()
    sites: Sequence[str] | None = None
    window_s: float | None = None
    step_s: float | None = None
    rate_hz: float = RATE_HZ
    channels: Sequence[Part] | None = None
    features: Sequence[Part] | None = None
    classifier: Any = "auto"
    shrinkage: float | None = None
    selection: Literal["columns", "families", "none"] | None = None
    max_features: int | None = None
    decision_threshold: float | None = None
    smooth_s: float = 0.0
    seed: int = 0
    unknown: bool = False

    def __post_init__(self) -> None:
        for name in ("postures", "sites", "channels", "features"):
            self._keep_as_tuple(name)
        require_choice("the preset", self.preset, PRESETS)
        require_choice("the target", self.target or "postures", TARGETS)
        require_choice("the selection", self.selection or "none", SELECTIONS)
        if not hasattr(self.classifier, "fit"):
            require_choice("the classifier", self.classifier, tuple(CLASSIFIERS))
        for posture in self.postures:
            require_choice("the posture", posture, POSTURES)
        for site in self.sites or ():
            if not (isinstance(site, str) and site):
                raise InputError(f"the site is {site!r}", "Name a sensor of the recordings, such as thorax.")
        for feature in self.features or ():
            _require_part("feature", feature, FEATURES)
        for group in self.channels or ():
            if isinstance(group, str) and ":" in group:
                group, _, site = group.partition(":")
                require_choice(f"the site of {group}", site, tuple(self.sites or MAIN_SITES))
            _require_part("channel group", group, CHANNEL_GROUPS)
        _require_within("the model's rate in Hz", self.rate_hz, 5, 1000)
        _require_within("the window in seconds", self.window_s, 2 / self.rate_hz, 60)
        _require_within("the step in seconds", self.step_s, 1 / self.rate_hz, 60)
        _require_within("the shrinkage", self.shrinkage, 0, 1)
        _require_within("the decision threshold", self.decision_threshold, 0.01, 0.99)
        _require_within("the smoothing in seconds", self.smooth_s, 0, 600)
        _require_whole("the number of features", self.max_features, 1, 1000)
        _require_whole("the seed", self.seed, 0, 2**31 - 1)

    def _keep_as_tuple(self, name: str) -> None:
        value = getattr(self, name)
        if value is not None:
            value = tuple(dict.fromkeys([value] if isinstance(value, str) or callable(value) else value))
            if not value:
                raise InputError(f"{name} is empty", "Name at least one.")
            object.__setattr__(self, name, value)

    def recipe(
        self,
        target: str,
        convention: str,
        pairs: Mapping[str, tuple[str, str]] | None = None,
        tuned: bool = False,
    ) -> Recipe:
        """Fill in the defaults. Sites stay empty where the recordings are to decide them."""
        classifier = self.classifier
        for_lda = any(value is not None for value in (self.shrinkage, self.selection, self.max_features))
        if classifier == "auto" and (target == "postures" or self.preset == "thesis" or for_lda or tuned):
            classifier = "lda"
        if self.unknown and target != "labels":
            raise InputError('only a model of labels can answer "unknown"', "Leave that option out.")
        wide = target == "labels" and classifier in WIDE_CLASSIFIERS
        default = _DEFAULTS["thesis" if self.preset == "thesis" else "wide" if wide else target]
        adapting = target == "labels" and self.preset == "default"
        features = FeatureSettings(
            window_s=self.window_s or max(default.window_s, 2 / self.rate_hz),
            step_s=self.step_s or max(default.step_s, 1 / self.rate_hz),
            rate_hz=self.rate_hz,
            sites=in_order(self.sites or ()),
            channels=tuple(self.channels or default.channels),
            features=tuple(self.features or default.features),
            thresholds=self.thresholds,
            convention=convention,
            pairs=tuple((pairs or {}).items()),
            axes="auto" if adapting and not self.channels else "body",
            every_site=adapting and not self.sites,
        )
        # Of the default groups, a study may lack all but the angles; and one of labels, those too.
        required = (
            features.channels if self.channels or self.preset == "thesis" else () if adapting else ("angles",)
        )
        built_in = self.preset == "default" and isinstance(self.classifier, str)
        return Recipe(
            features=features,
            required_channels=required,
            preset=self.preset,
            target=target,
            postures=tuple(posture for posture in POSTURES if posture in self.postures),
            classifier=classifier,
            shrinkage=default.shrinkage if self.shrinkage is None else self.shrinkage,
            selection=self.selection or (default.selection if classifier == "lda" else "none"),
            max_features=self.max_features or default.max_features,
            decision_thresholds=dict.fromkeys(
                POSTURES, self.decision_threshold or (None if built_in else 0.5)
            ),
            smooth_s=self.smooth_s,
            seed=self.seed,
            unknown=self.unknown,
        )


@dataclass(frozen=True, kw_only=True)
class TuneSettings:
    """The budget of a search over window, channels, shrinkage and decision threshold.

    trials: how many settings to try in all, counting those that a resumed search has tried;
        by default 25, or as many as fit in `seconds` where that is given.
    seconds: start no further trial after this long. The result then depends on the machine's speed.
    """

    trials: int | None = None
    seconds: float | None = None

    def __post_init__(self) -> None:
        _require_whole("the number of trials", self.trials, 1, 1_000_000)
        _require_within("the tuning time in seconds", self.seconds, 0, 1e7)

    @property
    def most_trials(self) -> int:
        return self.trials or (TUNING_TRIALS if self.seconds is None else 10_000)
