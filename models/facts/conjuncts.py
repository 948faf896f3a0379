"""Joined verbs, which share a subject, and also their auxiliaries if the second has none and could take them.

Example:
    The miller will buy oats and sell hay.
    The miller | will buy | oats
    The miller | will sell | hay
"""

from __future__ import annotations

from collections.abc import Sequence

from cascadeparse.models.facts.cues import Cue
from cascadeparse.models.facts.predicates import Construction, Predicate
from cascadeparse.models.facts.words import ADVERB, CONJUNCTION, FINITE, NOUN, VERB, Sentence, Word

_TRUST = 0.8
_HEDGES = Cue.NOT | Cue.HEARSAY | Cue.PERHAPS


def follows_conjunction(sentence: Sentence, predicate: Predicate) -> bool:
    """*Neither* does not count: the verb after it is the first conjunct, and has its own subject."""
    before = sentence.words[predicate.start - 1]
    return before.role == CONJUNCTION and before.cues != Cue.NEITHER


def read_conjunct(sentence: Sentence, predicate: Predicate, earlier: Sequence[Predicate]) -> bool:
    """Give the predicate the subject of the verb that it is joined to. Returns whether it is joined to one."""
    sibling = _sibling(predicate, earlier)
    is_listed = sibling and predicate.verbs[0].pause and _form(predicate) == _form(sibling) != "ing"
    if not earlier or not (follows_conjunction(sentence, predicate) or is_listed or _is_active(sentence, predicate)):
        return False
    peer: Predicate | None = sibling or predicate.governor or earlier[-1]
    # Only a finite verb can be joined to what lies above an infinitive or a participle.
    while (
        peer
        and peer.construction in (None, Construction.PARTICIPLE)
        and peer.governor
        and _form(predicate) != _form(peer)
    ):
        peer = peer.governor
    if peer and peer.construction:
        predicate.construction, predicate.peer = Construction.CONJUNCT, peer
        predicate.subject = peer.subject
        predicate.shared = _shared(predicate, peer, sentence.words[predicate.start - 1])
        predicate.trust *= _TRUST * peer.trust
    return True


def _is_active(sentence: Sentence, predicate: Predicate) -> bool:
    """A past form with a common noun for its object is no participle: *came in, opened the door and…*"""
    after = sentence.words[predicate.end]
    has_object = after.role == NOUN and not after.pause and sentence.tokens[after.end - 1].islower()
    return bool(predicate.verbs[0].pause) and has_object and _form(predicate) == "ed"


def _sibling(predicate: Predicate, earlier: Sequence[Predicate]) -> Predicate | None:
    """The last earlier predicate whose phrase has the same parent as this one's."""
    parent = predicate.phrase.parent
    return next((other for other in reversed(earlier) if other.phrase.parent is parent), None)


def _form(predicate: Predicate) -> str:
    return _ending(predicate.head)


def _ending(verb: Word) -> str:
    if verb.cues & FINITE and verb.text not in ("be", "being", "having"):
        return "finite"
    return next((end for end in ("ing", "ed", "ss", "s") if verb.text.endswith(end)), "").replace("ss", "")


def _shared(predicate: Predicate, peer: Predicate, conjunction: Word) -> list[Word]:
    """The peer's auxiliaries that cover this verb too, as *will* does in *will buy oats and sell hay*."""
    group = [*peer.shared, *peer.verbs]
    last = max(place for place, word in enumerate(group) if word.role == VERB)
    auxiliaries = [word for word in group[:last] if word.role != ADVERB or word.cues & _HEDGES]
    verb, form = group[last], _form(predicate)
    if form == "finite" or not auxiliaries or conjunction.cues & Cue.BUT:
        return []
    if conjunction.cues & Cue.OR and not conjunction.cues & Cue.NEITHER:
        return auxiliaries
    if not any(word.role == VERB for word in auxiliaries):
        return []
    is_beside = verb.phrase.parent is predicate.phrase.parent and verb.phrase.start > auxiliaries[0].start
    takes_bare_verb = any(word.cues & (Cue.MODAL | Cue.TO) for word in auxiliaries)
    is_alike = form == _ending(verb) and (form in ("ing", "ed") or takes_bare_verb)
    return auxiliaries if is_beside or is_alike else []
