"""`trunkml rules`."""

from pathlib import Path
from typing import Annotated

import typer


def rules(
    assessment: Annotated[
        bool, typer.Option("--assessment", help="The form for the job, its lifts, RULA and REBA instead.")
    ] = False,
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", metavar="FILE", help="Write a new file instead of printing."),
    ] = None,
) -> None:
    """Print the built-in ergonomic rules, to read or to edit.

    \b
    Examples:
      trunkml rules -o ours.toml               then: trunkml score ... --rules ours.toml
      trunkml rules --assessment -o seen.toml  then: trunkml score ... --assessment seen.toml
    """
    from trunkml.risk.rules.limits import packaged_text

    text = packaged_text("assessment" if assessment else "rules")
    if output is None:
        print(text, end="")
        return
    with output.open("x", encoding="utf-8") as file:  # an existing file probably holds someone's edits
        file.write(text)
    print(f"Wrote {output}")
