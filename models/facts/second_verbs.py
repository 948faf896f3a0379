"""Clauses whose verb comes second, as in German: the subject may follow it, and the rest of the verb ends the clause.

Example:
    (S (PP Im (NP Mai)) (VP hat (NP Ida) (NP die Mühle) gekauft) .)
    Ida | hat gekauft | die Mühle
    Ida | hat die Mühle gekauft Im | Mai
"""

from __future__ import annotations

from cascadeparse.models.facts.clauses import set_subject
from cascadeparse.models.facts.cues import Cue
from cascadeparse.models.facts.final_verbs import ends_its_clause
from cascadeparse.models.facts.nouns import nouns_at
from cascadeparse.models.facts.predicates import Predicate
from cascadeparse.models.facts.words import ADVERB, CONJUNCTION, NOUN, OPENER, REACH, Sentence

_TRUST = 0.7


def read_closing_verb(sentence: Sentence, predicate: Predicate, before: Predicate) -> bool:
    """Whether it is the rest of the verb before it, as the participle in *hat die Mühle gekauft* is."""
    words = sentence.words
    if not ends_its_clause(sentence, predicate) or before.closing or before.middle or predicate.verbs[0].pause:
        return False
    if predicate.governor is not before or not 0 < predicate.start - before.end <= REACH:
        return False
    between = words[before.end : predicate.start]
    is_one_clause = not any(word.pause or word.role == OPENER for word in between)
    if not is_one_clause or between[0].role == CONJUNCTION or between[-1].role not in (NOUN, ADVERB):
        return False
    before.closing = predicate.verbs
    before.cues |= predicate.cues
    return True


def read_inversion(sentence: Sentence, predicate: Predicate) -> bool:
    """A subject after the verb. Where subjects may be dropped, a lone noun there is an object."""
    words, clause = sentence.words, predicate.phrase
    while clause.kind == "verb" and clause.parent and clause.start >= predicate.verbs[0].start:
        clause = clause.parent
    if sentence.is_english or clause.kind != "clause" or words[predicate.end].role != NOUN or not predicate.head.place:
        return False
    if words[predicate.end].pause or words[predicate.start - 1].role == CONJUNCTION:
        return False
    subject = nouns_at(sentence, predicate.end, len(words) - 1).places
    has_second_noun = words[subject.stop].role == NOUN and not words[subject.stop].pause
    if predicate.construction:
        # The noun before the verb is no subject if it tells when or where, or if the one after is marked as such.
        start, end = sentence.span_of(predicate.subject)
        is_year = end - start == 1 and sentence.tokens[start].isdigit()
        is_marked = has_second_noun and words[subject.start].cues & Cue.SUBJECT_MARK
        if not (sentence.language.inverts and (is_year or is_marked or sentence.cues[start] & Cue.ADPOSITION)):
            return False
    elif not (sentence.language.inverts or has_second_noun):
        return False
    set_subject(sentence, predicate, predicate.subject or range(predicate.start, predicate.end), clause)
    predicate.subject = subject
    predicate.trust *= _TRUST * clause.confidence
    return True
