"""All that a stage's decision depended on, apart from its input. With it, a replay is the drive.

A live stage skips frames, hears its neighbours early or late, and has its parameters changed. Its
trace says, for each frame that it took, what it had heard by then.
"""

import base64
import json
import zlib
from collections import deque
from typing import Any

import numpy as np

from ihc_core.records import ENDED, STARTING, Beam, Scene

FORMAT = 1
#: The name of a frame's trace among its records, and of its topic in `run.mcap`.
TRACE = "trace"
#: Every other key keeps its value until it is given again.
EVENTS = ("started", "params", "commands")
#: More than a stage remembers of what it heard between two frames.
_MOST_HEARD = 64

Entry = dict[str, Any]


def beam_digest(command: Beam) -> int:
    """Equal for two commands that ask for the same light."""
    cutoff = repr(command.cutoff_rad).encode() * (command.mode == "cutoff")
    return zlib.crc32(command.left.tobytes() + command.right.tobytes() + cutoff)


def _packed(command: Beam) -> list[Any]:
    duty = command.left.tobytes() + command.right.tobytes()
    return [command.scene.t, base64.b64encode(duty).decode()]


def heard_commands(entry: Entry) -> list[Beam]:
    """With what a stage reads of them: their time and their LEDs."""
    commands = []
    for t, packed in entry.get("commands", ()):
        left, right = np.frombuffer(base64.b64decode(packed), np.float32).reshape(2, -1)
        commands.append(Beam(Scene(t=t), left=left, right=right))
    return commands


class Tracer:
    def __init__(self, stage: Any) -> None:
        self.stage, self._is_new = stage, True
        self._params: object = None
        self._told: dict[str, str] = {}
        self._heard: deque[object] = deque(maxlen=_MOST_HEARD)

    def hear(self, news: object) -> None:
        """Passes it on to the stage."""
        self.stage.hear(news)
        self._heard.append(news)

    def took(self, scene: Scene, is_recorded: bool) -> Entry | None:
        """None for a frame without a picture, and for one that nobody records."""
        if scene.fault in (STARTING, ENDED):
            return None
        if is_recorded:
            return self.entry()
        self._is_new, self._params, self._told = False, None, {}
        self._heard.clear()
        return None

    def entry(self) -> Entry:
        """For the frame that the stage has just taken."""
        params, heard = self.stage.params, self._heard
        is_followed = getattr(params, "lamps_follow", False)
        events = {
            "started": self._is_new,
            "params": params is not self._params and vars(params),
            "commands": [_packed(news) for news in heard if isinstance(news, Beam) and is_followed],
        }
        entry = {key: value for key, value in events.items() if value}
        for key, value in self.stage.side_inputs().items():
            if (text := json.dumps(value)) != self._told.get(key):
                entry[key], self._told[key] = value, text
        self._is_new, self._params = False, params
        heard.clear()
        return entry
