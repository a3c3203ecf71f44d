"""IES files of every edition, and tables of candela."""

import math

import numpy as np
import pytest

from ihc_core.config.candela import read_candela
from ihc_core.errors import InputError

ANGLES_AND_VALUES = "-5 0 5\n-20 0 20\n1 2 3\n4 5 6\n7 8 9\n"


@pytest.fixture
def read(tmp_path):
    def candela(first="IESNA:LM-63-2002", kind=3, ballast=1, rest=ANGLES_AND_VALUES, mark=" "):
        numbers = f"1 -1 1 3 3 {kind} 2 0 0 0\n{ballast} 1 20\n{rest}".replace(" ", mark)
        (path := tmp_path / "lamp.ies").write_text(f"{first}\nTILT=NONE\n{numbers}")
        return read_candela(path)

    return candela


@pytest.mark.parametrize("form", [{}, {"first": "a lamp"}, {"first": "IESNA91"}, {"mark": ","}])
def test_each_edition_gives_the_same_table(read, form):
    assert read(**form).values.tolist() == [[7, 8, 9], [4, 5, 6], [1, 2, 3]]


def test_the_ballast_factor_counts(read):
    assert read(ballast=0.5).values.max() == 4.5


def test_more_values_than_angles_are_refused(read):
    with pytest.raises(InputError, match="3 by 3 angles"):
        read(rest=ANGLES_AND_VALUES + "10 11 12")


def test_type_b_tilts_before_it_turns(read):
    # The candela are 100 plus the file's own horizontal angle.
    table = read(kind=2, rest="-40 0 40\n-30 0 30\n" + "70 70 70\n100 100 100\n130 130 130\n")
    across_deg = math.degrees(math.asin(math.cos(math.radians(40)) * math.sin(math.radians(30))))
    assert table.towards(np.array(-30), np.array(40)) == pytest.approx(100 + across_deg)


def test_a_point_among_decimal_commas_is_no_decimal_mark(tmp_path):
    (path := tmp_path / "lamp.csv").write_text("deg;-20;20,5\n-5;8.000;1.300\n5;900;43.000,25\n")
    with pytest.raises(InputError, match=r"'8\.000' may mark thousands"):
        read_candela(path)
