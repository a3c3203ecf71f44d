"""What went into a model, and so whose terms it is under."""

from collections import defaultdict
from pathlib import Path

from ihc_core.config.model_files import OPEN, RESEARCH_ONLY, licences_of
from ihc_lab.datasets.examples import BOX_LABELS
from ihc_lab.datasets.folders import read_dataset
from ihc_lab.datasets.vehicle_boxes import from_bdd
from ihc_lab.training.job import Job


def _helpers(model: str, job: Job) -> list[str]:
    """The earlier models whose results this one learns from."""
    named = job.helpers.models()
    if model == "evidence":
        parameters = "classifier.model", "classifier.glow_model", "plausibility.model"
        return [named[parameter] for parameter in parameters if parameter in named] + [
            str(job.start)
        ] * bool(job.start)
    is_driven = model == "lights" and job.closed_loop and job.simulated
    return [*named.values()] * bool(is_driven) + [str(job.start)] * bool(job.start)


def licence_of_data(root: Path) -> str:
    """`val` counts too, since a model's scores are calibrated on it."""
    examples = read_dataset(root, "train") + read_dataset(root, "val")
    if from_bdd(Path(example.name).name for example in examples):
        return RESEARCH_ONLY
    return OPEN if all(e.simulated for e in examples) else f"the terms of {root.resolve().name}"


def licences(model: str, job: Job) -> list[str]:
    """Ours is left out beside any other, since it asks for less."""
    found = [licence_of_data(root) for root in job.data]
    found += [f"the terms of {each.name}" for each in job.recordings]
    found += [licence for each in job.recordings for licence in each.licences]
    found += [licence for helper in _helpers(model, job) for licence in licences_of(helper)]
    return sorted(set(found) - {OPEN}) or [OPEN]


def card_rows(model: str, job: Job) -> dict[str, str]:
    sources = [f"the `train` split of {root.resolve().name}" for root in job.data]
    sources += [f"the recording {each.name}" for each in job.recordings]
    sources += [f"{job.simulated} pictures from ihc's simulator"] * bool(job.simulated)
    sources += [f"{job.streets} simulated streets"] * bool(job.streets)
    if helpers := dict.fromkeys(f"`{Path(name).stem}`" for name in _helpers(model, job)):
        sources.append(f"through {', '.join(helpers)}, all that went into those")
    return {"Data": ", and ".join(sources), "Licence": ", and ".join(licences(model, job))}


def whose_labels(job: Job) -> str:
    """Only BDD100K's boxes are known to be the work of annotators."""
    told = [
        BOX_LABELS
        if licence_of_data(root) == RESEARCH_ONLY
        else f"{root.resolve().name} has its own labels"
        for root in job.data
    ]
    by_origin = defaultdict(list)
    for each in job.recordings:
        by_origin[each.describe()].append(each.name)
    told += [f"{', '.join(names)}: {origin}" for origin, names in by_origin.items()]
    told += ["Lamps and their kinds are rule-labelled from the boxes"] * bool(told)
    told += ["Simulated pictures carry the simulator's truth"] * bool(job.simulated or job.streets)
    return ". ".join(dict.fromkeys(told))
