"""A corpus in shards. Training sees text only through `Shards`, so it runs the same here and on a cluster."""

from __future__ import annotations

import os
from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import cache, reduce
from itertools import islice
from operator import call
from typing import Any, Generic, TypeVar

import numpy as np

from cascadeparse.models.support.system import usable_cores

Shard = TypeVar("Shard")
Shard_co = TypeVar("Shard_co", covariant=True)
Result = TypeVar("Result")

_AHEAD_PER_CORE = 4
_cores = cache(usable_cores)


@cache
def _pool(pid: int, name: str) -> ThreadPoolExecutor:
    """One for each process: a forked child inherits a pool without its threads."""
    return ThreadPoolExecutor(_cores(), thread_name_prefix=name)


def on_threads(
    function: Callable[[Shard], Result], shards: Sequence[Shard], *, pool: str = "shard"
) -> Iterable[Result]:
    """A function that runs on a pool's threads must not wait for that same pool."""
    return map(function, shards) if len(shards) == 1 else _a_few_ahead(_pool(os.getpid(), pool), function, shards)


def _a_few_ahead(
    pool: ThreadPoolExecutor, function: Callable[[Shard], Result], shards: Iterable[Shard]
) -> Iterator[Result]:
    """Adding up can be slower than counting, and `pool.map` would then hold a table for every shard."""
    futures = (pool.submit(function, shard) for shard in shards)
    started = deque(islice(futures, _AHEAD_PER_CORE * _cores()))
    try:
        while started:
            started.extend(islice(futures, 1))
            yield started.popleft().result()
    finally:
        for future in started:
            future.cancel()


def add(left: Any, right: Any) -> Any:
    """`left + right`, and for tuples the sum of each position."""
    if isinstance(left, tuple):
        summed = [add(*pair) for pair in zip(left, right, strict=True)]
        return getattr(type(left), "_make", tuple)(summed)
    return left + right


def _add_into(left: Any, right: Any) -> Any:
    if isinstance(left, tuple):
        return getattr(type(left), "_make", tuple)(map(_add_into, left, right))
    return np.add(left, right, out=left) if isinstance(left, np.ndarray) else left + right


class Shards(ABC, Generic[Shard_co]):
    """Functions given here must be pure and importable (a `partial` of one will do): they may run twice."""

    @abstractmethod
    def map(self, function: Callable[[Shard_co], Result]) -> Shards[Result]:
        """Transform every shard where it lives."""

    @abstractmethod
    def sum(self, function: Callable[[Shard_co], Result]) -> Result:
        """`add` up a statistic of every shard, in a fixed order."""

    def in_order(self) -> Iterable[Shard_co]:
        """The shards themselves, for learning that cannot be shared out. A cluster fetches them one at a time."""
        return self.sum(_listed)

    def side_by_side(self, jobs: Sequence[Callable[[], Result]]) -> Iterable[Result]:
        """The results of jobs that each use the shards, in order. On a cluster, one job at a time fills the workers."""
        return (job() for job in jobs)


def _listed(shard: Shard) -> list[Shard]:
    return [shard]


class LocalShards(Shards[Shard]):
    """Shards in this process, worked on by threads."""

    def __init__(self, shards: Sequence[Shard]) -> None:
        self.shards = shards

    def map(self, function: Callable[[Shard], Result]) -> Shards[Result]:
        return LocalShards(list(on_threads(function, self.shards)))

    def sum(self, function: Callable[[Shard], Result]) -> Result:
        parts = iter(on_threads(function, self.shards))
        # The first part may be a shard's own array. The first sum is ours to change.
        total: Result = reduce(_add_into, parts, reduce(add, islice(parts, 2)))
        return total

    def side_by_side(self, jobs: Sequence[Callable[[], Result]]) -> Iterable[Result]:
        """One job's M-step then overlaps another's E-step. Jobs wait for the shards' pool, so they need their own."""
        pool = ThreadPoolExecutor(_cores(), thread_name_prefix="job")
        try:
            yield from pool.map(call, jobs)
        finally:
            pool.shutdown(wait=False, cancel_futures=True)
