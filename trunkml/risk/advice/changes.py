"""The changes that would gain most, each tried by rating the same recording as if it had been made."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

from trunkml.risk.advice.options import Option, options_for
from trunkml.risk.exposure.spans import union
from trunkml.risk.exposure.tasks import Schedule
from trunkml.risk.exposure.trace import Trace
from trunkml.risk.methods.lifting import Bends, Lift, index_in_words, rate_lifting
from trunkml.risk.methods.traffic_light import ZoneSpans, worst_zone_spans
from trunkml.risk.rules.assessment import Lifting
from trunkml.risk.rules.limits import Rules
from trunkml.risk.verdict.criterion import Level, Verdict, worst
from trunkml.risk.verdict.headline import Headline, headline_of
from trunkml.risk.verdict.ratings import rate_again
from trunkml.wording import counted, duration, listed, percent

MAX_CHANGES = 3
# A smaller fall in the share of red time is not worth naming.
LEAST_FALL = 0.005


@dataclass(frozen=True, kw_only=True)
class Change:
    """`rating` is the id of the rule that it follows from. The levels are those with this change alone."""

    title: str
    tasks: tuple[str, ...]
    rating: str
    finding: str
    how: str
    gain: str
    task_level: Level | None
    level: Level


@dataclass(frozen=True)
class Advice:
    """`level` is the headline's with all of the changes made."""

    changes: tuple[Change, ...] = ()
    level: Level | None = None


@dataclass(frozen=True, eq=False)
class Adviser:
    trace: Trace
    rules: Rules
    schedule: Schedule
    bends: Bends
    verdicts: Sequence[Verdict]
    workday_h: float | None
    worst_zone: ZoneSpans

    def advise(self, headline: Headline, lifts: Sequence[Lift]) -> Advice:
        chosen = options_for(headline, lifts, self.trace, self.rules, self.schedule)[:MAX_CHANGES]
        changes = tuple(self._change(option, len(lifts) > 1) for option in chosen)
        if len(changes) > 1:
            return Advice(changes, self._level(self._tried(chosen), ()))
        return Advice(changes, changes[0].level if changes else None)

    def _change(self, option: Option, several_lifts: bool) -> Change:
        tried, gains = self._tried([option]), []
        level, task_level = self._level(tried, ()), self._level(tried, option.tasks)
        if option.ceiling:
            eased = worst_zone_spans(
                replace(self.trace, ceilings=(option.ceiling,)), self.rules.traffic_light
            )
            before, after = (
                own.red.total_s / self.trace.measured.total_s for own in (self.worst_zone, eased)
            )
            if before - after >= LEAST_FALL:
                gains.append(f"red time falls from {percent(before)} to {percent(after)}")
        if option.lift and several_lifts:
            index = max(own.value or 0 for own in tried if own.id == "niosh" and not own.task)
            gains.append(f"that of all lifts is {index_in_words(index)}")
        if 0 < len(option.tasks) < len(self.schedule.tasks) and task_level != self._level(
            self.verdicts, option.tasks
        ):
            gains.append(
                f"{'this task is' if len(option.tasks) == 1 else 'these tasks are'} {_in_words(task_level)}"
            )
        whole = "the day" if len(self.schedule.days) == 1 else "the worst day"
        if level != self._level(self.verdicts, ()):
            gains.append(f"{whole} is {_in_words(level)}")
        elif not (gains or option.gains):
            gains += [*_lesser_gain(option, self.verdicts, tried), f"{whole} is still {level}"]
        return Change(
            title=option.title,
            tasks=option.tasks,
            rating=option.rating,
            finding=option.finding,
            how=option.how,
            gain=f"{option.condition}, {listed([*option.gains, *gains])}.",
            task_level=task_level if option.tasks else None,
            level=level,
        )

    def _tried(self, options: Sequence[Option]) -> Sequence[Verdict]:
        """Bending less does not mean lifting less, so the lifts keep the count that was measured."""
        verdicts, schedule = self.verdicts, self.schedule
        if ceilings := tuple(option.ceiling for option in options if option.ceiling):
            tasks = {task: schedule.tasks[task] for own in options if own.ceiling for task in own.tasks}
            trace = replace(self.trace, ceilings=ceilings)
            verdicts = rate_again(verdicts, trace, self.rules, replace(schedule, tasks=tasks), self.workday_h)
        for lift, entries in (option.lift for option in options if option.lift):
            eased = rate_lifting(self.trace, self.bends, self.rules, _with_lift(schedule, lift, entries))
            verdicts = [*(verdict for verdict in verdicts if verdict.topic != "lifting"), *eased]
        return verdicts

    def _level(self, verdicts: Sequence[Verdict], tasks: tuple[str, ...]) -> Level:
        """The worst of these tasks, or of all the work, on any day."""
        scopes = (scope for scope in self.schedule.scopes if scope.task in (tasks or (None,)))
        return worst(headline_of(scope, verdicts, self.trace).level for scope in scopes)


def _with_lift(schedule: Schedule, lift: Lift, entries: Lifting) -> Schedule:
    """What the change leaves alone stays as the assessor gave it, and so is measured as before."""
    changed = {name: value for name, value in vars(entries).items() if value != getattr(lift.entries, name)}
    spans = union(schedule.tasks[task] for task in lift.tasks) if lift.tasks else schedule.work
    shared = schedule.observed[-1][0].lifting
    is_shared = len(spans & schedule.when(lambda own: shared and own.lifting == shared)) > 0
    observed = []
    for own, when in schedule.observed:
        # The lift that tasks share has to stay one lift, also where its own entry covers no time.
        if own.lifting and (own.lifting == shared if is_shared else len(when & spans)):
            observed.append((replace(own, lifting=replace(own.lifting, **changed)), when))
        else:
            observed.append((own, when))
    return replace(schedule, observed=observed)


def _lesser_gain(option: Option, verdicts: Sequence[Verdict], tried: Sequence[Verdict]) -> Iterator[str]:
    """What a change does that moves no level and no red time."""
    if cleared := len(_broken(verdicts) - _broken(tried)):
        yield f"{counted(cleared, 'more rule')} {'is' if cleared == 1 else 'are'} met"
        return
    before_s, after_s = (
        max(own.caused_s or 0 for own in among if own.id == option.rating and not own.task)
        for among in (verdicts, tried)
    )
    if after_s < before_s:
        title = next(own.title for own in verdicts if own.id == option.rating)
        yield f"the time behind “{title}” falls from {duration(before_s)} to {duration(after_s)}"


def _broken(verdicts: Sequence[Verdict]) -> set[str]:
    return {verdict.id for verdict in verdicts if verdict.level in ("yellow", "red")}


def _in_words(level: Level) -> str:
    return "within the rules that could be checked" if level == "unknown" else level
