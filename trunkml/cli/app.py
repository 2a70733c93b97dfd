"""The `trunkml` command."""

import atexit
import gc
import os
import sys
from collections.abc import Iterable
from importlib import import_module
from typing import Annotated

import typer

from trunkml.cli.command import command, print_any_letter
from trunkml.cli.help import GroupedCommand
from trunkml.cli.memory import reuse_freed_memory
from trunkml.version import __version__

# Each is a function of that name, in a module of that name unless that is taken.
COMMANDS = (
    *("demo", "app", "inspect", "angles", "score", "batch", "live", "train", "evaluate", "compare"),
    *("validate", "convert", "rules", "simulate", "gait", "sit_to_walk", "rolling", "shoulder"),
    "range_of_motion",
)
_MODULES = {"app": "serve"}


def _print_version(asked: bool) -> None:
    if asked:
        print(f"trunkml {__version__}")
        raise typer.Exit


def _root(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    """Trunk angles, posture classes and ergonomic risk from motion sensors on the back.

    New here? Run `trunkml demo`, then `trunkml inspect` on a file of your own.
    """


def _app_of(names: Iterable[str]) -> typer.Typer:
    # Plain help starts three times faster than rich help.
    app = typer.Typer(
        no_args_is_help=True,
        add_completion=False,
        rich_markup_mode=None,
        pretty_exceptions_enable=False,
        context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110},
    )
    app.callback()(_root)
    for name in names:
        function = getattr(import_module(f"trunkml.cli.{_MODULES.get(name, name)}"), name)
        summary = function.__doc__.partition("\n")[0]  # given outright, so that it is wrapped and never cut
        app.command(name.replace("_", "-"), cls=GroupedCommand, short_help=summary)(command(function))
    return app


def __getattr__(name: str) -> typer.Typer:
    """`app` has every command. A run builds only the one that it needs."""
    if name != "app":
        raise AttributeError(name)
    return _app_of(COMMANDS)


def main() -> None:
    # Imports make many objects that never die, which the collector would scan over and over, and at exit.
    gc.set_threshold(200_000)
    atexit.register(gc.freeze)
    # Our matrices are small, and idle BLAS threads spin on the cores that read and write the tables.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    print_any_letter()
    asked = [name for name in COMMANDS if [name.replace("_", "-")] == sys.argv[1:2]]
    if asked in (["score"], ["angles"]):
        reuse_freed_memory()
    _app_of(asked or COMMANDS)(prog_name="trunkml")
