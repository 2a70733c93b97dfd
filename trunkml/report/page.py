"""Turns a template into one self-contained HTML page. Every value is escaped unless it is Markup."""

from contextlib import suppress
from functools import cache
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined
from jinja2.bccache import Bucket, FileSystemBytecodeCache

from trunkml.report import cells
from trunkml.sites import back_in_words
from trunkml.version import __version__
from trunkml.wording import clock, counted, duration, listed, percent, span


class _Compiled(FileSystemBytecodeCache):
    """Kept in Jinja's private folder for this user: compiling the report takes a fifth of a second."""

    def load_bytecode(self, bucket: Bucket) -> None:
        with suppress(OSError, EOFError):
            super().load_bytecode(bucket)

    def dump_bytecode(self, bucket: Bucket) -> None:
        with suppress(OSError):
            super().dump_bytecode(bucket)


def _compiled() -> _Compiled | None:
    try:
        return _Compiled(pattern=f"trunkml-{__version__}-%s.cache")
    except (OSError, RuntimeError):  # there is no safe folder
        return None


@cache
def _environment() -> Environment:
    environment = Environment(
        loader=PackageLoader("trunkml.report"),
        bytecode_cache=_compiled(),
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
