"""Every stage's parameters together, and the files that hold them."""

import dataclasses
import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

import yaml

from ihc_core.assembly.plug_ins import PlugIn, plug_in_of, plugged, read_choices
from ihc_core.config.package_files import share, shipped_or_own
from ihc_core.config.parameters import changed, param
from ihc_core.config.retired import RETIRED, is_retired
from ihc_core.config.text_files import read_yaml
from ihc_core.errors import InputError, unknown
from ihc_core.graph import NAMESPACE
from ihc_core.settings.parameter_files import ParameterFile
from ihc_core.stages.beam_planner.params import BeamPlannerParams
from ihc_core.stages.blob_detector.params import BlobDetectorParams
from ihc_core.stages.camera.params import CameraParams
from ihc_core.stages.classifier.params import ClassifierParams
from ihc_core.stages.distance.params import DistanceParams
from ihc_core.stages.headlamp.params import HeadlampParams
from ihc_core.stages.plausibility.params import PlausibilityParams


@dataclass(frozen=True)
class RecorderParams:
    out: str = param(
        "", "Folder for frames.jsonl and summary.json; empty records nothing", live=False
    )
    video: bool = param(False, "Also draw overlay.mp4", live=False)
    bag: bool = param(False, "Also write every topic to run.mcap", live=False)
    logbook: str = param("", "Folder in which each start records a new drive", live=False)
    quota_gb: float = param(
        0.0,
        "The logbook's oldest unmarked segments are deleted to stay under this; 0 deletes nothing",
        "GB",
        (0, 1e6),
        live=False,
    )
    view: str = param(
        "", "PORT, or ADDRESS:PORT, of the passenger's page; empty serves none", live=False
    )


