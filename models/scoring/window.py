"""PUPA's statistics over the most recent sentences of a stream."""

from __future__ import annotations

import numpy as np

from cascadeparse.models.batch import TokenBatch
from cascadeparse.models.scoring.constituents import Constituents, Keys
from cascadeparse.models.scoring.counts import Counts
from cascadeparse.models.scoring.pupa import CountTable, Support


def fingerprints_of(batch: TokenBatch, constituents: Constituents) -> Keys:
    """Equal for the same tokens under the same tree. Python salts its hashes: do not store these."""
    tokens = np.fromiter(map(hash, map(tuple, batch.to_lists())), np.int64, len(batch))
    sums = np.zeros(len(constituents.keys) + 1, np.int64)
    np.cumsum(constituents.keys, out=sums[1:])
    return tokens + np.diff(sums[constituents.bounds])


class Window:
    """Counts the constituents of the distinct sentences among the last `size`, on top of `prior` counts."""

    def __init__(self, size: int, prior: CountTable | None = None) -> None:
        self.size = size
        self._prior = prior or CountTable()
        self._counts = CountTable()
        self._copies = CountTable()
        # A queue of sentences, kept so that their counts can be taken off; `_end` is its tail.
        self._keys = np.empty(0, np.int64)
        self._bounds = np.zeros(1, np.int64)
        self._fingerprints = np.empty(0, np.int64)
        self._end = 0

    def __len__(self) -> int:
        return min(self._end, self.size)

    def update(self, constituents: Constituents, fingerprints: Keys) -> Support:
        """Add sentences in order. Each one's support includes itself and excludes later ones."""
        self._make_room(len(constituents), len(constituents.keys))
        first, end = self._end, self._end + len(constituents)
        self._bounds[first : end + 1] = self._bounds[first] + constituents.bounds
        self._keys[self._bounds[first] : self._bounds[end]] = constituents.keys
        self._fingerprints[first:end] = fingerprints
        self._end = end
        own = self._counts.roll(
            self._copies, self._keys, self._bounds[: end + 1], self._fingerprints[:end], first, self.size
        )
        return own + self._prior.get(constituents.keys)

    def get(self, constituents: Constituents) -> Support:
        return self._counts.get(constituents.keys) + self._prior.get(constituents.keys)

    def to_counts(self) -> Counts:
        """The window's own counts."""
        return self._counts.to_counts()

    def _make_room(self, sentences: int, keys: int) -> None:
        tail = self._bounds[self._end]
        if self._end + sentences <= len(self._fingerprints) and tail + keys <= len(self._keys):
            return
        first = self._end - len(self)
        head = self._bounds[first]
        self._keys = _with_room(self._keys[head:tail], keys)
        self._fingerprints = _with_room(self._fingerprints[first : self._end], sentences)
        bounds = np.empty(len(self._fingerprints) + 1, np.int64)
        bounds[: len(self) + 1] = self._bounds[first : self._end + 1] - head
        self._bounds, self._end = bounds, len(self)


def _with_room(kept: Keys, more: int) -> Keys:
    grown = np.empty((len(kept) + more) * 3 // 2, np.int64)
    grown[: len(kept)] = kept
    return grown
