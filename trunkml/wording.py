"""Times, shares and lists as people read them, alike in findings, pages and the terminal."""

import math
import os
import re
import shlex
from collections.abc import Iterable

NO_VALUE = "\N{EN DASH}"


def duration(seconds: float | None) -> str:
    """A length of time, such as "4.2 s", "3 min 20 s" or "7 h 58 min"."""
    if seconds is None or not math.isfinite(seconds):
        return NO_VALUE
    if 0 < seconds < 0.05:
        return "<0.1 s"
    if seconds < 59.95:
        return f"{seconds:.1f} s".replace(".0 ", " ")
    if round(seconds) < 3600:
        minutes, rest = divmod(round(seconds), 60)
        return f"{minutes} min {rest} s" if rest else f"{minutes} min"
    hours, rest = divmod(round(seconds / 60), 60)
    return f"{hours} h {rest} min" if rest else f"{hours} h"


def clock(seconds: float | None) -> str:
    """A moment as h:mm:ss."""
    if seconds is None or not math.isfinite(seconds):
        return NO_VALUE
    minutes, rest = divmod(int(abs(seconds)), 60)
    return f"{'-' if seconds <= -1 else ''}{minutes // 60}:{minutes % 60:02d}:{rest:02d}"


def percent(share: float | None) -> str:
    """A share of one as a percentage that is never rounded to none or to all."""
    if share is None or not math.isfinite(share):
        return NO_VALUE
    if 0 < share < 0.0005:
        return "<0.1%"
    if 0.995 <= share < 1 - 1e-9:
        return ">99%"
    return f"{100 * share:.1f}%" if 0 < share < 0.0995 else f"{100 * share:.0f}%"


def listed(words: Iterable[str]) -> str:
    """Words joined as in "a, b and c"."""
    *first, last = list(words) or [""]
    return f"{', '.join(first)} and {last}" if first else last


def counted_people(count: int, simulated: bool) -> str:
    """Such as "1 person" or "3 simulated people"."""
    return f"{count} {'simulated ' if simulated else ''}{'person' if count == 1 else 'people'}"


def counted(count: int, noun: str) -> str:
    """Such as "1 trial" or "3 trials"."""
    return f"{count} {noun}{'' if count == 1 else 's'}"


def span(start_s: float, end_s: float) -> str:
    """A stretch as "0:01:10 to 0:02:05", or as one moment if it lies within a second."""
    return " to ".join(dict.fromkeys([clock(start_s), clock(end_s)]))


def command_line(words: Iterable[str]) -> str:
    """A command as this computer's terminal takes it. Windows knows no single quotes."""
    if os.name != "nt":
        return shlex.join(words)
    return " ".join(
        word if re.fullmatch(r"[\w+=:./\\-]+", word) else _in_double_quotes(word) for word in words
    )


def _in_double_quotes(word: str) -> str:
    # Backslashes are doubled only before a quote.
    return '"' + re.sub(r'(\\*)("|$)', lambda found: 2 * found[1] + '\\"' * len(found[2]), word) + '"'
