"""Arithmetic within each sentence, on flat arrays that hold one value for each candidate of a corpus."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Flags = NDArray[np.bool_]
Indices = NDArray[np.int64]

# Sums of the same terms in another order differ by far less than this.
TIE_TOLERANCE = 1e-9


class Groups:
    """Sentence `i` owns `sizes[i]` candidates (at least one), from `starts[i]` on."""

    def __init__(self, sizes: Sequence[int]) -> None:
        self.sizes: Indices = np.asarray(sizes, np.int64)
        self.starts: Indices = np.cumsum(self.sizes) - self.sizes
        self.owners: Indices = np.repeat(np.arange(len(sizes)), self.sizes)

    def total(self, values: Floats | Flags) -> Floats:
        return np.add.reduceat(values, self.starts, dtype=np.float64)

    def log_total(self, scores: Floats) -> Floats:
        """log Σ exp(score) of each sentence."""
        highest: Floats = np.maximum.reduceat(scores, self.starts)
        return highest + np.log(self.total(np.exp(scores - highest[self.owners])))

    def softmax(self, scores: Floats) -> Floats:
        return np.exp(scores - self.log_total(scores)[self.owners])

    def best(self, scores: Floats) -> Flags:
        """Every candidate that ties for its sentence's highest score."""
        highest: Floats = np.maximum.reduceat(scores, self.starts)
        return scores >= highest[self.owners] - TIE_TOLERANCE
