"""The ways to name a recording: a path, a path per site, or the words of a command line."""

import os
import re
from collections.abc import Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import TypeAlias

import pandas as pd

from trunkml.errors import InputError
from trunkml.io.sites import site_name
from trunkml.recording import Recording

AnyPath = str | PathLike[str]
Source: TypeAlias = (
    AnyPath | Mapping[str, AnyPath | pd.DataFrame] | Sequence[AnyPath] | pd.DataFrame | Recording
)
Part = tuple[str | None, Path | pd.DataFrame]

SITE_PREFIX = r"([^\W\d][\w-]*)\s*=\s*"


def parts_of(source: Source) -> list[Part]:
    """Each file or frame of a source, with its site if one is given."""
    if isinstance(source, Recording):
        return []
    if isinstance(source, pd.DataFrame):
        return [(None, source)]
    if isinstance(source, Mapping):
        parts: list[Part] = [
            (site_name(site), entry if isinstance(entry, pd.DataFrame) else Path(entry))
            for site, entry in source.items()
        ]
    else:
        parts = [_word(word) for word in ([source] if isinstance(source, str | PathLike) else source)]
    sites = [site for site, _ in parts if site]
    if not parts:
        raise InputError("no recording is named", "Give a path, or SITE=PATH for each sensor.")
    if twice := [site for site in sites if sites.count(site) > 1]:
        raise InputError(f"two files are given for the {twice[0]}", "Give each site once.")
    return parts


def _word(word: AnyPath) -> Part:
    found = re.fullmatch(f"{SITE_PREFIX}(.*)", os.fspath(word), re.DOTALL)
    if found and not os.path.exists(word):  # noqa: PTH110 (unlike Path.exists, it never raises)
        if not found[2]:
            raise InputError(f"no file is given for the {found[1]}", "Write SITE=PATH without spaces.")
        return site_name(found[1]), Path(os.path.expanduser(found[2]))  # noqa: PTH111
    if not os.fspath(word):
        raise InputError("the recording's path is empty", "Give a path, or SITE=PATH for each sensor.")
    return None, Path(word)
