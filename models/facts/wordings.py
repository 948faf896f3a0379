"""A statement as triples: in full, with all that follows the verb as its object, or as minimal facts."""

from __future__ import annotations

from collections.abc import Container, Iterator, Sequence
from typing import NamedTuple

from cascadeparse.models.facts.cues import Cue
from cascadeparse.models.facts.nouns import Nouns, Part, end_of_noun, last_of, nouns_at, whole
from cascadeparse.models.facts.objects import Complement, complements_in, end_of_all, end_of_objects, without_loose_end
from cascadeparse.models.facts.predicates import Predicate
from cascadeparse.models.facts.triple import Stance
from cascadeparse.models.facts.words import ADVERB, FINITE, NOUN, OPENER, REACH, VERB, Sentence

# Factors on a triple's confidence, by the sort of object that it has. A verb's first object has 1.
_EACH_FURTHER, _FRONTED, _CLAUSE, _DISPLACED, _OWNER, _LAST_WORD, _NO_OBJECT = 0.85, 0.7, 0.7, 0.6, 0.5, 0.45, 0.3
# More factors, for full triples: the longer an object is, the likelier it is that part of it belongs elsewhere.
_EACH_NOUN, _INNER_CLAUSE, _PART_OF_FULL = 0.9, 0.8, 0.35


class Wording(NamedTuple):
    subject: Part
    relation: Part
    object: Part
    trust: float
    stance: Stance


