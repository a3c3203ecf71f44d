"""Searches parameters with Optuna's TPE. Each objective is a cost over a list of items."""

import dataclasses
import tempfile
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import optuna
from optuna.storages.journal import JournalFileBackend
from tqdm import tqdm

from ihc_core.config.parameters import declarations
from ihc_core.config.run_setup import for_replay
from ihc_core.config.settings import Settings, split_name
from ihc_core.errors import InputError
from ihc_core.outputs.run_files import frame_entry
from ihc_core.pipeline import Pipeline
from ihc_lab.datasets.pvdn import Still
from ihc_lab.runs.batch import Batch
from ihc_lab.runs.replay import results
from ihc_lab.scoring import driver, pvdn_metric
from ihc_lab.sim.drive import Drive, run_drive
from ihc_lab.sim.scenario import Scenario

#: A scenario, a recording with its driver's CSV, or PVDN sequences.
Item = Scenario | tuple[Path, Path] | list[list[Still]]
Space = dict[str, optuna.distributions.BaseDistribution]


def search_space(entries: Sequence[str]) -> Space:
    """From NODE.PARAM=LOW:HIGH, NODE.PARAM=A,B,C or a bare name for its whole range."""
    space: Space = {}
    for entry in entries:
        name, _, wanted = entry.partition("=")
        node, key = split_name(name)
        name, declared = f"{node}.{key}", declarations(getattr(Settings(), node))[key]
        kinds = optuna.distributions
        if declared.limits and (":" in wanted or not wanted):
            ends: list[Any] = (
                [declared.check(name, end) for end in wanted.split(":", 1)]
                if wanted
                else [*declared.limits]
            )
            is_whole = isinstance(declared.default, int)
            space[name] = (kinds.IntDistribution if is_whole else kinds.FloatDistribution)(
                *sorted(ends)
            )
        elif (
            options := wanted.split(",")
            if wanted
            else declared.choices or ("false", "true") * isinstance(declared.default, bool)
        ):
            space[name] = kinds.CategoricalDistribution(
                [declared.check(name, option) for option in options]
            )
        else:
            raise InputError(f"say which values of {name} to try: {name}=A,B")
    return space


def cost(task: tuple[Settings, Item]) -> float:
    settings, item = task
    if isinstance(item, Scenario):
        with tempfile.TemporaryDirectory(prefix="ihc-") as scratch:
            run = run_drive(Drive(item, settings, Path(scratch)))["scenarios"][0]
        # Dazzling is ten times worse than light withheld.
        lost = 0 if run["light_kept"] is None else 1 - run["light_kept"]
        return float(10 * run["glare_s"] / run["duration_s"] + (not run["passed"]) + lost)
    if isinstance(item, tuple):
        pipeline = Pipeline(for_replay(settings.with_values({"camera.source": item[0]})))
        frames = (
            frame_entry(result.command, result.vehicles) for result in results(pipeline, False)
        )
        return driver.from_csv(item[1]).score(frames)["error"]
    figures = pvdn_metric.score_sequences(settings, item)
    return 1 - (figures["q"] or 0) * (figures["f"] or 0)


def _mean(costs: Sequence[float | InputError]) -> float | InputError:
    total = 0.0
    for found in costs:
        if isinstance(found, InputError):
            return found
        total += found
    return total / len(costs)


@dataclass
class Search:
    settings: Settings
    space: Space
    batch: Batch
    items: list[Item] = dataclasses.field(default_factory=list)
    held_out: list[Item] = dataclasses.field(default_factory=list)

    def costs(
        self, candidates: Sequence[Mapping[str, Any]], items: Sequence[Item]
    ) -> list[float | InputError]:
        tasks = [
            (self.settings.with_values(values), item) for values in candidates for item in items
        ]
        found = self.batch.run(cost, tasks)
        groups = [found[start : start + len(items)] for start in range(0, len(found), len(items))]
        return [_mean(group) for group in groups]

    def run(self, journal: Path, trials: int) -> optuna.Study:
        """Carries on from the journal until it holds `trials` finished trials."""
        optuna.logging.set_verbosity(optuna.logging.ERROR)
        storage = optuna.storages.JournalStorage(JournalFileBackend(str(journal)))
        study = optuna.create_study(study_name="ihc", storage=storage, load_if_exists=True)
        task = repr((self.settings, self.space, self.items))
        if study.user_attrs.get("task", task) != task:
            raise InputError(
                f"{journal} belongs to another search: choose another --out, or add --overwrite"
            )
        study.set_user_attr("task", task)
        finished = (optuna.trial.TrialState.COMPLETE, optuna.trial.TrialState.FAIL)
        done = len(study.get_trials(states=finished))
        for number in tqdm(range(done, trials), "Tuning", trials, unit="trial", initial=done):
            # A seed for each trial makes a resumed search the same as an unbroken one.
            study.sampler = optuna.samplers.TPESampler(seed=number, n_startup_trials=5)
            trial = study.ask(self.space)
            (found,) = self.costs([trial.params], self.items)
            if isinstance(found, InputError):
                trial.set_user_attr("problem", str(found))
                study.tell(trial, state=optuna.trial.TrialState.FAIL)
            else:
                study.tell(trial, found)
        if not study.get_trials(states=finished[:1]):
            raise InputError(f"no trial succeeded: {study.trials[-1].user_attrs.get('problem')}")
        return study
