"""What decides the columns of a feature table. Free of numpy, so that help starts fast."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Literal

from trunkml.settings import Thresholds

WINDOW_S = 0.2
STEP_S = 0.1
RATE_HZ = 50.0
THESIS_FEATURES = ("rms", "mav", "logvar", "wl", "int", "kurtosis", "ssc")
SINGLE_FEATURES = (*THESIS_FEATURES, "mean", "centre", "range", "slope", "frequency")
WINDOW_FEATURES = (
    *SINGLE_FEATURES,
    *("intensity", "roughness", "percentiles", "bands", "main_frequency", "entropy", "correlation"),
)
# A feature with this ending is taken over the context of its window, as kernels always are.
LONG = "_long"
CONTEXT_S = 5.0
FEATURES = (*WINDOW_FEATURES, "kernels", *(name + LONG for name in WINDOW_FEATURES))
CHANNEL_GROUPS = (
    *("margins", "angles", "relative_quaternion", "angular_velocity", "accelerometers", "gyroscopes"),
    *("magnitudes", "walking_tilt", "raw_quaternion", "raw_accelerometers"),
)

# A built-in feature or channel group by its name, or a function of the user's own.
Part = str | Callable[..., Any]


def part_name(part: Part) -> str:
    return part if isinstance(part, str) else getattr(part, "__name__", "")


@dataclass(frozen=True, kw_only=True)
class FeatureSettings:
    """Everything between a calibrated motion and its feature table.

    Empty `sites` stand for those that the angles come from, or with `every_site` for all.
    `axes`: the calibrated ones of the "body"; each "sensor"'s own, which need no neutral pose; or "auto"
    until a study has settled that.
    """

    window_s: float
    step_s: float
    rate_hz: float
    sites: tuple[str, ...]
    channels: tuple[Part, ...]
    features: tuple[Part, ...]
    thresholds: Thresholds
    convention: str
    pairs: tuple[tuple[str, tuple[str, str]], ...] = ()
    axes: Literal["body", "sensor", "auto"] = "body"
    every_site: bool = False
