"""The pictures of one camera in a bag, with their calibration, mounting and one clock."""

import itertools
import logging
import re
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

from ihc_core.errors import InputError
from ihc_core.recordings import stamps
from ihc_core.recordings.bag_messages import Bag, Message
from ihc_core.recordings.camera_info import INFO_TYPES, CameraInfo, info_topics, is_rectified
from ihc_core.recordings.headers import header_ns
from ihc_core.recordings.image_messages import IMAGE_TYPES, Shot, Unpacker, picture_of
from ihc_core.recordings.mounting import TF_STATIC, StaticTransforms
from ihc_core.recordings.picture import Picture, Source

log = logging.getLogger("ihc")


def _named(bag: Bag, types: tuple[str, ...]) -> list[str]:
    return sorted(name for name, t in bag.topics.items() if t.type in types and t.count != 0)


def _choose(bag: Bag, wanted: str) -> str:
    images = _named(bag, IMAGE_TYPES)
    matching = [name for name in images if not wanted or name.strip("/") == wanted.strip("/")]
    if len(matching) == 1:
        return matching[0]
    for name, topic in bag.topics.items():
        looks_like_one = not images and re.search("Image|Video|theora", topic.type)
        is_meant = name.strip("/") == wanted.strip("/") if wanted else looks_like_one
        if is_meant and topic.type not in IMAGE_TYPES:
            raise InputError(
                f"{bag.path} holds no images that can be read on {name}: {topic.type} is not an "
                "Image, CompressedImage, CompressedVideo or FFMPEGPacket"
                + (f"; choose one of {', '.join(images)} with --topic" if images else "")
            )
    if not images:
        names = ", ".join(bag.topics) or "none"
        raise InputError(f"{bag.path} holds no images; its topics are {names}")
    problem = f"no images on {wanted}, only on" if wanted else f"{len(images)} image topics"
    raise InputError(f"{bag.path} has {problem} ({', '.join(images)}): choose one with --topic")


def _info_topic(bag: Bag, image_topic: str) -> str:
    infos = {name.strip("/"): name for name in _named(bag, INFO_TYPES)}
    usual = [name.strip("/") for name in info_topics(image_topic)]
    if found := next((infos[name] for name in usual if name in infos), ""):
        return found
    folders = {name.rpartition("/")[0] for name in usual}
    beside = [topic for name, topic in infos.items() if name.rpartition("/")[0] in folders]
    if len(infos) == len(beside) == len(_named(bag, IMAGE_TYPES)) == 1:
        return beside[0]
    if infos:
        names = ", ".join(infos.values())
        log.info("%s has no camera_info beside it, so %s is not used", image_topic, names)
    return ""


def _sound(bag: Bag, topic: str) -> Iterator[Any]:
    """The topic's messages that parse. The bag is read no further than the last of them."""
    if topic in bag.topics:
        for message in itertools.islice(bag.messages([topic]), bag.topics[topic].count):
            if not isinstance(message.content, InputError):
                yield message.content


def static_transforms(bag: Bag, base_frame: str) -> StaticTransforms:
    transforms = StaticTransforms(base_frame)
    for topic in _named(bag, ("tf2_msgs/TFMessage", "tf/tfMessage")):
        if f"/{topic}".endswith(TF_STATIC):
            for message in _sound(bag, topic):
                transforms.add(message)
    return transforms


def _with_info(
    bag: Bag, topic: str, info_topic: str
) -> Iterator[tuple[Message, CameraInfo | None]]:
    """A driver publishes `CameraInfo` just after the image that it describes, so images wait."""
    info = next(map(CameraInfo.of, _sound(bag, info_topic)), None)
    waiting: tuple[Message, CameraInfo | None] | None = None
    for message in bag.messages([topic, info_topic]):
        if message.topic == topic:
            if waiting:
                yield waiting
            waiting = message, info
        elif not isinstance(message.content, InputError):
            info = CameraInfo.of(message.content)
            if waiting and header_ns(message.content) == header_ns(waiting[0].content) != 0:
                waiting = waiting[0], info
    if waiting:
        yield waiting


def _shots(bag: Bag, topic: str, info_topic: str) -> Iterator[Shot]:
    unpacker = Unpacker()
    for message, info in _with_info(bag, topic, info_topic):
        try:
            yield from unpacker.add(message.type, message.content, message.recorded_ns, info)
        except InputError as error:
            raise InputError(f"{bag.path}: {topic}: {error}") from error
    yield from unpacker.finish()


def _timed(
    bag: Bag, topic: str, shots: Iterator[Shot], anchor: stamps.Times | None, name: str
) -> Iterator[tuple[Shot, int, int]]:
    """Each shot with its time, and how many stamps are mended so far."""
    if anchor is None and bag.topics[topic].count != 1:
        timed = stamps.of_pictures(
            shots, lambda shot: (shot.taken_ns, shot.taken_ns), stamps.Tally()
        )
        return ((shot, stamp_ns, count) for count, (shot, stamp_ns) in enumerate(timed, 1))
    tally = stamps.Tally(name=name)
    timed = stamps.of_pictures(shots, lambda shot: (shot.header_ns, shot.taken_ns), tally, anchor)
    return ((shot, stamp_ns, tally.mended) for shot, stamp_ns in timed)


def _anchor(bag: Bag, topic: str) -> stamps.Times | None:
    return stamps.first_sound((header_ns(m.content), m.recorded_ns) for m in bag.messages([topic]))


def _pictures(bag: Bag, topic: str, info_topic: str, base_frame: str) -> Iterator[Picture]:
    transforms, anchor = static_transforms(bag, base_frame), _anchor(bag, topic)
    if anchor is None and bag.topics[topic].count != 1:
        log.warning("the header stamps of %s do not run: using the times of recording", topic)
    rectified = is_rectified(topic)
    for shot, stamp_ns, mended in _timed(bag, topic, _shots(bag, topic, info_topic), anchor, topic):
        yield picture_of(
            shot, stamp_ns, rectified, transforms, recorded_ns=shot.taken_ns, mended_stamps=mended
        )


def _timeline(bag: Bag, topic: str) -> tuple[int, int, int]:
    count = mended = restarts = last_ns = 0
    for _, stamp_ns, so_far in _timed(bag, topic, _shots(bag, topic, ""), _anchor(bag, topic), ""):
        restarts += bool(count) and stamp_ns < last_ns
        count, mended, last_ns = count + 1, so_far, stamp_ns
    return count, mended, restarts


def open_bag(path: Path, topic: str = "", base_frame: str = "") -> Source:
    bag = Bag(path)
    chosen = _choose(bag, topic)
    bag.parser(chosen, bag.topics[chosen])
    info_topic = _info_topic(bag, chosen)
    return Source(
        _pictures(bag, chosen, info_topic, base_frame),
        bag.topics[chosen].count,
        f"{chosen} ({bag.topics[chosen].type})",
        "header stamps",
        info_topic,
        partial(_timeline, bag, chosen),
    )
