"""Fits a model, and writes it as ONNX with its card.

--data takes YOLO and COCO folders, PVDN, and the output of `ihc sim --frames`. Only the `train`
split is fitted; `val`, if there is one, calibrates and scores.

examples:
  ihc train --data bdd100k --out models
  ihc train li --data my_drives --simulated 0 --out models
"""

import argparse
import importlib
import time
from pathlib import Path

from ihc_core.errors import InputError
from ihc_core.vision.onnx_model import OnnxModel
from ihc_lab.cli.options import positive
from ihc_lab.training.job import Job

#: Model: the module that trains it, and its usual simulated pictures and steps.
MODELS = {
    "lights": ("default.default_classifier", 16_000, 32_000),
    "evidence": ("default.evidence_net", 96_000, 8000),
    "glow": ("default.glow_net", 16_000, 16_000),
    "lopez": ("papers.lopez", 7000, 400),
    "li": ("papers.li", 4200, 1),
    "rebut": ("papers.rebut", 7000, 26),
    "ewecker": ("papers.ewecker", 6000, 7000),
    "context": ("default.context_switch", 0, 100),
    "bodies": ("default.body_net", 0, 12_000),
    "acunzo_daylight": ("papers.haar", 0, 1000),
    "acunzo_low_light": ("papers.haar", 0, 1000),
}
_BDD_LICENCE = "BDD100K allows research, education and non-profit use only, and so does this model"


def add_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("model", nargs="?", default="lights", choices=MODELS)
    parser.add_argument(
        "--data", action="append", default=[], type=Path, metavar="DIR", help="may be repeated"
    )
    parser.add_argument("--simulated", type=int, metavar="N", help="simulated pictures to add")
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
        "--start-from", type=Path, metavar="FILE", help="for lights: go on from this ONNX model"
    )
    parser.add_argument("--overwrite", action="store_true", help="replace a model of the same name")


def _provenance(job: Job, options: argparse.Namespace, minutes: float) -> dict[str, str]:
    names = [root.resolve().name for root in job.data]
    is_bdd = any((root / "index.csv").is_file() for root in job.data)
    flags = [f"--data {name}" for name in names] + [
        f"--simulated {job.simulated} --steps {job.steps}"
    ]
    flags += [f"--limit {job.limit}"] * bool(job.limit) + [f"--seed {job.seed}"] * bool(job.seed)
    flags += [f"--start-from {job.start}"] * bool(job.start)
    sources = [f"the `train` split of {name}" for name in names]
    sources += [f"{job.simulated} pictures from ihc's simulator"] * bool(job.simulated)
    sources += ["all that the model it started from had seen"] * bool(job.start)
    return {
        "Data": ", and ".join(sources),
        # The evidence model is fitted on the scores of a classifier that learnt from BDD100K.
        "Licence": _BDD_LICENCE
        if is_bdd or options.model == "evidence"
        else "That of its data, and of the model that it started from"
        if job.start
        else "That of its data"
        if names
        else "Apache-2.0",
        "Rebuild": f"`ihc train {options.model} {' '.join(flags)}` took {minutes:.0f} minutes "
        f"on {options.threads} core{'s' * (options.threads > 1)}",
    }


def execute(options: argparse.Namespace) -> int:
    module, simulated, steps = MODELS[options.model]
    simulated = simulated if options.simulated is None else max(options.simulated, 0)
    if not options.data and not simulated:
        raise InputError("there is nothing to train on: give --data DIR")
    model = options.out / f"{options.model}.onnx"
    if model.exists() and not options.overwrite:
        raise InputError(f"{model} exists: choose another --out, or add --overwrite")
    if options.start_from and options.model != "lights":
        raise InputError("only lights can start from a model: leave out --start-from")
    if options.start_from:
        OnnxModel(str(options.start_from), "classifier")
    steps = options.steps or steps
    job = Job(
        options.data, simulated, steps, options.limit, options.seed, model, options.start_from
    )
    job.real("train")
    options.out.mkdir(parents=True, exist_ok=True)

    import torch

    from ihc_core.process_tuning import tune_process
    from ihc_lab.training.export import write_card

    tune_process()
    torch.set_num_threads(options.threads)
    torch.manual_seed(job.seed)
    started = time.monotonic()
    trainer = importlib.import_module(f"ihc_lab.training.{module}")
    facts = trainer.train(job)
    write_card(
        model, trainer.PURPOSE, facts | _provenance(job, options, (time.monotonic() - started) / 60)
    )
    print(model.with_suffix(".md").read_text(), f"wrote {model}", sep="\n")
    return 0
