"""The `trunkml` command."""

import atexit
import gc
import os
import sys
from importlib import import_module
from importlib.util import find_spec
from typing import Annotated

import typer

from trunkml.cli.command import command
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

# Plain help starts three times faster than rich help.
app = typer.Typer(
    no_args_is_help=True,
    add_completion=False,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110},
)


def _print_version(asked: bool) -> None:
    if asked:
        print(f"trunkml {__version__}")
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    """Trunk angles, posture classes and ergonomic risk from motion sensors on the back.

    New here? Run `trunkml demo`, then `trunkml inspect` on a file of your own.
    """


for _name in COMMANDS:
    _module = f"trunkml.cli.{_MODULES.get(_name, _name)}"
    if find_spec(_module) is None:
        continue
    _function = getattr(import_module(_module), _name)
    _summary = _function.__doc__.partition("\n")[0]  # given outright, so that it is wrapped and never cut
    app.command(_name.replace("_", "-"), cls=GroupedCommand, short_help=_summary)(command(_function))


def main() -> None:
    # Imports make many objects that never die, which the collector would scan over and over, and at exit.
    gc.set_threshold(200_000)
    atexit.register(gc.freeze)
    # Our matrices are small, and idle BLAS threads spin on the cores that read and write the tables.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    if sys.argv[1:2] in (["score"], ["angles"]):
        reuse_freed_memory()
    app(prog_name="trunkml")
