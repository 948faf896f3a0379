"""What follows a verb: its one or two objects, and each adposition phrase.

Example:
    The teacher gave the pupils a test on Monday.
    The teacher | gave the pupils | a test
    The teacher | gave the pupils a test on | Monday
"""

from __future__ import annotations

from collections.abc import Container
from typing import NamedTuple

from cascadeparse.models.facts.cues import Cue
from cascadeparse.models.facts.marks import COLON, COMMA, FULL_STOP
from cascadeparse.models.facts.nouns import Nouns, end_of_noun, nouns_at, whole
from cascadeparse.models.facts.predicates import Construction, Predicate
from cascadeparse.models.facts.words import ADVERB, CONJUNCTION, NOUN, OPENER, PREPOSITION, REACH, VERB, Sentence

_LINKS = (PREPOSITION, ADVERB, VERB)


class Complement(NamedTuple):
    """An object, or a list of them, behind the words that link it to the verb: *in*, *such as*, *to fund* or none."""

    link: range
    nouns: Nouns
    is_set_off: bool = False
    """Whether a comma or conjunction stands before it, so that it does not go on from the one before."""


def end_of_objects(sentence: Sentence, predicate: Predicate, starts: Container[int]) -> int:
    """Where the verb phrase ends, or another statement begins. `starts` are the places at which statements do."""
    words, limit = sentence.words, predicate.end + REACH
    if predicate.closing:
        return predicate.closing[0].place
    end = max(sentence.place_at(max(predicate.phrase.end, predicate.verbs[-1].phrase.end)), predicate.end)
    # What the tree leaves outside still belongs to the verb, if no higher verb can claim it.
    if predicate.construction in (Construction.CLAUSE, Construction.CONJUNCT) or end == predicate.end:
        while end < limit and words[end].role in (PREPOSITION, NOUN, ADVERB) and not words[end].pause:
            end += 1
    end = min(end, limit)
    return next(
        (place for place in range(predicate.end, end) if words[place].pause == FULL_STOP or place in starts), end
    )


def end_of_all(sentence: Sentence, predicate: Predicate, end: int, starts: Container[int]) -> int:
    """Where the object of a full triple ends. It goes on past `end`, over embedded clauses and participles, up to a
    conjunction or an aside: *said | that the mill grinds rye*."""
    if predicate.closing:
        return end
    limit = max(end, min(sentence.place_at(predicate.phrase.end), predicate.end + REACH))
    for word in sentence.words[predicate.end : limit]:
        if word.place in starts and word.role == CONJUNCTION:
            return word.place
        is_aside = word.pause > COLON or word.place in starts or word.role in _LINKS
        if word.pause and is_aside and word.place > predicate.end:
            return word.place
    return limit


def complements_in(sentence: Sentence, place: int, limit: int) -> list[Complement]:
    words = sentence.words
    found: list[Complement] = []
    while place < limit:
        is_set_off = bool(found) and (bool(words[place].pause) or words[place].role == CONJUNCTION)
        if words[place].role == CONJUNCTION:
            if found and words[place + 1].role != PREPOSITION:
                break
            place += 1
        start = place
        while place < limit and words[place].role in _LINKS and (place == start or not words[place].pause):
            place += 1
        link = range(start, place)
        if place >= limit or words[place].role != NOUN or (link and words[place].pause == COMMA):
            break
        if found and not link and words[place].pause == COMMA:
            # An apposition.
            place = end_of_noun(sentence, place, limit)
            continue
        nouns = nouns_at(sentence, place, limit)
        if link and words[place - 1].cues & Cue.BETWEEN:
            nouns = whole(sentence, nouns.places)
        if found and words[place].pause == COLON and not link:
            # A colon names what the object stood for.
            link, is_set_off = found[-1].link, True
        found.append(Complement(link, nouns, is_set_off))
        place = nouns.places.stop
    return found


def without_loose_end(sentence: Sentence, places: range) -> range:
    """Without the function words at its end, which led on to what was cut off: *the mill and* becomes *the mill*."""
    end = places.stop
    while end > places.start and sentence.words[end - 1].role in (CONJUNCTION, OPENER, PREPOSITION):
        end -= 1
    return range(places.start, end)
