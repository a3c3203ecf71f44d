"""Pictures from rosbag2 (SQLite, MCAP) and ROS 1 bags: whole, split, compressed or cut short.

The storage files are read directly. `metadata.yaml` is missing after a power loss and is not
always true, so it is never consulted.
"""

import logging
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import zstandard
from rosbags.typesys import Stores, get_typestore

from ihc_core.errors import InputError, one_line
from ihc_core.recordings import encodings
from ihc_core.recordings.bag_storage import Mcap, Ros1, Sqlite, Storage, Topics
from ihc_core.recordings.calibration import camera_info_topic, from_camera_info
from ihc_core.recordings.image_files import natural_order
from ihc_core.recordings.picture import BAG_SUFFIXES, Picture, Source

_ZSTD = b"\x28\xb5\x2f\xfd"
_STORAGES: dict[bytes, type[Mcap | Sqlite | Ros1]] = {
    b"\x89MCA": Mcap,
    b"SQLi": Sqlite,
    b"#ROS": Ros1,
}
_IMAGE_TYPES = ("Image", "CompressedImage")

log = logging.getLogger("ihc")


def _open_storage(path: Path, scratch: Path) -> Storage:
    with path.open("rb") as file:
        magic = file.read(4)
        if magic == _ZSTD:
            file.seek(0)
            with (scratch / path.stem).open("wb") as plain:
                zstandard.ZstdDecompressor().copy_stream(file, plain)
            return _open_storage(scratch / path.stem, scratch)
    if magic not in _STORAGES:
        raise InputError("it is not MCAP, SQLite or a ROS 1 bag")
    return _STORAGES[magic](path)


def _choose(path: Path, topics: Topics, wanted: str) -> str:
    images = sorted(name for name, (kind, n) in topics.items() if kind in _IMAGE_TYPES and n != 0)
    if not images:
        raise InputError(f"{path} holds no images; its topics are {', '.join(topics) or 'none'}")
    matching = [name for name in images if not wanted or name.strip("/") == wanted.strip("/")]
    if len(matching) == 1:
        return matching[0]
    problem = f"no images on {wanted}, only on" if wanted else f"{len(images)} image topics"
    raise InputError(f"{path} has {problem} ({', '.join(images)}): choose one with --topic")


def _messages(storages: list[Storage], topics: Topics) -> Iterator[tuple[str, int, Any]]:
    """Type, time and message. One that does not parse comes as its error."""
    for storage in storages:
        ros1 = isinstance(storage, Ros1)
        store = get_typestore(Stores.ROS1_NOETIC if ros1 else Stores.ROS2_JAZZY)
        parse = store.deserialize_ros1 if ros1 else store.deserialize_cdr
        try:
            for topic, stamp_ns, data in storage.entries(topics):
                kind = topics[topic][0]
                try:
                    if data[:4] == _ZSTD:
                        data = zstandard.ZstdDecompressor().decompressobj().decompress(data)
                    message = parse(data, f"sensor_msgs/msg/{kind}")
                except Exception as error:  # Damaged bytes fail in the generated parser, anyhow.
                    message = InputError(f"a {kind} message does not parse: {one_line(error)}")
                yield kind, stamp_ns, message
        except Exception as error:  # Likewise for each storage format's parser.
            if not storage.cut_short:
                log.warning("the bag is damaged (%s): using what came before", one_line(error))


def _pictures(
    storages: list[Storage], topics: Topics, scratch: tempfile.TemporaryDirectory[str]
) -> Iterator[Picture]:
    with scratch:
        infos = {name: entry for name, entry in topics.items() if entry[0] == "CameraInfo"}
        # Read ahead, since a driver publishes CameraInfo just after the image that it describes.
        first = next((m for *_, m in _messages(storages if infos else [], infos)), None)
        calibration = None if isinstance(first, InputError | None) else from_camera_info(first)
        stamp_ns = previous_ns = 0
        for kind, recorded_ns, message in _messages(storages, topics):
            if kind == "CameraInfo":
                if not isinstance(message, InputError):
                    calibration = from_camera_info(message)
            elif isinstance(message, InputError):
                yield Picture(stamp_ns, None, str(message))
            else:
                header_ns = message.header.stamp.sec * 10**9 + message.header.stamp.nanosec
                stamp_ns = recorded_ns if header_ns in (0, previous_ns) else header_ns
                previous_ns = header_ns
                decode = encodings.from_raw if kind == "Image" else encodings.from_compressed
                try:
                    yield Picture(stamp_ns, decode(message), calibration=calibration)
                except InputError as error:
                    yield Picture(stamp_ns, None, str(error))


def open_bag(path: Path, topic: str = "") -> Source:
    files = (
        [f for f in path.iterdir() if f.suffix.lower() in BAG_SUFFIXES] if path.is_dir() else [path]
    )
    files = [file for file in files if file.suffix != ".zstd" or file.with_suffix("") not in files]
    scratch = tempfile.TemporaryDirectory(prefix="ihc-bag-")
    storages: list[Storage] = []
    topics: Topics = {}
    for file in sorted(files, key=natural_order):
        try:
            storage = _open_storage(file, Path(scratch.name))
            found = storage.topics()
        except Exception as error:  # Each format's parser has errors of its own.
            if not storages:
                raise InputError(f"{file} is not a readable bag: {one_line(error)}") from error
            log.warning("%s is unreadable (%s): skipping it", file, one_line(error))
            continue
        if storage.cut_short:
            log.warning("%s was cut short: reading what is there", file)
        storages.append(storage)
        for name, (kind, count) in found.items():
            earlier = topics.get(name, (kind, 0))[1]
            topics[name] = kind, None if count is None or earlier is None else earlier + count
    chosen = _choose(path, topics, topic)
    related = (chosen.strip("/"), camera_info_topic(chosen).strip("/"))
    wanted = {name: entry for name, entry in topics.items() if name.strip("/") in related}
    return Source(_pictures(storages, wanted, scratch), topics[chosen][1])
