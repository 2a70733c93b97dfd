"""What every command shares: groups of options, the error contract, and printing."""

import functools
import inspect
import io
import json
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import typer

from trunkml.cli.help import SECTIONS
from trunkml.errors import InputError, in_words

if TYPE_CHECKING:
    import pandas as pd

MAX_PRINTED_WARNINGS = 12


@dataclass(frozen=True)
class OptionGroup:
    """In `Annotated[Settings, OptionGroup(build)]`: stands for the options that `build` takes."""

    build: Callable[..., Any]
    title: str = "Options"


def command(function: Callable[..., None]) -> Callable[..., None]:
    """Expand a command's option groups, and turn bad input into one line and exit status 1."""
    groups: dict[str, OptionGroup] = {}
    parameters: list[inspect.Parameter] = []
    for parameter in inspect.signature(function).parameters.values():
        marks = getattr(parameter.annotation, "__metadata__", ())
        group = next((mark for mark in marks if isinstance(mark, OptionGroup)), None)
        if group:
            groups[parameter.name] = group
        parameters += inspect.signature(group.build).parameters.values() if group else [parameter]

    @functools.wraps(function)
    def run(**arguments: Any) -> None:
        print_any_letter()
        try:
            built = {name: _build(group, arguments) for name, group in groups.items()}
            function(**arguments, **built)
        except BrokenPipeError:
            raise
        except (InputError, OSError) as error:
            print(f"error: {in_words(error)}", file=sys.stderr)
            raise typer.Exit(1) from None

    keywords = [parameter.replace(kind=inspect.Parameter.KEYWORD_ONLY) for parameter in parameters]
    run.__signature__ = inspect.Signature(keywords)  # type: ignore[attr-defined]
    run.__dict__[SECTIONS] = {
        name: group.title for group in groups.values() for name in inspect.signature(group.build).parameters
    }
    run.__annotations__ = {parameter.name: parameter.annotation for parameter in keywords}
    return run


def print_any_letter() -> None:
    """Redirected output on Windows is in a code page that lacks most of the world's letters."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")


def _build(group: OptionGroup, arguments: dict[str, Any]) -> Any:
    options = {name: arguments.pop(name) for name in inspect.signature(group.build).parameters}
    try:
        return group.build(**options)
    except InputError as error:
        raise typer.BadParameter(str(error)) from None


def print_warnings(warnings: Iterable[object]) -> None:
    """To standard error, so that `--json` output stays clean."""
    lines = [str(warning) for warning in warnings]
    for line in lines[:MAX_PRINTED_WARNINGS]:
        print(f"warning: {line}", file=sys.stderr)
    if len(lines) > MAX_PRINTED_WARNINGS:
        print(f"warning: and {len(lines) - MAX_PRINTED_WARNINGS} more", file=sys.stderr)


def print_json(value: object) -> None:
    from trunkml.io.outputs import plain

    print(json.dumps(plain(value), indent=2))


def print_table(table: "pd.DataFrame", title: str | None = None, decimals: int = 1) -> None:
    """Print a table without ever cutting a cell short. Users' text is never read as markup."""
    import pandas as pd
    from rich import box
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    def cell(value: Any) -> Text:
        if pd.isna(value):
            return Text("-")
        return Text(f"{value:z.{decimals}f}" if isinstance(value, float) else str(value))

    shown = Table(box=box.SIMPLE_HEAD, pad_edge=False)
    for name, column in table.items():
        shown.add_column(Text(str(name)), justify="right" if column.dtype.kind in "fiu" else "left")
    for row in table.itertuples(index=False):
        shown.add_row(*map(cell, row))
    if title:
        print(title)
    Console(width=1000).print(shown)


@contextmanager
def progress_bar() -> Iterator[Callable[[str, int, int], None]]:
    """A `progress(stage, done, total)` callback that draws a bar when standard error is a terminal."""
    if not sys.stderr.isatty():
        yield lambda stage, done, total: None
        return
    from rich.console import Console
    from rich.markup import escape
    from rich.progress import Progress

    with Progress(console=Console(stderr=True), transient=True) as bar:
        task = bar.add_task("", total=None)
        yield lambda stage, done, total: bar.update(
            task, description=escape(stage), completed=done, total=total
        )
