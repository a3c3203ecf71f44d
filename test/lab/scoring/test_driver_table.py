import pytest

from ihc_core.errors import InputError
from ihc_lab.scoring.driver_table import read_rows


def read(tmp_path, text):
    (tmp_path / "d.csv").write_text(text, encoding="utf-8")
    return read_rows(tmp_path / "d.csv")


@pytest.mark.parametrize(
    "text",
    [
        "note,beam,seconds\nopen road,high,0\n#2 passes,low,1250.5\n",
        "seconds,beam,note\n0,high,wet; dark | a\tb\n1250.5,low,car, then truck\n",
        'seconds,beam,note\n0,high,"two lines\n5,low,of a note"\n1250.5,low,\n',
        'seconds,beam,note\n0,high,"never closed\n1250.5,low,19" wheels\n',
        "2024 night drive\n\nlap;Time (s);High beam\n1;0,0;yes\n# a remark\n;;\n2;1.250,5;0\n",
        "time_ms\tlow_beam\n0\tfalse\n1250500\t1\n",
        "Bemerkung;Licht;Zeit\nfrei;high;0\nDorf;low;1250,5\n",
        "  0   high\n1250.5 low  the village\n",
    ],
)
def test_a_table_is_read_by_its_header_with_notes_of_any_content(tmp_path, text):
    assert read(tmp_path, text) == [(0, True), (1250.5, False)]


@pytest.mark.parametrize(
    ("text", "line"),
    [
        ("seconds,beam,note\nn/a,high,open road\n1,low,car\n", 2),
        ("seconds,beam,note\n,,forgot\n1,low,car\n", 2),
        ("seconds,beam\n0,high\n#N/A,low\n", 3),
        ("#VALUE!,high\n1,low\n", 1),
        ("n/a,high\n1,low\n", 1),
        ("seconds,beam\n0,high\n1;low\n2,high\n", 3),
        ("seconds;beam\n0,5;high\n1.250;low\n", 3),
    ],
)
def test_a_bad_row_is_never_dropped(tmp_path, text, line):
    with pytest.raises(InputError, match=f"line {line}:"):
        read(tmp_path, text)
