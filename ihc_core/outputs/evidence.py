"""evidence.jsonl.gz: for each frame, what was made of every light and vehicle, and why LEDs were dark."""

import gzip
import json
from typing import Any

import numpy as np

from ihc_core.config.led_layout import LedLayout
from ihc_core.lamps.zones import covered_share
from ihc_core.outputs.lines import LineFile
from ihc_core.records import EXPLANATIONS, TERMS, Hazards, Objects, Zones
from ihc_core.stages.beam_planner import matrix
from ihc_core.stages.beam_planner.doubts import tipping_costs

FILE = "evidence.jsonl.gz"
#: A light is a row of whole numbers, which keeps the file small. Each column has its name, and the
#: steps that make one unit.
LIGHT_COLUMNS = {
    **dict.fromkeys(("id", "x0", "y0", "x1", "y1", "kind", "vehicle", "is_backstop"), 1),
    **dict.fromkeys(("unseen_s", "confidence", *EXPLANATIONS), 1000),
    **dict.fromkeys(TERMS, 10),
}
_STEPS = np.array(list(LIGHT_COLUMNS.values()))


def _lights(objects: Objects) -> list[list[int]]:
    columns = (
        *(objects.id, objects.box * objects.scene.input_scale, objects.kind, objects.owner),
        *(objects.is_backstop, objects.unseen_s, objects.confidence),
        *(objects.explanations, objects.shares),
    )
    rows: list[list[int]] = np.round(np.column_stack(columns) * _STEPS).astype(int).tolist()
    return rows


def _hazards(hazards: Hazards, objects: Objects, layout: LedLayout) -> list[dict[str, Any]]:
    tracked = dict(
        zip(objects.vehicle_id.tolist(), objects.vehicle_probability.tolist(), strict=True)
    )
    given = zip(hazards.id.tolist(), hazards.probability.tolist(), strict=True)
    probability = [tracked.get(number, otherwise) for number, otherwise in given]
    columns = {
        "id": hazards.id,
        "kind": hazards.kind,
        "box": np.round(hazards.box * hazards.scene.input_scale).astype(int),
        "is_confirmed": hazards.is_confirmed,
        "probability": np.reshape(probability, -1).round(3),
        "unseen_s": hazards.unseen_s.astype(float).round(2),
        "distance_m": np.round(hazards.distance_m).astype(int),
        "tipping_costs": tipping_costs(hazards, layout).astype(float).round(2),
    }
    rows = zip(*(values.tolist() for values in columns.values()), strict=True)
    return [dict(zip(columns, row, strict=True)) for row in rows]


def _zones(zones: Zones, layout: LedLayout) -> list[dict[str, Any]]:
    """LEDs are numbered through both lamps, the left one first."""
    covered = covered_share(zones.bounds_rad, layout).reshape(layout.is_low.size, -1).T
    return [
        {
            "hazard": number,
            "kind": kind,
            "duty": round(duty, 2),
            "leds": share.nonzero()[0].tolist(),
        }
        for number, kind, duty, share in zip(
            zones.id.tolist(), zones.kind.tolist(), zones.duty.tolist(), covered, strict=True
        )
    ]


class EvidenceFile:
    def __init__(self, file: LineFile, layout: LedLayout) -> None:
        self._file, self._layout = file, layout

    def add(self, objects: Objects, hazards: Hazards, zones: Zones) -> None:
        scene = objects.scene
        entry = {
            "frame": scene.index,
            "t": round(scene.t, 6),
            "width": round(scene.camera.width * scene.input_scale),
            "mode": zones.mode,
            "spots": objects.spot_count,
            "is_weighed": objects.is_grouped,
            "lights": _lights(objects),
            "hazards": _hazards(hazards, objects, self._layout),
            "zones": _zones(zones, self._layout),
            "unseen_leds": np.flatnonzero(~matrix.usable(scene.camera, self._layout)).tolist(),
            "outside_of_bend": np.flatnonzero(matrix.bend_fade(scene.ego, self._layout)).tolist(),
        }
        line = json.dumps(entry, separators=(",", ":")) + "\n"
        # Each line is packed by itself, so that a kill leaves the others readable.
        self._file.write(gzip.compress(line.encode(), compresslevel=1, mtime=0))

    def close(self) -> None:
        self._file.close()
