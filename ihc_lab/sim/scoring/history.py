"""What happened in each step of a drive, from which the scores are worked out."""

import math
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from ihc_core.arrays import Bools, Floats
from ihc_core.canbus.receiver import LampSetting
from ihc_core.records import VehicleKind, Vehicles
from ihc_lab.sim.lamps.photometry import Headlamps
from ihc_lab.sim.scoring.controllers import oracle
from ihc_lab.sim.scoring.recognition import Recognition, holds_a_light
from ihc_lab.sim.scoring.seeing import seeing_m
from ihc_lab.sim.scoring.truth import Other, Truth

#: The beam rises from its start in this time, which counts for glare and light only.
SETTLE_S = 1.0
_SHADED_SHARE = 0.1
#: A place that the whole high beam gives less than this lies outside it.
_EDGE_CD = 1000.0
#: Well inside the high beam, in degrees.
_COLUMNS, _ROWS = (-18, 18), (0, 4)
#: The seeing distance is sampled this often.
_SEEING_S = 0.1


@dataclass(frozen=True)
class Step:
    """One other vehicle at one step."""

    index: int
    other: Other
    lux: float
    #: What a plain low beam would give.
    low_beam_lux: float
    in_high_beam: bool
    is_shaded: bool
    #: Whether the LEDs that point its way are dimmed, even if it is below or beside their reach.
    is_dimmed: bool
    #: The same for the place where it would appear, while it is hidden.
    emergence_is_dimmed: bool
    #: The product's distance to it, NaN if it has not found it.
    estimate_m: float


def rounded(value: float | None, digits: int = 3) -> float | None:
    return None if value is None else round(float(value), digits)


def _estimate(found: Vehicles | None, lamps_px: Floats | None) -> float:
    """A vehicle is found if a reported box holds one of its lights, as the picture shows them."""
    if found is None or lamps_px is None:
        return math.nan
    held = holds_a_light(found.box, found.scene, lamps_px) * (found.kind != VehicleKind.EXPECTED)
    return float(found.distance_m[held.argmax()]) if held.any() else math.nan


@dataclass
class History:
    lamps: Headlamps
    period_s: float
    mode: str = "matrix"
    recognition: Recognition = field(default_factory=Recognition)
    #: Rows of a time, and the seeing distance of our beam, the low beam and the oracle's.
    seeing: list[list[float]] = field(default_factory=list)
    truths: list[Truth] = field(default_factory=list)
    settings: list[LampSetting] = field(default_factory=list)
    #: By the vehicle's number.
    steps: dict[int, list[Step]] = field(default_factory=lambda: defaultdict(list))
    #: Per step: lumens above and below the cut-off, ours and then the oracle's.
    flux: list[list[float]] = field(default_factory=list)

    def add(
        self,
        truth: Truth,
        setting: LampSetting,
        found: Vehicles | None = None,
        lamps_px: Mapping[int, Floats] | None = None,
    ) -> None:
        lamps = self.lamps
        both = setting, oracle(truth, lamps, self.mode)
        self.flux.append([f(s) for s in both for f in (lamps.high_flux_lm, lamps.low_flux_lm)])
        low = LampSetting("low", lamps.layout.is_low.astype(float))
        if not self.seeing or truth.t - self.seeing[-1][0] > _SEEING_S - 1e-6:
            self.seeing.append([truth.t, *seeing_m([setting, low, both[1]], truth, lamps)])
        if found is not None:
            self.recognition.add(truth, found, lamps_px or {})
        for other in truth.others:
            each = lamps.lux_of_each([setting, low], other.watchers)
            lux, low_lux = (each * other.exposed).max(axis=1).tolist()
            now, full = lamps.high_beam_cd(setting, other.watchers)
            step = Step(
                len(self.truths),
                other,
                lux,
                low_lux,
                in_high_beam=bool((full > _EDGE_CD).any()),
                is_shaded=bool((now <= _SHADED_SHARE * np.maximum(full, _EDGE_CD)).all()),
                is_dimmed=self._is_dimmed(setting, other.watchers),
                emergence_is_dimmed=other.emergence is not None
                and self._is_dimmed(setting, other.emergence),
                estimate_m=_estimate(found, (lamps_px or {}).get(other.vehicle.number)),
            )
            self.steps[other.vehicle.number].append(step)
        self.truths.append(truth)
        self.settings.append(setting)

    @property
    def t(self) -> Floats:
        return np.array([truth.t for truth in self.truths])

    @property
    def settled(self) -> Bools:
        return np.asarray(self.t >= min(SETTLE_S, self.truths[-1].t))

    @property
    def beams(self) -> Floats:
        return np.array([setting.beam for setting in self.settings])

    @property
    def all_steps(self) -> list[Step]:
        return [step for steps in self.steps.values() for step in steps]

    def length_s(self, start: int, end: int) -> float:
        last_s = self.truths[end].t if end < len(self.truths) else self.truths[-1].t + self.period_s
        return last_s - self.truths[start].t

    def timeline(self, steps: list[Step], flags: list[bool]) -> Bools:
        line = np.zeros(len(self.truths), bool)
        line[[step.index for step, flag in zip(steps, flags, strict=True) if flag]] = True
        return line

    def _is_dimmed(self, setting: LampSetting, points: Floats) -> bool:
        """A place that the beam merely misses, as over a crest, is judged by the nearest that it hits."""
        origin = self.lamps.layout.position_m.mean(axis=0)
        x, y, z = (points - origin).T
        reach = np.hypot(x, y)
        azimuth = np.arctan2(y, x).clip(*np.radians(_COLUMNS))
        elevation = np.arctan2(z, reach).clip(*np.radians(_ROWS))
        inside = np.array([np.cos(azimuth), np.sin(azimuth), np.tan(elevation)]) * np.maximum(
            reach, 5
        )
        now, full = self.lamps.high_beam_cd(setting, inside.T + origin)
        return bool((now <= _SHADED_SHARE * full).all())
