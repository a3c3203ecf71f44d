"""Declares what a YAML file may hold, with voluptuous, and says in plain words what is wrong with one."""

from collections.abc import Callable, Collection, Mapping
from pathlib import Path
from typing import Any

import voluptuous

from ihc_core.config import typed_values
from ihc_core.config.text_files import read_yaml
from ihc_core.errors import InputError, unknown

#: Takes a value and the name of its key. Gives it in its type, or raises `InputError`.
Kind = Callable[[Any, str], Any]
NUMBER: Kind = typed_values.number
TRUTH: Kind = typed_values.truth


def anything(value: Any, name: str) -> Any:
    return value


def text(value: Any, name: str) -> str:
    if isinstance(value, list | dict):
        raise InputError(f"{name} must be text, not {value!r}")
    return str(value).strip()


def word(options: Collection[str], what: str = "") -> Kind:
    def check(value: Any, name: str) -> str:
        # YAML reads a bare `off` as false.
        if (found := "off" if value is False else str(value).strip().lower()) not in options:
            raise unknown(what or name, value, options)
        return found

    return check


def within(
    low: float, high: float, unit: str = "", above: bool = False, whole: bool = False
) -> Kind:
    """With `above`, the lower limit itself is refused."""

    def check(value: Any, name: str) -> float:
        found = NUMBER(value, name)
        if not low <= found <= high or (above and found == low) or (whole and found % 1):
            span = f"above {low:g} and at most {high:g}" if above else f"from {low:g} to {high:g}"
            raise InputError(f"{name} must be {'a whole number ' * whole}{span}{unit}, not {value}")
        return int(found) if whole else float(found)

    return check


def version(newest: int) -> Kind:
    def check(value: Any, name: str) -> None:
        if NUMBER(value, name) > newest:
            raise InputError("a newer ihc wrote it: upgrade this one")

    return check


def each(kind: Kind, count: Collection[int] = ()) -> Kind:
    """A list, for which one item may stand."""

    def check(value: Any, name: str) -> list[Any]:
        if count and len(typed_values.listed(value)) not in count:
            raise InputError(
                f"{name} must list {' or '.join(map(str, count))} values, not {value!r}"
            )
        return [kind(item, name) for item in typed_values.listed(value)]

    return check


def pairs(kind: Kind = anything) -> Kind:
    """A mapping whose keys the user chooses."""

    def check(value: Any, name: str) -> dict[str, Any]:
        if not isinstance(value, dict):
            raise InputError(f"{name} must hold 'key: value' pairs, not {value!r}")
        return {key: kind(item, key) for key, item in value.items()}

    return check


def keys(required: Mapping[str, Kind], optional: Mapping[str, Kind] = {}, what: str = "") -> Kind:
    """A mapping with these keys and no others. A key without a value counts as left out."""

    def bound(key: str, kind: Kind) -> Callable[[Any], Any]:
        return lambda value: kind(value, key)

    marked = {voluptuous.Required(key): bound(key, kind) for key, kind in required.items()}
    schema = voluptuous.Schema(marked | {key: bound(key, kind) for key, kind in optional.items()})
    known = [*required, *optional]

    def check(value: Any, name: str) -> Any:
        value = pairs()({} if value is None else value, what or name)
        try:
            return schema({k: v for k, v in value.items() if v is not None or k not in known})
        except voluptuous.MultipleInvalid as invalid:
            # A misspelt key explains the one that is then missing.
            key = min((str(error.path[0]) for error in invalid.errors), key=lambda k: k in known)
        if key in known:
            raise InputError(f"{what or name} lacks the key '{key}'")
        raise unknown("key", key, known)

    return check


def read_declared(path: Path, kind: Kind, what: str = "") -> dict[str, Any]:
    """`what` goes before the file's name in an error."""
    content = read_yaml(path)
    try:
        return dict(kind(content, "it"))
    except InputError as error:
        raise InputError(f"{what} {path}: {error}".lstrip()) from error
