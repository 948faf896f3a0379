"""Verb groups: a verb with its auxiliaries and adverbs, and with the verbs that it governs.

Example:
    The tenant did not try to fix the tap.
    The tenant | did not try to fix | the tap
"""

from __future__ import annotations

from dataclasses import dataclass, field
from enum import Enum

from cascadeparse.models.facts.cues import Cue
from cascadeparse.models.facts.nodes import Node
from cascadeparse.models.facts.triple import Stance
from cascadeparse.models.facts.words import ADVERB, VERB, Sentence, Word

_LONGEST_GROUP = 12


class Construction(Enum):
    """Where a verb group gets its subject. TAG is a reporting clause, as in *…, the boy said*."""

    CLAUSE, RELATIVE, CONJUNCT, PARTICIPLE, TAG = range(5)


@dataclass(eq=False, repr=False, slots=True)
class Predicate:
    """A verb group and what has been found out about it. Ranges are of places in the sentence's words."""

    verbs: list[Word]
    phrase: Node
    """The verb phrase that it heads, or the clause in which it stands loose."""
    governor: Predicate | None
    """The predicate in whose verb phrase it lies."""
    cues: int
    construction: Construction | None = None
    """None while it has no subject."""
    subject: range = range(0)
    clause: Node | None = None
    opening: range = range(0)
    """The words that open its clause, such as *so that*."""
    fronted: range = range(0)
    """What stands between those and the subject, such as *in 1979*."""
    middle: list[range] = field(default_factory=list)
    """The objects that stand before the verb."""
    direct: range = range(0)
    """The direct object among those."""
    closing: list[Word] = field(default_factory=list)
    """The rest of the verb group, where it stands after the objects."""
    displaced: range = range(0)
    """An object outside the clause: the noun that a relative clause describes, or what was said."""
    shared: list[Word] = field(default_factory=list)
    """The auxiliaries that it takes from its `peer`, or a noun that belongs to the verb."""
    peer: Predicate | None = None
    """The predicate whose subject it shares, as *sell* shares that of *buy* in *buy oats and sell hay*."""
    stance: Stance = "asserted"
    trust: float = 1.0
    """The product of the factors so far, which ends as its triples' confidence."""

    @property
    def head(self) -> Word:
        """Its first verb."""
        return next(word for word in self.verbs if word.role == VERB)

    @property
    def start(self) -> int:
        return self.verbs[0].place

    @property
    def end(self) -> int:
        return self.verbs[-1].place + 1


def predicates_of(sentence: Sentence) -> list[Predicate]:
    """From left to right, with no subjects yet."""
    words = sentence.words
    predicates: list[Predicate] = []
    open_predicates: list[Predicate] = []
    place = 0
    while place < len(words):
        end = _end_of_group(words, place)
        group, place = words[place:end], max(end, place + 1)
        verbs = [word for word in group if word.role == VERB]
        if not verbs or len(group) > _LONGEST_GROUP:
            continue
        # A word that stands loose before a verb phrase is its adverb.
        phrase = next((verb.phrase for verb in verbs if verb.phrase.kind == "verb"), verbs[0].phrase)
        while open_predicates and open_predicates[-1].phrase.end <= group[0].start:
            open_predicates.pop()
        cues = sentence.cues_in(group[0].start, group[-1].end)
        predicates.append(Predicate(group, phrase, open_predicates[-1] if open_predicates else None, cues))
        if phrase.kind == "verb":
            open_predicates.append(predicates[-1])
    return predicates


def _end_of_group(words: list[Word], start: int) -> int:
    place, has_verb = start, False
    while place == start or not words[place].pause:
        word = words[place]
        is_infinitive = has_verb and word.cues & Cue.TO and words[place + 1].role in (VERB, ADVERB)
        is_denial = has_verb and word.cues & Cue.NEITHER and not word.cues & Cue.OR and words[place + 1].role == VERB
        if word.role not in (VERB, ADVERB) and not is_infinitive and not is_denial:
            break
        if has_verb and _starts_anew(words[place - 1], word):
            break
        has_verb |= word.role == VERB
        place += 1
    return place


def _starts_anew(before: Word, word: Word) -> bool:
    """Whether a clause ends between two verbs, as in *the cake that she baked won a prize*."""
    phrase = before.phrase
    while phrase.kind == "verb" and phrase.end == before.end and phrase.parent:
        phrase = phrase.parent
    is_closed = phrase.kind in ("clause", "noun") and phrase.end == before.end
    return is_closed and word.phrase.kind == "verb" and word.phrase.start == word.start and not before.cues & Cue.TO
