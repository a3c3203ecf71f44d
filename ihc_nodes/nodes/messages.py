"""Records to ROS messages and back. Their fields have the same names, so one rule serves all."""

import array
import dataclasses
from functools import lru_cache
from typing import Any

import numpy as np

from ihc import msg
from ihc_core import records
from ihc_core.graph import FRAME_ID, Link


def message_type(link: Link) -> Any:
    return getattr(msg, link.record)


def set_header(header: Any, stamp_ns: int, frame_id: str = FRAME_ID) -> None:
    header.stamp.sec, header.stamp.nanosec = divmod(stamp_ns, 10**9)
    header.frame_id = frame_id


def _fill(message: Any, record: Any) -> None:
    for name, value in vars(record).items():
        if isinstance(value, np.ndarray):
            # rosidl copies anything but an array.array one element at a time.
            flat = array.array(value.dtype.char)
            flat.frombytes(np.ascontiguousarray(value).reshape(-1).view(np.uint8).data)
            setattr(message, name, flat)
            if hasattr(message, f"{name}_shape"):
                setattr(message, f"{name}_shape", value.shape)
        elif isinstance(value, records.CameraModel):
            setattr(message, name, _camera_message(value))
        elif dataclasses.is_dataclass(value):
            _fill(getattr(message, name), value)
        else:
            # rosidl insists on the exact Python type, which a NumPy scalar is not.
            kind = type(getattr(message, name))
            setattr(message, name, kind(value) if kind in (int, float, bool) else value)


@lru_cache(maxsize=2)
def _camera_message(camera: records.CameraModel) -> Any:
    return to_message(camera)


def to_message(record: Any, reused: Any = None, frame_id: str = FRAME_ID) -> Any:
    """Overwriting a `reused` message takes half as long as making one."""
    message = reused or getattr(msg, type(record).__name__)()
    _fill(message, record)
    if isinstance(record, records.Record):
        set_header(message.header, record.scene.stamp_ns, frame_id)
    return message


def from_message(message: Any) -> Any:
    """Raises `ValueError` if the arrays do not have the shapes that they claim."""
    record_type = getattr(records, type(message).__name__)
    values = {}
    for name, field in record_type.__dataclass_fields__.items():
        value = getattr(message, name)
        if field.metadata:
            shape = getattr(message, f"{name}_shape", None) or (-1, *field.metadata["shape"])
            value = np.frombuffer(value, field.metadata["dtype"]).reshape(shape)
        elif isinstance(value, list | array.array):
            value = tuple(value)
        elif not isinstance(value, int | float | str):
            value = from_message(value)
        values[name] = value
    return record_type(**values)
