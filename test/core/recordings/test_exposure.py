"""vivid, against which test/devices tries the rest, has no exposure. This driver is a table."""

import errno

import pytest

from ihc_core.errors import InputError
from ihc_core.recordings.v4l2 import kernel
from ihc_core.recordings.v4l2.controls import Controls, parse_controls

#: As a UVC webcam lists them: V4L2_CID_EXPOSURE_AUTO, and _ABSOLUTE in steps of 100 µs.
AUTO, TIME = 0x009A0901, 0x009A0902
LISTED = {AUTO: (3, b"Auto Exposure", 0, 3), TIME: (1, b"Exposure Time, Absolute", 3, 2047)}


@pytest.fixture
def written(monkeypatch):
    values = []

    def ask(_, request, argument):
        if request == kernel.S_EXT_CTRLS:
            control = kernel.Control.from_address(argument.controls)
            values.append((control.id, control.to.value))
            return argument
        for key in (key for key in LISTED if key > argument.id & 0xFFFFFFF):
            return kernel.QueryControl(key, *LISTED[key])
        raise OSError(errno.EINVAL, "no more")

    monkeypatch.setattr(kernel, "ask", ask)
    return values


def test_a_fixed_exposure_turns_the_automatic_one_off_first(written):
    Controls(0, "cam").apply(12.5, -1, "")
    assert written == [(AUTO, 1), (TIME, 125)]


def test_an_exposure_out_of_range_changes_nothing(written):
    with pytest.raises(InputError, match=r"from 0\.3 to 204\.7 ms, not 500"):
        Controls(0, "cam").apply(500, -1, "")
    assert not written


def test_controls_are_read_as_people_type_them():
    assert parse_controls("Gamma = 100, hue=-3") == {"gamma": 100, "hue": -3}
    with pytest.raises(InputError, match="must look like"):
        parse_controls("gamma")
