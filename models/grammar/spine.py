"""The default parser's structure above the chunks: each segment branches away from its head side."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from cascadeparse.models.archive import State
from cascadeparse.models.batch import Floats
from cascadeparse.models.grammar.chunker import Chunker
from cascadeparse.models.grammar.lexicon import Lexicon
from cascadeparse.models.grammar.options import Settings
from cascadeparse.models.grammar.segments import Layout, Segments
from cascadeparse.models.grammar.trees import CHUNK, TOP
from cascadeparse.models.shards import Shards


@dataclass(frozen=True)
class Spine:
    chunker: Chunker

    def heights(self, layout: Layout) -> Floats:
        segments = layout.segments
        heights = np.arange(2.0, len(segments.words) + 2)
        if self.chunker.settings.direction == "right":
            heights = heights[::-1].copy()
        heights[self.chunker.join(segments)] = CHUNK
        heights[segments.bounds[:-1]] = TOP
        return heights

    def ceilings(self) -> list[float]:
        return [CHUNK, TOP]

    def refit(self, corpus: Shards[Segments], seed: int) -> Spine:
        return replace(self, chunker=self.chunker.train(corpus, prior=0.02 * self.chunker.counts, limit=10))

    def describe(self, lexicon: Lexicon) -> list[dict[str, Any]]:
        return [self.chunker.describe(lexicon.vocabulary.entries)]

    def to_state(self) -> State:
        return {"chunker": self.chunker.to_state()}

    @classmethod
    def from_state(cls, state: State, lexicon: Lexicon, settings: Settings) -> Spine:
        return cls(Chunker.from_state(state["chunker"], len(lexicon), lexicon.classes, settings))


def find_direction(corpus: Shards[Segments], size: int) -> str:
    """Heads are function words, so the end of a segment with the less varied words is the head side."""
    edges = corpus.sum(partial(_count_edges, size))
    shares = edges / edges.sum(axis=1, keepdims=True).clip(1)
    first, last = -(shares * np.log(shares.clip(1e-300))).sum(axis=1)
    return "right" if first <= last else "left"


def _count_edges(size: int, segments: Segments) -> Floats:
    edges = segments.bounds[:-1], segments.bounds[1:] - 1
    return np.array([np.bincount(segments.words[edge], minlength=size) for edge in edges], np.float64)
