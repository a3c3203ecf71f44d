"""The three kinds of bag file behind one interface. Each reads as far as a cut-off file allows."""

import bz2
import sqlite3
import struct
from collections.abc import Collection, Iterator
from contextlib import closing
from dataclasses import dataclass, replace
from io import BytesIO
from pathlib import Path
from typing import BinaryIO, Protocol

import lz4.frame
import zstandard
from mcap.exceptions import McapError
from mcap.opcode import Opcode
from mcap.reader import SeekingReader
from mcap.records import Channel, DataEnd, Message, Schema
from mcap.stream_reader import StreamReader
from rosbags import rosbag1

#: Topic, time of recording in nanoseconds, serialised message.
Entry = tuple[str, int, bytes]
_MCAP_MAGIC, _MAX_CHUNK_BYTES = b"\x89MCAP0\r\n", 1 << 28


@dataclass(frozen=True)
class Topic:
    #: As in `sensor_msgs/Image`, however the bag spells it.
    type: str
    count: int | None = None
    #: How its messages are serialised: `cdr`, `ros1`, `protobuf` and so on.
    encoding: str = "cdr"
    #: The type's definition, where the bag holds one that we can read.
    schema: bytes = b""


Topics = dict[str, Topic]


def _plain(type_name: str) -> str:
    return type_name.replace("/msg/", "/").replace("::msg::", "/")


def _mcap_topic(channel: Channel, schema: Schema | None, count: int | None) -> Topic:
    readable = schema and schema.encoding in ("ros1msg", "ros2msg", "protobuf")
    return Topic(
        _plain(schema.name) if schema else "",
        count,
        channel.message_encoding or "cdr",
        schema.data if schema and readable else b"",
    )


def add_topic(topics: Topics, name: str, topic: Topic) -> None:
    """A topic may have several publishers, and lie in several files."""
    earlier = topics[name].count if name in topics else 0
    count = None if topic.count is None or earlier is None else earlier + topic.count
    topics[name] = replace(topic, count=count)


class Storage(Protocol):
    #: Whether the file was not closed properly. Known after `topics`.
    cut_short: bool

    def topics(self) -> Topics: ...
    def entries(self, topics: Collection[str]) -> Iterator[Entry]: ...


def _cut_chunk(file: BinaryIO) -> bytes:
    """As much as unpacks of the chunk in which the file ends. A small file has no other."""
    size, place = file.seek(0, 2), len(_MCAP_MAGIC)
    while file.seek(place) and len(head := file.read(9)) == 9:
        place += 9 + int.from_bytes(head[1:], "little")
        if place > size and head[0] == Opcode.CHUNK:
            file.seek(28, 1)  # Its times, its size unpacked and its checksum.
            packing = file.read(min(int.from_bytes(file.read(4), "little"), 16))
            data = file.read(8 + _MAX_CHUNK_BYTES)[8:]
            if packing == b"zstd":
                return zstandard.ZstdDecompressor().stream_reader(data).read(_MAX_CHUNK_BYTES)
            if packing == b"lz4":
                return bytes(lz4.frame.LZ4FrameDecompressor().decompress(data, _MAX_CHUNK_BYTES))
            return data
        if place > size:
            break
    return b""


def _whole_records(data: bytes) -> bytes:
    place = 0
    while (end := place + 9 + int.from_bytes(data[place + 1 : place + 9], "little")) <= len(data):
        place = end
    return data[:place]


def _mcap_records(file: BinaryIO) -> Iterator[object]:
    try:
        yield from StreamReader(file).records
    except Exception:  # Where the file stops decides which parser fails, and how.
        yield from StreamReader(BytesIO(_whole_records(_cut_chunk(file))), skip_magic=True).records
        raise


class Mcap:
    def __init__(self, path: Path) -> None:
        self.path, self.cut_short = path, False

    def topics(self) -> Topics:
        with self.path.open("rb") as file:
            try:
                summary = SeekingReader(file).get_summary()
            except (McapError, ValueError, OSError, struct.error, OverflowError, MemoryError):
                summary, self.cut_short = None, True
        found: Topics = {}
        if summary and summary.channels and summary.statistics:
            counts = summary.statistics.channel_message_counts
            for key, channel in summary.channels.items():
                schema = summary.schemas.get(channel.schema_id)
                add_topic(found, channel.topic, _mcap_topic(channel, schema, counts.get(key, 0)))
            return found
        try:
            for channel, schema, _ in self._scan():
                if channel.topic not in found:
                    found[channel.topic] = _mcap_topic(channel, schema, None)
        except Exception:  # Where the file stops decides which parser fails, and how.
            self.cut_short = True
        return found

    def _scan(self) -> Iterator[tuple[Channel, Schema | None, Message]]:
        schemas: dict[int, Schema] = {}
        channels: dict[int, Channel] = {}
        with self.path.open("rb") as file:
            for record in _mcap_records(file):
                if isinstance(record, Schema):
                    schemas[record.id] = record
                elif isinstance(record, Channel):
                    channels[record.id] = record
                elif isinstance(record, Message):
                    channel = channels[record.channel_id]
                    yield channel, schemas.get(channel.schema_id), record
                elif isinstance(record, DataEnd):
                    return

    def entries(self, topics: Collection[str]) -> Iterator[Entry]:
        return ((c.topic, m.log_time, m.data) for c, _, m in self._scan() if c.topic in topics)


