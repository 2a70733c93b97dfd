"""The page over all recordings of a batch."""

from collections import Counter
from dataclasses import dataclass

import numpy as np
import pandas as pd
from markupsafe import Markup

from trunkml.report.change_page import ChangeView
from trunkml.report.figures import COLOURS, INK, MUTED, new_figure, to_svg
from trunkml.report.page import render_page
from trunkml.risk.groups import MEASURES, Difference
from trunkml.risk.verdict.comparing import change_in_words, grounds_in_words, leading
from trunkml.risk.verdict.criterion import LEVELS, worst
from trunkml.risk.within_person import DESIGN, Within

MAX_ROWS = 1000
MAX_GROUPS_DRAWN = 12
MAX_PEOPLE_DRAWN = 400
MAX_LABEL = 22
MAX_LEADS = 4


@dataclass(frozen=True, eq=False)
class Grouping:
    """`names` holds each recording's group, and `people` the measures by group and subject."""

    column: str
    names: pd.Series
    people: pd.DataFrame
    described: pd.DataFrame
    comparison: pd.DataFrame
    within: list[Within]

    @property
    def views(self) -> list[ChangeView]:
        named = len(self.within) > 1 or self.people.index.unique("subject").size > 1
        return [ChangeView(own, named) for own in self.within]

    @property
    def between(self) -> dict[str, dict[str, Difference]]:
        """By group and measure, where there is a test between people, or nothing better."""
        rows = self.comparison[self.comparison["design"] != DESIGN]
        found: dict[str, dict[str, Difference]] = {}
        for row in rows[list(Difference.__annotations__)].to_dict("records"):
            found.setdefault(row["group"], {})[row["measure"]] = Difference(**row)  # type: ignore[misc]
        replaced = {own.names[1] for own in self.within}
        return {
            group: own
            for group, own in found.items()
            if group not in replaced or any(row.reading != Difference.reading for row in own.values())
        }

    @property
    def leads(self) -> list[tuple[str, str]]:
        """Each comparison's result, and its grounds."""
        leads = [(change_in_words(leading(own)), grounds_in_words(own)) for own in self.between.values()]
        for view in self.views:
            before, after = view.within.names
            who = f"{view.within.worker}, “{before}” to “{after}”: " if view.named else ""
            leads.append((who + view.headline, view.grounds))
        return leads[:MAX_LEADS]


def batch_page(
    name: str, table: pd.DataFrame, verdicts: Counter[tuple[str, str, str]], grouping: Grouping | None
) -> str:
    """`verdicts` counts the recordings by method, rule and level."""
    table = table.assign(group=grouping.names.fillna("") if grouping else "")
    scored, failed = (table[table["status"] == status].to_dict("records") for status in ("ok", "failed"))
    scored.sort(
        key=lambda row: (
            -LEVELS.index(row["level"]),
            *(-np.nan_to_num(row[f"{zone}_percent"] or 0) for zone in ("red", "yellow")),
        )
    )
    rules = dict.fromkeys((method, title) for method, title, level in verdicts if level != "unrated")
    return render_page(
        "batch.html",
        title="Trunk posture overview",
        subtitle=name,
        level=worst(row["level"] for row in scored),
        levels=Counter(row["level"] for row in scored),
        scored=scored,
        failed=failed,
        max_rows=MAX_ROWS,
        rules=sorted(
            rules, key=lambda rule: [-verdicts[rule[0], rule[1], level] for level in ("red", "yellow")]
        ),
        verdicts=verdicts,
        grouping=grouping,
        measures=MEASURES,
        figure=_people_figure(grouping.people)
        if grouping and (grouping.between or not grouping.within)
        else None,
    )


def _people_figure(people: pd.DataFrame) -> Markup | None:
    groups = list(people.index.unique("group"))
    measured = people.dropna(axis=1, how="all")
    if len(groups) > MAX_GROUPS_DRAWN:
        return None
    rows = -(-measured.shape[1] // 3)
    labels = [name if len(name) <= MAX_LABEL else f"{name[: MAX_LABEL - 1]}…" for name in groups]
    with new_figure(height_in=rows * (0.7 + 0.3 * len(groups))) as figure:
        for index, (measure, values) in enumerate(measured.items()):
            axes = figure.add_subplot(rows, 3, index + 1)
            wide = values.unstack("group").reindex(columns=groups).to_numpy()
            # One path for everyone, broken after each person.
            across = np.pad(wide, ((0, 0), (0, 1)), constant_values=np.nan)
            down = np.arange(len(groups) + 1) + np.linspace(-0.12, 0.12, len(wide))[:, None] * (len(wide) > 1)
            axes.plot(
                across.ravel(),
                down.ravel(),
                "o-",
                color=MUTED,
                linewidth=0.5,
                markersize=4,
                markerfacecolor=COLOURS[0],
                markeredgewidth=0,
                rasterized=len(wide) > MAX_PEOPLE_DRAWN,
            )
            means = values.groupby("group").mean().reindex(groups)
            axes.plot(means, range(len(groups)), "|", color=INK, markersize=16, markeredgewidth=2)
            axes.set_yticks(range(len(groups)), labels if index % 3 == 0 else [])
            axes.set_ylim(len(groups) - 0.5, -0.5)
            least, most = min(values.min(), 0), max(values.max(), 1)
            axes.set_xlim(least - 0.04 * (most - least), most + 0.04 * (most - least))
            axes.set_title(MEASURES[str(measure)], fontsize=8.5)
        return to_svg(figure, "Each person's exposure, by group")
