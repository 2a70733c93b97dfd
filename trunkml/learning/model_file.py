"""Model files: plain JSON, checked on the way in. Loading one runs no code."""

import json
from collections.abc import Callable, Mapping, Sequence
from dataclasses import asdict, fields, replace
from os import PathLike
from pathlib import Path
from typing import Any, Protocol

import numpy as np

from trunkml.errors import InputError
from trunkml.features.convolutions import kernel_count
from trunkml.features.families import AXIS, column_family, column_features, family_of, short_form
from trunkml.features.kernel import split_column
from trunkml.features.settings import CHANNEL_GROUPS, FEATURES, SINGLE_FEATURES, Part, part_name
from trunkml.learning.model import PREPARATION, YES_NO, Decision, Model
from trunkml.learning.novelty import Familiar
from trunkml.learning.predictors import Foreign, Forest, Linear, Predictor, Quadratic, Trees
from trunkml.learning.settings import ALL_LABELS, CLASSIFIERS, LABEL, TrainSettings
from trunkml.settings import POSTURES, AngleSettings, Thresholds
from trunkml.sites import MAIN_SITES

FORMAT = "trunkml model"
FORMAT_VERSION = 2
DEFAULT = "default"
KINDS: dict[str, Any] = {"linear": Linear, "quadratic": Quadratic, "trees": Trees, "forest": Forest}


class Fitted(Protocol):
    model_: Model


ModelSource = str | PathLike[str] | Model | Fitted


def model_path(source: ModelSource) -> Path | None:
    """The file that a model comes from; None for one in memory."""
    if source == DEFAULT:
        package = Path(__file__).resolve().parents[1]
        # A wheel holds models/ inside the package; a checkout has it beside the package.
        folder = package / "models" if (package / "models").is_dir() else package.parent / "models"
        return folder / "default.json"
    return Path(source) if isinstance(source, str | PathLike) else None


def load_model(source: ModelSource, functions: Sequence[Callable[..., Any]] = ()) -> Model:
    """A model from a file, "default", or a fitted classifier. `functions` are the user's own parts."""
    path = model_path(source)
    if path is None:
        model = getattr(source, "model_", source)
        if not isinstance(model, Model):
            raise InputError(f"the model is an unfitted {type(source).__name__}", "Fit it, or name a file.")
        return model
    if not path.is_file():
        raise InputError("no such model file", 'Name a file from `trunkml train`, or "default".', path)
    remedy = "Use a copy as `trunkml train` wrote it, or train again."
    try:
        content = json.loads(path.read_bytes())
    except (ValueError, RecursionError) as error:
        place = f"line {error.lineno}" if isinstance(error, json.JSONDecodeError) else None
        raise InputError("not a model file, or a damaged one: it is not JSON", remedy, path, place) from None
    version = content.get("format_version") if isinstance(content, dict) else None
    if isinstance(version, int | float) and version > FORMAT_VERSION:
        raise InputError(
            f"the model's format_version is {version}, newer than this trunkml's {FORMAT_VERSION}",
            "Upgrade trunkml.",
            path,
        )
    if version not in range(1, FORMAT_VERSION + 1) or content.get("format") != FORMAT:
        raise InputError(f"not a trunkml model file of format_version 1 to {FORMAT_VERSION}", remedy, path)
    try:
        return _model(content, DEFAULT if source == DEFAULT else path.name, functions)
    except _MissingFunction as error:
        raise InputError(error.cause, error.remedy, path) from None
    except (LookupError, TypeError, ValueError, AttributeError, OverflowError) as error:
        fault = f"{error} is missing" if isinstance(error, KeyError) else getattr(error, "cause", error)
        raise InputError(f"the model file is damaged: {fault}", remedy, path) from None


def model_content(model: Model) -> dict[str, Any]:
    """The model as the values of its file."""
    settings = model.features
    used = {column_family(column) for decision in model.decisions for column in decision.columns}
    return {
        "format": FORMAT,
        "format_version": _lowest_version(model, used),
        "window_s": settings.window_s,
        "step_s": settings.step_s,
        "rate_hz": settings.rate_hz,
        "sites": settings.sites,
        "channels": [part_name(group) for group in settings.channels],
        "features": [name for name in map(part_name, settings.features) if name in used],
        "thresholds": asdict(settings.thresholds),
        "angles": {"convention": settings.convention, **model.preparation}
        | ({"pairs": dict(settings.pairs)} if settings.pairs else {}),
        **({"axes": settings.axes} if settings.axes == "sensor" else {}),
        "smooth_s": model.smooth_s,
        "training": model.training,
        "scores": model.scores,
        "decisions": [_decision_content(decision) for decision in model.decisions],
    }


