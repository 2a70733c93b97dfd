"""All that scoring takes from the signals: angles, activities and postures, of a shift or of weeks."""

from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor, Future
from dataclasses import dataclass, replace
from itertools import chain

import numpy as np
import pandas as pd

from trunkml.errors import InputError, Notice, naming
from trunkml.io.long_table import LongTable
from trunkml.io.pieces import Piece
from trunkml.kinematics.angles import trunk_angles
from trunkml.kinematics.arms import Arms
from trunkml.kinematics.motion import Motion
from trunkml.kinematics.signals.timing import on_input_times
from trunkml.learning.model import Model
from trunkml.recording import Recording
from trunkml.risk.summary import About
from trunkml.settings import AngleSettings, Thresholds
from trunkml.wording import listed
from trunkml.workflows.scoring.postures import GatheredPostures, Postures, find_postures, labels_as_tasks
from trunkml.workflows.scoring.thinning import Thinned


@dataclass(frozen=True, eq=False, kw_only=True)
class Measured:
    """`rated` are the angles on even rows at `rated_hz`, and `table` has them for each input sample.

    `clock` is the recording without its sensors. `labelled` are the tasks that a model found, if asked to.
    """

    about: About
    clock: Recording
    rated: pd.DataFrame
    rated_hz: float
    table: LongTable
    postures: Future[Postures]
    activities: pd.DataFrame
    labelled: pd.DataFrame | None
    assumptions: tuple[str, ...]
    notices: tuple[Notice, ...]
    doubts: tuple[str, ...]


@dataclass(frozen=True, eq=False)
class Measuring:
    """No rating depends on the postures, so they are found `aside`, on a second core."""

    angles: AngleSettings
    thresholds: Thresholds
    model: Model | None
    tasks_from_model: bool
    aside: Executor
    arms: Arms

    def of(self, motions: Iterator[tuple[Piece, Motion]], progress: Callable[[Piece], None]) -> Measured:
        days: list[Measured] = []
        table, thinned, postures, failure = LongTable(), Thinned(), GatheredPostures(), None
        layouts: set[tuple[str, ...]] = set()
        for piece, motion in motions:
            measured = self._piece(piece.recording, motion)
            if piece.is_whole:
                return measured
            progress(piece)
            table.append(measured.table.whole())
            layouts.add(tuple(measured.rated.columns))
            try:
                postures.add(measured.postures.result())
            except InputError as error:  # a sensor that is flat for a day must not cost the other days
                failure = failure or error
            thinned.add(measured.rated, measured.rated_hz)
            days.append(_without_rows(measured))
            del piece, motion, measured
        if failure and not postures:
            raise failure
        if len(layouts) > 1:
            table = _with_columns(table, list(dict.fromkeys(chain.from_iterable(sorted(layouts)))))
        return replace(_joined(days, thinned), table=table, postures=self.aside.submit(postures.joined))

    def _piece(self, recording: Recording, motion: Motion) -> Measured:
        assert motion.activity is not None
        model, predicted, labelled, notices = self.model, None, None, motion.notices
        if model and motion.segments:
            notices += tuple(model.notices(motion, self.angles))
            if self.tasks_from_model:
                predicted = model.predict(motion)
                labelled = labels_as_tasks(predicted, model)
        angles = trunk_angles(motion, self.angles.convention)
        postures = self.aside.submit(self._postures, motion, angles.copy(deep=False), predicted)
        arms = self.arms.measure(recording, motion, angles["inclination_deg"].to_numpy())
        angles = angles.assign(**arms.columns) if arms.columns else angles
        return Measured(
            about=_about(recording, motion),
            clock=replace(recording, sensors={}),
            rated=angles,
            rated_hz=motion.rate_hz,
            postures=postures,
            table=LongTable(on_input_times(angles, recording.time_s).copy(deep=False)),
            activities=motion.activity.table(motion.time_s),
            labelled=labelled,
            assumptions=(*recording.assumptions, *motion.assumptions, *arms.assumptions),
            notices=(*notices, *arms.notices),
            doubts=motion.doubts,
        )

    def _postures(self, motion: Motion, angles: pd.DataFrame, predicted: pd.DataFrame | None) -> Postures:
        with naming(motion.name):
            return find_postures(
                motion, angles, self.thresholds, self.model if motion.segments else None, predicted
            )


