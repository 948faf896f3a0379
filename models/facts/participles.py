"""Verb phrases with no subject of their own, which describe the noun before them or the subject of their clause.

Example:
    The town has a wall built by an engineer.
    The town | has | a wall
    a wall | built by | an engineer
"""

from __future__ import annotations

from collections.abc import Sequence

from cascadeparse.models.facts.clauses import set_subject
from cascadeparse.models.facts.cues import Cue
from cascadeparse.models.facts.nouns import noun_before
from cascadeparse.models.facts.predicates import Construction, Predicate
from cascadeparse.models.facts.words import CONJUNCTION, FINITE, NOUN, Sentence

_AFTER_NOUN, _SET_OFF, _BARE_CLAUSE = 0.4, 0.3, 0.4


def read_participle(sentence: Sentence, predicate: Predicate, later: Sequence[Predicate]) -> None:
    """`later` are the predicates after it, whose clauses have been read."""
    words = sentence.words
    before, governor = words[predicate.start - 1], predicate.governor
    is_active, is_set_off = predicate.head.text.endswith("ing"), bool(predicate.verbs[0].pause)
    if predicate.phrase.kind != "verb" or predicate.cues & (Cue.HEARSAY | Cue.IF):
        return
    if sentence.is_question and not predicate.start and predicate.head.cues & FINITE and not is_active:
        # *Didn't the mayor sell the mill?* opens with no participle.
        return
    is_clauses_verb = predicate.start and predicate.phrase.parent and predicate.phrase.parent.kind == "clause"
    if is_clauses_verb and not sentence.is_english:
        # Its subject was dropped, as Spanish allows.
        return
    if before.role == NOUN and not (is_set_off and is_active and governor):
        subject = noun_before(sentence, predicate.start)
        has_object = words[predicate.end].role == NOUN and not is_active
        follows_verb = governor and governor.end == subject.start and (governor.cues & Cue.SAYS or has_object)
        is_joined = has_object and words[subject.start - 1].role == CONJUNCTION
        if (follows_verb or is_joined) and not is_set_off:
            # No participle, but a clause that the tree missed: *she thinks the courier lost the parcel*.
            set_subject(sentence, predicate, subject, predicate.phrase)
            predicate.trust *= _BARE_CLAUSE
        elif not (has_object and is_set_off and sentence.is_english and not predicate.head.text.endswith("ed")):
            predicate.construction, predicate.subject = Construction.PARTICIPLE, subject
            predicate.trust *= _AFTER_NOUN
    elif is_set_off or not predicate.start:
        main = governor or next((other for other in later if other.construction is Construction.CLAUSE), None)
        if main and main.construction:
            predicate.construction, predicate.subject, predicate.peer = Construction.PARTICIPLE, main.subject, main
            predicate.trust *= _SET_OFF
