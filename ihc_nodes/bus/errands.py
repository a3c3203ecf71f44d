"""What the node `headlamp` and its bus process tell each other.

The node also sends its parameters, and `None` to end. The process also sends the car's state, and
an `InputError` if it gives up.
"""

from typing import NamedTuple

from ihc_core.recordings.vehicle_messages import Reading
from ihc_core.records import Beam, Scene, Zones
from ihc_core.trace import Entry


class Plan(NamedTuple):
    zones: Zones
    #: See `Headlamp.rivals`.
    rivals: str
    is_traced: bool


class VehicleReading(NamedTuple):
    reading: Reading
    at_s: float


class Command(NamedTuple):
    beam: Beam
    #: What a pixel lamp shows.
    shown: Zones | None


class Answered(NamedTuple):
    """It follows the command that answers a plan."""

    scene: Scene
    entry: Entry | None


class Status(NamedTuple):
    """It is sent when it changes, and first once the bus is open."""

    problem: str
    beam: str
