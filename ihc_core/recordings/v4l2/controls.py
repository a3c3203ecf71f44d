"""Exposure, gain and a camera's other controls, by the names that `v4l2-ctl` gives them."""

import ctypes
import errno
import re
from typing import Any

from ihc_core.errors import InputError, unknown
from ihc_core.recordings.v4l2 import kernel

_AUTOGAIN, _GAIN, _ANALOGUE_GAIN = 0x980912, 0x980913, 0x9E0903
_EXPOSURE_AUTO, _EXPOSURE_ABSOLUTE = 0x9A0901, 0x9A0902
_EXPOSURE_MANUAL, _EXPOSURE_UNIT_MS = 1, 0.1
_NEXT_CONTROL, _DISABLED = 1 << 31, 1
#: Integer, boolean, menu, button, long integer, bit mask and menu of integers.
_NUMERIC_TYPES, _BUTTON, _LONG = (1, 2, 3, 4, 5, 8, 9), 4, 5


def _name(text: str) -> str:
    return "_".join(re.findall(r"[a-z0-9]+", text.lower()))


def parse_controls(text: str) -> dict[str, int]:
    values = {}
    for item in filter(None, re.split(r"[,;\s]+", re.sub(r"\s*=\s*", "=", text))):
        if not (found := re.fullmatch(r"(\w+)=(-?\d+)", item)):
            raise InputError(f"camera.device_controls must look like gamma=100,hue=0, not '{text}'")
        values[_name(found[1])] = int(found[2])
    return values


class Controls:
    def __init__(self, device: int, path: str) -> None:
        self._device, self._path = device, path
        self._known: dict[int, Any] = {}
        key = 0
        while True:
            try:
                found = kernel.ask(
                    device, kernel.QUERY_EXT_CTRL, kernel.QueryControl(key | _NEXT_CONTROL)
                )
            except OSError:
                break
            key = found.id
            if found.type in _NUMERIC_TYPES and not found.flags & _DISABLED:
                self._known[key] = found
        self._keys = {_name(c.name.decode(errors="replace")): k for k, c in self._known.items()}

    def apply(self, exposure_ms: float, gain: int, others: str) -> None:
        """Everything is checked before anything is set."""
        wanted: list[tuple[int, int]] = []
        if exposure_ms:
            steps = max(round(exposure_ms / _EXPOSURE_UNIT_MS), 1)
            key = self._one_of("exposure time", _EXPOSURE_ABSOLUTE)
            wanted += [(_EXPOSURE_AUTO, _EXPOSURE_MANUAL), (key, steps)]
        if gain >= 0:
            wanted += [(_AUTOGAIN, 0), (self._one_of("gain", _GAIN, _ANALOGUE_GAIN), gain)]
        wanted += [(self._key(name), value) for name, value in parse_controls(others).items()]
        wanted = [(key, value) for key, value in wanted if key in self._known]
        for key, value in wanted:
            self._check(self._known[key], value)
        for key, value in wanted:
            try:
                self._exchange(kernel.S_EXT_CTRLS, key, value)
            except OSError as error:
                if error.errno not in (errno.EACCES, errno.EINVAL, errno.ERANGE):
                    raise
                name = _name(self._known[key].name.decode(errors="replace"))
                raise InputError(
                    f"{self._path} refuses {name}={value}: {error.strerror}"
                ) from error

    def value(self, name: str) -> int:
        return self._exchange(kernel.G_EXT_CTRLS, self._key(name), 0)

    def _key(self, name: str) -> int:
        if name not in self._keys:
            raise unknown(f"control of {self._path}", name, self._keys)
        return self._keys[name]

    def _one_of(self, what: str, *keys: int) -> int:
        for key in keys:
            if key in self._known:
                return key
        related = [name for name in self._keys if what.split()[0] in name]
        way_out = f"set {' or '.join(related)} in camera.device_controls" if related else "unset it"
        raise InputError(f"{self._path} has no standard control for its {what}: {way_out}")

    def _check(self, control: Any, value: int) -> None:
        if control.type != _BUTTON and not control.minimum <= value <= control.maximum:
            scale, unit = (
                (_EXPOSURE_UNIT_MS, " ms") if control.id == _EXPOSURE_ABSOLUTE else (1, "")
            )
            raise InputError(
                f"{self._path} takes {_name(control.name.decode(errors='replace'))} from "
                f"{control.minimum * scale:g} to {control.maximum * scale:g}{unit}, "
                f"not {value * scale:g}"
            )

    def _exchange(self, request: tuple[int, int], key: int, value: int) -> int:
        control = kernel.Control(key)
        member = "value64" if self._known[key].type == _LONG else "value"
        setattr(control.to, member, value)
        kernel.ask(
            self._device, request, kernel.Controls(count=1, controls=ctypes.addressof(control))
        )
        return int(getattr(control.to, member))