class Statement:
    """A predicate with its complements. `starts` are the places at which the sentence's statements begin."""

    def __init__(self, sentence: Sentence, predicate: Predicate, starts: Container[int]) -> None:
        self._sentence, self._predicate = sentence, predicate
        self._verbs: Part = tuple((word.start, word.end) for word in (*predicate.shared, *predicate.verbs))
        follows_verb = predicate.subject.start == predicate.end
        start = self._end = end = predicate.subject.stop if follows_verb else predicate.end
        if not predicate.displaced and not predicate.middle:
            self._end = end_of_objects(sentence, predicate, starts)
            end = end_of_all(sentence, predicate, self._end, starts)
        # A negation may end the clause, far from its verb: *kauft das Haus nicht*.
        last = sentence.words[self._end - 1]
        is_negation = self._end > start and last.cues & Cue.NOT and last.role == ADVERB and not sentence.is_english
        self._closing: Part = tuple((word.start, word.end) for word in [last] * bool(is_negation) + predicate.closing)
        self._all = without_loose_end(sentence, range(start, end - (bool(is_negation) and end == self._end)))
        self._complements = complements_in(sentence, start, self._end)

    def in_full(self) -> Iterator[Wording]:
        """One triple with everything, and below it one for each conjunct and each further adposition phrase."""
        predicate, words = self._predicate, self._sentence.words
        subject, subjects = self._part(self._subject()), self._subjects()
        stance = "denied" if self._complements and self._complements[0].nouns.cues & Cue.NEITHER else predicate.stance
        if self._all:
            link = self._complements[0].link if self._complements else range(0)
            target = self._all[len(link) :] or self._all
            trust = predicate.trust * _EACH_NOUN ** max(sum(words[place].role == NOUN for place in target) - 1, 0)
            trust *= _INNER_CLAUSE if target.stop > self._end else 1
            yield Wording(subject, self._verbs + self._closing + self._part(link), self._part(target), trust, stance)
        elif predicate.middle:
            objects = tuple(map(self._sentence.span_of, predicate.middle))
            yield Wording(subject, self._verbs, objects, predicate.trust, stance)
        elif wording := self._without_objects(subject):
            yield wording
        elif not predicate.verbs[-1].cues & (FINITE | Cue.NOT):
            yield Wording(subject, self._verbs, (), predicate.trust * _NO_OBJECT, stance)
        is_single = len(subjects.members) == 1 and self._complements and len(self._complements[0].nouns.members) == 1
        for member in subjects.members:
            wordings = [*self._with_each_object(member, subjects), *self._with_each_before(member)]
            for wording in [*wordings[bool(is_single) :], *self._with_fronted(member)]:
                yield wording._replace(trust=wording.trust * _PART_OF_FULL)

    def minimal(self) -> Iterator[Wording]:
        subjects = self._subjects()
        for subject in subjects.members:
            if self._predicate.middle:
                yield from self._with_each_before(subject)
            elif self._complements:
                wordings = list(self._with_each_object(subject, subjects))
                yield from wordings
                yield from filter(None, map(self._with_owner, wordings[: len(self._complements[0].nouns.members)]))
            elif wording := self._with_clause(subject) or self._without_objects(subject):
                yield wording._replace(stance=self._stance_of(subjects))
            yield from self._with_fronted(subject)

    def _with_each_object(self, subject: Part, subjects: Nouns) -> Iterator[Wording]:
        """The relation keeps the complements before this one, as it may belong to them: *played a role in*."""
        core = relation = self._verbs
        trust, stance = self._predicate.trust, self._stance_of(subjects)
        for number, complement in enumerate(self._complements):
            base, link = core if self._stands_alone(complement) else relation, self._part(complement.link)
            own_stance = self._stance_of(complement.nouns) if stance == self._predicate.stance else stance
            if not self._needs_next(number):
                for member in complement.nouns.members:
                    yield Wording(subject, base + self._closing + link, member, trust, own_stance)
                trust *= _EACH_FURTHER
            relation = base + link + self._part(complement.nouns.places)
            if not number and not complement.link:
                core = relation

    def _with_each_before(self, subject: Part) -> Iterator[Wording]:
        """Where the verb comes last, an object keeps its postposition, and the others keep the direct object."""
        predicate = self._predicate
        for places in predicate.middle:
            is_further = bool(predicate.direct) and places != predicate.direct
            relation = self._part(predicate.direct) + self._verbs if is_further else self._verbs
            nouns = self._list_or_whole(places)
            trust = predicate.trust * (_EACH_FURTHER if is_further else 1)
            yield from (Wording(subject, relation, member, trust, self._stance_of(nouns)) for member in nouns.members)

    def _stands_alone(self, complement: Complement) -> bool:
        """Whether its relation leaves out the adposition phrases before it: *was born (in Oslo) on | Monday*.

        It does if a comma sets it off, or if it is a name or date that the tree attaches to a passive verb.
        """
        if complement.is_set_off or not complement.link:
            return complement.is_set_off
        last, phrase = self._predicate.verbs[-1], self._sentence.words[complement.link.start].phrase
        is_passive = self._predicate.cues & Cue.BE and last.role == VERB and last.text.endswith(("ed", "n"))
        is_name = not self._sentence.tokens[self._sentence.words[complement.link.stop].start].islower()
        return bool(is_passive) and is_name and phrase.kind == "adposition" and phrase.parent is last.phrase

    def _needs_next(self, number: int) -> bool:
        """Whether an object says something false alone, as in *gave the pupils a test* and *wants the team to win*."""
        first, *others = self._complements[number : number + 2]
        if first.link or not others or others[0].is_set_off:
            return False
        is_infinitive = any(self._sentence.words[place].role == VERB for place in others[0].link)
        return not others[0].link or (is_infinitive and bool(self._predicate.cues & Cue.WANTS))

    def _with_owner(self, wording: Wording) -> Wording | None:
        """*Is | the capital of France* is also *is the capital of | France*. A name stays whole."""
        *before, (start, end) = wording.object
        link = last_of(self._sentence, (start, end))
        if before or link is None or not self._sentence.tokens[link - 1].islower():
            return None
        relation = (*wording.relation, (start, link + 1))
        return wording._replace(relation=relation, object=((link + 1, end),), trust=wording.trust * _OWNER)

    def _with_fronted(self, subject: Part) -> Iterator[Wording]:
        """For a phrase before the subject: *a storm | destroyed the wall In | 1887*."""
        predicate = self._predicate
        fronted = complements_in(self._sentence, predicate.fronted.start, predicate.fronted.stop)
        if fronted and fronted[0].link and not self._sentence.words[fronted[0].link.start].cues & Cue.HEARSAY:
            relation, stance = self._verbs, self._stance_of(fronted[0].nouns)
            for number, complement in enumerate(self._complements):
                relation += self._part(complement.link) + self._part(complement.nouns.places)
                if not self._needs_next(number):
                    break
            if self._complements or not self._all:
                relation += self._closing + self._part(fronted[0].link)
                for member in fronted[0].nouns.members:
                    yield Wording(subject, relation, member, predicate.trust * _FRONTED, stance)

    def _with_clause(self, subject: Part) -> Wording | None:
        """A clause as the object: *said that | the mill grinds rye*."""
        if not self._all or self._end > self._all.start:
            return None
        has_opener = len(self._all) > 1 and self._sentence.words[self._end].role == OPENER
        relation, target = self._verbs + self._part(self._all[:has_opener]), self._part(self._all[has_opener:])
        return Wording(subject, relation, target, self._predicate.trust * _CLAUSE, self._predicate.stance)

    def _without_objects(self, subject: Part) -> Wording | None:
        """The object stands elsewhere, or the last word of the verb group serves as one: *is | old*."""
        predicate, verbs = self._predicate, self._verbs
        if predicate.displaced:
            return Wording(
                subject, verbs, self._part(predicate.displaced), predicate.trust * _DISPLACED, predicate.stance
            )
        if self._closing:
            return Wording(subject, verbs, self._closing, predicate.trust * _LAST_WORD, predicate.stance)
        has_verb = any(word.role == VERB for word in (*predicate.shared, *predicate.verbs[:-1]))
        if has_verb and not predicate.verbs[-1].cues & (Cue.NOT | FINITE):
            return Wording(subject, verbs[:-1], verbs[-1:], predicate.trust * _LAST_WORD, predicate.stance)
        return None

    def _subject(self, *ending_roles: int) -> range:
        """The subject, cut before what a comma sets off, or before a word with one of these roles."""
        sentence, places = self._sentence, self._predicate.subject
        nouns = nouns_at(sentence, places.start, places.stop)
        listed, first = nouns.places.stop, end_of_noun(sentence, places.start, places.stop)
        if sentence.words[first].pause and (sentence.words[listed].pause or not nouns.cues):
            # No list but an apposition: *Ida, owner of the mill and the farm, …*
            listed = first
        for word in sentence.words[listed : min(places.stop, listed + REACH)]:
            if (word.pause and not self._predicate.middle) or word.role in ending_roles:
                return without_loose_end(sentence, range(places.start, word.place)) or places
        return places

    def _subjects(self) -> Nouns:
        """The subject without its relative clause, as a list of its members."""
        return self._list_or_whole(self._subject(OPENER))

    def _list_or_whole(self, places: range) -> Nouns:
        """The members of a list, or else the phrase as one. *No teacher or parent* is one."""
        nouns = nouns_at(self._sentence, places.start, places.stop)
        rest = self._sentence.words[nouns.places.stop : places.stop]
        is_list = (
            len(nouns.members) > 1
            and all(word.cues & Cue.SUBJECT_MARK for word in rest)
            and not self._sentence.words[places.start].cues & Cue.NOBODY
        )
        return nouns if is_list else whole(self._sentence, places)

    def _stance_of(self, nouns: Nouns) -> Stance:
        """Of one member of a list. *Or* asserts none of its members, unless a negation covers them all."""
        if nouns.cues & Cue.NEITHER or (nouns.cues and self._sentence.words[nouns.places.start].cues & Cue.NOBODY):
            return "denied"
        is_choice = nouns.cues & Cue.OR and not self._predicate.cues & Cue.NOT
        return "conditional" if is_choice and self._predicate.stance == "asserted" else self._predicate.stance

    def _part(self, places: Sequence[int]) -> Part:
        words = self._sentence.words
        return ((words[places[0]].start, words[places[-1]].end),) if places else ()
