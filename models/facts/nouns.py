"""Noun phrases as arguments: how far one reaches, and the members of a list.

Example:
    The shop sells apples, pears and plums.
    The shop | sells | apples
    The shop | sells | pears
    The shop | sells | plums
"""

from __future__ import annotations

from typing import NamedTuple

from cascadeparse.models.facts.cues import Cue
from cascadeparse.models.facts.marks import COMMA
from cascadeparse.models.facts.parse import Span
from cascadeparse.models.facts.words import ADVERB, CONJUNCTION, NOUN, REACH, Sentence, Word

# A part of a triple: spans of tokens, which need not touch.
Part = tuple[Span, ...]


class Nouns(NamedTuple):
    """A noun phrase or a list of them. `cues` are those of its conjunctions."""

    places: range
    members: list[Part]
    cues: int = 0


def whole(sentence: Sentence, places: range) -> Nouns:
    return Nouns(places, [(sentence.span_of(places),)])


def goes_on(before: Word, word: Word) -> bool:
    """Whether two nouns side by side are one. In *gave the pupils a test* they are two."""
    if word.role != NOUN or before.role != NOUN or word.pause or word.cues & (Cue.ARTICLE | Cue.PRONOUN):
        return False
    if before.cues & Cue.PRONOUN and before.end - before.start == 1:
        return False
    return not (before.phrase is word.phrase and word.phrase.kind == "verb" and before.node.kind == word.node.kind)


def end_of_noun(sentence: Sentence, place: int, limit: int) -> int:
    """A noun keeps its *of* phrases: *the capital* alone names nothing."""
    words = sentence.words
    place += 1
    while place < limit:
        if goes_on(words[place - 1], words[place]):
            place += 1
        elif place + 1 < limit and words[place].cues & Cue.OF and words[place + 1].role == NOUN:
            place += 2
        else:
            break
    return place


def noun_before(sentence: Sentence, end: int) -> range:
    """The noun that ends at this place, as `end_of_noun` would find it."""
    words = sentence.words
    start = end - 1
    while end - start < REACH and not words[start].pause:
        if goes_on(words[start - 1], words[start]):
            start -= 1
        elif words[start - 1].cues & Cue.OF and words[start - 2].role == NOUN:
            start -= 2
        else:
            break
    return range(start, end)


def nouns_at(sentence: Sentence, start: int, limit: int) -> Nouns:
    """The list that starts at this noun, or the noun alone. Two nouns with only a comma between are no list."""
    words = sentence.words
    limit = min(limit, start + REACH)
    members: list[Span] = []
    place, cues, count, end = start, 0, 0, start
    while True:
        is_joined = place > start and words[place - 1].role in (CONJUNCTION, ADVERB)
        first, place = words[place], end_of_noun(sentence, place, limit)
        if place == first.place + 1 and (inner := _conjunction_within(sentence, first)):
            members += [(first.start, inner), (inner + 1, first.end)]
            is_joined, cues = True, cues | sentence.cues[inner]
        else:
            members.append((first.start, words[place - 1].end))
        if not count or is_joined or (len(members) > 2 and not cues and place == limit):
            count, end = len(members), place
        if place >= limit or words[place].pause > COMMA:
            break
        if words[place].role == CONJUNCTION and words[place].cues & (Cue.AND | Cue.OR):
            cues |= words[place].cues
            place += 1 + (words[place + 1].role == ADVERB and not words[place + 1].cues & Cue.NOT)
        elif cues or not words[place].pause:
            break
        if place >= limit or words[place].role != NOUN:
            break
    return Nouns(range(start, end), _with_shared_head(sentence, members[:count]), cues if count > 1 else 0)


def _conjunction_within(sentence: Sentence, noun: Word) -> int | None:
    """The conjunction in a base noun phrase of two nouns: *culture and education*, but not *a red and white flag*."""
    for token in range(noun.start + 1, noun.end - 1):
        if sentence.cues[token] & (Cue.AND | Cue.OR):
            left = token - noun.start - bool(noun.cues & Cue.ARTICLE)
            return token if left >= noun.end - token - 1 else None
    return None


def _with_shared_head(sentence: Sentence, members: list[Span]) -> list[Part]:
    """*The sale of oats and hay* also gives *the sale of hay*, if the tree has *hay* within the *of* phrase."""
    first, *others = members
    link = last_of(sentence, first) if others and not any(last_of(sentence, other) for other in others) else None
    if link is not None and sentence.words[sentence.place_at(link)].phrase.end > others[0][0]:
        return [(first,), *(((first[0], link + 1), other) for other in others)]
    return [(member,) for member in members]


def last_of(sentence: Sentence, span: Span) -> int | None:
    """The token of its last *of*."""
    return next((token for token in range(span[1] - 2, span[0], -1) if sentence.cues[token] & Cue.OF), None)
