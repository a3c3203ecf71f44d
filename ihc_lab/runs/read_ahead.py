"""Decodes a recording on a second core, while the first works on the picture before."""

from collections import deque
from collections.abc import Generator, Iterator
from concurrent.futures import ThreadPoolExecutor

from ihc_core.recordings.picture import Picture

#: Enough to cover a key frame, which takes several times as long as the others.
_AHEAD = 6


def read_ahead(pictures: Iterator[Picture]) -> Generator[Picture, None, None]:
    """The same pictures, and an error in its place among them. Close it to stop the reading."""
    reader = ThreadPoolExecutor(1, "read_ahead")
    try:
        coming = deque(reader.submit(next, pictures, None) for _ in range(_AHEAD))
        while (picture := coming.popleft().result()) is not None:
            coming.append(reader.submit(next, pictures, None))
            yield picture
    finally:
        reader.shutdown(cancel_futures=True)
