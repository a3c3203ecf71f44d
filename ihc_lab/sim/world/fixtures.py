"""What we assume of FMVSS 108's fixtures and tables, from a file that users may replace."""

from dataclasses import dataclass
from functools import cache
from typing import Any

from ihc_core.config import schema
from ihc_core.config.package_files import shipped_or_own
from ihc_core.config.schema import NUMBER, TRUTH, each, keys, within, word

FORMAT = 1
FIXTURES = ("truck", "car", "motorbike")
SHIPPED = "fmvss108"
_PLACES = each(each(within(-5, 5, " m"), count=[2]), count=range(1, 9))
_FIXTURE = keys(
    {
        "lamps": word(("halogen", "led")),
        **dict.fromkeys(("glare_cd", "tail_cd"), within(0, 1e5, above=True)),
        **dict.fromkeys(("headlamp_gap_m", "taillamp_gap_m", "lamp_height_m"), within(0, 3, " m")),
        **dict.fromkeys(("eyes_m", "mirrors_m"), _PLACES),
    }
)
_POINTS = each(
    keys(
        {"at": each(within(-32, 32, "°"), count=[2, 3])},
        {"both_sides": TRUTH, "least": NUMBER, "most": NUMBER},
    )
)
_FILE = keys(
    {
        "fixtures": keys(dict.fromkeys(FIXTURES, _FIXTURE)),
        "same_direction_lane": word(("ours", "beside")),
        **dict.fromkeys(("table_xviii", "table_xix"), _POINTS),
    },
    {"format": schema.version(FORMAT)},
)


@dataclass(frozen=True)
class Fixture:
    lamps: str
    glare_cd: float
    tail_cd: float
    headlamp_gap_m: float
    taillamp_gap_m: float
    lamp_height_m: float
    eyes_m: list[list[float]]
    mirrors_m: list[list[float]]
    same_direction_lane: str


@cache
def read_assumptions(name: str) -> dict[str, Any]:
    path = shipped_or_own(name, "config/assumptions", ".yaml", "file of assumptions")
    return schema.read_declared(path, _FILE)


def fixture(name: str, assumptions: str) -> Fixture:
    assumed = read_assumptions(assumptions)
    return Fixture(**assumed["fixtures"][name], same_direction_lane=assumed["same_direction_lane"])
