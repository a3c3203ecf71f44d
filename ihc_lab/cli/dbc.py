"""Writes the DBC of our frames, at the identifiers that headlamp.base_id gives them.

examples:
  ihc dbc --set headlamp.base_id=0x6A0 --out lamps.dbc
  ihc dbc --params car.yaml > lamps.dbc
"""

import argparse
from pathlib import Path

from ihc_core.canbus.protocol import dbc_text
from ihc_core.config.text_files import write_whole
from ihc_core.errors import InputError
from ihc_lab.cli import options as shared


def add_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--out", type=Path, metavar="FILE", help="default: standard output")
    parser.add_argument("--overwrite", action="store_true", help="replace that file")
    shared.add_settings(parser)


def execute(options: argparse.Namespace) -> int:
    text = dbc_text(shared.settings_from(options).headlamp.base_id)
    if options.out is None:
        print(text, end="")
    elif options.out.is_dir():
        raise InputError(f"{options.out} is a folder: name a file, such as lamps.dbc")
    elif options.out.exists() and not options.overwrite:
        raise InputError(f"{options.out} exists: add --overwrite")
    else:
        write_whole(options.out, text)
    return 0
