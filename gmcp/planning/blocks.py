"""Running plans block by block, here or on an executor.

A block's random numbers depend only on the seed and on its place, so any number of workers
gives the same result, and generators of one shape get common random numbers.
"""

import multiprocessing
import os
import pickle
import signal
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Mapping
from concurrent import futures
from contextlib import contextmanager
from copy import deepcopy
from dataclasses import dataclass
from functools import cache, partial
from numbers import Real
from typing import Any, TypeAlias, TypeVar

import numpy as np

from gmcp.common.errors import GmcpError
from gmcp.common.wording import shortened
from gmcp.engine.batch.course import conduct
from gmcp.engine.batch.decider import Decider
from gmcp.engine.batch.trials import Trials
from gmcp.model.strategy import Strategy
from gmcp.planning.generators import Generator
from gmcp.planning.tally import ByTrial, Tally, figures_by_trial

# Called with the trials done and the trials in all.
Progress: TypeAlias = Callable[[int, int], None]
_Task = TypeVar("_Task")
_Done = TypeVar("_Done")

# A block should fit in the processor's cache. Changing these changes every seeded result.
_LARGEST_BLOCK, _SMALLEST_BLOCK, _DRAWS_IN_A_BLOCK = 16_384, 256, 131_072
_TRIALS_IN_A_TASK = 500_000
_TASKS_WANTED, _TASKS_WAITING = 64, 1024
_MOST_TRIALS, _MOST_JOBS, _MOST_ON_WINDOWS = 10**12, 1024, 61

_worker = threading.local()


@dataclass(frozen=True)
class Sampling:
    """How many trials, from which seed, and who runs them."""

    n: int
    seed: int
    executor: futures.Executor | None = None
    progress: Progress | None = None

    @classmethod
    def checked(
        cls, n: Any, seed: Any, jobs: Any = 1, executor: Any = None, progress: Any = None
    ) -> "Sampling":
        """From a user's arguments. No seed draws one, and 0 jobs means one for each core."""
        if executor is not None and not callable(getattr(executor, "submit", None)):
            raise GmcpError(f"executor is {shortened(repr(executor))}. Give an Executor.")
        if executor is not None and jobs != 1:
            raise GmcpError("Give either `jobs` or `executor`: an executor has its own workers.")
        n = _whole(n, "The number of trials", 1, _MOST_TRIALS)
        seed = int.from_bytes(os.urandom(4)) if seed is None else _whole(seed, "The seed", 0, 2**64)
        if (count := _job_count(jobs)) > 1:
            # numpy releases the interpreter's lock, and threads need nothing of the user's script.
            # They start with the first task, and end when the pool is dropped.
            executor = futures.ThreadPoolExecutor(count)
        return cls(n, seed, executor, progress)


class Plan:
    """A generator's trials, decided by its strategy. A `decider` of that strategy brings the
    tables that it has built."""

    def __init__(self, generator: Generator, decider: Decider | None = None) -> None:
        self.generator, self.decider = generator, decider or Decider(generator.strategy)

    def run(self, random: np.random.Generator, trials: int) -> Trials:
        return conduct(self.decider, self.generator.draw(random, trials))

    def figures(self, random: np.random.Generator, trials: int) -> ByTrial:
        ended = self.run(random, trials)
        return figures_by_trial(self.decider.strategy, ended, self.generator.true_nulls)


class Paired:
    """Plans on the same random numbers. `contrasts` makes its figures of theirs, trial by trial."""

    def __init__(
        self, plans: Mapping[Any, Plan], contrasts: Callable[[dict[Any, ByTrial]], ByTrial]
    ) -> None:
        self._plans, self._contrasts = plans, contrasts
        self.generator = next(iter(plans.values())).generator

    def figures(self, random: np.random.Generator, trials: int) -> ByTrial:
        plans = self._plans.items()
        return self._contrasts({key: plan.figures(deepcopy(random), trials) for key, plan in plans})


class Drawn:
    """The trials of a simulation, drawn once and kept, for any strategy with the same looks."""

    def __init__(self, generator: Generator, n: int, seed: int) -> None:
        self.generator, self._starts = generator, _starts(generator, n)
        self._data = cache(lambda start: generator.draw(*_block(generator, seed, start, n)))

    def tally(self, strategy: Strategy, part: slice = slice(None)) -> Tally:
        """Of this part of the blocks, or of them all if it has none."""
        decider, starts = Decider(strategy, one_of_many=True), self._starts[part] or self._starts
        ended = (conduct(decider, self._data(start)) for start in starts)
        return Tally(figures_by_trial(strategy, own, self.generator.true_nulls) for own in ended)


