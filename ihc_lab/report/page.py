"""Writes report.html. It needs no network: Plotly and the data are inside it."""

import json
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from plotly.offline import get_plotlyjs

from ihc_core.config.package_files import version
from ihc_core.config.settings import differences
from ihc_core.outputs.folder import write_whole
from ihc_core.outputs.video import FPS
from ihc_lab.report.timeline import glare_events, late_events, timeline
from ihc_lab.runs import reading
from ihc_lab.scoring.hindsight import late_shadows
from ihc_lab.sim.scoring.truth import LIMITS

_HERE = Path(__file__).parent


def write_report(
    folder: Path, summary: Mapping[str, Any], latency_ms: Sequence[float] = ()
) -> None:
    camera, scenarios = summary["parameters"]["camera"], summary.get("scenarios", [])
    source = " ".join(filter(None, [Path(camera["source"]).name, camera["topic"]]))
    data: dict[str, Any] = {
        "title": f"{folder.resolve().name} (simulated)" if scenarios else source,
        "layout": summary["led_layout"],
        "scenarios": scenarios,
        "limits": LIMITS,
        "version": version(),
        "parameters": differences(summary["parameters"]),
        "fixed_speed_kmh": summary["parameters"]["headlamp"]["speed_kmh"],
        "video_fps": FPS,
        "video": (folder / "overlay.mp4").is_file(),
        "latency_ms": [round(value, 1) for value in latency_ms],
    }
    if reading.is_run(folder):
        data["run"] = timeline(reading.read_frames(folder))
        late = late_shadows(folder, folder) if camera["source"] and not scenarios else []
        events = data["run"]["events"] + glare_events(scenarios) + late_events(late)
        data["run"]["events"] = sorted(events, key=lambda event: event["t"])
    # No name in the data can close its element, and the script only ever shows names as text.
    parts = {
        "PLOTLY": get_plotlyjs(),
        "SCRIPT": (_HERE / "report.js").read_text(encoding="utf-8"),
        "DATA": json.dumps(data, separators=(",", ":")).replace("<", "\\u003c"),
    }
    page = (_HERE / "report.html").read_text(encoding="utf-8")
    for name, content in parts.items():
        page = page.replace(f"/*{name}*/", content, 1)
    write_whole(folder / "report.html", page)
