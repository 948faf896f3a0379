"""Tokens to ids."""

from __future__ import annotations

from typing import Any

import numpy as np

from cascadeparse.models.batch import IdBatch, TokenBatch
from cascadeparse.models.words import forms

RESERVED = [name.upper() for name in forms.MARK_NAMES + forms.SHAPES]
CACHE_SIZE = 200_000


class Vocabulary(dict[str, int]):
    """Entries are the marks, the shapes, then signatures and spellings. As a dict, a cache of tokens' ids."""

    def __init__(self, entries: list[str]) -> None:
        self.entries = entries
        self.index = {entry: number for number, entry in enumerate(entries)}

    def __reduce__(self) -> tuple[Any, ...]:
        return Vocabulary, (self.entries,)

    def __missing__(self, token: str) -> int:
        number = self.id_of(token)
        if len(self) >= CACHE_SIZE:
            self.clear()
        if len(token) <= forms.MAX_WORD_LENGTH:
            self[token] = number
        return number

    def id_of(self, token: str) -> int:
        form = forms.normal_form(token)
        number = self.index.get(form)
        if number is None:
            number = forms.mark_of(form)
        if number is None:
            spelling = forms.spelling_of(form)
            number = self.index.get(spelling) or self.stand_in(forms.shape_of(token), spelling)
        return number

    def stand_in(self, shape: str, spelling: str) -> int:
        """The id of a word that is not listed."""
        return self.index[next(filter(self.index.__contains__, forms.signatures_of(shape, spelling)))]

    def encode(self, batch: TokenBatch) -> IdBatch:
        ids = np.fromiter(map(self.__getitem__, batch.tokens), np.int32, len(batch.tokens))
        return IdBatch(ids, batch.bounds)
