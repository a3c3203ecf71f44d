"""What a model's file says of itself, without loading it: its hash, and whose terms it is under."""

import contextlib
import hashlib
import json
from pathlib import Path
from typing import Any

from ihc_core.config.package_files import shipped_or_own

OPEN = "Apache-2.0"
RESEARCH_ONLY = "BDD100K's terms, which allow research, education and non-profit use only"
UNSTATED = "terms that are not stated"
#: Counts the changes to what the tracker's measurements mean. A new one, which older models leave
#: out, is no such change.
EVIDENCE_VERSION = 3
#: How the contract begins, which is stored as text near the end of the file.
_CONTRACT_START = b'{"format"'


def model_path(name: str) -> Path:
    return shipped_or_own(name, "resource/models", ".onnx", "model")


def _contract(name: str) -> dict[str, Any]:
    content = model_path(name).read_bytes()
    text = content[content.rfind(_CONTRACT_START) :].decode(errors="replace")
    with contextlib.suppress(ValueError, TypeError):
        return dict(json.JSONDecoder().raw_decode(text)[0])
    return {}


def in_use(name: str) -> str:
    """The model that acts when this one is named.

    An `evidence` model of an older tracker weighs measurements that no longer exist. Its stand-in
    is the one that anybody may use, so that no run becomes research-only unasked.
    """
    contract = _contract(name)
    is_outdated = (
        contract.get("role") == "evidence" and contract.get("version", 1) < EVIDENCE_VERSION
    )
    return "open_evidence" if is_outdated else name


def licences_of(name: str) -> list[str]:
    """The terms of everything that went into a model. An older one has them only on its card."""
    if "licences" in (contract := _contract(name)):
        return list(contract["licences"])
    card = model_path(name).with_suffix(".md")
    is_bdd = card.is_file() and b"BDD100K allows" in card.read_bytes()
    return [RESEARCH_ONLY if is_bdd else UNSTATED]


def describe_model(name: str) -> dict[str, Any]:
    used = in_use(name)
    digest = hashlib.sha256(model_path(used).read_bytes()).hexdigest()
    described = {"name": used, "sha256": digest, "licences": licences_of(used)}
    return described | ({"in_place_of": name} if used != name else {})
