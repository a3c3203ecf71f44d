"""Finds and loads a car's DBC, in old and current copies of opendbc alike."""

import os
import re
from collections.abc import Iterator
from functools import lru_cache
from pathlib import Path
from typing import Any

import cantools

from ihc_core.config.package_files import share
from ihc_core.config.text_files import read_text
from ihc_core.errors import InputError, one_line

#: What reading a map against a DBC raises, when either is not as it should be.
DBC_ERRORS = (
    *(InputError, cantools.Error),
    *(LookupError, TypeError, ValueError, AttributeError, ArithmeticError),
)
_RENAMED = {"vw_mqb.dbc": "vw_mqb_2010.dbc", "vw_mqb_2010.dbc": "vw_mqb.dbc"}
#: opendbc keeps only the parts of its `_generated` files, which name each other like this.
_IMPORT = re.compile(r'^CM_ "IMPORT ([\w.-]+)";', re.MULTILINE)
#: Attributes and tables are most of a maker's DBC, and of the time that loading it takes.
_REST = r'[^"\n]*(?:"[^"\n]*"[^"\n]*)*; *$'
_OTHER_ATTRIBUTE = re.compile(
    r'^BA_ "(?!VFrameFormat"|GenMsgCycleTime"|GenSigStartValue")\w+"' + _REST, re.MULTILINE
)
_TABLE = re.compile(r"^VAL_TABLE_ +(\w+)" + _REST, re.MULTILINE)


def _copies(folder: Path, name: str) -> Iterator[Path]:
    """`folder` may also be a checkout of opendbc, or its Python package."""
    for place in (folder, folder / "dbc", folder / "opendbc" / "dbc"):
        yield from (place / known for known in (name, _RENAMED.get(name, name)))
        if name.endswith("_generated.dbc"):
            source = name.removesuffix("_generated.dbc") + ".dbc"
            yield from (maker / source for maker in (place, *sorted(place.glob("generator/*"))))


def find_dbc(name: str, given: str, beside: Path, option: str = "--dbc") -> Path:
    """`name` is what the signal map asks for, and `given` the user's file or folder, if any."""
    path = Path(given).expanduser()
    if given and not path.is_dir():
        return next((c for c in (path, *_copies(path.parent, path.name)) if c.is_file()), path)
    if not name:
        raise InputError("it names no DBC file: add 'dbc: FILE'")
    searched = [Path(p) for p in os.environ.get("IHC_DBC_PATH", "").split(os.pathsep) if p]
    for folder in [path] if given else [beside, *searched, share() / "resource"]:
        for copy in _copies(folder, name):
            if copy.is_file():
                return copy
    if given:
        raise InputError(f"{path} holds no {name}: give the file itself with {option}")
    raise InputError(f"it needs your copy of {name}: give {option}, or its folder in IHC_DBC_PATH")


@lru_cache(maxsize=4)
def _parsed(text: str) -> Any:
    """A maker's whole DBC takes seconds, and a run asks more than once."""
    unnamed = set(re.findall(r"SG_ +(\w+)", text)) - set(re.findall(r"VAL_ +\d+ +(\w+)", text))
    text = _TABLE.sub(
        lambda table: table[0] * (table[1] in unnamed), _OTHER_ATTRIBUTE.sub("", text)
    )
    database: Any = cantools.database.load_string(text, "dbc", strict=False)
    # Some files name a signal's values only in a table of the signal's own name.
    for signal in (signal for message in database.messages for signal in message.signals):
        if not signal.choices and signal.name in database.dbc.value_tables:
            signal.choices = database.dbc.value_tables[signal.name]
    return database


def load_dbc(path: Path) -> Any:
    text = read_text(path)
    parts = [read_text(path.with_name(name)) for name in _IMPORT.findall(text)]
    try:
        return _parsed("\n".join([*parts, text]))
    except cantools.database.errors.UnsupportedDatabaseFormatError as error:
        raise InputError(f"{path} is not a valid DBC file: {one_line(error)}") from error
