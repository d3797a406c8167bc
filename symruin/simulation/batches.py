"""Run a simulation in batches, on any executor, with the same result on all of them.

Batch i draws from a generator seeded by (seed, i), the size of a batch depends on the question alone, and the
tallies are added in the order of i. So neither the workers nor a batch that is run again can change a digit.
"""

from collections import deque
from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent.futures import BrokenExecutor, CancelledError, Executor, Future
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple, cast

import numpy as np

from symruin.errors import SymruinError
from symruin.laws.base import Floats
from symruin.progress import progress_bar
from symruin.simulation import dask_cluster, local_cores
from symruin.threads import aside

Job = Callable[[int, np.random.Generator], Floats]
"""Simulates so many paths, and returns their tally."""

_LARGEST_BATCH = 2**13
"""In paths. A block of events for so many still fits the cache."""
_DRAWS_PER_BATCH = 2 * 10**7
"""About a second of work, which is as long as Ctrl-C should wait."""
_KEPT_BYTES = 2**24
"""More than the arrays of one block of events take."""
_WAITING = 1024
"""The most batches that wait on a given executor, which is enough to keep a large cluster busy."""


@dataclass(frozen=True, eq=False)
class Batches:
    """`paths` paths of each job."""

    jobs: Sequence[Job]
    paths: int
    size: int
    seed: int

    @classmethod
    def of(
        cls,
        jobs: Sequence[Job],
        paths: int,
        draws_per_path: float,
        seed: int,
        *,
        narrow: bool = False,
        least: int = 1,
    ) -> "Batches":
        """Choose batches of about a second at most, but of `least` paths.

        In a `narrow` one, merged streams fit the cache.
        """
        largest = _LARGEST_BATCH // (4 if narrow else 1)
        return cls(jobs, paths, int(np.clip(_DRAWS_PER_BATCH / max(draws_per_path, 1), least, largest)), seed)

    def __len__(self) -> int:
        return -(-self.paths // self.size)

    def tallies(self, index: int) -> list[Floats]:
        """Run one batch."""
        # Once glibc has freed so large a block, it stops handing smaller ones back to the system at each
        # step.
        np.empty(_KEPT_BYTES, np.uint8)
        rng = np.random.Generator(np.random.SFC64(np.random.SeedSequence(self.seed, spawn_key=(index,))))
        return [job(min(self.size, self.paths - index * self.size), rng) for job in self.jobs]


class Run(NamedTuple):
    """The tally of each job over so many paths, and why the executor stopped, if it did."""

    tallies: list[Floats]
    paths: int
    failure: str = ""


def run(
    batches: Batches,
    executor: Any = None,
    progress: bool | None = None,
    enough: Callable[[list[Floats], int], bool] | None = None,
) -> Run:
    """Run the batches, or fewer after Ctrl-C, when the executor fails, or once there are `enough`."""
    totals: tuple[list[Floats], int] = [np.zeros(())] * len(batches.jobs), 0
    try:
        with aside(), ExitStack() as stack:
            if executor is None:
                results = local_cores.results(batches.tallies, len(batches), enough is not None)
            else:
                results = stack.enter_context(_given(batches, executor))
            what, total = (
                ("Simulating", None) if enough else (f"Simulating {batches.paths:,} paths", batches.paths)
            )
            report = stack.enter_context(progress_bar(what, total, progress))
            for tallies in stack.enter_context(closing(results)):
                # One assignment, so that Ctrl-C cannot part the sums from their count.
                totals = list(map(np.add, totals[0], tallies)), min(totals[1] + batches.size, batches.paths)
                report(totals[1])
                if enough and enough(*totals):
                    break
    except KeyboardInterrupt:
        if not totals[1]:
            raise
    except (BrokenExecutor, CancelledError) as error:
        failure = (
            f"The executor stopped: {str(error).rstrip('.') or 'its batches were cancelled'}. "
            "Check its workers, or leave out executor= to use this machine's cores."
        )
        if not totals[1]:
            raise SymruinError(failure) from error
        return Run(*totals, failure)
    return Run(*totals)


def _submitted(
    submit: Callable[[int], Future[list[Floats]] | dask_cluster.Task], indices: range, window: int
) -> Generator[list[Floats], None, None]:
    """Results in order, with at most `window` batches under way, so that memory stays flat."""
    waiting: deque[Future[list[Floats]] | dask_cluster.Task] = deque()
    try:
        for index in indices:
            waiting.append(submit(index))
            while waiting and (len(waiting) >= window or index == indices[-1]):
                yield waiting[0].result()
                waiting.popleft()
    finally:
        for future in waiting:
            future.cancel()


@contextmanager
def _given(batches: Batches, executor: Any) -> Iterator[Generator[list[Floats], None, None]]:
    with ExitStack() as stack:
        if isinstance(executor, str):
            executor = stack.enter_context(dask_cluster.connect(executor))
        # The executor that a Dask client hands out waits for ever too, so its client is used.
        client = getattr(executor, "_client", executor)
        submit: Callable[[int], Any]
        if hasattr(client, "get_executor"):
            submit = dask_cluster.submitter(client, batches.tallies, getattr(executor, "_kwargs", {}))
        elif isinstance(executor, Executor):
            submit = partial(cast(Any, executor.submit), batches.tallies)
        else:
            raise SymruinError(
                f"executor cannot be {executor!r}. Give a concurrent.futures executor, a Dask client, "
                "or the address of a Dask scheduler."
            )
        yield _submitted(submit, range(len(batches)), _WAITING)
