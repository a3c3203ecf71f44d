"""Tells the people in the car what the beam does: on the terminal, and for the passenger's page."""

import logging
import time
from typing import Any

from diagnostic_msgs.msg import DiagnosticStatus

from ihc_core.config.led_layout import LedLayout
from ihc_core.config.reasons import in_words, is_fault
from ihc_core.records import Beam

#: A reason is printed once the beam has been low for it this long, and not again within the second time.
_LASTING_S, _REPEAT_S = 1.0, 60.0
#: `headlamp` repeats its command, and every node its status, well within this time.
_SILENT_S = 3.0
_PICTURE_S, _JPEG_QUALITY = 0.5, 70

log = logging.getLogger("ihc")


class Onlooker:
    """The node's thread only replaces what the page's thread reads."""

    def __init__(self, layout: LedLayout, namespace: str) -> None:
        self._layout, self._namespace = layout, namespace
        self.command: Beam | None = None
        self._command_s = self._low_since_s = self._asked_s = -_SILENT_S
        self._printed_s: dict[tuple[str, ...], float] = {}
        self._records: tuple[float, dict[str, Any]] = (0.0, {})
        self._problems: dict[str, tuple[float, str]] = {}

    @property
    def wants_pictures(self) -> bool:
        return time.monotonic() - self._asked_s < _SILENT_S

    def hear_command(self, command: Beam) -> None:
        now_s, reasons = time.monotonic(), command.reasons
        if command.beam != "low" or not self.command or reasons != self.command.reasons:
            self._low_since_s = now_s
        self.command, self._command_s = command, now_s
        is_new = now_s - self._printed_s.get(reasons, -_REPEAT_S) >= _REPEAT_S
        if now_s - self._low_since_s > _LASTING_S and is_new and command.scene.index >= 0:
            self._printed_s[reasons] = now_s
            log.info("low beam (%s). %s.", ", ".join(reasons), ". ".join(map(in_words, reasons)))

    def hear_frame(self, records: dict[str, Any]) -> None:
        self._records = time.monotonic(), records

    def hear_diagnostics(self, message: Any) -> None:
        for status in message.status:
            namespace, _, node = status.name.rpartition("/")
            if namespace == self._namespace:
                problem = status.message if status.level != DiagnosticStatus.OK else ""
                self._problems = self._problems | {node: (time.monotonic(), problem)}

    def state(self) -> dict[str, Any]:
        now_s, command = time.monotonic(), self.command
        faults = [
            f"{node}: {in_words(problem)}"
            for node, (heard_s, problem) in self._problems.items()
            if problem and now_s - heard_s < _SILENT_S
        ]
        if command is None or now_s - self._command_s > _SILENT_S:
            return {"beam": "", "reasons": [], "faults": ["headlamp is not heard", *faults]}
        own = [in_words(reason) for reason in command.reasons if is_fault(reason)]
        return {
            "beam": command.beam,
            "reasons": [in_words(reason) for reason in command.reasons],
            "faults": [*(words for words in own if f"headlamp: {words}" not in faults), *faults],
        }

    def picture(self) -> bytes:
        """Without a fresh frame it shows the LEDs alone, and never a picture that is old."""
        import cv2

        from ihc_core.outputs import overlay

        self._asked_s = now_s = time.monotonic()
        heard_s, records = self._records
        drawn = overlay.draw(records, self._layout) if now_s - heard_s < _PICTURE_S else None
        if drawn is None and self.command and now_s - self._command_s < _SILENT_S:
            drawn = overlay.led_panel(self.command, self._layout)
        quality = cv2.IMWRITE_JPEG_QUALITY, _JPEG_QUALITY
        return b"" if drawn is None else bytes(cv2.imencode(".jpg", drawn, quality)[1])
