"""A parameter is declared once, here with `param`. Validation, ROS and the docs all read that."""

import dataclasses
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, TypeVar, cast

from ihc_core.config import typed_values
from ihc_core.errors import InputError, unknown

Value = bool | int | float | str
V = TypeVar("V", bool, int, float, str)
P = TypeVar("P")


@dataclass(frozen=True)
class Declaration:
    default: Value
    description: str = ""
    unit: str = ""
    limits: tuple[float, float] | None = None
    choices: tuple[str, ...] = ()
    live: bool = True

    @property
    def allowed(self) -> str:
        if self.limits:
            return f"{self.limits[0]:.10g} to {self.limits[1]:.10g} {self.unit}".strip()
        return ", ".join(self.choices)

    def check(self, name: str, value: object) -> Value:
        """The value in the declared type, or an error that says why it is refused."""
        if isinstance(self.default, bool):
            return typed_values.truth(value, name)
        if isinstance(self.default, str):
            return self._check_text(name, value)
        number = typed_values.number(value, name, str(self.default))
        if isinstance(self.default, int) and not number.is_integer():
            raise InputError(f"{name} must be a whole number, not {value}")
        if self.limits and not self.limits[0] <= number <= self.limits[1]:
            raise InputError(f"{name} must be from {self.allowed}, not {value}")
        return type(self.default)(number)

    def _check_text(self, name: str, value: object) -> str:
        if isinstance(value, list | dict):
            raise InputError(f"{name} must be text, not {value!r}")
        text = "" if value is None else str(value).strip()
        if not self.choices:
            return text
        if text.lower() not in self.choices:
            raise InputError(f"{name} must be one of {self.allowed}, not '{text}'")
        return text.lower()


def param(
    default: V,
    description: str,
    unit: str = "",
    limits: tuple[float, float] | None = None,
    *,
    choices: tuple[str, ...] = (),
    live: bool = True,
) -> V:
    """A dataclass field that is a parameter. One that is not `live` is fixed at start."""
    declaration = Declaration(default, description, unit, limits, choices, live)
    return dataclasses.field(default=default, metadata={"declaration": declaration})


def declarations(params: Any) -> dict[str, Declaration]:
    fields = dataclasses.fields(params)
    return {f.name: f.metadata["declaration"] for f in fields if "declaration" in f.metadata}


def changed(params: P, values: Mapping[str, object], section: str) -> P:
    """A copy of `params` with checked new values."""
    declared = declarations(params)
    checked = {}
    for name, value in values.items():
        if name not in declared:
            raise unknown(f"{section} key", name, declared)
        checked[name] = declared[name].check(f"{section}.{name}", value)
    return cast(P, dataclasses.replace(cast(Any, params), **checked))
