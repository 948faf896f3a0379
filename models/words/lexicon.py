"""Tokens to ids, and what is known of each id."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from cascadeparse.models.archive import State, checked_array
from cascadeparse.models.batch import Flags, Floats, IdBatch, Ints, TokenBatch
from cascadeparse.models.presets import MAX_CLASSES
from cascadeparse.models.words import forms
from cascadeparse.models.words.forms import MARKS
from cascadeparse.models.words.tallies import Pairs

TAGS = 5
RESERVED = [name.upper() for name in forms.MARK_NAMES + forms.SHAPES]
_CACHE_SIZE = 200_000


class Vocabulary(dict[str, int]):
    """Entries are the marks, the shapes, then signatures and spellings. As a dict, a cache of tokens' ids."""

    def __init__(self, entries: list[str]) -> None:
        self.entries = entries
        self.index = {entry: number for number, entry in enumerate(entries)}

    def __reduce__(self) -> tuple[Any, ...]:
        return Vocabulary, (self.entries,)

    def __missing__(self, token: str) -> int:
        form = forms.normal_form(token)
        number = self.index.get(form)
        if number is None:
            number = forms.mark_of(form)
        if number is None:
            spelling = forms.spelling_of(form)
            number = self.index.get(spelling) or self.stand_in(forms.shape_of(token), spelling)
        if len(self) >= _CACHE_SIZE:
            self.clear()
        if len(token) <= forms.MAX_WORD_LENGTH:
            self[token] = number
        return number

    def stand_in(self, shape: str, spelling: str) -> int:
        """The id of a word that is not listed."""
        return self.index[next(filter(self.index.__contains__, forms.signatures_of(shape, spelling)))]

    def encode(self, batch: TokenBatch) -> IdBatch:
        ids = np.fromiter(map(self.__getitem__, batch.tokens), np.int32, len(batch.tokens))
        return IdBatch(ids, batch.bounds)


class Lexicon:
    """`tags` (five) and `classes` (finer) are induced classes by id, -1 for punctuation.

    `pairs` counts neighbouring ids. It is kept so that a later model can add its own text to it.
    """

    def __init__(self, vocabulary: Vocabulary, tags: Ints, classes: Ints, pairs: Pairs) -> None:
        self.vocabulary = vocabulary
        self.tags = tags
        self.classes = classes
        self.pairs = pairs

    def __len__(self) -> int:
        return len(self.vocabulary.entries)

    def encode(self, batch: TokenBatch) -> IdBatch:
        return self.vocabulary.encode(batch)

    def frequencies(self) -> Floats:
        return self.pairs.frequencies(len(self))

    def signature_flags(self) -> Flags:
        """Which ids stand for many rare words, and not for one."""
        return np.array([entry[0].isupper() for entry in self.vocabulary.entries])

    def top_words(self, classes: Ints, count: int = 8) -> list[list[str]]:
        order = np.argsort(-self.frequencies(), kind="stable")
        return [self.names(order[classes[order] == c][:count].tolist()) for c in range(classes.max() + 1)]

    def names(self, ids: Sequence[int]) -> list[str]:
        return [self.vocabulary.entries[number] for number in ids]

    def to_state(self) -> State:
        return {
            "entries": self.vocabulary.entries[len(RESERVED) :],
            "tags": self.tags[MARKS:].astype(np.uint8),
            "classes": self.classes[MARKS:].astype(np.uint8),
            "pairs": self.pairs.to_state(len(self)),
        }

    @classmethod
    def from_state(cls, state: State) -> Lexicon:
        entries = RESERVED + state["entries"]
        if not all(isinstance(entry, str) and entry for entry in entries) or len(set(entries)) < len(entries):
            raise ValueError("the lexicon's entries are not distinct strings")
        shape = (len(entries) - MARKS,)
        marks = np.full(MARKS, -1, np.int32)
        return cls(
            Vocabulary(entries),
            np.concatenate([marks, checked_array(state, "tags", np.int32, shape, (0, TAGS - 1))]),
            np.concatenate([marks, checked_array(state, "classes", np.int32, shape, (0, MAX_CLASSES - 1))]),
            Pairs.from_state(state["pairs"], len(entries)),
        )
