"""Messages from rosbag2 (SQLite, MCAP) and ROS 1 bags: whole, split, compressed or cut short.

The storage files are read directly. `metadata.yaml` is missing after a power loss and is not
always true, so it is never consulted.
"""

import logging
import shutil
import tempfile
import weakref
from collections.abc import Collection, Iterator
from pathlib import Path
from typing import Any, NamedTuple

import zstandard

from ihc_core.errors import InputError, one_line
from ihc_core.recordings.bag_storage import Mcap, Ros1, Sqlite, Storage, Topic, Topics, add_topic
from ihc_core.recordings.headers import header_ns
from ihc_core.recordings.image_files import MAX_SIDE_PX, natural_order
from ihc_core.recordings.message_types import Parser, parser
from ihc_core.recordings.picture import BAG_SUFFIXES, is_bag

__all__ = ["Bag", "Message", "Topic", "header_ns", "is_bag"]

_ZSTD = b"\x28\xb5\x2f\xfd"
_STORAGES: dict[bytes, type[Mcap | Sqlite | Ros1]] = {
    b"\x89MCA": Mcap,
    b"SQLi": Sqlite,
    b"#ROS": Ros1,
}
#: The largest picture, with four channels of 16 bits.
_MAX_MESSAGE_BYTES = 8 * MAX_SIDE_PX**2 + 2**16

log = logging.getLogger("ihc")


class Message(NamedTuple):
    topic: str
    type: str
    recorded_ns: int
    #: An `InputError` if it does not parse.
    content: Any


def _unpacked(data: bytes) -> bytes:
    if data[:4] != _ZSTD:
        return data
    whole = bytearray()
    for piece in zstandard.ZstdDecompressor().read_to_iter(data):
        whole += piece
        if len(whole) > _MAX_MESSAGE_BYTES:
            raise InputError(f"it unpacks to over the limit of {_MAX_MESSAGE_BYTES >> 20} MiB")
    return bytes(whole)


class Bag:
    def __init__(self, path: Path) -> None:
        self.path = path
        self.topics: Topics = {}
        self._files: list[tuple[Storage, Topics]] = []
        self._is_damaged = False
        files = [path]
        if path.is_dir():
            files = [file for file in path.iterdir() if file.suffix.lower() in BAG_SUFFIXES]
        files = [f for f in files if f.suffix != ".zstd" or f.with_suffix("") not in files]
        for file in sorted(files, key=natural_order):
            self._add(file)

    def _add(self, file: Path) -> None:
        try:
            storage = self._open(file)
            found = storage.topics()
        except Exception as error:  # Each format's parser has errors of its own.
            if not self._files:
                raise InputError(f"{file} is not a readable bag: {one_line(error)}") from error
            log.warning("%s is unreadable (%s): skipping it", file, one_line(error))
            return
        if storage.cut_short:
            if not found and not self._files:
                raise InputError(f"{file} was cut short before its first whole block of messages")
            log.warning("%s was cut short: reading what is there", file)
        self._files.append((storage, found))
        for name, topic in found.items():
            add_topic(self.topics, name, topic)

    def _open(self, path: Path) -> Storage:
        with path.open("rb") as file:
            magic = file.read(4)
            if magic == _ZSTD:
                scratch = Path(tempfile.mkdtemp(prefix="ihc-bag-"))
                weakref.finalize(self, shutil.rmtree, scratch, ignore_errors=True)
                file.seek(0)
                with (scratch / path.stem).open("wb") as plain:
                    zstandard.ZstdDecompressor().copy_stream(file, plain)
                return self._open(scratch / path.stem)
        if magic not in _STORAGES:
            raise InputError("it is not MCAP, SQLite or a ROS 1 bag")
        return _STORAGES[magic](path)

    def parser(self, name: str, topic: Topic) -> Parser:
        """Raises `InputError` for a topic that cannot be read at all."""
        try:
            return parser(topic)
        except Exception as error:  # A damaged schema fails in protobuf's own ways.
            raise InputError(f"{self.path}: cannot read {name}: {one_line(error)}") from error

    def messages(self, names: Collection[str]) -> Iterator[Message]:
        for storage, found in self._files:
            wanted = {name: found[name] for name in names if name in found}
            parsers = {name: self.parser(name, topic) for name, topic in wanted.items()}
            if all(topic.count == 0 for topic in wanted.values()):
                continue
            try:
                for name, recorded_ns, data in storage.entries(wanted):
                    kind = wanted[name].type
                    try:
                        content = parsers[name](_unpacked(data))
                    except Exception as error:  # Damaged bytes fail in a generated parser, anyhow.
                        content = InputError(f"a {kind} message does not parse: {one_line(error)}")
                    yield Message(name, kind, recorded_ns, content)
            except Exception as error:  # Likewise for each storage format's parser.
                if not (storage.cut_short or self._is_damaged):
                    self._is_damaged = True
                    log.warning("the bag is damaged (%s): using what came before", one_line(error))
