"""Text as chunkers see it: runs of words between stops, with all punctuation taken out."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from cascadeparse.models.batch import Bounds, Flags, IdBatch, Ints
from cascadeparse.models.compiled import kernel
from cascadeparse.models.grammar import forms
from cascadeparse.models.grammar.forms import MARKS
from cascadeparse.models.grammar.options import Settings


@dataclass(frozen=True)
class Segments:
    """Segment `i` is `words[bounds[i]:bounds[i + 1]]`, and is never empty."""

    words: Ints
    bounds: Bounds

    def mirrored(self) -> Segments:
        return Segments(self.words[::-1].copy(), len(self.words) - self.bounds[::-1])


@dataclass(frozen=True)
class Layout:
    """Segments with their place in a batch: each word's row among the tokens, each sentence's words."""

    batch: IdBatch
    segments: Segments
    rows: Bounds
    sentences: Bounds

    @classmethod
    def of(cls, batch: IdBatch, settings: Settings) -> Layout:
        size = len(batch.ids)
        words, rows = np.empty(size, np.int32), np.empty(size, np.int64)
        bounds, sentences = np.empty(size + 1, np.int64), np.empty(len(batch) + 1, np.int64)
        count = _cut(batch.ids, batch.bounds, _stops(settings), words, rows, bounds, sentences)
        used = sentences[-1]
        return cls(batch, Segments(words[:used], bounds[: count + 1]), rows[:used], sentences)


def segments_of(batch: IdBatch, settings: Settings) -> Segments:
    segments = Layout.of(batch, settings).segments
    return Segments(segments.words.copy(), segments.bounds.copy())


def _flags(*marks: int) -> Flags:
    return np.isin(np.arange(MARKS), marks)


_NONE = _flags()
_THESIS = _flags(forms.FULL_STOP, forms.COMMA, forms.SEMICOLON, forms.DASH)
_DEFAULT = _THESIS | _flags(forms.COLON, forms.OPEN, forms.CLOSE)


def _stops(settings: Settings) -> Flags:
    return _NONE if not settings.punctuation else _THESIS if settings.is_cascade else _DEFAULT


@kernel
def _cut(ids: Ints, tokens: Bounds, stops: Flags, words: Ints, rows: Bounds, bounds: Bounds, sentences: Bounds) -> int:
    used = count = 0
    for sentence in range(len(tokens) - 1):
        sentences[sentence] = used
        stopped = True
        for row in range(tokens[sentence], tokens[sentence + 1]):
            if ids[row] < len(stops):
                stopped |= stops[ids[row]]
                continue
            if stopped:
                bounds[count] = used
                count += 1
                stopped = False
            words[used], rows[used] = ids[row], row
            used += 1
    bounds[count] = sentences[len(tokens) - 1] = used
    return count
