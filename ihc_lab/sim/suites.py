"""Suites of scenarios."""

import dataclasses
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from ihc_core.config.package_files import shipped_names, shipped_or_own
from ihc_core.config.text_files import read_yaml
from ihc_core.config.typed_values import truth
from ihc_core.errors import InputError, unknown
from ihc_lab.sim.camera.families import CLASSIC, FAMILIES, SEEN, UNSEEN
from ihc_lab.sim.scenario import Scenario, draw_scenario

_KEYS = ("seeds", "families", "against_no_reflections", "shared", "scenarios")
FAMILY_GROUPS = {"all": tuple(FAMILIES), "seen": SEEN, "unseen": UNSEEN}


@dataclass(frozen=True)
class Suite:
    name: str
    scenarios: Mapping[str, Any]
    seeds: int = 1
    #: Run each scenario a second time with reflections ignored, to measure what they gain.
    against_no_reflections: bool = False
    #: Each scenario is driven once with each of these cameras. With none it keeps its own.
    families: tuple[str, ...] = ()

    def with_families(self, names: Sequence[str]) -> "Suite":
        for name in {*names} - {CLASSIC, *FAMILIES, *FAMILY_GROUPS}:
            raise unknown("camera family", name, [CLASSIC, *FAMILIES, *FAMILY_GROUPS])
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


def read_suite(name: str) -> Suite:
    """`shared` holds YAML anchors for the scenarios to use."""
    path = shipped_or_own(name, "config/suites", ".yaml", "suite")
    content = read_yaml(path)
    for key in content.keys() - _KEYS:
        raise InputError(f"{path}: {unknown('suite key', key, _KEYS)}")
    scenarios, seeds = content.get("scenarios"), content.get("seeds", 1)
    if not (isinstance(scenarios, dict) and scenarios and isinstance(seeds, int) and seeds > 0):
        raise InputError(f"{path} needs 'scenarios', by name, and 'seeds' above 0")
    families = content.get("families") or []
    compared = truth(content.get("against_no_reflections") or False, "against_no_reflections")
    suite = Suite(path.stem, scenarios, seeds, compared)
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
        return Suite(member, {member: suite.scenarios[member]}, families=suite.families)
    path = shipped_or_own(name, "config/scenarios", ".yaml", "scenario")
    return Suite(path.stem, {path.stem: read_yaml(path)})
