"""What the recorder writes to: an output folder, a logbook's drive, or both. A fault stops only that one."""

import logging
import threading
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

from ihc_core.errors import InputError, one_line, unknown
from ihc_core.outputs.recording import Recording
from ihc_core.records import Beam
from ihc_core.settings import RecorderParams, Settings
from ihc_nodes.recording import spool
from ihc_nodes.starting.processes import DRIVE_FILE, graph_folder

#: What a person may mark. The driver's overriding of the beam is marked as `override`.
MARK_KINDS = ("dazzled", "needless_shadow", "other")
_MOST_NOTE_CHARACTERS = 1000

log = logging.getLogger("ihc")


class Recorded:
    def __init__(self, params: RecorderParams, settings: Settings) -> None:
        """Raises `InputError` if an output folder is refused at the start. A logbook never is."""
        self.all: list[Recording] = []
        self.problem = ""
        self._stopped: list[Recording] = []
        self._drive: Any = None
        # The passenger's page marks from its own thread.
        self._lock = threading.RLock()
        self.is_restarted = bool(params.out) and Path(params.out, "frames.jsonl").exists()
        try:
            if params.out:
                self.all.append(Recording(Path(params.out), settings, params.video, params.bag))
        except (InputError, OSError) as error:
            if not self.is_restarted:
                raise InputError(one_line(error)) from error
            self._say(error)
        try:
            if params.logbook:
                self._open_drive(params, settings)
        except (InputError, OSError) as error:
            self._say(error)

    def _open_drive(self, params: RecorderParams, settings: Settings) -> None:
        from ihc_core.outputs.logbook import Drive, new_drive  # It loads OpenCV.

        if not (folder := graph_folder()):
            raise InputError(
                "a logbook needs the whole graph: start it with ihc run or a launch file"
            )
        if (name := folder / DRIVE_FILE).exists():
            self.is_restarted = True
        else:
            name.symlink_to(new_drive(Path(params.logbook).expanduser().resolve()))
            log.info("this drive goes into %s", name.resolve())
        extras = (params.video and not params.out, params.bag and not params.out)
        self._drive = Drive(name.resolve(), settings, *extras)
        self._spools = [spool.SpoolReader(folder, kind) for kind in (spool.TRACE, spool.CAN_LOG)]
        self.all.append(self._drive)

    def write(self, add: Callable[[Any], object], only: Recording | None = None) -> None:
        with self._lock:
            for recording in [only] if only else self.all:
                try:
                    if recording not in self._stopped:
                        add(recording)
                except Exception as error:  # The video's encoder has errors of its own.
                    self._stopped.append(recording)
                    self._say(error)

    def save(self) -> None:
        """Brings the drive onto the disk."""

        def save(drive: Any) -> None:
            drive.save(*(reader.read() for reader in self._spools))
            for reader in self._spools:
                reader.release()

        if self._drive:
            self.write(save, self._drive)

    def mark(self, command: Beam | None, kind: str, note: str, by_person: bool = True) -> None:
        """Marks the moment of this command, or raises `InputError`."""
        if (
            by_person
            and (kind := kind.strip().lower().replace(" ", "_") or "other") not in MARK_KINDS
        ):
            raise unknown("kind of mark", kind, MARK_KINDS)
        if len(note) > _MOST_NOTE_CHARACTERS:
            raise InputError(f"a note may have {_MOST_NOTE_CHARACTERS} characters")
        if command is None:
            raise InputError("the drive has not begun")
        mark = {"frame": command.scene.index, "t": round(command.scene.t, 6), "kind": kind}
        mark |= {
            "note": note,
            "stalk": command.scene.ego.stalk,
            "time": time.strftime("%Y-%m-%dT%H:%M:%S%z"),
        }
        self.write(lambda recording: recording.add_mark(mark))
        if len(self._stopped) == len(self.all):
            raise InputError(self.problem or "nothing is recorded: start ihc with a logbook")

    def close(self, complete: bool) -> None:
        self.save()
        with self._lock:
            for recording in self.all:
                try:
                    recording.close(complete and recording not in self._stopped)
                except Exception as error:
                    self._say(error)
            self._stopped = self.all

    def _say(self, error: Exception) -> None:
        """What was written stays."""
        self.problem = f"{one_line(error)}; recording has stopped"
        log.error("%s", self.problem)
