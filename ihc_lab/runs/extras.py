"""The optional outputs of an offline run."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Extras:
    video: bool = False
    bag: bool = False
    report: bool = False
