"""What a user asks of a replay."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

from ihc_core.settings import Settings


@dataclass(frozen=True)
class Request:
    """A replay of `settings.camera.source`."""

    settings: Settings
    #: The parameters that the user named. They win over those in a `run.mcap`.
    chosen: frozenset[str] = frozenset()
    #: Earlier frames only warm the stages up. `camera.duration_s` counts from here.
    start_s: float = 0.0
    #: The nodes for which the user chose a stage, which may be our own.
    staged: frozenset[str] = frozenset()

    #: Whether a logbook's drive starts from its pictures, even if the classifier's outputs would do.
    from_pictures: bool = False

    def values(self) -> dict[str, object]:
        """Of the chosen parameters."""
        sections = self.settings.as_dict()
        return {
            name: sections[node][key]
            for name in sorted(self.chosen)
            for node, key in [name.split(".")]
        }

    def with_values(self, values: Mapping[str, object]) -> "Request":
        return replace(
            self, settings=self.settings.with_values(values), chosen=self.chosen | {*values}
        )
