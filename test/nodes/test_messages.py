import array
import dataclasses

import numpy as np
import pytest
from cv_bridge import CvBridge
from rclpy.serialization import deserialize_message, serialize_message
from sensor_msgs.msg import Image

from ihc import msg
from ihc_core import records
from ihc_core.pipeline import Pipeline
from ihc_core.recordings.picture import Picture
from ihc_core.records import Record
from ihc_core.settings import Settings
from ihc_nodes.nodes.image_topic import image_from
from ihc_nodes.nodes.messages import from_message, to_message
from support.bags import image_fields
from support.scenes import following_pictures


def test_every_record_survives_the_wire():
    pipeline = Pipeline(Settings().with_values({"headlamp.speed_kmh": 80}))
    result = pipeline.process(Picture(5 * 10**9, following_pictures()[0]))
    assert len(result.hazards.id)
    records = [value for value in vars(result).values() if isinstance(value, Record)]
    assert len(records) == 8
    for record in records:
        message = to_message(record)
        back = from_message(deserialize_message(serialize_message(message), type(message)))
        assert message.header.stamp.sec == 5
        np.testing.assert_equal(dataclasses.asdict(back), dataclasses.asdict(record))


def test_a_reused_message_keeps_nothing_of_the_record_before():
    full = Pipeline(Settings()).process(Picture(10**9, following_pictures()[0])).spots
    empty = records.Spots(records.Scene(fault="camera_blind"))
    back = from_message(to_message(empty, to_message(full)))
    np.testing.assert_equal(dataclasses.asdict(back), dataclasses.asdict(empty))


def test_message_constants_are_the_records_kinds():
    for kinds, message in ((records.LightKind, msg.Lights), (records.VehicleKind, msg.Vehicles)):
        assert [getattr(message, name.upper()) for name in kinds.NAMES] == list(
            range(len(kinds.NAMES))
        )


@pytest.mark.parametrize("encoding", ["mono16", "16UC1"])
def test_bridge_honours_padding_depth_and_byte_order(encoding):
    image = np.arange(12, dtype=np.uint16).reshape(3, 4) * 300
    fields = image_fields(image, encoding, padding=6, big_endian=True)
    message = Image(**fields | {"data": array.array("B", fields["data"])})
    assert np.array_equal(image_from(message, CvBridge()), image)
