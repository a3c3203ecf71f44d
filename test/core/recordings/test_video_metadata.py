"""Cameras write their metadata in any encoding."""

import av
import numpy as np

from ihc_core import open_source


def test_a_title_that_is_no_utf8_does_not_stop_a_video(tmp_path):
    path = tmp_path / "drive.mkv"
    with av.open(str(path), "w", options={"write_crc32": "0"}) as container:
        container.metadata["title"] = "Strasse"
        stream = container.add_stream("ffv1", rate=20, width=64, height=48)
        frame = av.VideoFrame.from_ndarray(np.zeros((48, 64, 3), np.uint8), "bgr24")
        container.mux(stream.encode(frame) + stream.encode())
    assert b"Strasse" in path.read_bytes()
    path.write_bytes(path.read_bytes().replace(b"Strasse", "Straßen".encode("latin-1")))
    assert [picture.image.shape[:2] for picture in open_source(str(path)).pictures] == [(48, 64)]
