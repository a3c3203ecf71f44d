import itertools
import threading

import pytest

from ihc_core import InputError, Picture
from ihc_lab.runs.read_ahead import read_ahead


def test_the_next_picture_is_read_while_one_is_in_use():
    second_is_read = threading.Event()

    def pictures():
        yield Picture(0, None)
        second_is_read.set()
        yield Picture(1, None)

    ahead = read_ahead(pictures())
    assert next(ahead).stamp_ns == 0
    assert second_is_read.wait(20)
    assert [picture.stamp_ns for picture in ahead] == [1]


def test_an_error_comes_after_the_pictures_before_it():
    def pictures():
        yield from (Picture(n, None) for n in range(3))
        raise InputError("torn")

    ahead = read_ahead(pictures())
    assert [next(ahead).stamp_ns for _ in range(3)] == [0, 1, 2]
    with pytest.raises(InputError, match="torn"):
        next(ahead)


def test_an_endless_recording_is_read_only_a_little_ahead_and_no_further_once_closed():
    stamps = itertools.count()
    ahead = read_ahead(Picture(stamp, None) for stamp in stamps)
    next(ahead)
    ahead.close()
    assert next(stamps) < 10
    assert not any("read_ahead" in thread.name for thread in threading.enumerate())
