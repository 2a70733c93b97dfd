"""Turns a template into one self-contained HTML page. Every value is escaped unless it is Markup."""

from functools import cache
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined

from trunkml.report import cells
from trunkml.sites import back_in_words
from trunkml.version import __version__
from trunkml.wording import clock, counted, duration, listed, percent, span


@cache
def _environment() -> Environment:
    environment = Environment(
        loader=PackageLoader("trunkml.report"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters.update(
        cell=cells.cell,
        heading=cells.heading,
        table_columns=cells.table_columns,
        unbroken=cells.unbroken,
        without_flags=cells.without_flags,
        with_code=cells.with_code,
        stacked=cells.stacked,
        clock=clock,
        duration=duration,
        percent=percent,
        span=span,
        listed=listed,
        counted=counted,
        back_in_words=back_in_words,
    )
    environment.globals["version"] = __version__
    return environment


def render_page(template: str, /, *, title: str, subtitle: str = "", **context: Any) -> str:
    """Render a file of report/templates that extends base.html."""
    return _environment().get_template(template).render(title=title, subtitle=subtitle, **context)
