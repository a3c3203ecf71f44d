"""Checks an ONNX model of your own against its role, and gives it the contract that ihc asks for.

The file is changed only if the check passes. docs/own_code.md describes each role's tensors.

example:
  ihc stamp mine.onnx --role classifier --licence Apache-2.0
"""

import argparse
from pathlib import Path
from shlex import quote

from ihc_core.config.text_files import write_whole
from ihc_core.errors import InputError
from ihc_lab.training.roles import stamped

#: Role: the parameter that names its model.
_PARAMETERS = {
    "classifier": "classifier.model",
    "glow": "classifier.glow_model",
    "detector": "blob_detector.daylight_model",
    "context": "camera.context_model",
    "evidence": "plausibility.model",
}


def add_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("model", type=Path, metavar="MODEL", help="an ONNX file")
    parser.add_argument(
        "--role", choices=_PARAMETERS, default="classifier", help="default: classifier"
    )
    parser.add_argument("--licence", default="", metavar="TEXT", help="its terms, for summary.json")


def execute(options: argparse.Namespace) -> int:
    if not options.model.is_file():
        raise InputError(f"{options.model}: no such file")
    write_whole(options.model, stamped(options.model, options.role, options.licence))
    print(f"use it with --set {quote(f'{_PARAMETERS[options.role]}={options.model}')}")
    return 0
