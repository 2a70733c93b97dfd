"""trunkml app"""

import sys
from pathlib import Path
from typing import Annotated

import typer

DEFAULT_FOLDER = Path("trunkml-project")


def app(
    folder: Annotated[
        Path,
        typer.Argument(metavar="[FOLDER]", help="The project's folder. It is made if it does not exist."),
    ] = DEFAULT_FOLDER,
    no_browser: Annotated[bool, typer.Option("--no-browser", help="Only print the address.")] = False,
    port: Annotated[
        int, typer.Option(metavar="N", min=0, max=65535, help="The port; 0 takes a free one.")
    ] = 0,
) -> None:
    """Open, check, mark and score recordings in your browser.

    The page is served to this computer only. All that you do is saved in FOLDER as ordinary files, which the
    other commands read too.

    \b
    Examples:
      trunkml app
      trunkml app warehouse-study
    """
    from trunkml.app.routes import serving_app
    from trunkml.app.server import announce, wait_for_interrupt

    with serving_app(folder, port) as address:
        announce(address, open_browser=not no_browser)
        print(f"Your work is saved in {folder.resolve()}. Press Ctrl+C to stop the app.", file=sys.stderr)
        wait_for_interrupt()
