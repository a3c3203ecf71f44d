"""Reads text however an editor or Windows saved it, and writes it whole."""

import json
import os
import re
from collections.abc import Hashable
from pathlib import Path
from typing import Any

import yaml

from ihc_core.errors import InputError, one_line

MAX_YAML_BYTES = 256 * 1024
MAX_YAML_VALUES = 50_000
_INVISIBLE = str.maketrans("\u00a0", " ", "\x1a")


def read_text(path: Path, max_bytes: int | None = None) -> str:
    try:
        if max_bytes is not None and path.stat().st_size > max_bytes:
            raise InputError(f"{path} is larger than the limit of {max_bytes // 1024} KiB")
        data = path.read_bytes()
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from error
    # Keys and numbers are ASCII, so a Windows code page garbles only comments and paths.
    text = data.decode(json.detect_encoding(data), "replace")
    return re.sub(r"\r\n?", "\n", text.translate(_INVISIBLE))


class _Loader(yaml.SafeLoader):
    """Refuses a key given twice, of which PyYAML would silently keep the last."""

    def construct_mapping(self, node: yaml.MappingNode, deep: bool = False) -> dict[Hashable, Any]:
        seen = set()
        for key, _ in node.value:
            if isinstance(key, yaml.ScalarNode):
                if key.value.lower() in seen:
                    raise yaml.MarkedYAMLError(
                        problem=f"the key '{key.value}' is given twice", problem_mark=key.start_mark
                    )
                seen.add(key.value.lower())
        return super().construct_mapping(node, deep)


def _opencv_matrix(loader: Any, node: Any) -> Any:
    return loader.construct_mapping(node, deep=True)


_Loader.add_constructor("tag:yaml.org,2002:opencv-matrix", _opencv_matrix)


def _tidy(value: Any, budget: list[int]) -> Any:
    """Lower-case keys throughout. The budget stops aliases that expand without end."""
    budget[0] -= 1
    if budget[0] < 0:
        raise RecursionError
    if isinstance(value, dict):
        return {str(key).strip().lower(): _tidy(item, budget) for key, item in value.items()}
    if isinstance(value, list):
        return [_tidy(item, budget) for item in value]
    return value


def read_yaml(path: Path) -> dict[str, Any]:
    """A YAML mapping with lower-case keys. An empty file is an empty mapping."""
    text = read_text(path, MAX_YAML_BYTES).replace("%YAML:1.0", "#", 1).expandtabs(4)
    try:
        content = _tidy(yaml.load(text, _Loader), [MAX_YAML_VALUES])
    except yaml.MarkedYAMLError as error:
        line = f", line {error.problem_mark.line + 1}" if error.problem_mark else ""
        raise InputError(f"{path}{line}: not valid YAML: {error.problem}") from error
    except (yaml.YAMLError, ValueError, LookupError, AttributeError) as error:  # As for `!!int ""`.
        raise InputError(f"{path}: not valid YAML: {one_line(error)}") from error
    except RecursionError as error:
        raise InputError(f"{path} nests too deep or has over {MAX_YAML_VALUES} values") from error
    if content is None:
        return {}
    if not isinstance(content, dict):
        raise InputError(f"{path} must hold 'key: value' lines")
    return content


def write_whole(path: Path, content: str | bytes, durable: bool = False) -> None:
    """The file appears complete or not at all, and a `durable` one also after a power cut."""
    partial = path.with_name(f".{path.name}.partial")
    try:
        with partial.open("wb") as file:
            file.write(content.encode() if isinstance(content, str) else content)
            if durable:
                file.flush()
                os.fsync(file)
        partial.replace(path)
    except OSError as error:
        partial.unlink(missing_ok=True)
        raise InputError(f"cannot write {path}: {error.strerror}") from error
