"""A corpus in pieces. Training sees text only through `Shards`, so it runs the same here and on a cluster."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import reduce
from typing import Any, Generic, TypeVar

Shard = TypeVar("Shard")
Shard_co = TypeVar("Shard_co", covariant=True)
Result = TypeVar("Result")

_THREADS = ThreadPoolExecutor(thread_name_prefix="shard")


def add(left: Any, right: Any) -> Any:
    """`left + right`, and for tuples the sum of each position."""
    if isinstance(left, tuple):
        summed = [add(*pair) for pair in zip(left, right, strict=True)]
        return getattr(type(left), "_make", tuple)(summed)
    return left + right


class Shards(ABC, Generic[Shard_co]):
    """Functions given here must be pure and importable (a `partial` of one will do): they may run twice."""

    @abstractmethod
    def map(self, function: Callable[[Shard_co], Result]) -> Shards[Result]:
        """Transform every shard where it lives."""

    @abstractmethod
    def sum(self, function: Callable[[Shard_co], Result]) -> Result:
        """`add` up a statistic of every shard, in a fixed order."""


class LocalShards(Shards[Shard]):
    """Shards in this process, worked on by threads."""

    def __init__(self, shards: Sequence[Shard]) -> None:
        self.shards = shards

    def _apply(self, function: Callable[[Shard], Result]) -> Iterable[Result]:
        return map(function, self.shards) if len(self.shards) == 1 else _THREADS.map(function, self.shards)

    def map(self, function: Callable[[Shard], Result]) -> Shards[Result]:
        return LocalShards(list(self._apply(function)))

    def sum(self, function: Callable[[Shard], Result]) -> Result:
        return reduce(add, self._apply(function))
