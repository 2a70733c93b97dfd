"""One trial's labelled windows, read once or taken from the cache."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import cache, partial
from pathlib import Path
from typing import NamedTuple

import joblib
import pandas as pd

from trunkml.errors import InputError
from trunkml.features.channels import as_the_model_sees
from trunkml.features.settings import FeatureSettings
from trunkml.features.windows import TooShort
from trunkml.io.intervals import read_intervals
from trunkml.io.read import source_files
from trunkml.io.settings import ReadSettings
from trunkml.kinematics.motion import Motion
from trunkml.kinematics.pipeline import calibrate
from trunkml.learning.examples import Examples, layout, recording_examples
from trunkml.recording import Recording, Trial
from trunkml.settings import AngleSettings
from trunkml.workflows.fingerprint import fingerprint
from trunkml.workflows.reading.prepare import read_with_calibration, trial_reading, trial_settings
from trunkml.workflows.training.training_reference import training_reference

_Loaded = tuple[Motion, pd.DataFrame | str, list[str]]


class Result(NamedTuple):
    """`error` is why a recording was left out, to be raised if all were."""

    examples: Examples | None
    warnings: list[str]
    error: InputError | None = None


class _Doubtful(InputError):
    """A recording that can be read, but not used."""


@dataclass(frozen=True, eq=False)
class TrialTask:
    """One trial's examples for each layout. The files are read once, or not at all if the cache has them."""

    target: str
    read: ReadSettings
    angles: AngleSettings
    layouts: Sequence[FeatureSettings]
    needed: set[FeatureSettings]
    cache_folder: str | None

    def __call__(self, trial: Trial) -> list[Result]:
        load = cache(partial(self._load, trial))
        content = self._content(trial)
        results = []
        for settings in self.layouts:
            compute = _examples
            # A user's function can change under the same name.
            if content and all(isinstance(part, str) for part in (*settings.channels, *settings.features)):
                compute = joblib.Memory(self.cache_folder, verbose=0).cache(_examples, ignore=["load"])
            try:
                results.append(Result(*compute(load, settings, self.target, content)))
            except TooShort as error:
                # Of many short labelled clips, a few may well be shorter than a window.
                if layout(settings) in self.needed and self.target == "postures":
                    raise
                results.append(Result(None, [f"left out, as {error.cause}"]))
            except _Doubtful as error:
                plain = InputError(error.cause, error.remedy, error.file, error.place)
                results.append(Result(None, [f"left out, as {error.cause}"], plain))
        return results

    def _content(self, trial: Trial) -> str | None:
        """A digest of all that the examples depend on; None where they are not to be cached."""
        sources = [trial.recording, trial.reference, trial.labels, trial.calibration]
        in_memory = any(isinstance(source, Recording | pd.DataFrame) for source in sources)
        if self.cache_folder is None or in_memory:
            return None
        sites = [list(source) if isinstance(source, Mapping) else source is None for source in sources]
        label = trial.labels if isinstance(trial.labels, str) else None
        files = [*trial_files(trial), *self.read.files]
        read = replace(self.read, mapping=None) if self.read.files else self.read
        whose = isinstance(trial.labels, Path) and (
            trial.subject,
            trial.name,
        )  # a table of labels may be shared
        own = (whose, trial.neutral_s, trial.sensors, trial.forward, trial.reverse_acc, trial.rate_hz)
        return fingerprint(files, sites, label, own, read, self.angles, _code_digest())

    def _load(self, trial: Trial) -> _Loaded:
        sites = {site for settings in self.layouts for site in settings.sites}
        every = any(settings.every_site for settings in self.layouts)
        read = trial_reading(trial, self.read)
        recording, separate = read_with_calibration(trial.recording, trial.calibration, read)
        with _leaving_out(self.target):
            motion = calibrate(
                recording, trial_settings(trial, self.angles), separate, None if every else sites
            )
        warnings = [str(notice) for notice in motion.notices]
        if self.target == "postures":
            reference, said = training_reference(trial, recording, motion, self.read, self.angles)
            return motion, reference, warnings + said
        assert trial.labels is not None
        if isinstance(trial.labels, str):
            return motion, trial.labels, warnings
        intervals = read_intervals(trial.labels, "label", recording, trial)
        return motion, intervals, [*warnings, *intervals.attrs["warnings"]]


def _examples(
    load: Callable[[], _Loaded], settings: FeatureSettings, target: str, content: str | None
) -> tuple[Examples, list[str]]:
    """`content` stands for `load` in the cache's key."""
    motion, truth, warnings = load()
    with _leaving_out(target):
        as_the_model_sees(motion, settings)
    return recording_examples(motion, settings, target, truth), warnings


@contextmanager
def _leaving_out(target: str) -> Iterator[None]:
    """A study of labels has many files, and one whose sensors failed must not stop it."""
    try:
        yield
    except InputError as error:
        if target != "labels":
            raise
        raise _Doubtful(error.cause, error.remedy, error.file, error.place) from None


@cache
def _code_digest() -> str:
    """In a checkout the code changes without the version changing."""
    return fingerprint(sorted(Path(__file__).parents[2].rglob("*.py")))


def trial_files(trial: Trial) -> list[Path]:
    """With the other streams of a phone or an x-IMU3, for which the named one stands."""
    return [file for named in trial.files for file in source_files(named)]