def _lowest_version(model: Model, features: set[str]) -> int:
    """Version 1 if that holds the whole model, so that earlier releases can read it."""
    settings = model.features
    later = (
        settings.pairs
        or settings.axes == "sensor"
        or features & (set(FEATURES) - set(SINGLE_FEATURES))
        or {part_name(group).partition(":")[0] for group in settings.channels}
        & {"magnitudes", "walking_tilt"}
        or not set(settings.sites) <= set(MAIN_SITES)
        or any(decision.chosen or decision.familiar for decision in model.decisions)
    )
    return FORMAT_VERSION if later else 1


def _arrays(source: Any) -> dict[str, Any]:
    return {name: values.tolist() for name, values in asdict(source).items()}


def _decision_content(decision: Decision) -> dict[str, Any]:
    predictor = decision.predictor
    if isinstance(predictor, Foreign):
        raise InputError(
            f"a {type(predictor.estimator).__name__} cannot be saved as JSON",
            "Keep the classifier with joblib.dump, or train with a built-in one.",
        )
    return {
        "name": decision.name,
        "classes": decision.classes,
        "decision_threshold": decision.threshold,
        "selected_features": decision.columns,
        "selection_scores": decision.selection_scores,
        "kind": type(predictor).__name__.lower(),
        **({"chosen": decision.chosen} if decision.chosen else {}),
        **({} if decision.transitions is None else {"transitions": decision.transitions.tolist()}),
        **({"familiar": _arrays(decision.familiar)} if decision.familiar else {}),
        **_arrays(predictor),
    }


class _MissingFunction(InputError):
    pass


def _parts(
    names: Sequence[str], built_in: Sequence[str], functions: Sequence[Callable[..., Any]]
) -> list[Part]:
    own = {part_name(function): function for function in functions}
    for name in names:
        if name.partition(":")[0] not in built_in and name not in own:
            raise _MissingFunction(
                f"the model uses {name}, which is not a built-in feature or channel group",
                f"If it is your own, load the model in Python with functions=[{name}]; or upgrade trunkml.",
            )
    return [name if name.partition(":")[0] in built_in else own[name] for name in names]


def _require(condition: object, fault: str) -> None:
    if not condition:
        raise ValueError(fault)


def _model(content: Mapping[str, Any], name: str, functions: Sequence[Callable[..., Any]]) -> Model:
    plain = ("window_s", "step_s", "rate_hz", "sites", "smooth_s")
    for key in plain:
        _require(content[key] is not None, f"{key} is empty")
    # The settings classes check every value.
    settings = TrainSettings(
        channels=_parts(content["channels"], CHANNEL_GROUPS, functions),
        features=_parts(content["features"], FEATURES, functions),
        thresholds=Thresholds(**{part.name: content["thresholds"][part.name] for part in fields(Thresholds)}),
        **{key: content[key] for key in plain},
    )
    angles = AngleSettings(
        pairs=content["angles"].get("pairs"),
        **{key: content["angles"][key] for key in ("convention", *PREPARATION)},
    )
    decisions = tuple(_decision(entry, content["features"]) for entry in content["decisions"])
    names = [decision.name for decision in decisions]
    postures = names and len(set(names) & set(POSTURES)) == len(names)
    _require(postures or names == [LABEL], f"its decisions are {names}")
    axes = content.get("axes", "body")
    _require(axes in ("body", "sensor"), f"its axes are {axes!r}")
    model = Model(
        replace(settings.recipe("postures", angles.convention, angles.pairs).features, axes=axes),
        decisions,
        settings.smooth_s,
        {key: getattr(angles, key) for key in PREPARATION},
        dict(content["training"]),
        content["scores"] and dict(content["scores"]),
        name,
    )
    _require(set(model.weak_classes) <= {*POSTURES, ALL_LABELS}, "its scores are of other classes")
    return model


