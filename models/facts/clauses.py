"""A clause's own subject, which is the noun phrase before its verb phrase, and the words that open the clause.

Example:
    In 1887 a storm destroyed the wall.
    a storm | destroyed | the wall
    a storm | destroyed the wall In | 1887
"""

from __future__ import annotations

from cascadeparse.models.facts.cues import Cue
from cascadeparse.models.facts.marks import FULL_STOP
from cascadeparse.models.facts.nodes import LOOSE, Node
from cascadeparse.models.facts.nouns import goes_on, noun_before
from cascadeparse.models.facts.predicates import Construction, Predicate
from cascadeparse.models.facts.words import (
    ADVERB,
    CONJUNCTION,
    FINITE,
    NOUN,
    OPENER,
    PREPOSITION,
    REACH,
    VERB,
    Sentence,
)

_LONGEST_OPENING = 4
_LOOSE_VERB, _NO_CLAUSE, _DISTANT_SUBJECT = 0.6, 0.6, 0.8


def read_clause(sentence: Sentence, predicate: Predicate) -> bool:
    """Give the predicate the subject of its own clause. Returns whether there is one."""
    words = sentence.words
    clause = _phrase_around(predicate)
    subject = _subject_in(sentence, clause, predicate) if clause.kind == "clause" else None
    if subject is None:
        # The parser often makes one noun phrase of a clause: (NP the wall (VP was built)). It is a clause after all if
        # its verb is finite, or if it is the whole sentence.
        is_finite = predicate.head.cues & FINITE and not predicate.head.text.endswith(("ing", "be"))
        is_alone = clause.start == 0 and clause.end >= words[-2].end
        if words[predicate.start - 1].role != NOUN or not (is_finite or is_alone):
            return False
        subject = noun_before(sentence, predicate.start)
        if words[subject.start - 1].role == PREPOSITION and not sentence.is_english:
            return False
        predicate.trust *= _NO_CLAUSE
    elif words[subject.stop].pause or subject.stop < predicate.start:
        predicate.trust *= _DISTANT_SUBJECT
    predicate.trust *= clause.confidence * (1 if predicate.phrase.kind == "verb" else _LOOSE_VERB)
    set_subject(sentence, predicate, subject, clause)
    return True


def set_subject(sentence: Sentence, predicate: Predicate, subject: range, clause: Node) -> None:
    """Also note what precedes it. In *because in 1887 a storm…* the opening is *because*, and *in 1887* is fronted."""
    words = sentence.words
    predicate.construction, predicate.subject, predicate.clause = Construction.CLAUSE, subject, clause
    front = subject.start
    if clause.kind == "clause":
        # A bracket around the clause and its fronted phrase belongs to the same clause.
        outer = clause.parent if clause.parent and clause.parent.kind == "clause" else clause
        for child in reversed([*outer.children[:REACH], *clause.children[:REACH]]):
            place = sentence.place_at(child.start)
            if place < front == sentence.place_at(child.end) and _is_fronted(sentence, child, place):
                front = place
    start = front
    while front - start < _LONGEST_OPENING and words[start - 1].role in (OPENER, PREPOSITION, CONJUNCTION, ADVERB):
        if words[start].pause == FULL_STOP:
            break
        start -= 1
    predicate.opening, predicate.fronted = range(start, front), range(front, subject.start)


def _phrase_around(predicate: Predicate) -> Node:
    """The nearest phrase above the verb phrase, and above any coordination of verb phrases that it begins."""
    node = predicate.phrase
    while node.kind == "verb" and node.start >= predicate.verbs[0].start and node.parent:
        node = node.parent
    return node


def _is_fronted(sentence: Sentence, child: Node, place: int) -> bool:
    first = sentence.words[place]
    return child.kind in ("adposition", "verb") and (first.role == PREPOSITION or bool(first.cues & Cue.HEARSAY))


def _is_adverb_after_pronoun(sentence: Sentence, place: int) -> bool:
    """As in *he further stated*, where the tree has two nouns."""
    before, word = sentence.words[place - 1], sentence.words[place]
    return bool(before.cues & Cue.PRONOUN) and word.end - before.start == 2 and not word.cues & Cue.PRONOUN


def _subject_in(sentence: Sentence, clause: Node, predicate: Predicate) -> range | None:
    """The last noun phrase before the verb that no pair of commas sets off."""
    words = sentence.words
    found: range | None = None
    for child in clause.children[:REACH]:
        start, end = sentence.place_at(child.start), sentence.place_at(child.end)
        if end > predicate.start:
            break
        is_noun = child.kind == "noun" or (child.kind == "verb" and words[start].role == CONJUNCTION)
        is_noun |= child.kind == "adposition" and bool(words[end - 1].cues & Cue.SUBJECT_MARK)
        while start < end and is_noun and words[start].role in (CONJUNCTION, ADVERB, OPENER):
            start += 1
        if start == end:
            continue
        if words[start].role == NOUN and (is_noun or child.kind == LOOSE):
            is_compound = found and found.stop == start and goes_on(words[start - 1], words[start])
            is_listed = found and found.stop == start - 1 and words[start - 1].role == CONJUNCTION
            if found and len(found) == 1 == end - start and _is_adverb_after_pronoun(sentence, start):
                continue
            if found and (is_compound or is_listed):
                found = range(found.start, end)
            elif not (found and words[start].pause and words[end].pause):
                found = range(start, end)
        elif found and found.stop == start and child.kind == "adposition" and not words[start].pause:
            found = range(found.start, end)
        elif found is None and child.kind == "verb" and end == predicate.start and not words[end].pause:
            found = range(start, end) if words[start].role == VERB and words[start].text.endswith("ing") else None
    return found
