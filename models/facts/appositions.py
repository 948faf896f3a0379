"""A noun phrase that commas set beside another, and that is no member of a list.

Example:
    My uncle, a retired pilot, grows tomatoes.
    My uncle | be | a retired pilot
    My uncle | grows | tomatoes
"""

from __future__ import annotations

from collections.abc import Iterator

from cascadeparse.models.facts.cues import Cue
from cascadeparse.models.facts.marks import COMMA
from cascadeparse.models.facts.nouns import end_of_noun, noun_before
from cascadeparse.models.facts.words import CONJUNCTION, NOUN, PREPOSITION, REACH, Sentence, Word


def appositions_of(sentence: Sentence, arguments: set[int]) -> Iterator[tuple[range, range]]:
    """Each noun and what it is said to be. `arguments` are the places at which verbs' arguments start."""
    words = sentence.words
    for word in words:
        if word.role != NOUN or word.pause != COMMA or words[word.place - 1].role != NOUN or word.place in arguments:
            continue
        noun = noun_before(sentence, word.place)
        other = range(word.place, end_of_noun(sentence, word.place, min(word.place + REACH, len(words))))
        first = words[noun.start]
        is_listed = (first.pause == COMMA and words[noun.start - 1].role == NOUN) or _goes_on(sentence, other.stop)
        is_in_one_phrase = _noun_phrase_around(word, first.start)
        if is_in_one_phrase and not is_listed and _describes(sentence, first, word):
            yield noun, other


def _goes_on(sentence: Sentence, place: int) -> bool:
    """Whether another member of a list follows, perhaps after this one's adposition phrases."""
    words = sentence.words
    if sentence.cues_in(words[place - 1].start, words[place - 1].end) & (Cue.AND | Cue.OR):
        return True
    limit = min(place + REACH, len(words) - 1)
    while place < limit and words[place].role in (PREPOSITION, NOUN) and not words[place].pause:
        place += 1
    if words[place].role == CONJUNCTION:
        return words[place + 1].role == NOUN and not words[place].cues & Cue.BUT
    return words[place].role == NOUN and words[place].pause == COMMA


def _noun_phrase_around(word: Word, start: int) -> bool:
    phrase = word.phrase
    while phrase.start == word.start and phrase.parent:
        phrase = phrase.parent
    return phrase.start <= start and (phrase.kind != "clause" or phrase.start == start)


def _describes(sentence: Sentence, first: Word, second: Word) -> bool:
    """Whether the second says what the first is. In *Paris, Texas* and *Ida, 43* it does not."""
    last = sentence.tokens[second.start - 2]
    tokens = sentence.tokens[second.start : second.end]
    if tokens[0][0].isdigit() or last[0].isdigit() or (first.cues | second.cues) & Cue.PRONOUN:
        return False
    is_name = tokens[0][0].isupper() and not second.cues & Cue.ARTICLE
    return not (is_name and last[0].isupper() and not first.cues & Cue.ARTICLE)
