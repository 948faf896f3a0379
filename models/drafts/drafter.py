"""What writes the drafts that a grammar learns from, and falls back on."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from cascadeparse.models.batch import Flags, Floats, Ints
from cascadeparse.models.drafts.bonds import Bonds, is_verb_final
from cascadeparse.models.drafts.phrases import Phrases
from cascadeparse.models.drafts.roles import LAYERED
from cascadeparse.models.drafts.spine import Spine
from cascadeparse.models.drafts.usage import COLUMNS, Usage, class_lifts, count_usage
from cascadeparse.models.support.archive import State
from cascadeparse.models.support.shards import Shards
from cascadeparse.models.words.segments import Segments
from cascadeparse.models.words.tallies import rounded

# The rules have lost their way when their chunks are longer than this on average.
LONGEST_CHUNKS = 3.5
# With function words, so many of the commonest words make up more than this share of a text.
_COMMONEST, _FUNCTION_SHARE = 100, 0.32


@dataclass(frozen=True, eq=False, repr=False)
class Drafter:
    """The rules write the drafts, unless there are `bonds` to do it."""

    spine: Spine
    bonds: Bonds | None
    usage: Usage

    @classmethod
    def learn(cls, corpus: Shards[Segments], spine: Spine, base: Drafter | None, ids: Ints) -> Drafter:
        """`ids` translates the base's ids."""
        lexicon = spine.lexicon
        by_bonds = base.bonds is not None if base else needs_bonds(spine)
        plain = cls.of(spine, by_bonds, Usage(np.zeros((len(lexicon), COLUMNS)), lexicon.classes))
        counts = corpus.sum(partial(_count_usage, plain, class_lifts(lexicon)))
        if base:
            np.add.at(counts, ids, base.spine.weight_as_base * base.usage.counts)
        return replace(plain, usage=Usage(rounded(counts), lexicon.classes))

    @classmethod
    def of(cls, spine: Spine, by_bonds: bool, usage: Usage) -> Drafter:
        return cls(spine, Bonds.of(spine.lexicon, spine.edges, spine.direction) if by_bonds else None, usage)

    @property
    def name(self) -> str:
        return "bonds" if self.bonds else "rules"

    @property
    def is_leftward(self) -> bool:
        """Whether heads come last in the drafts' phrases."""
        return self.bonds is not None or self.spine.direction == "left"

    @property
    def is_layered(self) -> bool:
        return self.bonds is None and self.spine.style == LAYERED

    def draft(self, segments: Segments) -> Phrases:
        return self.bonds.phrases(segments) if self.bonds else self.spine.phrases(segments, self.usage.is_optional)

    def lone_nouns(self, words: Ints, phrases: Phrases) -> Flags:
        nouns = self.usage.lone_nouns(words, phrases, leftward=self.is_leftward, layered=self.is_layered)
        return nouns & ~(self.bonds.is_verb | self.bonds.is_postposition)[words] if self.bonds else nouns

    def to_state(self) -> State:
        """All but the spine, which is the grammar's structure."""
        return {"drafts": self.name, "usage": self.usage.to_state()}

    @classmethod
    def from_state(cls, state: State, spine: Spine) -> Drafter:
        return cls.of(spine, state["drafts"] == "bonds", Usage.from_state(state["usage"], spine.lexicon))


def needs_bonds(spine: Spine) -> bool:
    """The rules need function words on the side of a phrase where the verb is, and short chunks show that they have."""
    frequencies = spine.edges.frequencies
    commonest = np.sort(frequencies * ~spine.lexicon.signature_flags())[-_COMMONEST:]
    lacks_function_words = bool(commonest.sum() < _FUNCTION_SHARE * frequencies.sum())
    is_lost = spine.words_per_chunk > LONGEST_CHUNKS
    if is_verb_final(spine.edges, spine.direction):
        return is_lost or lacks_function_words or spine.direction == "right"
    return is_lost and (lacks_function_words or spine.direction == "left")


def _count_usage(drafter: Drafter, lifts: Floats, segments: Segments) -> Floats:
    return count_usage(segments, drafter.draft(segments), drafter.is_leftward, drafter.usage.classes, lifts)
