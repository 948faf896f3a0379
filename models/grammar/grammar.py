"""All that turns ids into trees: a lexicon, a structure that parses in one pass, and the grammars learned from it."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import msgspec
import numpy as np

from cascadeparse.models.batch import Bounds, Floats, Forest, IdBatch, sizes_of
from cascadeparse.models.drafts.cascade import Cascade
from cascadeparse.models.drafts.ccl import CoverLinks
from cascadeparse.models.drafts.decoder import Decoder
from cascadeparse.models.drafts.spine import Spine
from cascadeparse.models.drafts.trees import CHUNK, TOP, forest_of
from cascadeparse.models.grammar.ensemble import Ensemble
from cascadeparse.models.presets import Settings
from cascadeparse.models.support.archive import State
from cascadeparse.models.support.shards import Shards
from cascadeparse.models.words.lexicon import Lexicon
from cascadeparse.models.words.segments import Layout, segments_of


@dataclass(frozen=True, eq=False, repr=False)
class Grammar:
    """Immutable, and safe to share between threads. Batches must come from `lexicon.encode`.

    With an `ensemble`, the structure only writes drafts.
    """

    lexicon: Lexicon
    structure: Spine | Cascade | CoverLinks
    warm: bool = False
    ensemble: Ensemble | None = None

    @property
    def settings(self) -> Settings:
        return self.structure.chunker.settings

    @property
    def direction(self) -> str:
        """The way that phrases branch: "right" in head-initial languages, "left" in head-final ones."""
        return self.settings.direction

    def parse(self, batch: IdBatch) -> Forest:
        layout = Layout.of(batch, self.settings)
        return self.ensemble.parse(layout) if self.ensemble else forest_of(layout, self.structure.heights(layout))

    def levels(self, batch: IdBatch) -> list[Forest]:
        """The trees as they stand after each level. The first has the chunks, the last is the parse."""
        layout = Layout.of(batch, self.settings)
        heights = (self.ensemble or self.structure).heights(layout)
        lower = [np.where(heights <= top, heights.clip(CHUNK), TOP) for top in self.structure.ceilings()[:-1]]
        return [forest_of(layout, level) for level in (*lower, heights)]

    def chunk_posteriors(self, layout: Layout, forest: Forest) -> Floats:
        """For each chunk of any parser's forest, the probability that its words are exactly one chunk."""
        return self.structure.chunk_probabilities(layout.segments, *chunk_words(layout, forest))

    def confidence(self, batch: IdBatch) -> Floats:
        """For each sentence, log P(best chunking | words) per word: at most 0."""
        layout = Layout.of(batch, self.settings)
        lengths = np.diff(layout.sentences)
        terms = self.structure.chunker.path_log_probabilities(layout.segments)
        sums = np.bincount(np.repeat(np.arange(len(batch)), lengths), terms, len(batch))
        return np.asarray(sums / lengths.clip(1), np.float64)

    def refit(self, corpus: Shards[IdBatch], *, dissent: int | None = None) -> Grammar:
        """A grammar with the same lexicon that starts from this one and follows `corpus`.

        With a `dissent` seed, a spine also learns its roles again, and has its beliefs about word classes shaken.
        It is then a worse parser and a better committee member: it disagrees wherever a decision was close.
        """
        if self.ensemble:
            return replace(self, ensemble=self.ensemble.refit(corpus))
        segments = corpus.map(partial(segments_of, settings=self.settings))
        return replace(self, structure=self.structure.refit(segments, dissent))

    def decoder(self) -> Decoder:
        if self.ensemble:
            return Decoder(self.settings, _no_choices, partial(_learned_trees, self.ensemble), self.to_state())
        choices, heights = self.structure.decoding()
        return Decoder(self.settings, choices, partial(_chosen_trees, heights), self.to_state())

    def without_ensemble(self) -> Grammar:
        """The `fast` parser that wrote this one's drafts."""
        state = self.to_state()
        return Grammar.from_state(state | {"ensemble": None}, self.lexicon)

    def describe(self) -> dict[str, Any]:
        structure = self.structure.describe(self.lexicon)
        return {
            "preset": self.settings.preset,
            "direction": self.direction,
            "start": "warm" if self.warm else "cold",
            "iterations": sum(level["iterations"] for level in structure["levels"]),
            "vocabulary": len(self.lexicon),
            "settings": msgspec.structs.asdict(self.settings),
            **({"ensemble": self.ensemble.describe()} if self.ensemble else {}),
            **structure,
            "tags": self.lexicon.top_words(self.lexicon.tags),
            "classes": self.lexicon.top_words(self.lexicon.classes),
        }

    def to_state(self) -> State:
        """All but the lexicon, which several grammars share."""
        settings = msgspec.structs.asdict(self.settings)
        ensemble = self.ensemble and self.ensemble.to_state()
        return {"settings": settings, "structure": self.structure.to_state(), "warm": self.warm, "ensemble": ensemble}

    @classmethod
    def from_state(cls, state: State, lexicon: Lexicon) -> Grammar:
        settings = Settings(**state["settings"])
        if settings.preset == "default" and not state.get("ensemble"):
            # The default of format 1.
            settings = msgspec.structs.replace(settings, preset="fast")
        kind = CoverLinks if settings.preset == "ccl" else Cascade if settings.is_cascade else Spine
        structure, ensemble = kind.from_state(state["structure"], lexicon, settings), None
        if isinstance(structure, Spine) and settings.preset == "default":
            ensemble = Ensemble.from_state(state["ensemble"], structure)
        return cls(lexicon, structure, bool(state["warm"]), ensemble)


def _no_choices(layout: Layout) -> None:
    return None


def _learned_trees(ensemble: Ensemble, layout: Layout, choices: None) -> Forest:
    return ensemble.parse(layout)


def _chosen_trees(heights: Callable[[Layout, Any], Floats] | None, layout: Layout, choices: Any) -> Forest:
    return forest_of(layout, heights(layout, choices) if heights else choices)


def chunk_words(layout: Layout, forest: Forest) -> tuple[Bounds, Bounds]:
    """Where each chunk starts and ends among the words."""
    chunks = forest.spans.compress(forest.is_chunk, axis=0)
    origins = layout.batch.bounds[:-1].repeat(sizes_of(forest.bounds)).compress(forest.is_chunk)
    return layout.starts.searchsorted(origins + chunks[:, 0]), layout.starts.searchsorted(origins + chunks[:, 1])
