"""Sums up a run from the lines of its frames.jsonl and commands.jsonl."""

from collections import Counter
from collections.abc import Mapping
from typing import Any

import numpy as np

from ihc_core.config.led_layout import LedLayout
from ihc_core.outputs.calm import Calm
from ihc_core.recordings.picture import LONGEST_PAUSE_S


class Tally:
    def __init__(self, layout: LedLayout) -> None:
        self.frames = 0
        self._calm = Calm(layout)
        self._beams: Counter[str] = Counter()
        self._reasons: Counter[str] = Counter()
        #: Seconds, which also count the time in which no frame was decided.
        self._beam_s: dict[str, float] = {}
        self._low_s: dict[str, float] = {}
        self._standing: Mapping[str, Any] | None = None
        self._t = 0.0

    def add(self, entry: Mapping[str, Any]) -> None:
        if "vehicles" in entry:
            self.frames += 1
            self._beams[entry["beam"]] += 1
            self._reasons.update(entry["reasons"])
            self._calm.add(entry["t"], np.array([entry["leds"]["left"], entry["leds"]["right"]]))
        self.run_on(entry["t"])
        self._standing = entry

    def run_on(self, t: float) -> None:
        """The last command has stood until this time."""
        passed_s, self._t = min(max(t - self._t, 0), LONGEST_PAUSE_S), t
        if self._standing:
            beam = self._standing["beam"]
            self._beam_s[beam] = self._beam_s.get(beam, 0) + passed_s
            for reason in self._standing["reasons"] if beam == "low" else ():
                self._low_s[reason] = self._low_s.get(reason, 0) + passed_s

    def figures(self) -> dict[str, Any]:
        return {
            "frames": self.frames,
            **self._calm.figures(),
            "beam_frames": dict(self._beams),
            "reason_frames": dict(self._reasons),
            "beam_s": {beam: round(s, 2) for beam, s in self._beam_s.items()},
            "low_beam_s": {reason: round(s, 2) for reason, s in self._low_s.items()},
        }
