"""Our right to send on a bus: it holds only while nobody else uses an identifier of ours."""

import logging
import math
from collections.abc import Callable, Mapping

import can

from ihc_core.canbus.protocol import Identifier, identifier_of

#: Cars repeat nearly every frame once a second or more often.
LISTEN_S = 1.1
LISTENING = "listening before the first frame"

log = logging.getLogger("ihc")


class Claim:
    def __init__(
        self, bus: str, ways_out: Mapping[Identifier, str], is_by_ihc: Callable[[can.Message], bool]
    ) -> None:
        """`ways_out` says, for each identifier of ours, what to change if it is taken."""
        self.identifiers = frozenset(ways_out)
        self._bus, self._ways_out, self._is_by_ihc = bus, ways_out, is_by_ihc
        self._conflict, self._waiting_for = "", LISTENING
        self._free_at_s = math.inf

    def listen(self, now_s: float, reason: str = LISTENING) -> None:
        self._free_at_s, self._waiting_for = now_s + LISTEN_S, reason

    def hear(self, frame: can.Message, now_s: float) -> None:
        """Takes each data frame that is not the echo of one that we sent."""
        if self._conflict or identifier_of(frame) not in self.identifiers:
            return
        if not frame.is_rx and self._is_by_ihc(frame):
            # An earlier run may have left it in the kernel's queue, so this is no lasting verdict.
            reason = "another ihc on this computer is sending: waiting for it to stop"
            if self.obstacle(now_s) != reason:
                log.warning("%s: %s", self._bus, reason)
            self.listen(now_s, reason)
            return
        way_out = self._ways_out[identifier_of(frame)]
        self._conflict = (
            f"another node uses the identifier 0x{frame.arbitration_id:X}, "
            f"so nothing is sent on this bus: {way_out}"
        )
        log.error("%s: %s", self._bus, self._conflict)

    def obstacle(self, now_s: float) -> str:
        """Why we may not send, or an empty string."""
        return self._conflict or (self._waiting_for if now_s < self._free_at_s else "")
