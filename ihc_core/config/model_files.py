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
#: How the contract begins, which is stored as text near the end of the file.
_CONTRACT_START = b'{"format"'


def model_path(name: str) -> Path:
    return shipped_or_own(name, "resource/models", ".onnx", "model")


def licences_of(name: str) -> list[str]:
    """The terms of everything that went into a model. An older one has them only on its card."""
    path = model_path(name)
    content = path.read_bytes()
    text = content[content.rfind(_CONTRACT_START) :].decode(errors="replace")
    with contextlib.suppress(ValueError, KeyError, TypeError):
        return list(json.JSONDecoder().raw_decode(text)[0]["licences"])
    card = path.with_suffix(".md")
    is_bdd = card.is_file() and b"BDD100K allows" in card.read_bytes()
    return [RESEARCH_ONLY if is_bdd else UNSTATED]


def describe_model(name: str) -> dict[str, Any]:
    digest = hashlib.sha256(model_path(name).read_bytes()).hexdigest()
    return {"name": name, "sha256": digest, "licences": licences_of(name)}
