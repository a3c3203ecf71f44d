"""Fits a model, and writes it as ONNX with its card.

--data takes YOLO and COCO folders, PVDN, and the output of `ihc sim --frames`. It also takes the
folder of `ihc label`, and a recording with --labels in any format that `ihc eval` reads. Only the `train`
split is fitted; `val`, if there is one, calibrates and scores. `open` is the whole set of that
preset, made from the simulator and your own pictures, with a parameter file that loads it.

examples:
  ihc train --data bdd100k --out models
  ihc train --data drive.mp4 --labels drive.xml --start-from lights.onnx --out models
  ihc train open --data my_pictures --out models
  ihc train li --data my_drives --simulated 0 --out models
"""

import argparse
import importlib
import time
from pathlib import Path
from shlex import quote
from typing import NamedTuple

from ihc_core.config.model_files import RESEARCH_ONLY
from ihc_core.config.text_files import write_whole
from ihc_core.errors import InputError
from ihc_core.settings import Settings, differences, ros_yaml
from ihc_core.vision.onnx_model import OnnxModel
from ihc_lab.cli.options import positive
from ihc_lab.datasets.folders import read_dataset, require_dataset
from ihc_lab.datasets.recordings import LabelledRecording, is_label_folder
from ihc_lab.training import provenance
from ihc_lab.training.job import Job


class Recipe(NamedTuple):
    module: str
    simulated: int
    steps: int
    streets: int = 0


MODELS = {
    "lights": Recipe("default.default_classifier", 16_000, 32_000),
    "evidence": Recipe("default.evidence_net", 128_000, 8000),
    "glow": Recipe("default.glow_net", 16_000, 16_000),
    "lopez": Recipe("papers.lopez", 7000, 400),
    "li": Recipe("papers.li", 4200, 1),
    "rebut": Recipe("papers.rebut", 7000, 26),
    "ewecker": Recipe("papers.ewecker", 6000, 7000),
    "context": Recipe("default.context_switch", 0, 100),
    "bodies": Recipe("default.body_net", 0, 12_000),
    "acunzo_daylight": Recipe("papers.haar", 0, 1000),
    "acunzo_low_light": Recipe("papers.haar", 0, 1000),
}
#: In the order of training: each model of the preset `open`, its parameter, and its recipe.
OPEN_SET = {
    "context": ("camera.context_model", MODELS["context"]._replace(simulated=300, streets=300)),
    "glow": ("classifier.glow_model", Recipe(MODELS["glow"].module, 9000, 7000, 1200)),
    "lights": ("classifier.model", Recipe(MODELS["lights"].module, 12_000, 22_000, 7000)),
    "evidence": ("plausibility.model", MODELS["evidence"]),
}


def add_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("model", nargs="?", default="lights", choices=[*MODELS, "open"])
    parser.add_argument(
        "--data", action="append", default=[], type=Path, metavar="DIR", help="may be repeated"
    )
    parser.add_argument(
        "--labels", action="append", default=[], type=Path, metavar="FILE",
        help="one for each recording among --data, in their order",
    )  # fmt: skip
    parser.add_argument(
        "--params", action="append", default=[], metavar="FILE", help="the recordings' camera"
    )
    parser.add_argument("--simulated", type=int, metavar="N", help="simulated pictures to add")
    parser.add_argument(
        "--streets", type=int, metavar="N", help="simulated streets to add: lights, glow, context"
    )
    parser.add_argument(
        "--steps", type=positive, metavar="N", help="optimiser steps or boosting rounds"
    )
    parser.add_argument("--limit", type=positive, metavar="N", help="at most N pictures per folder")
    parser.add_argument(
        "--seed", type=int, default=0, choices=range(100), metavar="N", help="from 0 to 99"
    )
    parser.add_argument(
        "--threads", type=positive, default=1, metavar="N", help="for the optimiser"
    )
    parser.add_argument(
        "--out", type=Path, default=Path("out/models"), metavar="DIR", help="default: out/models"
    )
    parser.add_argument(
        "--start-from",
        type=Path,
        metavar="FILE",
        help="for lights and evidence: go on from this ONNX model",
    )
    parser.add_argument(
        "--preset", default="", metavar="NAME", help="the models that drive in a closed loop"
    )
    parser.add_argument("--overwrite", action="store_true", help="replace a model of the same name")


def _job(options: argparse.Namespace, recipe: Recipe, name: str, helpers: Settings) -> Job:
    simulated, streets = (
        usual if given is None else max(given, 0)
        for usual, given in (
            (recipe.simulated, options.simulated),
            (recipe.streets, options.streets),
        )
    )
    if not (options.data or options.recordings or simulated or streets):
        raise InputError("there is nothing to train on: give --data DIR")
    return Job(
        *(options.data, simulated, options.steps or recipe.steps, options.limit, options.seed),
        model=options.out / f"{name}.onnx",
        start=options.start_from,
        streets=streets,
        helpers=helpers,
        closed_loop=options.model != "open",
        recordings=options.recordings,
    )


