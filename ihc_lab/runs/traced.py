"""Reads the trace of a `run.mcap` or a logbook's drive, with the parameters that it was driven with."""

import json
import logging
from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Collection, Iterator, Mapping
from pathlib import Path
from shlex import quote
from typing import Any

import numpy as np

from ihc_core import trace
from ihc_core.config.model_files import describe_model
from ihc_core.config.package_files import version
from ihc_core.config.retired import RETIRED
from ihc_core.errors import InputError, one_line
from ihc_core.outputs.bag import IMAGE_TOPIC, TRACE_TOPIC
from ihc_core.recordings import drives, encodings, logbook
from ihc_core.recordings.bag_messages import Bag, is_bag
from ihc_core.recordings.drives import TracedFrame
from ihc_core.recordings.vehicle_messages import TOPIC_TYPES
from ihc_core.settings import Settings

#: The trace holds what came from these, so the car's files and topics need not be at hand.
_IN_THE_TRACE = ("calibration", "aim_file", "vehicle", "dbc", "objects_topic", *TOPIC_TYPES)
#: Of the parameters that describe one run, these decide.
_DECIDING = ("plausibility.lamps_follow", "headlamp.speed_kmh")

log = logging.getLogger("ihc")


class Traced(ABC):
    """A recording with its trace."""

    def __init__(self, path: Path, about: dict[str, Any], count: int | None = None) -> None:
        self.path, self.about, self.count = path, about, count
        self.plug_ins: dict[str, dict[str, str]] = about.get("plug_ins", {})

    @abstractmethod
    def frames(self) -> Iterator[TracedFrame]: ...

    def values(
        self, sections: Mapping[str, Mapping[str, Any]], settings: Settings, chosen: Collection[str]
    ) -> dict[str, Any]:
        """The recorded values that a replay takes over, which leaves out those that the user chose."""
        values = {f"{node}.{key}": v for node, own in sections.items() for key, v in own.items()}
        for name in sorted(values.keys() - {*settings.names(), *RETIRED}):
            if name.partition(".")[0] not in self.plug_ins:
                log.warning("%s names %s, which this ihc does not have", self.path, name)
        kept = [(node, key) for node, keys in settings.tuning().items() for key in keys]
        restored = {f"{node}.{key}" for node, key in kept if key not in _IN_THE_TRACE} | {
            *_DECIDING
        }
        return {name: v for name, v in values.items() if name in restored and name not in chosen}

    def require_stages(self, settings: Settings, staged: Collection[str]) -> None:
        """A bag loads no code, so the user must name each stage that the drive had of their own."""
        for node, recorded in self.plug_ins.items():
            own = settings.plug_ins().get(node)
            if not (own or node in staged):
                name = recorded["name"] if recorded["sha256"] else "FILE:CLASS"
                raise InputError(
                    f"{self.path} was driven with {recorded['name']} as its {node}: "
                    f"add --stage {quote(f'{node}={name}')}, or --stage {node}=default to try ours"
                )
            if own and own.name == recorded["name"] and own.sha256 != recorded["sha256"]:
                log.warning("%s has changed since the drive was recorded", own.name)

    def say_what_has_changed(self, settings: Settings) -> None:
        """Raises `InputError` for a model that the drive had, and this computer lacks."""
        if self.about["version"] != version():
            log.warning(
                "the drive was recorded with ihc %s, and may replay otherwise",
                self.about["version"],
            )
        for parameter, name in settings.models().items():
            recorded = self.about["models"].get(parameter, {})
            try:
                if (
                    recorded.get("name") == name
                    and describe_model(name)["sha256"] != recorded["sha256"]
                ):
                    log.warning(
                        "the model %s is not the one that the drive was recorded with", name
                    )
            except InputError as error:
                raise InputError(
                    f"{error}; give the drive's own with --set {parameter}=FILE"
                ) from error


class TracedDrive(Traced):
    def __init__(self, path: Path) -> None:
        super().__init__(path, logbook.read_about(path))

    def frames(self) -> Iterator[TracedFrame]:
        if not drives.is_whole(self.path):
            log.warning(
                "%s lacks segments: after each gap the stages start afresh, and may differ",
                self.path,
            )
        return drives.traced_frames(self.path)

    def has_the_lights_for(self, settings: Settings) -> bool:
        """Whether nothing up to the classifier is changed, so that what it gave then still holds."""
        now, front = settings.as_dict(), ("camera", "blob_detector", "classifier")
        then = self.values({node: self.about["parameters"][node] for node in front}, settings, ())
        own = {node: plug_in.sha256 for node, plug_in in settings.plug_ins().items()}
        return all(
            own.get(node) == self.plug_ins.get(node, {}).get("sha256") for node in front
        ) and all(
            now[node][key] == v for name, v in then.items() for node, key in [name.split(".")]
        )


class TracedBag(Traced):
    def __init__(self, bag: Bag) -> None:
        self._bag, self.path = bag, bag.path
        about = self._parsed(next(bag.messages([TRACE_TOPIC])).content)
        if "parameters" not in about:
            raise InputError(f"{bag.path} lacks the start of its trace: replay the whole run.mcap")
        if about["format"] > trace.FORMAT:
            raise InputError(f"{bag.path} was written by a newer ihc: upgrade this one")
        super().__init__(bag.path, about, bag.topics[TRACE_TOPIC].count)

    def frames(self) -> Iterator[TracedFrame]:
        told: deque[dict[str, Any]] = deque()
        images: deque[Any] = deque()
        for message in self._bag.messages([TRACE_TOPIC, IMAGE_TOPIC]):
            if message.topic == TRACE_TOPIC:
                told.append(self._parsed(message.content))
            else:
                images.append(message.content)
            while told and (images or not told[0]["has_picture"]):
                first = told.popleft()
                image = images.popleft() if first["has_picture"] else None
                is_sound = image is not None and not isinstance(image, InputError)
                pixels = encodings.from_raw(image) if is_sound else np.zeros(0, np.uint8)
                yield TracedFrame(pixels, first["stages"])

    def _parsed(self, content: Any) -> dict[str, Any]:
        try:
            told: dict[str, Any] = json.loads(content.data)
        except (AttributeError, ValueError) as error:
            raise InputError(f"{self.path}: its trace is damaged: {one_line(error)}") from error
        return told


def traced_at(source: str | Path) -> Traced | None:
    """None for any other recording."""
    path = Path(source).expanduser()
    if source and logbook.is_drive(path):
        return TracedDrive(path)
    bag = Bag(path) if source and path.exists() and is_bag(path) else None
    has_trace = bag and TRACE_TOPIC in bag.topics and bag.topics[TRACE_TOPIC].count != 0
    return TracedBag(bag) if bag and has_trace else None
