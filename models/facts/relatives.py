"""Relative clauses, which say something of the noun before them.

Example:
    The mill, which grinds rye, needs water.
    The mill | grinds | rye
    The mill | needs | water
"""

from __future__ import annotations

from cascadeparse.models.facts.cues import Cue
from cascadeparse.models.facts.nouns import last_of, noun_before
from cascadeparse.models.facts.predicates import Construction, Predicate
from cascadeparse.models.facts.words import NOUN, OPENER, Sentence

_TRUST = 0.65


def read_relative(sentence: Sentence, predicate: Predicate) -> bool:
    """Read a relative clause whose pronoun is its subject. Returns whether the predicate follows such a pronoun."""
    pronoun = sentence.words[predicate.start - 1]
    is_known = pronoun.role == OPENER and pronoun.cues & (Cue.RELATIVE | Cue.WHETHER)
    if not is_known and not _has_unknown_pronoun(sentence, predicate):
        return False
    if sentence.words[pronoun.place - 1].role == NOUN and not pronoun.cues & Cue.WHETHER:
        predicate.construction, predicate.subject = Construction.RELATIVE, _antecedent(sentence, pronoun.place)
        predicate.opening = range(pronoun.place, predicate.start)
        predicate.trust *= _TRUST * pronoun.phrase.confidence**0.5
    return True


def find_antecedent(sentence: Sentence, predicate: Predicate) -> None:
    """Give a relative clause that has a subject and no object the noun before it: *the cake that she baked*."""
    words = sentence.words
    pronoun = words[predicate.opening.start]
    is_pronoun = len(predicate.opening) == 1 and pronoun.cues & Cue.RELATIVE
    is_relative = is_pronoun and words[pronoun.place - 1].role == NOUN
    if is_relative and predicate.clause and predicate.clause.end <= predicate.verbs[-1].end:
        predicate.displaced = _antecedent(sentence, pronoun.place)


def antecedent_of_subject(sentence: Sentence, first_argument: range) -> range:
    """Where the verb comes last, the pronoun is the subject unless a personal pronoun follows it."""
    words = sentence.words
    pronoun = words[first_argument.start - 1]
    is_relative = pronoun.role == OPENER and pronoun.cues & Cue.RELATIVE and words[pronoun.place - 1].role == NOUN
    is_subject = is_relative and not words[first_argument.start].cues & Cue.PRONOUN
    return _antecedent(sentence, pronoun.place) if is_subject else range(0)


def _antecedent(sentence: Sentence, pronoun: int) -> range:
    """The noun before the pronoun. In *the owner of Holt Mill, which…* it is the name alone."""
    noun = noun_before(sentence, pronoun)
    start, end = sentence.span_of(noun)
    link = last_of(sentence, (start, end))
    if not link or not sentence.tokens[link - 1].islower() or not sentence.tokens[end - 1].istitle():
        return noun
    name = range(sentence.place_at(link + 1), pronoun)
    return name if name and sentence.words[pronoun].pause else noun


def _has_unknown_pronoun(sentence: Sentence, predicate: Predicate) -> bool:
    """Whether one word in lower case is the subject of a clause within a noun phrase."""
    word = sentence.words[predicate.start - 1]
    clause = word.phrase
    is_within_noun = clause.kind == "clause" and clause.parent is not None and clause.parent.kind == "noun"
    is_one_word = word.start == clause.start == word.end - 1 and sentence.tokens[word.start] == word.text
    return is_within_noun and is_one_word and not sentence.is_english