def _command(options: argparse.Namespace, job: Job) -> str:
    sizes = options if options.model == "open" else job
    flags = {name: getattr(sizes, name) for name in ("simulated", "steps")}
    flags |= {"streets": sizes.streets or None, "limit": job.limit, "seed": job.seed or None}
    flags |= {"start-from": job.start and quote(job.start.name), "preset": options.preset or None}
    words = [f"--data {quote(root.resolve().name)}" for root in job.data]
    words += [f"--data {quote(each.name)}" for each in job.recordings]
    words += [f"--labels {quote(file.name)}" for file in options.labels]
    words += [f"--{name} {value}" for name, value in flags.items() if value is not None]
    return " ".join(["ihc train", options.model, *words])


def _train(model: str, job: Job, options: argparse.Namespace) -> None:
    import torch

    from ihc_core.process_tuning import tune_process
    from ihc_lab.training.contracts import state_licences
    from ihc_lab.training.export import write_card

    options.out.mkdir(parents=True, exist_ok=True)
    tune_process()
    torch.set_num_threads(options.threads)
    torch.manual_seed(job.seed)
    started = time.monotonic()
    trainer = importlib.import_module(f"ihc_lab.training.{MODELS[model].module}")
    licences, rows = provenance.licences(model, job), provenance.card_rows(model, job)
    facts = trainer.train(job)
    if "Labels" not in facts or job.recordings or (job.data and RESEARCH_ONLY not in licences):
        facts = {"Labels": ""} | facts | {"Labels": provenance.whose_labels(job)}
    state_licences(job.model, licences)
    cores = f"{options.threads} core{'s' * (options.threads > 1)}"
    minutes = (time.monotonic() - started) / 60
    rows["Rebuild"] = f"`{_command(options, job)}` took {minutes:.0f} min for it on {cores}"
    write_card(job.model, trainer.PURPOSE, facts | rows)
    print(job.model.with_suffix(".md").read_text(), f"wrote {job.model}", sep="\n")


def _train_open_set(options: argparse.Namespace) -> None:
    """Each model is made with those before it, and with the shipped ones that come after it."""
    for root in options.data:
        if provenance.licence_of_data(root) == RESEARCH_ONLY:
            raise InputError(f"{root} holds BDD100K's pictures, which no open model may see")
    for each in (each for each in options.recordings if RESEARCH_ONLY in each.licences):
        raise InputError(f"research-only models labelled {each.name}: label it with --preset open")
    settings = Settings.load("open")
    for model, (parameter, recipe) in OPEN_SET.items():
        job = _job(options, recipe, f"open_{model}", settings)
        _train(model, job, options)
        settings = settings.with_values({parameter: job.model.resolve()})
    write_whole(options.out / "open.yaml", ros_yaml(differences(settings.tuning())))
    print(f"load them with --params {quote(str(options.out / 'open.yaml'))}")


def _take_recordings(options: argparse.Namespace) -> None:
    """Moves them from `data` to `recordings`."""
    folders = [root for root in options.data if is_label_folder(root)]
    others = [root for root in options.data if root not in folders]
    own = [root for root in others if root.is_file() or (options.labels and not _is_dataset(root))]
    if len(own) != len(options.labels):
        raise InputError(
            f"--data has {len(own)} recordings: give one --labels for each, or run ihc label"
        )
    settings = Settings.load(options.preset, options.params)
    options.recordings = (
        *map(LabelledRecording.from_folder, folders),
        *(
            LabelledRecording.with_own_labels(*pair, settings)
            for pair in zip(own, options.labels, strict=True)
        ),
    )
    options.data = [root for root in others if root not in own]


def _is_dataset(root: Path) -> bool:
    return root.is_dir() and bool(read_dataset(root, "train"))


def execute(options: argparse.Namespace) -> int:
    is_set = options.model == "open"
    for name in [f"open_{model}" for model in OPEN_SET] if is_set else [options.model]:
        if (path := options.out / f"{name}.onnx").exists() and not options.overwrite:
            raise InputError(f"{path} exists: choose another --out, or add --overwrite")
    if options.start_from and options.model not in ("lights", "evidence"):
        raise InputError("only lights and evidence can start from a model: leave out --start-from")
    if options.streets and options.model not in ("open", "lights", "glow", "context"):
        raise InputError(f"{options.model} does not learn from streets: leave out --streets")
    if options.start_from:
        OnnxModel(
            str(options.start_from), {"lights": "classifier"}.get(options.model, options.model)
        )
    _take_recordings(options)
    for root in options.data:
        require_dataset(root, "train")
    if is_set:
        _train_open_set(options)
    else:
        job = _job(
            options,
            MODELS[options.model],
            options.model,
            Settings.load(options.preset, options.params),
        )
        _train(options.model, job, options)
    return 0
