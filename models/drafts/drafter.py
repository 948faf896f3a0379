"""What writes the drafts that a grammar learns from, and falls back on."""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial

import numpy as np

from cascadeparse.models.archive import State
from cascadeparse.models.batch import Floats, Ints
from cascadeparse.models.drafts.phrases import Phrases
from cascadeparse.models.drafts.spine import Spine
from cascadeparse.models.drafts.usage import COLUMNS, Usage, class_lifts, count_usage
from cascadeparse.models.shards import Shards
from cascadeparse.models.words.segments import Segments
from cascadeparse.models.words.tallies import rounded


@dataclass(frozen=True, eq=False)
class Drafter:
    spine: Spine
    usage: Usage

    @classmethod
    def learn(cls, corpus: Shards[Segments], spine: Spine, base: Drafter | None, ids: Ints) -> Drafter:
        """`ids` translates the base's ids."""
        lexicon = spine.lexicon
        counts = np.zeros((len(lexicon), COLUMNS))
        plain = cls(spine, Usage(counts, lexicon.classes))
        counts = corpus.sum(partial(_count_usage, plain, class_lifts(lexicon)))
        if base:
            np.add.at(counts, ids, base.spine.weight_as_base * base.usage.counts)
        return cls(spine, Usage(rounded(counts), lexicon.classes))

    @property
    def is_leftward(self) -> bool:
        return self.spine.chunker.settings.direction == "left"

    def draft(self, segments: Segments) -> Phrases:
        return self.spine.phrases(segments, self.usage.is_optional)

    def to_state(self) -> State:
        """All but the spine, which is the grammar's structure."""
        return {"usage": self.usage.to_state()}

    @classmethod
    def from_state(cls, state: State, spine: Spine) -> Drafter:
        return cls(spine, Usage.from_state(state["usage"], spine.lexicon))


def _count_usage(drafter: Drafter, lifts: Floats, segments: Segments) -> Floats:
    return count_usage(segments, drafter.draft(segments), drafter.is_leftward, drafter.usage.classes, lifts)
