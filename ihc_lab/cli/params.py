"""Lists, gets, sets or saves the parameters of a running graph, as `ros2 param` would.

examples:
  ihc params list beam_planner
  ihc params get beam_planner.mode
  ihc params set beam_planner.min_speed_kmh 50
  ihc params dump > tuned.yaml
"""

import argparse
import json
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from ihc_core.config.parameters import Declaration, declarations
from ihc_core.config.text_files import write_whole
from ihc_core.errors import InputError, unknown
from ihc_core.graph import REPLACEABLE, STAGES
from ihc_core.settings import Settings, ros_yaml
from ihc_nodes.starting.message_build import ensure_messages


def add_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("action", nargs="?", default="list", choices=("list", "get", "set", "dump"))
    parser.add_argument(
        "words", nargs="*", metavar="ARG", help="list [NODE], get NAME, set NAME VALUE, dump [FILE]"
    )
    parser.add_argument("--timeout", type=float, default=8.0, metavar="S", help="wait for a node")
    parser.add_argument("--namespace", default="", metavar="NS", help="as the graph was given")
    parser.add_argument("--overwrite", action="store_true", help="let dump replace its file")


def _shown(value: Any) -> str:
    return value if isinstance(value, str) and value else json.dumps(value)


def _name_and_value(words: list[str], client: Any) -> tuple[str, str, list[str]]:
    """Takes NODE.PARAM VALUE, NODE.PARAM=VALUE, and ros2's NODE PARAM VALUE."""
    if not words:
        raise InputError("name a parameter, such as beam_planner.mode")
    first, *rest = [*words[0].split("=", 1), *words[1:]]
    if "." not in first and rest:
        first = f"{first}.{rest.pop(0)}"
    name = first.rpartition("/")[2].strip().lower()
    node, _, key = name.partition(".")
    # Only its node knows the parameters of a user's own stage.
    is_its_own = node in REPLACEABLE and key not in vars(getattr(Settings(), node))
    return *(
        (node, key) if is_its_own and key in client.names(node) else Settings().split_name(name)
    ), rest


def _keys(ours: Iterable[str], node: str, client: Any) -> list[str]:
    """With those that a user's own stage adds."""
    added = client.names(node) if node in REPLACEABLE else []
    return [*ours, *(key for key in added if key not in vars(getattr(Settings(), node)))]


def execute(options: argparse.Namespace) -> int:
    ensure_messages()
    from ihc_nodes.parameter_client import ParameterClient

    usual = Settings()
    with ParameterClient(options.timeout, options.namespace) as client:
        if options.action == "list":
            for node in [word.rpartition("/")[2] for word in options.words] or STAGES:
                if node not in STAGES:
                    raise unknown("node", node, STAGES)
                for key, value in client.get(
                    node, _keys(vars(getattr(usual, node)), node, client)
                ).items():
                    print(f"{node}.{key} = {_shown(value)}")
        elif options.action == "dump":
            keys = {node: _keys(usual.tuning()[node], node, client) for node in STAGES}
            _save(ros_yaml({node: client.get(node, keys[node]) for node in STAGES}), options)
        else:
            node, key, rest = _name_and_value(options.words, client)
            if len(rest) != (options.action == "set"):
                raise InputError("use `ihc params get NAME` or `ihc params set NAME VALUE`")
            if rest:
                declaration = declarations(getattr(usual, node)).get(key)
                declaration = declaration or Declaration(client.get(node, [key])[key])
                client.set(node, key, declaration.check(f"{node}.{key}", rest[0]))
            value = _shown(client.get(node, [key])[key])
            print(f"{node}.{key} = {value}" if rest else value)
    return 0


def _save(text: str, options: argparse.Namespace) -> None:
    if not options.words:
        print(text, end="")
    elif Path(options.words[0]).exists() and not options.overwrite:
        raise InputError(f"{options.words[0]} exists: choose another name, or add --overwrite")
    else:
        write_whole(Path(options.words[0]), text)