@dataclass(frozen=True)
class Settings:
    camera: CameraParams = dataclasses.field(default_factory=CameraParams)
    blob_detector: BlobDetectorParams = dataclasses.field(default_factory=BlobDetectorParams)
    classifier: ClassifierParams = dataclasses.field(default_factory=ClassifierParams)
    plausibility: PlausibilityParams = dataclasses.field(default_factory=PlausibilityParams)
    distance: DistanceParams = dataclasses.field(default_factory=DistanceParams)
    beam_planner: BeamPlannerParams = dataclasses.field(default_factory=BeamPlannerParams)
    headlamp: HeadlampParams = dataclasses.field(default_factory=HeadlampParams)
    recorder: RecorderParams = dataclasses.field(default_factory=RecorderParams)

    @classmethod
    def load(
        cls,
        preset: str = "",
        files: Iterable[str] = (),
        assignments: Iterable[str] = (),
        namespace: str = "",
        stages: Iterable[str] = (),
    ) -> Self:
        """config/ihc.yaml, then the preset, then the files, then `NODE.PARAM=VALUE` assignments.

        `namespace` is the car's own, by which the files may name our nodes. `stages` are the
        user's own, each as `NODE=FILE_OR_MODULE:CLASS`.
        """
        usual = cls()
        settings = cls(
            **{
                node: plugged(getattr(usual, node), node, source)
                for node, source in read_choices(stages).items()
            }
        )
        for path in (share() / "config" / "ihc.yaml", *_files(preset, files)):
            settings = settings.with_file(path, namespace)
        for assignment in assignments:
            name, equals, value = assignment.partition("=")
            if not equals:
                raise InputError(f"'{assignment}' must look like beam_planner.mode=switch")
            settings = settings.with_values({name: value})
        return settings

    def with_values(self, values: Mapping[str, object]) -> Self:
        """A copy with changes such as `{"beam_planner.mode": "switch"}`."""
        sections = dict(vars(self))
        for name, value in values.items():
            if is_retired(name):
                continue
            node, key = self.split_name(name)
            # Tracker, planner and gate must mean the same LEDs.
            for section in _SHARING_LAYOUT if key == "layout" else (node,):
                sections[section] = changed(sections[section], {key: value}, section)
        return type(self)(**sections)

    def with_file(self, path: Path, namespace: str = "") -> Self:
        """Reads ROS 2 parameter files, and plain `node: {param: value}` ones."""
        content = read_yaml(path)
        try:
            return self.with_values(self._assignments(path, content, namespace))
        except InputError as error:
            raise InputError(f"{path}: {error}") from error

    def as_dict(self) -> dict[str, dict[str, Any]]:
        return dataclasses.asdict(self)

    def models(self) -> dict[str, str]:
        """The models in use, by the parameter that names each."""
        named = {
            f"{node}.{key}": value
            for node, params in vars(self).items()
            for key, value in vars(params).items()
            if key.endswith("model") and value and hasattr(getattr(Settings(), node), key)
        }
        if self.plausibility.method != "tracker":
            del named["plausibility.model"]
        return named

    def plug_ins(self) -> dict[str, PlugIn]:
        return {node: own for node, params in vars(self).items() if (own := plug_in_of(params))}

    def stages(self) -> list[str]:
        """As `load` takes them."""
        return [f"{node}={own.source}" for node, own in self.plug_ins().items()]

    def external(self) -> set[str]:
        return {node for node, own in self.plug_ins().items() if own.stage is None}

    def names(self) -> list[str]:
        return [f"{node}.{key}" for node, params in vars(self).items() for key in vars(params)]

    def split_name(self, name: str) -> tuple[str, str]:
        tidy = name.strip().lower().removeprefix("/").removeprefix("ihc/")
        node, _, key = tidy.partition(".")
        if node not in NODES or key not in vars(getattr(self, node)):
            same_key = [known for known in self.names() if known.endswith(f".{key or node}")]
            if same_key:
                raise InputError(f"unknown parameter '{name}': did you mean {same_key[0]}?")
            raise unknown("parameter", name, self.names())
        return node, key

    def names_given(
        self, preset: str, files: Iterable[str], assignments: Iterable[str], namespace: str = ""
    ) -> frozenset[str]:
        """The parameters that these arguments of `load` name, even if at their default."""
        names = [assignment.partition("=")[0] for assignment in assignments]
        for path in _files(preset, files):
            names += self._assignments(path, read_yaml(path), namespace)
        return frozenset(
            f"{section}.{key}"
            for node, key in (self.split_name(name) for name in names if name not in RETIRED)
            for section in (_SHARING_LAYOUT if key == "layout" else (node,))
        )

    def _assignments(
        self, path: Path, content: Mapping[str, Any], namespace: str
    ) -> dict[str, object]:
        known = {node: list(vars(params)) for node, params in vars(self).items()}
        for node, _, key in (name.partition(".") for name in RETIRED):
            known[node].append(key)
        return dict(ParameterFile(str(path), known, namespace).assignments(content))

    def inputs(self) -> list[Path]:
        """The files and folders that the parameters name for reading."""
        sections = self.as_dict()
        del sections["recorder"], sections["headlamp"]["log"]
        names = (value for values in sections.values() for value in values.values())
        # These two take any text, where pathlib raises for some.
        paths = (os.path.expanduser(name) for name in names if isinstance(name, str))
        return [Path(path) for path in paths if os.path.exists(path)]

    def tuning(self) -> dict[str, dict[str, Any]]:
        """The parameters worth keeping: all but those that describe one run's input and output."""
        sections = self.as_dict()
        del sections["recorder"]
        return {
            node: {k: v for k, v in values.items() if k not in _OF_ONE_RUN}
            for node, values in sections.items()
        }


def _files(preset: str, files: Iterable[str]) -> list[Path]:
    paths = [Path(file).expanduser() for file in files]
    if preset and preset.lower() != "default":
        paths.insert(0, shipped_or_own(preset, "config/presets", ".yaml", "preset"))
    return paths


def differences(sections: Mapping[str, Mapping[str, Any]]) -> dict[str, dict[str, Any]]:
    """Without the values that are at our default."""
    usual = Settings.load().as_dict()
    changes = {
        node: {
            key: value
            for key, value in values.items()
            if value != usual[node].get(key) and f"{node}.{key}" not in RETIRED
        }
        for node, values in sections.items()
    }
    return {node: values for node, values in changes.items() if values}


_SHARING_LAYOUT = ("plausibility", "beam_planner", "headlamp")
_OF_ONE_RUN = (
    *(
        "lamps_follow",
        "source",
        "topic",
        "topic_wait_s",
        "fps",
        "force_fps",
        "duration_s",
        "lockstep",
        "wait_for_recorder",
    ),
    *("can", "log", "can_log", "speed_kmh"),
    *("vehicle_can", "vehicle_bag", "can_channel", "can_offset_s", "objects_bag"),
)
NODES = tuple(field.name for field in dataclasses.fields(Settings))


def ros_yaml(sections: Mapping[str, Mapping[str, Any]], namespace: str = NAMESPACE) -> str:
    """A file that ROS 2 and `--params` both load."""
    nodes = {
        f"{namespace}/{node}": {"ros__parameters": dict(values)}
        for node, values in sections.items()
    }
    return yaml.safe_dump(nodes, sort_keys=False, allow_unicode=True, width=10_000)
