"""Suites of scenarios."""

import dataclasses
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from ihc_core.config.package_files import shipped_names, shipped_or_own
from ihc_core.config.text_files import read_yaml
from ihc_core.config.typed_values import truth
from ihc_core.errors import InputError, unknown
from ihc_lab.sim.camera.families import CAMERAS, FAMILIES, PAPER_CAMERAS, SEEN, UNSEEN
from ihc_lab.sim.scenario import Scenario, draw_scenario
from ihc_lab.sim.scoring.aims import Aim, read_aims

_KEYS = (
    "seeds",
    "families",
    "against_no_reflections",
    "shared",
    "scenarios",
    "papers",
    "car",
    "aims",
)
_PAPER_KEYS = ("set", "pictures", "scenarios")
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
    aims: tuple[Aim, ...] = ()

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

    def draw(self, first_seed: int, seeds: int | None = None) -> list[Scenario]:
        drawn = []
        for name, content in self.scenarios.items():
            try:
                if not isinstance(content, dict):
                    raise InputError("a scenario must hold 'key: value' lines")
                drawn += [
                    draw_scenario(variant, title, first_seed + n)
                    for title, variant in self._variants(name, content).items()
                    for n in range(seeds or self.seeds)
                ]
            except InputError as error:
                raise InputError(f"scenario {name}: {error}") from error
        return drawn


def _read_papers(entries: Any) -> tuple[dict[str, Paper], dict[str, Any]]:
    """The papers, and their scenarios as PAPER-NAME, each on its paper's camera."""
    papers: dict[str, Paper] = {}
    scenarios: dict[str, Any] = {}
    for name, entry in entries.items():
        if name not in PAPER_CAMERAS:
            raise unknown("paper", name, PAPER_CAMERAS)
        for key in entry.keys() - _PAPER_KEYS:
            raise unknown(f"key of {name}", key, _PAPER_KEYS)
        own = {
            f"{name}-{title}": content | {"camera": {"family": name} | content.get("camera", {})}
            for title, content in entry["scenarios"].items()
        }
        assignments = tuple(f"{key}={value}" for key, value in entry.get("set", {}).items())
        papers[name] = Paper(assignments, int(entry.get("pictures", 0)), tuple(own))
        scenarios |= own
    return papers, scenarios


def read_suite(name: str) -> Suite:
    """`shared` holds YAML anchors for the scenarios to use."""
    path = shipped_or_own(name, "config/suites", ".yaml", "suite")
    content = read_yaml(path)
    for key in content.keys() - _KEYS:
        raise InputError(f"{path}: {unknown('suite key', key, _KEYS)}")
    scenarios, seeds = content.get("scenarios"), content.get("seeds", 1)
    try:
        papers, theirs = _read_papers(content.get("papers") or {})
        scenarios = (scenarios or {}) | theirs if papers else scenarios
    except (AttributeError, KeyError, TypeError, ValueError) as error:
        raise InputError(
            f"{path}: each of 'papers' needs 'scenarios' by name, and may have 'set' and 'pictures'"
        ) from error
    if not (isinstance(scenarios, dict) and scenarios and isinstance(seeds, int) and seeds > 0):
        raise InputError(f"{path} needs 'scenarios', by name, and 'seeds' above 0")
    families = content.get("families") or []
    compared = truth(content.get("against_no_reflections") or False, "against_no_reflections")
    if "car" in content:  # For each scenario that has none of its own.
        car = {"car": content["car"]}
        scenarios = {k: car | v if isinstance(v, dict) else v for k, v in scenarios.items()}
    try:
        aims = read_aims(content.get("aims") or [])
    except InputError as error:
        raise InputError(f"{path}: {error}") from error
    suite = Suite(path.stem, scenarios, seeds, compared, papers=papers, aims=aims)
    return suite.with_families(
        [str(f).lower() for f in (families if isinstance(families, list) else [families])]
    )


def read_scenario(name: str) -> Suite:
    """A file, a shipped scenario, or SUITE/SCENARIO, as a suite of one."""
    suite_name, _, member = name.partition("/")
    if member and "." not in member and suite_name in shipped_names("config/suites", ".yaml"):
        suite = read_suite(suite_name)
        if member not in suite.scenarios:
            raise unknown(f"scenario of {suite_name}", member, suite.scenarios)
        alone = {member: suite.scenarios[member]}
        return Suite(member, alone, families=suite.families, papers=suite.papers)
    path = shipped_or_own(name, "config/scenarios", ".yaml", "scenario")
    return Suite(path.stem, {path.stem: read_yaml(path)})
