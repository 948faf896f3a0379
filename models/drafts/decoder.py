"""A grammar that only parses. It lets go of the tables that learning needs, which are most of the memory."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from cascadeparse.models.batch import Flags, Floats, Forest, IdBatch
from cascadeparse.models.presets import Settings
from cascadeparse.models.support.archive import State
from cascadeparse.models.words.segments import Layout


@dataclass(frozen=True, eq=False, repr=False)
class Decoder:
    """`state` is the whole grammar's, packed as in a model file.

    `choices` is a cheap value for each word, from which `trees` goes on. Where a grammar and its expert agree on
    those, they agree on the tree. A learned grammar has no such short cut, and gives None.
    """

    settings: Settings
    choices: Callable[[Layout], Flags | Floats | None]
    trees: Callable[[Layout, Any], Forest]
    state: State

    def parse(self, batch: IdBatch) -> Forest:
        return self.parse_layout(Layout.of(batch, self.settings))

    def parse_layout(self, layout: Layout) -> Forest:
        """Grammars refitted from one parent can share a layout."""
        return self.trees(layout, self.choices(layout))
