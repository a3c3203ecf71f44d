"""Suites of scenarios."""

import dataclasses
import itertools
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from ihc_core.config.package_files import shipped_names, shipped_or_own
from ihc_core.config.schema import TRUTH, anything, each, keys, pairs, read_declared, text, within
from ihc_core.config.text_files import read_yaml
from ihc_core.errors import InputError, unknown
from ihc_lab.sim.camera.families import CAMERAS, FAMILIES, PAPER_CAMERAS, SEEN, UNSEEN
from ihc_lab.sim.scenario import Scenario, draw_scenario
from ihc_lab.sim.scoring.targets import Target, read_targets

_PAPER = keys(
    {"scenarios": pairs(pairs())}, {"set": pairs(), "pictures": within(0, 1e6, whole=True)}
)
_SUITE = keys(
    {},
    {
        "scenarios": pairs(pairs()),
        "papers": keys({}, dict.fromkeys(PAPER_CAMERAS, _PAPER)),
        "seeds": within(1, 1e6, whole=True),
        "families": each(text),
        "aims": read_targets,
        **dict.fromkeys(("against_no_reflections", "ends"), TRUTH),
        **dict.fromkeys(("shared", "car"), anything),
    },
)
#: Which end each of a scenario's first three ranges takes. Any four in a row from the first or the
#: fifth hold every pair of ends.
_ENDS = ((0, 0, 0), (0, 1, 1), (1, 0, 1), (1, 1, 0), (1, 1, 1), (1, 0, 0), (0, 1, 0), (0, 0, 1))
FAMILY_GROUPS = {"all": tuple(FAMILIES), "seen": SEEN, "unseen": UNSEEN}


@dataclass(frozen=True)
class Paper:
    """One paper's experiment, on its camera and with its preset."""

    #: `NODE.PARAM=VALUE` for what is fitted to that camera.
    assignments: tuple[str, ...]
    #: How many single pictures are scored.
    pictures: int
    #: Its drives, by their names in the suite.
    scenarios: tuple[str, ...]


@dataclass(frozen=True)
class Suite:
    name: str
    scenarios: Mapping[str, Any]
    seeds: int = 1
    #: Run each scenario a second time with reflections ignored, to measure what they gain.
    against_no_reflections: bool = False
    #: Each scenario is driven once with each of these cameras. With none it keeps its own.
    families: tuple[str, ...] = ()
    papers: Mapping[str, Paper] = dataclasses.field(default_factory=dict)
    targets: tuple[Target, ...] = ()
    #: The seed chooses one of each range's ends, in place of a value between them.
    ends: bool = False

    def paper_of(self, scenario: str) -> str:
        """Empty for a scenario that belongs to none."""
        owners = (name for name, paper in self.papers.items() if scenario in paper.scenarios)
        return next(owners, "")

    def with_families(self, names: Sequence[str]) -> "Suite":
        for name in {*names} - {*CAMERAS, *FAMILY_GROUPS}:
            raise unknown("camera family", name, [*CAMERAS, *FAMILY_GROUPS])
        families = (family for name in names for family in FAMILY_GROUPS.get(name, [name]))
        return dataclasses.replace(self, families=tuple(dict.fromkeys(families)))

    def _variants(self, name: str, content: dict[str, Any]) -> dict[str, dict[str, Any]]:
        camera = content.get("camera") or {}
        if not (self.families and isinstance(camera, dict)):
            return {name: content}
        return {f"{name}-{f}": content | {"camera": camera | {"family": f}} for f in self.families}

    def _for_seed(self, content: dict[str, Any], seed: int) -> Any:
        return (
            _at_ends(content, itertools.cycle(_ENDS[seed % len(_ENDS)])) if self.ends else content
        )

    def draw(self, first_seed: int, seeds: int | None = None) -> list[Scenario]:
        drawn = []
        for name, content in self.scenarios.items():
            try:
                drawn += [
                    draw_scenario(self._for_seed(variant, first_seed + n), title, first_seed + n)
                    for title, variant in self._variants(name, content).items()
                    for n in range(seeds or self.seeds)
                ]
            except InputError as error:
                raise InputError(f"scenario {name}: {error}") from error
        return drawn


def _at_ends(content: Any, ends: Iterator[int]) -> Any:
    """With each range replaced by one of its ends."""
    if isinstance(content, dict):
        return {key: _at_ends(value, ends) for key, value in content.items()}
    if not isinstance(content, list):
        return content
    is_range = len(content) == 2 and all(isinstance(end, int | float) for end in content)
    return content[next(ends)] if is_range else [_at_ends(item, ends) for item in content]


def read_suite(name: str) -> Suite:
    """`shared` holds YAML anchors for the scenarios to use. A paper's scenarios are named PAPER-NAME."""
    path = shipped_or_own(name, "config/suites", ".yaml", "suite")
    content = read_declared(path, _SUITE)
    scenarios, papers = content.get("scenarios", {}), {}
    for paper, entry in content.get("papers", {}).items():
        own = {
            f"{paper}-{title}": given
            | {"camera": {"family": paper} | pairs()(given.get("camera", {}), "camera")}
            for title, given in entry["scenarios"].items()
        }
        assignments = tuple(f"{key}={value}" for key, value in entry.get("set", {}).items())
        papers[paper] = Paper(assignments, entry.get("pictures", 0), tuple(own))
        scenarios |= own
    if not scenarios:
        raise InputError(f"{path} needs 'scenarios', by name")
    if "car" in content:  # For each scenario that has none of its own.
        scenarios = {title: {"car": content["car"]} | given for title, given in scenarios.items()}
    plain = {
        key: content[key] for key in content.keys() & {"seeds", "against_no_reflections", "ends"}
    }
    suite = Suite(path.stem, scenarios, papers=papers, targets=content.get("aims", ()), **plain)
    return suite.with_families([family.lower() for family in content.get("families", ())])


def read_scenario(name: str) -> Suite:
    """A file, a shipped scenario, or SUITE/SCENARIO, as a suite of one."""
    suite_name, _, member = name.partition("/")
    if member and "." not in member and suite_name in shipped_names("config/suites", ".yaml"):
        suite = read_suite(suite_name)
        if member not in suite.scenarios:
            raise unknown(f"scenario of {suite_name}", member, suite.scenarios)
        alone = {member: suite.scenarios[member]}
        return Suite(member, alone, families=suite.families, papers=suite.papers, ends=suite.ends)
    path = shipped_or_own(name, "config/scenarios", ".yaml", "scenario")
    if not (content := read_yaml(path)):
        raise InputError(f"{path} is empty: docs/scenario_keys.md lists what a scenario holds")
    return Suite(path.stem, {path.stem: content})