def _decision(entry: Mapping[str, Any], features: Sequence[str]) -> Decision:
    name, classes, columns = entry["name"], tuple(entry["classes"]), tuple(entry["selected_features"])
    distinct = len(classes) == len({label for label in classes if isinstance(label, str)}) > 1
    _require(distinct if name == LABEL else classes == YES_NO, f"the classes of {name} are {classes}")
    _require(columns, f"{name} has no features")
    for column in columns:
        _require(_is_feature(*split_column(column), features), f"{column} is not one of its features")
    predictor = _predictor(entry, len(classes), len(columns))
    threshold = None if name == LABEL else float(entry["decision_threshold"])
    _require(threshold is None or 0 < threshold < 1, f"the decision threshold of {name} is {threshold}")
    curve = tuple(map(float, entry["selection_scores"]))
    transitions = familiar = None
    count = len(classes)
    if "transitions" in entry:
        transitions = _checked(entry, name, {"transitions": (count, count)}, {})["transitions"]
        _require((transitions > 0).all(), f"the transitions of {name} are not all over zero")
    if "familiar" in entry:
        size = len(entry["familiar"]["columns"])
        shapes = {"columns": (size,), "means": (count, size), "spreads": (count, size), "limits": (count,)}
        familiar = Familiar(**_checked(entry["familiar"], name, shapes, {"columns": len(columns)}))
        _require((familiar.spreads > 0).all(), f"the spreads of {name} are not all over zero")
    chosen = entry.get("chosen")
    _require(chosen is None or chosen in CLASSIFIERS, f"the chosen classifier is {chosen!r}")
    return Decision(name, classes, columns, predictor, threshold, curve, chosen, transitions, familiar)


def _is_feature(channel: str, feature: str, families: Sequence[str]) -> bool:
    family = family_of(feature)
    if family == "kernels":
        return family in families and int(feature.removeprefix(family)) < kernel_count(channel, [channel])
    has_axes = short_form(family) != "correlation" or AXIS.search(channel)
    return bool(family in families and feature in column_features(family, 0) and has_axes)


def _predictor(entry: Mapping[str, Any], classes: int, columns: int) -> Predictor:
    kind = entry["kind"]
    _require(kind in KINDS, f"the kind of classifier is {kind!r}")
    shapes: dict[str, tuple[int, ...]] = {"coefficients": (classes, columns), "intercepts": (classes,)}
    if kind == "quadratic":
        shapes = {
            "means": (classes, columns),
            "whiteners": (classes, columns, columns),
            "offsets": (classes,),
        }
    elif kind == "trees":
        trees, leaves = len(entry["leaves"]), len(entry["leaves"][0])
        _require(leaves.bit_count() == 1 and 2 <= leaves <= 256, f"a tree has {leaves} leaves")
        nodes = (trees, leaves - 1)
        shapes = {"tree_classes": (trees,), "columns": nodes, "splits": nodes, "leaves": (trees, leaves)}
        shapes["intercepts"] = (classes,)
    limits = {"tree_classes": classes, "columns": columns, "votes": classes}
    if kind == "forest":
        count = len(entry["votes"])
        shapes = dict.fromkeys(("columns", "splits", "left", "right", "votes"), (count,))
        shapes |= {"roots": (max(1, len(entry["roots"])),), "vote_weights": (classes,)}
        limits |= dict.fromkeys(("roots", "left", "right"), count)
    return KINDS[kind](**_checked(entry, entry["name"], shapes, limits))


def _checked(
    entry: Mapping[str, Any], name: str, shapes: Mapping[str, tuple[int, ...]], limits: Mapping[str, int]
) -> dict[str, Any]:
    """Arrays of these shapes. Those in `limits` are indexes below that."""
    arrays = {}
    for key, shape in shapes.items():
        arrays[key] = values = np.array(entry[key], dtype=float)
        _require(values.shape == shape, f"the {key} of {name} have the wrong shape")
        _require(np.isfinite(values).all(), f"the {key} of {name} are not all numbers")
        if limit := limits.get(key):
            _require(np.isin(values, range(limit)).all(), f"the {key} of {name} are out of range")
            arrays[key] = values.astype(np.intp)
    return arrays
