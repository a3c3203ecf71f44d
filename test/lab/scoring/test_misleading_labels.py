"""Labels that are not what they seem give the clean boxes, or a refusal that names the cause."""

import pytest

from ihc_core.errors import InputError
from ihc_lab.scoring.drive_labels import read_labels

BOX = '<box frame="3" xtl="300" ytl="180" xbr="320" ybr="190"/>'


def cvat(*tracks, size=(640, 360)):
    meta = "<original_size><width>{}</width><height>{}</height></original_size>".format(*size)
    return f"<annotations><meta><task>{meta}</task></meta>{''.join(tracks)}</annotations>"


def track(shape=BOX, label="car", task=1):
    return f'<track id="{task}" label="{label}" task_id="{task}">{shape}</track>'


@pytest.fixture
def read(tmp_path):
    def boxes(text):
        (path := tmp_path / "drive.txt").write_text(text)
        return read_labels(path).for_size((640, 360), path).at(3).tolist()

    return boxes


@pytest.mark.parametrize(
    "text",
    [
        cvat(track('<box frame="3" xtl="150" ytl="90" xbr="160" ybr="95"/>'), size=(320, 180)),
        cvat(track('<polygon frame="3" points="300,185;310,180;320,190"/>')),
        cvat(track(label="light_vehicle")),
    ],
    ids=["another size", "a polygon", "a class that holds the word light"],
)
def test_what_the_file_declares_is_read(read, text):
    assert read(text) == [[300, 180, 320, 190]]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (cvat(track(), track(task=2)), "project of 2 tasks"),
        ('[{"annotations": []}]', "it is JSON"),
        ("4,1,301,181,20,10,0", "means ignore"),
        ("".join(f"{n},1,301,181,321,191\n" for n in range(1, 6)), "corners"),
        ("4,1,901,181,20,10", "outside the run's"),
    ],
)
def test_what_would_take_a_guess_is_refused(read, text, cause):
    with pytest.raises(InputError, match=cause):
        read(text)
