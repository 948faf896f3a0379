"""How the kinds of evidence combine into `score` and `chunk_confidence`."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from cascadeparse.models.batch import Floats, Forest, IdBatch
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
        """The equally weighted parts of each sentence's merit, all in [0, 1]."""
        return {"pupa": pupa, "sepa": self.agreement.mean_f}

    def merit(self, pupa: Floats) -> Floats:
        """What `score` ranks. A sentence with no words has no merit."""
        parts = self.parts(pupa)
        return np.where(self.words.per_sentence() > 0, sum(parts.values()) / len(parts), 0.0)
