"""How often each constituent occurred, in the form that is summed across shards and saved in a model."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from cascadeparse.models.scoring.constituents import Keys
from cascadeparse.models.support.archive import State, checked_array

# Bounds the sum over a corpus of any size; what it drops is what PUPA weighs least.
MAX_KEYS = 4_000_000
FALLBACK_ELBOW = 20
MAX_ELBOW = 100_000
_FEWEST_KEYS_FOR_ELBOW = 2_000
_LOWEST_ELBOW = 5
_INT64 = np.iinfo(np.int64)


@dataclass(frozen=True)
class Counts:
    """Distinct keys in rising order, each with a positive count."""

    keys: Keys
    counts: NDArray[np.int64]

    @classmethod
    def of(cls, keys: Keys) -> Counts:
        return cls(*np.unique(keys, return_counts=True))

    @classmethod
    def empty(cls) -> Counts:
        return cls.of(np.empty(0, np.int64))

    def __add__(self, other: Counts) -> Counts:
        keys = np.concatenate([self.keys, other.keys])
        if not len(keys):
            return self
        order = np.argsort(keys, kind="stable")
        keys = keys[order]
        starts = np.flatnonzero(np.append(True, keys[1:] != keys[:-1]))
        counts = np.add.reduceat(np.concatenate([self.counts, other.counts])[order], starts)
        return Counts(keys[starts], counts).commonest(MAX_KEYS)

    def __eq__(self, other: object) -> bool:
        return (
            isinstance(other, Counts)
            and np.array_equal(self.keys, other.keys)
            and np.array_equal(self.counts, other.counts)
        )

    def at_least(self, count: int) -> Counts:
        kept = self.counts >= count
        return Counts(self.keys[kept], self.counts[kept])

    def commonest(self, limit: int) -> Counts:
        """At most `limit` keys; keys with equal counts stay or go together."""
        if len(self.keys) <= limit:
            return self
        return self.at_least(int(np.partition(self.counts, -limit - 1)[-limit - 1]) + 1)

    def elbow(self) -> int:
        """PUPA's X: the smallest t at which nc(t), the constituents seen t times or more, falls by one at most.

        A small sample has no curve to bend, and gets a value in the range that the paper found.
        """
        if len(self.keys) < _FEWEST_KEYS_FOR_ELBOW:
            return FALLBACK_ELBOW
        seen_exactly = np.bincount(np.minimum(self.counts, len(self.keys)), minlength=len(self.keys) + 2)
        elbow = 1 + int(np.argmax(seen_exactly[1:] <= 1))
        return min(elbow, MAX_ELBOW) if elbow >= _LOWEST_ELBOW else FALLBACK_ELBOW

    def to_state(self) -> State:
        return {"keys": self.keys, "counts": np.minimum(self.counts, 2**31 - 1).astype(np.int32)}

    @classmethod
    def from_state(cls, state: State) -> Counts:
        keys = checked_array(state, "keys", np.int64, (None,), (_INT64.min, _INT64.max))
        return cls(keys, checked_array(state, "counts", np.int64, keys.shape, (1, 2**31)))