class Sqlite:
    def __init__(self, path: Path) -> None:
        self.path, self.cut_short = path, False

    def _connect(self) -> closing[sqlite3.Connection]:
        # A recorder that lost power leaves its last messages in a log beside the file.
        mode = "mode=ro" if Path(f"{self.path}-wal").exists() else "immutable=1"
        # A replay reads on one thread, and may close on another.
        address = f"{self.path.resolve().as_uri()}?{mode}"
        connection = sqlite3.connect(address, uri=True, check_same_thread=False)
        connection.execute(
            "PRAGMA writable_schema=ON"
        )  # Opens a file shorter than its header says.
        return closing(connection)

    def topics(self) -> Topics:
        with self._connect() as database:
            rows = database.execute("SELECT id, name, type FROM topics").fetchall()
            try:
                query = "SELECT topic_id, COUNT(*) FROM messages NOT INDEXED GROUP BY topic_id"
                counts = dict(database.execute(query).fetchall())
            except sqlite3.DatabaseError:
                counts, self.cut_short = {}, True
            try:
                query = "SELECT topic_type, encoded_message_definition FROM message_definitions"
                schemas = dict(database.execute(f"{query} WHERE encoding = 'ros2msg'").fetchall())
            except sqlite3.DatabaseError:  # Bags from before ROS 2 Iron hold none.
                schemas = {}
        found: Topics = {}
        for key, name, kind in rows:
            count = counts.get(key, None if self.cut_short else 0)
            add_topic(
                found, name, Topic(_plain(kind), count, "cdr", schemas.get(kind, "").encode())
            )
        return found

    def entries(self, topics: Collection[str]) -> Iterator[Entry]:
        with self._connect() as database:
            names = dict(database.execute("SELECT id, name FROM topics").fetchall())
            wanted = ",".join(str(int(key)) for key, name in names.items() if name in topics)
            order = "id" if self.cut_short else "timestamp"
            query = f"SELECT topic_id, timestamp, data FROM messages WHERE topic_id IN ({wanted})"
            for key, stamp, data in database.execute(f"{query} ORDER BY {order}"):
                yield names[key], stamp, data


def _fields(block: bytes) -> dict[bytes, bytes]:
    fields, stream = {}, BytesIO(block)
    while size := stream.read(4):
        name, _, value = stream.read(int.from_bytes(size, "little")).partition(b"=")
        fields[name] = value
    return fields


def _ros1_records(stream: BinaryIO) -> Iterator[tuple[dict[bytes, bytes], bytes]]:
    """Header and data of each record of bag format 2.0, with chunks opened."""
    while len(size := stream.read(4)) == 4:
        header = _fields(stream.read(int.from_bytes(size, "little")))
        length = int.from_bytes(stream.read(4), "little")
        data = stream.read(length)
        if header.get(b"op") == b"\x05":
            if header.get(b"compression") == b"bz2":
                data = bz2.BZ2Decompressor().decompress(data)
            elif header.get(b"compression") == b"lz4":
                data = lz4.frame.LZ4FrameDecompressor().decompress(data)
            yield from _ros1_records(BytesIO(data))
        elif len(data) == length > 0:
            yield header, data


class Ros1:
    def __init__(self, path: Path) -> None:
        self.path, self.cut_short = path, False

    def topics(self) -> Topics:
        try:
            with rosbag1.Reader(self.path) as reader:
                return {
                    name: Topic(_plain(t.msgtype or ""), t.msgcount, "ros1", t.msgdef.data.encode())
                    for name, t in reader.topics.items()
                }
        except rosbag1.ReaderError:  # The index is written last, and rosbags needs it.
            self.cut_short = True
            return {name: topic for topic, (name, _, _) in self._scan()}

    def _scan(self) -> Iterator[tuple[Topic, Entry]]:
        connections = {}
        with self.path.open("rb") as file:
            file.readline()
            for header, data in _ros1_records(file):
                if header.get(b"op") == b"\x07":
                    fields = _fields(data)
                    kind, schema = fields[b"type"].decode(), fields.get(b"message_definition", b"")
                    topic = Topic(_plain(kind), None, "ros1", schema)
                    connections[header[b"conn"]] = header[b"topic"].decode(), topic
                elif header.get(b"op") == b"\x02":
                    name, topic = connections[header[b"conn"]]
                    seconds, nanoseconds = struct.unpack("<II", header[b"time"])
                    yield topic, (name, seconds * 10**9 + nanoseconds, data)

    def entries(self, topics: Collection[str]) -> Iterator[Entry]:
        if self.cut_short:
            yield from (entry for _, entry in self._scan() if entry[0] in topics)
            return
        with rosbag1.Reader(self.path) as reader:
            wanted = [connection for connection in reader.connections if connection.topic in topics]
            for connection, stamp, data in reader.messages(wanted) if wanted else ():
                yield connection.topic, stamp, data
