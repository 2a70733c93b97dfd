"""Reads a file of settings that a person wrote into dataclasses, and names the entry that is wrong."""

import dataclasses
import difflib
import json
import math
import tomllib
import types
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Annotated, Any, Literal, TypeVar, Union, get_args, get_origin, get_type_hints

from trunkml.errors import InputError
from trunkml.io.files import single_file
from trunkml.io.tables.cells import western
from trunkml.io.tables.pages import pages_of

FORMAT_VERSION = 1
MAX_BYTES = 1_000_000
Value = TypeVar("Value")


@dataclass(frozen=True)
class Within:
    """In `Annotated[float, Within(0, 90)]`: the range that a number must lie in."""

    low: float
    high: float


def read_entries(source: str | PathLike[str] | Mapping[str, Any]) -> dict[str, Any]:
    """The entries of a TOML or JSON file, once their `format_version` has been checked."""
    path = None if isinstance(source, Mapping) else source
    entries = dict(source) if isinstance(source, Mapping) else _parsed(Path(source))
    version = entries.pop("format_version", FORMAT_VERSION)
    if version != FORMAT_VERSION:
        remedy = f"This release reads version {FORMAT_VERSION}; upgrade trunkml."
        raise InputError(f"format_version is {version!r}", remedy, path)
    return entries


def _parsed(path: Path) -> dict[str, Any]:
    if path.is_file() and path.stat().st_size < 100 and not path.read_bytes().strip(b" \t\r\n\xef\xbb\xbf"):
        return {}
    file = single_file(path)
    file.contents(MAX_BYTES)
    raw = b"".join(block for page in pages_of(file)[:1] for block in page.blocks())
    text = "\n".join(western(line.decode("utf-8", "surrogateescape")) for line in raw.splitlines())
    is_json = text.lstrip().startswith("{")
    try:
        return json.loads(text) if is_json else tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        remedy = "Put text in quotes, and write decimals with a point."
        raise InputError(f"not valid {'JSON' if is_json else 'TOML'}: {error}", remedy, path) from None


def overlaid(base: Any, own: Any) -> Any:
    """A copy of nested entries in which those of `own` replace those of `base`."""
    if not (isinstance(base, dict) and isinstance(own, dict)):
        return own
    return base | own | {key: overlaid(value, own.get(key, value)) for key, value in base.items()}


def build(kind: type[Value], entries: Any, file: str | PathLike[str] | None = None, place: str = "") -> Value:
    """A dataclass from nested entries, checked against its type hints."""
    try:
        return _convert(kind, entries, place)
    except InputError as error:
        raise InputError(error.cause, error.remedy, file, error.place) from None


def closest(word: str, known: Iterable[str]) -> str:
    """A remedy for a name that is not among those known."""
    names = list(known)
    near = difflib.get_close_matches(word, names, n=1)
    return f"Did you mean {near[0]!r}?" if near else f"Choose from {', '.join(names)}."


def _convert(kind: Any, value: Any, place: str) -> Any:
    origin, arguments = get_origin(kind), get_args(kind)
    if kind is Any:
        return value
    if origin in (Union, types.UnionType):  # the first alternative words the error
        return value if type(value) in arguments[1:] else _convert(arguments[0], value, place)
    if origin is Annotated:
        number, limits = _convert(arguments[0], value, place), arguments[1]
        _require(limits.low <= number <= limits.high, value, f"{limits.low:g} to {limits.high:g}", place)
        return number
    if origin is Literal:
        _require(str(value).lower() in arguments, value, "one of " + ", ".join(map(repr, arguments)), place)
        return str(value).lower()
    if origin is tuple:
        count = "" if ... in arguments else f" of {len(arguments)}"
        fits = isinstance(value, list | tuple) and len(value) > 0 and count in ("", f" of {len(value)}")
        _require(fits, value, f"a list{count} in square brackets", place)
        return tuple(_convert(arguments[0], item, place) for item in value)
    if origin is dict or dataclasses.is_dataclass(kind):
        _require(isinstance(value, Mapping), value, f"a table, headed [{place}]", place)
        if origin is dict:
            return {key: _convert(arguments[1], item, f"{place}.{key}") for key, item in value.items()}
        return _table(kind, value, place)
    if kind is float:
        number = isinstance(value, int | float) and not isinstance(value, bool)
        _require(number and abs(value) < math.inf, value, "a number", place)
        return value
    wanted = {int: "a whole number", bool: "true or false", str: "text in quotes"}[kind]
    _require(isinstance(value, str) if kind is str else type(value) is kind, value, wanted, place)
    return value


def _table(kind: Any, entries: Mapping[str, Any], place: str) -> Any:
    hints, prefix = get_type_hints(kind, include_extras=True), f"{place}." if place else ""
    for key in entries:
        if key not in hints:
            raise InputError("no such entry", closest(str(key), hints), place=f"{prefix}{key}")
    missing = [
        field.name
        for field in dataclasses.fields(kind)
        if field.name not in entries and field.default is field.default_factory is dataclasses.MISSING
    ]
    if missing:
        raise InputError(f"no value for {', '.join(missing)}", "Give each one; none is assumed.", place=place)
    values = {key: _convert(hints[key], item, prefix + key) for key, item in entries.items()}
    try:
        return kind(**values)
    except InputError as error:
        raise InputError(error.cause, error.remedy, place=place) from None


def _require(met: bool, value: Any, wanted: str, place: str) -> None:
    if not met:
        raise InputError(f"found {str(value)[:40]!r}", f"Give {wanted}.", place=place)
