"""The parameters that were changed on a running node, kept for when it is started again."""

import json
import logging
from pathlib import Path
from typing import Any

from ihc_core.config.text_files import write_whole
from ihc_core.errors import InputError
from ihc_nodes.starting.processes import graph_folder

log = logging.getLogger("ihc")


class Tuning:
    """It lasts as long as the graph. A node that runs on its own keeps nothing."""

    def __init__(self, node: str) -> None:
        folder = graph_folder()
        self._file = Path(folder, f"{node}.json") if folder else None
        self.values: dict[str, Any] = {}
        if self._file and self._file.is_file():
            self.values = json.loads(self._file.read_text(encoding="utf-8"))

    def keep(self, values: dict[str, Any]) -> None:
        self.values |= values
        try:
            if self._file:
                write_whole(self._file, json.dumps(self.values))
        except InputError as error:
            log.warning("%s; a restart would lose this change", error)

    def forget(self) -> bool:
        """Whether there was anything to forget."""
        if self._file:
            self._file.unlink(missing_ok=True)
        return bool(self.values)
