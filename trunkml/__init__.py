"""Trunk angles, posture classes and ergonomic risk from motion sensors on the back.

The names in `__all__` are the public API. Each is imported on first use, so that a command loads only
the libraries it needs.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from trunkml.version import __version__ as __version__

if TYPE_CHECKING:
    from trunkml.clinical.shared.groups import compare_groups as compare_groups
    from trunkml.clinical.shared.volts import gyroscope_from_volts as gyroscope_from_volts
    from trunkml.clinical.shoulder.agreement import range_agreement as range_agreement
    from trunkml.errors import InputError as InputError
    from trunkml.errors import Notice as Notice
    from trunkml.features.transformer import WindowFeatures as WindowFeatures
    from trunkml.io.read import read_recording as read_recording
    from trunkml.io.read import read_reference as read_reference
    from trunkml.io.recording_table import to_table as to_table
    from trunkml.io.settings import ReadSettings as ReadSettings
    from trunkml.io.study import read_study as read_study
    from trunkml.learning.lda import MahalanobisLDA as MahalanobisLDA
    from trunkml.learning.selector import FloatingSelector as FloatingSelector
    from trunkml.learning.settings import TrainSettings as TrainSettings
    from trunkml.learning.settings import TuneSettings as TuneSettings
    from trunkml.live.angles import LiveAngles as LiveAngles
    from trunkml.recording import Recording as Recording
    from trunkml.recording import Sensor as Sensor
    from trunkml.risk.settings import RiskSettings as RiskSettings
    from trunkml.settings import AngleSettings as AngleSettings
    from trunkml.settings import Thresholds as Thresholds
    from trunkml.simulation.clinical.trials import simulate_movement as simulate_movement
    from trunkml.simulation.settings import SensorSettings as SensorSettings
    from trunkml.simulation.trials import simulate_trial as simulate_trial
    from trunkml.workflows.angles import angles as angles
    from trunkml.workflows.clinical import gait as gait
    from trunkml.workflows.clinical import range_of_motion as range_of_motion
    from trunkml.workflows.clinical import rolling as rolling
    from trunkml.workflows.clinical import shoulder as shoulder
    from trunkml.workflows.clinical import sit_to_walk as sit_to_walk
    from trunkml.workflows.clinical_study import clinical_study as clinical_study
    from trunkml.workflows.reading.convert import convert as convert
    from trunkml.workflows.reading.inspect import inspect as inspect
    from trunkml.workflows.scoring.batch import batch as batch
    from trunkml.workflows.scoring.change import before_after as before_after
    from trunkml.workflows.scoring.score import score as score
    from trunkml.workflows.simulate import simulate as simulate
    from trunkml.workflows.training.classifier import PostureClassifier as PostureClassifier
    from trunkml.workflows.training.compare import compare as compare
    from trunkml.workflows.training.dataset import dataset as dataset
    from trunkml.workflows.training.evaluate import evaluate as evaluate
    from trunkml.workflows.training.train import train as train
    from trunkml.workflows.validate import validate as validate

_MODULES = {
    "compare_groups": "clinical.shared.groups",
    "range_agreement": "clinical.shoulder.agreement",
    "gyroscope_from_volts": "clinical.shared.volts",
    "InputError": "errors",
    "Notice": "errors",
    "WindowFeatures": "features.transformer",
    "read_recording": "io.read",
    "read_reference": "io.read",
    "to_table": "io.recording_table",
    "ReadSettings": "io.settings",
    "read_study": "io.study",
    "MahalanobisLDA": "learning.lda",
    "FloatingSelector": "learning.selector",
    "TrainSettings": "learning.settings",
    "TuneSettings": "learning.settings",
    "Recording": "recording",
    "Sensor": "recording",
    "RiskSettings": "risk.settings",
    "AngleSettings": "settings",
    "Thresholds": "settings",
    "simulate_movement": "simulation.clinical.trials",
    "SensorSettings": "simulation.settings",
    "simulate_trial": "simulation.trials",
    "angles": "workflows.angles",
    "batch": "workflows.scoring.batch",
    "PostureClassifier": "workflows.training.classifier",
    "gait": "workflows.clinical",
    "range_of_motion": "workflows.clinical",
    "clinical_study": "workflows.clinical_study",
    "rolling": "workflows.clinical",
    "shoulder": "workflows.clinical",
    "sit_to_walk": "workflows.clinical",
    "compare": "workflows.training.compare",
    "convert": "workflows.reading.convert",
    "dataset": "workflows.training.dataset",
    "evaluate": "workflows.training.evaluate",
    "inspect": "workflows.reading.inspect",
    "score": "workflows.scoring.score",
    "simulate": "workflows.simulate",
    "train": "workflows.training.train",
    "validate": "workflows.validate",
    "LiveAngles": "live.angles",
    "before_after": "workflows.scoring.change",
}
__all__ = list(_MODULES)


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module 'trunkml' has no attribute {name!r}")
    return getattr(import_module(f"trunkml.{_MODULES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
