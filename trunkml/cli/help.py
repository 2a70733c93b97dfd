"""Plain help, with the options in groups."""

import re
from typing import Any

from typer.core import TyperCommand

# The attribute of a command's function that gives the title of each option's group.
SECTIONS = "help_sections"


class GroupedCommand(TyperCommand):
    def collect_usage_pieces(self, ctx: Any) -> list[str]:
        return [re.sub(r"[{}]", "", piece) for piece in super().collect_usage_pieces(ctx)]

    def format_options(self, ctx: Any, formatter: Any) -> None:
        titles = getattr(self.callback, SECTIONS, {})
        sections: dict[str, list[tuple[str, str]]] = {"Arguments": [], "Options": []}
        for parameter in self.get_params(ctx):
            if record := parameter.get_help_record(ctx):
                title = (
                    "Arguments"
                    if parameter.param_type_name == "argument"
                    else titles.get(parameter.name, "Options")
                )
                sections.setdefault(title, []).append((_without_types(record[0]), record[1]))
        for title, records in sections.items():
            if records:
                with formatter.section(title):
                    formatter.write_dl(records)


def _without_types(usage: str) -> str:
    """Choices stay, and a Python type's name goes."""
    return re.sub(r" <[^<>]*>", "", re.sub(r"<([^<>]*\|[^<>]*)>", r"\1", usage))
