"""How the kinds of evidence combine into `score` and `chunk_confidence`."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from cascadeparse.models.batch import Floats, Forest, IdBatch, sizes_of
from cascadeparse.models.scoring.constituents import Constituents, Words
from cascadeparse.models.scoring.sepa import Agreement


@dataclass(frozen=True)
class Evidence:
    """Trees, and all that is known of them before PUPA's counts are consulted."""

    ids: IdBatch
    words: Words
    forest: Forest
    constituents: Constituents
    agreement: Agreement
    chunk_posteriors: Floats

    @property
    def chunk_confidence(self) -> Floats:
        return (self.agreement.votes[self.forest.is_chunk] + self.chunk_posteriors) / 2

    def parts(self, pupa: Floats) -> dict[str, Floats]:
        """The parts of each sentence's merit, all in [0, 1]. No weights are fitted: they count equally."""
        chunks = sizes_of(self.forest.chunk_bounds)
        posteriors = np.bincount(np.arange(len(chunks)).repeat(chunks), self.chunk_posteriors, len(chunks))
        return {
            "pupa": pupa,
            "sepa": self.agreement.mean_f,
            # One imagined chunk at even odds keeps a tree with few chunks from looking sure.
            "chunks": (posteriors + 0.5) / (chunks + 1),
            "brevity": 1 / np.sqrt(np.maximum(self.words.per_sentence, 1)),
        }

    def merit(self, pupa: Floats) -> Floats:
        """What `score` ranks. Under two words there is no phrase to trust, or headings would be the best parses."""
        parts = self.parts(pupa)
        return sum(parts.values()) * (self.words.per_sentence > 1) / len(parts)