def run_plans(plans: Iterable[Plan | Paired], count: int, sampling: Sampling) -> list[Tally]:
    """A tally for each of `count` plans."""
    n, tallies, done = sampling.n, [Tally() for _ in range(count)], 0
    in_a_task = min(_TRIALS_IN_A_TASK, count * n // _TASKS_WANTED) if sampling.executor else 0

    def tasks(starts: range) -> Iterator[range]:
        blocks = max(1, in_a_task // starts.step)
        return (starts[first : first + blocks] for first in range(0, len(starts), blocks))

    work = ((partial(_tally, p, sampling.seed, n), tasks(_starts(p.generator, n))) for p in plans)
    for part in shared(work, sampling.executor):
        tallies[done // n].add(part)
        done += part.trials
        if sampling.progress:
            sampling.progress(done, count * n)
    return tallies


def _tally(plan: Plan | Paired, seed: int, n: int, starts: range) -> Tally:
    return Tally(plan.figures(*_block(plan.generator, seed, start, n)) for start in starts)


def _starts(generator: Generator, n: int) -> range:
    size = _LARGEST_BLOCK
    while size > _SMALLEST_BLOCK and size * generator.draws > _DRAWS_IN_A_BLOCK:
        size //= 2
    return range(0, n, size)


def _block(generator: Generator, seed: int, start: int, n: int) -> tuple[np.random.Generator, int]:
    """The random numbers of the block that starts at this trial, and how many trials it has."""
    random = np.random.Generator(np.random.SFC64(np.random.SeedSequence(seed, spawn_key=(start,))))
    return random, min(_starts(generator, n).step, n - start)


def shared(
    work: Iterable[tuple[Callable[[_Task], _Done], Iterable[_Task]]],
    executor: futures.Executor | None,
) -> Iterator[_Done]:
    """What each function gives for each of its tasks, in order. The functions must be picklable."""
    if executor is None:
        yield from (function(task) for function, tasks in work for task in tasks)
        return
    waiting: deque[futures.Future[_Done]] = deque()
    try:
        for function, tasks in work:
            pickled = pickle.dumps(function)
            for task in tasks:
                waiting.append(executor.submit(_on_worker, pickled, task))
                while waiting and (len(waiting) >= _TASKS_WAITING or waiting[0].done()):
                    yield waiting.popleft().result()
        while waiting:
            yield waiting.popleft().result()
    finally:
        for future in waiting:
            future.cancel()


def _on_worker(pickled: bytes, task: object) -> Any:
    # Each thread has a copy of its own, and keeps it for the tables and trials that it holds.
    if getattr(_worker, "pickled", None) != pickled:
        _worker.function, _worker.pickled = pickle.loads(pickled), pickled
    return _worker.function(task)


@contextmanager
def worker_processes(jobs: int) -> Iterator[futures.Executor | None]:
    """For a command; None for one job. Processes share work better than threads, but a Python
    caller's script would have to be safe to import."""
    count = min(_job_count(jobs), os.cpu_count() or 1, _MOST_ON_WINDOWS)
    if count == 1:
        yield None
        return
    # Each worker has one core, so its matrix products must not start threads of their own.
    for variable in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"):
        os.environ.setdefault(variable, "1")
    context = multiprocessing.get_context("spawn")
    try:
        with futures.ProcessPoolExecutor(count, context, _start_process) as pool:
            yield pool
    except futures.BrokenExecutor as error:
        raise GmcpError("A worker process ended early. Try again with fewer --jobs.") from error


def _start_process() -> None:
    def end_with_command() -> None:
        # Windows ends a process without a signal, and so may a scheduler.
        if command := multiprocessing.parent_process():
            command.join()
            os._exit(1)

    # An interrupt is for the command to report, once.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=end_with_command, daemon=True).start()


def _job_count(jobs: Any) -> int:
    return _whole(jobs, "The number of jobs", 0, _MOST_JOBS) or os.cpu_count() or 1


def _whole(value: Any, what: str, least: int, most: int) -> int:
    number: Any = value
    is_number = isinstance(value, Real) and not isinstance(value, bool)
    if is_number and least <= number <= most and number == int(number):
        return int(number)
    raise GmcpError(
        f"{what} is {shortened(repr(value))}. Give a whole number from {least} to {most:,}."
    )
