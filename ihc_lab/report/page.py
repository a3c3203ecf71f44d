"""Writes report.html. It needs no network: Plotly and the data are inside it."""

import itertools
import json
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from plotly.offline import get_plotlyjs

from ihc_core.config.package_files import version
from ihc_core.config.text_files import write_whole
from ihc_core.outputs import evidence
from ihc_core.outputs.video import FPS
from ihc_core.settings import differences
from ihc_lab.hindsight.late_shadows import late_shadows
from ihc_lab.report import why
from ihc_lab.report.timeline import glare_events, late_events, timeline
from ihc_lab.runs import reading
from ihc_lab.sim.scoring.truth import LIMITS

_HERE = Path(__file__).parent
_WHY, _WHY_S = "why", 2.0


def _write_reasons(folder: Path) -> None:
    """As scripts, which are all that a page on disk may load. Each holds a few seconds."""
    (folder / _WHY).mkdir(exist_ok=True)
    written: set[int] = set()
    for number, frames in itertools.groupby(
        why.weighed_frames(folder), lambda f: int(f[0]["t"] // _WHY_S)
    ):
        if number in written:
            continue  # A recording that loops is explained in its first round.
        written.add(number)
        moments = [why.explain(*frame) for frame in frames]
        for told in moments:
            told["objects"] = [
                [o["box"], o["leds"], why.describe_object(o, told)] for o in told["objects"]
            ]
            rejected = (light for light in told.pop("lights") if not light["object"])
            told["rejected"] = [[light["box"], [], why.describe_light(light)] for light in rejected]
        content = json.dumps(moments, separators=(",", ":"))
        write_whole(folder / _WHY / f"{number}.js", f"takeReasons({number},{content})")


def _without_folders(sections: Mapping[str, Mapping[str, Any]]) -> dict[str, dict[str, Any]]:
    """A report is sent on, and a path tells of users and projects. A topic's name stays whole."""
    return {
        node: {
            key: Path(value).name if isinstance(value, str) and "topic" not in key else value
            for key, value in values.items()
        }
        for node, values in sections.items()
    }


def _warnings(summary: Mapping[str, Any]) -> list[str]:
    aim, told = summary.get("aim", {}), []
    if aim.get("state") in ("misaligned", "impossible"):
        told.append(
            f"The camera is misaligned: the road shows yaw {aim['yaw_deg']:+.1f}° and pitch "
            f"{aim['pitch_deg']:+.1f}°, far from the configured mounting."
        )
    if summary.get("research_only"):
        told.append("Its models are for research only. The preset open has no such limit.")
    return told


def write_report(
    folder: Path,
    summary: Mapping[str, Any],
    latency_ms: Sequence[float] = (),
    events: Sequence[dict[str, Any]] | None = None,
    plotly_file: str = "",
) -> None:
    """`events` stand in for a search for late shadows. Many pages may share one `plotly_file`."""
    camera, scenarios = summary["parameters"]["camera"], summary.get("scenarios", [])
    source = " ".join(filter(None, [Path(camera["source"]).name, camera["topic"]]))
    data: dict[str, Any] = {
        "title": f"{folder.resolve().name} (simulated)"
        if scenarios
        else summary.get("title", source),
        "warnings": _warnings(summary),
        "layout": summary["led_layout"],
        "scenarios": scenarios,
        "limits": LIMITS,
        "version": version(),
        "parameters": _without_folders(differences(summary["parameters"])),
        "fixed_speed_kmh": summary["parameters"]["headlamp"]["speed_kmh"],
        "video_fps": FPS,
        "video": (folder / "overlay.mp4").is_file(),
        "latency_ms": [round(value, 1) for value in latency_ms],
    }
    if reading.is_run(folder):
        data["run"] = timeline(reading.read_frames(folder))
        if (folder / evidence.FILE).is_file():
            _write_reasons(folder)
            data["why_s"] = _WHY_S
        if events is None:
            is_real = camera["source"] and not scenarios
            events = late_events(late_shadows(folder, folder) if is_real else [])
        events = [*data["run"]["events"], *glare_events(scenarios), *events]
        data["run"]["events"] = sorted(events, key=lambda event: event["t"])
    # No name in the data can close its element, and the script only ever shows names as text.
    parts = {
        "PLOTLY": f'</script><script src="{plotly_file}">' if plotly_file else get_plotlyjs(),
        "SCRIPT": "".join(
            (_HERE / name).read_text(encoding="utf-8") for name in ("report.js", "why.js")
        ),
        "DATA": json.dumps(data, separators=(",", ":")).replace("<", "\\u003c"),
    }
    page = (_HERE / "report.html").read_text(encoding="utf-8")
    for name, content in parts.items():
        page = page.replace(f"/*{name}*/", content, 1)
    write_whole(folder / "report.html", page)
