"""Drafts as lists of phrases, each with a kind: what a grammar learns from."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from cascadeparse.models.batch import Bounds, Bytes, Flags, Floats, Ints
from cascadeparse.models.drafts import roles as role
from cascadeparse.models.drafts.roles import Roles
from cascadeparse.models.drafts.trees import CHUNK, TOP
from cascadeparse.models.support.compiled import kernel
from cascadeparse.models.words.segments import SENTENCE, Segments

# BASE is a noun phrase with no other inside it: a chunk.
KIND_NAMES = ("base noun", "noun", "verb", "adposition", "clause", "other")
KINDS = len(KIND_NAMES)
BASE, NOUN, VERB, ADPOSITION, CLAUSE, OTHER = range(KINDS)
# Only while drafting: a verb phrase that opens with a predicate, and a closed-class word on its own.
_FINITE, _CLOSED = KINDS, KINDS + 1


@dataclass(frozen=True)
class Phrases:
    """Phrase `p` is the words `starts[p]:ends[p]` of a batch. They are in preorder, whole sentences too."""

    starts: Bounds
    ends: Bounds
    kinds: Bytes

    def __post_init__(self) -> None:
        # A kind is a row of the chart's factors and of the records' spellings, and kernels check no bounds.
        if self.kinds.max(initial=0) >= KINDS:
            raise ValueError(f"a phrase has kind {self.kinds.max()}, and there are only {KINDS}")

    @classmethod
    def ordered(cls, starts: Bounds, ends: Bounds, kinds: Bytes) -> Phrases:
        order = np.argsort((starts << 32) - ends)
        return cls(starts[order], ends[order], kinds[order])

    def mirrored(self, words: int) -> Phrases:
        return Phrases.ordered(words - self.ends, words - self.starts, self.kinds)

    def covering(self, words: int, chosen: Flags | slice = slice(None)) -> Bounds:
        """How many of the chosen phrases cover the gap before each word."""
        opened = np.bincount(self.starts[chosen] + 1, minlength=words + 1)
        return np.cumsum(opened - np.bincount(self.ends[chosen], minlength=words + 1))[:words]

    def heights(self, words: int, *, adposition_chunks: bool = False) -> Floats:
        """With `adposition_chunks`, an adposition and a lone word are a chunk as a base noun phrase is."""
        is_chunk = (self.kinds == BASE) | (
            adposition_chunks & (self.kinds == ADPOSITION) & (self.ends - self.starts == 2)
        )
        return np.where(self.covering(words, is_chunk) > 0, CHUNK, TOP) - self.covering(words)


def phrases_of(segments: Segments, heights: Floats, roles: Roles, is_optional: Flags, leftward: bool) -> Phrases:
    """`segments` and `heights` are in head-first order, which `leftward` says is backward."""
    habits = roles.roles, roles.traits, is_optional & (not leftward), roles.style == role.LAYERED
    return _phrases(segments.words, segments.gaps, heights, habits, leftward)


def noun_phrases_of(segments: Segments, heights: Floats) -> Phrases:
    """The phrases, as if every word were a noun."""
    habits = np.full(1, role.NOUN, np.uint8), np.zeros(1, np.uint8), np.zeros(1, np.bool_), False
    return _phrases(np.zeros_like(segments.words), segments.gaps, heights, habits, leftward=False)


def _phrases(
    words: Ints, gaps: Ints, heights: Floats, habits: tuple[Bytes, Bytes, Flags, bool], leftward: bool
) -> Phrases:
    size = len(words)
    places, kinds = np.empty((2, size), np.int64), np.empty(size, np.uint8)
    count = _name_phrases(words, gaps, heights, *habits, places, kinds)
    (shown,) = (kinds[:count] != _HIDDEN).nonzero()
    starts, ends = size - places[::-1, shown] if leftward else places[:, shown]
    return Phrases.ordered(starts, ends, kinds[shown])


# What is kept of a phrase while it is open: its start, its parts so far, the kinds of some, and the first one's row.
_START, _PARTS, _FIRST, _SECOND, _IS_HEADED, _HAS_PREDICATE, _FIRST_ROW, _COORDINATES = range(8)
_HIDDEN = 255


@kernel
def _name_phrases(
    words: Ints,
    gaps: Ints,
    heights: Floats,
    roles: Bytes,
    traits: Bytes,
    is_optional: Flags,
    has_verb_phrases: bool,
    places: Bounds,
    kinds: Bytes,
) -> int:
    """Find the phrases bottom-up, and name each by its first two parts. Returns how many there are."""
    stack, levels = np.empty((len(words) + 1, 8), np.int64), np.empty(len(words) + 1)
    depth = count = 0
    levels[0] = np.inf
    for t in range(len(words)):
        height = np.inf if gaps[t + 1] & SENTENCE else heights[t + 1]
        start, own = t, roles[words[t]]
        kind = (
            NOUN if own == role.NOUN else _FINITE if own == role.PREDICATE else VERB if own == role.CONTENT else _CLOSED
        )
        while depth > 0 or height < np.inf:
            if height < levels[depth]:
                depth += 1
                levels[depth] = height
                stack[depth, _START], stack[depth, _PARTS], stack[depth, _FIRST] = start, 1, kind
                stack[depth, _IS_HEADED], stack[depth, _HAS_PREDICATE] = start == t, False
                stack[depth, _FIRST_ROW] = count - 1
                stack[depth, _COORDINATES] = roles[words[t + 1]] == role.CONJUNCTION
                break
            stack[depth, _PARTS] += 1
            stack[depth, _HAS_PREDICATE] |= kind == _FINITE
            if stack[depth, _PARTS] == 2:
                stack[depth, _SECOND] = kind
            if height == levels[depth]:
                break
            start, first, second = stack[depth, _START], stack[depth, _FIRST], stack[depth, _SECOND]
            word, is_headed, has_predicate = words[start], stack[depth, _IS_HEADED], stack[depth, _HAS_PREDICATE]
            is_root, is_shown = depth == 1 and height == np.inf, True
            if levels[depth] <= CHUNK and t == start + 1 and traits[word] & role.ADPOSITION:
                kind = ADPOSITION
            elif levels[depth] <= CHUNK:
                kind = BASE if min(height, levels[depth - 1]) > CHUNK else NOUN
            elif is_root:
                kind = CLAUSE if has_predicate or first > NOUN else NOUN
            elif is_headed and first != NOUN and is_optional[word]:
                # An adverb opens no phrase.
                kind, is_shown = second, False
            elif first <= NOUN:
                kind = CLAUSE if has_predicate else NOUN
            elif not is_headed and first != _CLOSED:
                # An adverb and a closed-class word ("not only") open a phrase as that word alone does, below.
                kind = CLAUSE if has_predicate and first == ADPOSITION else first
                if not stack[depth, _COORDINATES]:
                    # What depends on one head is side by side: two adposition phrases are none, and a verb has one.
                    is_shown = kind != ADPOSITION
                    if has_verb_phrases and kind in (VERB, _FINITE):
                        kinds[stack[depth, _FIRST_ROW]] = _HIDDEN
            elif first != _FINITE and has_predicate and (first == _CLOSED or traits[word] & role.OPENER):
                kind = CLAUSE
            elif first == _CLOSED:
                kind = second if second in (VERB, CLAUSE) else ADPOSITION
            else:
                kind = first
            depth -= 1
            named = kind if kind not in (VERB, _FINITE) else VERB if has_verb_phrases else CLAUSE
            places[0, count], places[1, count], kinds[count] = start, t + 1, named if is_shown else _HIDDEN
            count += 1
    return count