def _about(recording: Recording, motion: Motion) -> About:
    return About(
        name=recording.name,
        format=recording.format,
        sites=motion.angle_sites,
        rate_hz=motion.rate_hz,
        start_s=float(motion.time_s[0]),
        duration_s=float(motion.time_s[-1] - motion.time_s[0] + 1 / motion.rate_hz),
        neutral_s=motion.neutral_s,
        inclination_site=str(motion.inclination_site),
        upright_doubt_deg=motion.doubt_deg,
    )


def _with_columns(table: LongTable, columns: list[str]) -> LongTable:
    """An arm's sensor may be missing from some pieces."""
    even = LongTable()
    for piece in table:
        even.append(piece.reindex(columns=columns))
    return even


def _without_rows(day: Measured) -> Measured:
    clock = replace(day.clock, time_s=day.clock.time_s[[0, -1]])
    return replace(day, clock=clock, rated=pd.DataFrame(), table=LongTable(), postures=Future())


def _joined(days: Sequence[Measured], thinned: Thinned) -> Measured:
    """A day in doubt is not rated. If most are in doubt, none is."""
    measured = [day for day in days if day.about.sites]
    doubted = [day for day in measured if day.doubts]
    left_out = doubted if 2 * len(doubted) < len(measured) else []
    trusted = [day for day in measured if day not in left_out]
    first, last = days[0].about, days[-1].about
    about = replace(
        max(trusted, key=lambda day: len(day.about.sites)).about,
        start_s=first.start_s,
        duration_s=last.start_s + last.duration_s - first.start_s,
        upright_doubt_deg=max(day.about.upright_doubt_deg for day in trusted),
    )
    rated, rated_hz = thinned.joined([day in left_out for day in days])
    labelled = [day.labelled for day in days if day.labelled is not None]
    unrated = (
        Notice("doubtful_day", f"{listed(day.doubts)}; not rated", None, *map(float, day.clock.time_s))
        for day in left_out
    )
    method = (
        f"The recording was worked through in {len(days)} pieces, each calibrated by itself, "
        f"and rated at {rated_hz:.3g} Hz."
    )
    return replace(
        days[0],
        about=about,
        clock=replace(
            days[0].clock,
            time_s=rated["time_s"].to_numpy(),
            notices=tuple(chain.from_iterable(day.clock.notices for day in days)),
        ),
        rated=rated,
        rated_hz=rated_hz,
        activities=_runs(pd.concat([day.activities for day in days]), "activity"),
        labelled=pd.concat(labelled, ignore_index=True) if labelled else None,
        assumptions=(method, *chain.from_iterable(day.assumptions for day in days)),
        notices=(*unrated, *chain.from_iterable(day.notices for day in days)),
        doubts=tuple(dict.fromkeys(chain.from_iterable(day.doubts for day in trusted))),
    )


def _runs(table: pd.DataFrame, name: str) -> pd.DataFrame:
    """The intervals of all pieces, joined where they meet. Time between two pieces is unknown."""
    start_s, end_s, names = (table[column].to_numpy() for column in ("start_s", "end_s", name))
    apart = np.flatnonzero(start_s[1:] - end_s[:-1] > 1) + 1
    start_s, names = np.insert(start_s, apart, end_s[apart - 1]), np.insert(names, apart, "unknown")
    changes = np.append(True, names[1:] != names[:-1])
    edges_s = np.append(start_s[changes], end_s[-1])
    return pd.DataFrame({"start_s": edges_s[:-1], "end_s": edges_s[1:], name: names[changes]})
