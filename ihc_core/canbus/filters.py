"""Which frames are a DBC's message. In J1939 that does not depend on their sender or priority."""

from typing import Any, NamedTuple

import can

_WHOLE = 0x1FFFFFFF
#: A J1939 identifier's parameter group. Below this PDU format, its last byte is an addressee.
_GROUP, _ADDRESSED_GROUP, _FIRST_BROADCAST = 0x03FFFF00, 0x03FF0000, 0xF0


class Filter(NamedTuple):
    number: int
    is_extended: bool
    mask: int = _WHOLE

    @classmethod
    def of(cls, message: Any) -> "Filter":
        if not (message.is_extended_frame and message.protocol == "j1939"):
            return cls(message.frame_id, message.is_extended_frame)
        is_broadcast = message.frame_id >> 16 & 0xFF >= _FIRST_BROADCAST
        return cls(message.frame_id, True, _GROUP if is_broadcast else _ADDRESSED_GROUP)

    def takes(self, frame: can.Message) -> bool:
        differing = frame.arbitration_id ^ self.number
        return frame.is_extended_id == self.is_extended and not differing & self.mask
