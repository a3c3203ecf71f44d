"""Searches parameters with Optuna's TPE. Each objective is a cost over a list of items."""

import dataclasses
import statistics
import tempfile
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import optuna
from optuna.storages.journal import JournalFileBackend

from ihc_core.config.parameters import declarations
from ihc_core.errors import InputError
from ihc_core.settings import Settings
from ihc_lab.datasets.pvdn import Still
from ihc_lab.progress import progress_bar
from ihc_lab.runs.batch import Batch
from ihc_lab.runs.extras import Extras
from ihc_lab.runs.reading import read_frames
from ihc_lab.runs.replay import Replay
from ihc_lab.runs.request import Request
from ihc_lab.scoring import driver, pvdn_metric
from ihc_lab.scoring.beam_view import BeamView
from ihc_lab.scoring.labelled_drive import score_labels
from ihc_lab.sim.drive import Drive, run_drive
from ihc_lab.sim.scenario import Scenario

#: Dazzling is ten times worse than light withheld. Sixty dims a minute weigh as much as no light.
_DAZZLE_COST, _COST_PER_DIM = 10.0, 1 / 60
#: So do twenty pumps a minute.
_COST_PER_PUMP = 1 / 20
#: Li's error counts quarters of a second in each minute, so this makes it a share of the time.
_LI_TO_SHARE = 1 / 240


class Recording(NamedTuple):
    path: Path
    #: Its vehicles' boxes and its driver's switching, of which it has at least one.
    labels: Path | None
    switching: Path | None


#: The last are PVDN sequences.
Item = Scenario | Recording | list[list[Still]]
Space = dict[str, optuna.distributions.BaseDistribution]


def search_space(entries: Sequence[str], settings: Settings) -> Space:
    """From NODE.PARAM=LOW:HIGH, NODE.PARAM=A,B,C or a bare name for its whole range."""
    space: Space = {}
    for entry in entries:
        name, _, wanted = entry.partition("=")
        node, key = settings.split_name(name)
        name, declared = f"{node}.{key}", declarations(getattr(settings, node))[key]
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


def _shortfall(share: float | None) -> float:
    return 0.0 if share is None else max(1 - share, 0.0)


def _scenario_cost(settings: Settings, scenario: Scenario, scratch: Path) -> float:
    run = run_drive(Drive(scenario, settings, scratch))["scenarios"][0]
    dazzled = run["glare_s"] / run["duration_s"] + _shortfall(run["shaded"])
    # Light ahead is a fair measure on an empty road only.
    lost = _shortfall(run["light_kept"]) + _shortfall(run["ahead_lit"]) * (run["shaded"] is None)
    restless = _restlessness(run)
    return float(_DAZZLE_COST * dazzled + (not run["passed"]) + lost + restless)


def _restlessness(run: dict[str, Any]) -> float:
    return float(
        _COST_PER_DIM * (run["dims_per_min"] or 0) + _COST_PER_PUMP * (run["pumps_per_min"] or 0)
    )


def _recording_cost(request: Request, recording: Recording, scratch: Path) -> float:
    summary = Replay(request.with_values({"camera.source": recording.path})).write(
        scratch, Extras()
    )
    total = _restlessness(summary)
    if recording.switching:
        total += (
            _LI_TO_SHARE * driver.from_csv(recording.switching).score(read_frames(scratch))["error"]
        )
    if recording.labels:
        scores = score_labels(scratch, recording.labels)
        return float(
            total + _DAZZLE_COST * _shortfall(scores["shaded"]) + _shortfall(scores["kept"])
        )
    # The driver's switching cannot tell a wide shadow from a narrow one.
    view = BeamView(scratch)
    duties = [view.duty(entry)[view.is_high].mean() for entry in read_frames(scratch)]
    return float(total + _shortfall(statistics.fmean(duties)))


def cost(task: tuple[Request, Item]) -> float:
    request, item = task
    with tempfile.TemporaryDirectory(prefix="ihc-") as scratch:
        if isinstance(item, Scenario):
            return _scenario_cost(request.settings, item, Path(scratch))
        if isinstance(item, Recording):
            return _recording_cost(request, item, Path(scratch))
    figures = pvdn_metric.score_sequences(request.settings, item)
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
    request: Request
    space: Space
    batch: Batch
    items: list[Item] = dataclasses.field(default_factory=list)
    held_out: list[Item] = dataclasses.field(default_factory=list)

    def costs(
        self, candidates: Sequence[Mapping[str, Any]], items: Sequence[Item]
    ) -> list[float | InputError]:
        tasks = [
            (self.request.with_values(values), item) for values in candidates for item in items
        ]
        found = self.batch.run(cost, tasks)
        groups = [found[start : start + len(items)] for start in range(0, len(found), len(items))]
        return [_mean(group) for group in groups]

    def _own_values(self) -> dict[str, Any]:
        """The user's values, as the first trial. Empty if they lie outside the search."""
        sections = self.request.settings.as_dict()
        own = {name: sections[node][key] for name in self.space for node, key in [name.split(".")]}
        for name, wanted in self.space.items():
            choices = getattr(wanted, "choices", None)
            if not (own[name] in choices if choices else wanted.low <= own[name] <= wanted.high):  # type: ignore[attr-defined]
                return {}
        return own

    def run(self, journal: Path, trials: int) -> optuna.Study:
        """Carries on from the journal until it holds `trials` finished trials."""
        optuna.logging.set_verbosity(optuna.logging.ERROR)
        storage = optuna.storages.JournalStorage(JournalFileBackend(str(journal)))
        study = optuna.create_study(study_name="ihc", storage=storage, load_if_exists=True)
        task = repr((self.request.settings, self.space, self.items))
        if study.user_attrs.get("task", task) != task:
            raise InputError(
                f"{journal} belongs to another search: choose another --out, or add --overwrite"
            )
        study.set_user_attr("task", task)
        if not study.trials and (own := self._own_values()):
            study.enqueue_trial(own)
        finished = (optuna.trial.TrialState.COMPLETE, optuna.trial.TrialState.FAIL)
        done = len(study.get_trials(states=finished))
        for number in progress_bar(
            range(done, trials), "Tuning", trials, unit="trial", initial=done
        ):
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
