"""Runs many independent tasks here, in several processes, or on a Dask cluster.

A task that fails, or a worker that is lost, costs that task alone.
"""

import logging
import multiprocessing
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor, as_completed
from concurrent.futures.process import BrokenProcessPool
from dataclasses import dataclass
from typing import Any, TypeVar

from ihc_core.errors import InputError, one_line
from ihc_core.process_tuning import tune_process
from ihc_lab.progress import progress_bar

Task = TypeVar("Task")
Result = TypeVar("Result")

log = logging.getLogger("ihc")


def _guarded(work: Callable[[Task], Result], task: Task) -> Result | InputError:
    tune_process()
    try:
        return work(task)
    except InputError as error:
        return error
    except ModuleNotFoundError:  # Every task would fail alike, and the command names the extra.
        raise
    except Exception as error:  # One bad recording must not lose the batch.
        log.exception("unexpected failure")
        return InputError(f"{type(error).__name__}: {one_line(error)}")


def successes(
    names: Sequence[str], results: Sequence[Result | InputError]
) -> Iterator[tuple[str, Result]]:
    """Logs the failures and gives the rest. A lone failure is raised."""
    for name, result in zip(names, results, strict=True):
        if not isinstance(result, InputError):
            yield name, result
        elif len(results) == 1:
            raise result
        else:
            log.error("%s failed: %s", name, result)


def status(results: Sequence[object]) -> int:
    return 2 if any(isinstance(result, InputError) for result in results) else 0


@dataclass(frozen=True)
class Batch:
    jobs: int = 1
    scheduler: str | None = None

    def run(
        self, work: Callable[[Task], Result], tasks: Sequence[Task], title: str = ""
    ) -> list[Result | InputError]:
        """Results in the order of the tasks."""
        if self.scheduler:
            finished = self._on_cluster(work, tasks)
        elif self.jobs > 1 and len(tasks) > 1:
            finished = self._in_processes(work, dict(enumerate(tasks)))
        else:
            finished = enumerate(_guarded(work, task) for task in tasks)
        quiet = len(tasks) < 2 or not title
        results = dict(
            progress_bar(
                finished, title, len(tasks), unit="run", shown=not quiet, mininterval=1
            ).__iter__()
        )
        return [results[index] for index in range(len(tasks))]

    def _in_processes(
        self, work: Callable[[Task], Any], tasks: dict[int, Task]
    ) -> Iterator[tuple[int, Any]]:
        lost = {}
        pool = ProcessPoolExecutor(min(self.jobs, len(tasks)), multiprocessing.get_context("spawn"))
        try:
            futures = {pool.submit(_guarded, work, task): index for index, task in tasks.items()}
            for future in as_completed(futures):
                try:
                    yield futures[future], future.result()
                except BrokenProcessPool:
                    lost[futures[future]] = tasks[futures[future]]
        finally:
            pool.shutdown(cancel_futures=True)
        if len(tasks) == 1:
            yield from ((index, InputError("its worker process died")) for index in lost)
        else:
            # A dead worker takes the whole pool with it. Halving finds the task to blame, if any.
            for half in (sorted(lost)[::2], sorted(lost)[1::2]):
                yield from (
                    self._in_processes(work, {index: lost[index] for index in half}) if half else ()
                )

    def _on_cluster(
        self, work: Callable[[Task], Any], tasks: Sequence[Task]
    ) -> Iterator[tuple[int, Any]]:
        import distributed

        try:
            client = distributed.Client(self.scheduler, timeout=10, set_as_default=False)
        except (OSError, ValueError) as error:
            raise InputError(f"no Dask scheduler at {self.scheduler}: {one_line(error)}") from error
        with client:
            futures = {
                client.submit(_guarded, work, task, pure=False): i for i, task in enumerate(tasks)
            }
            for future in distributed.as_completed(futures, loop=client.loop):
                try:
                    yield futures[future], future.result()
                except distributed.KilledWorker:
                    yield futures[future], InputError("it killed every worker that tried it")
