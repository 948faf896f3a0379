"""Subject, relation and object, read off a tree and its kinds. No word is known by name."""

from __future__ import annotations

from bisect import bisect_left
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import pairwise, takewhile
from typing import NamedTuple

from cascadeparse.models.facts.nodes import WORD, Node, tree_of
from cascadeparse.models.facts.parse import Parse, Span
from cascadeparse.models.facts.triple import Stance, Triple

__all__ = ["APPOSITION", "EXTRACTOR_VERSION", "Stance", "Triple", "triples_of"]

# Raise it whenever a parse would give other triples, so that stored facts are read again.
EXTRACTOR_VERSION = 1

# The relation of an apposition, which has no words of its own.
APPOSITION = "be"

# How far each construction is trusted, beside a main clause's 1.
_INNER_CLAUSE, _RELATIVE, _CONJUNCT, _BORROWED_SUBJECT = 0.65, 0.6, 0.75, 0.5
_PARTICIPLE, _APPOSED, _FURTHER_OBJECT, _NO_OBJECT, _BARE_VERB = 0.4, 0.45, 0.35, 0.3, 0.45
_LONGEST_RELATION, _DEEPEST_OBJECT = 12, 12
_DISTANT_SUBJECT, _ONE_OF_MANY, _EACH_NOUN, _INNER_VERB = 0.7, 0.4, 0.88, 0.7
_LEAST_CONFIDENCE = 0.04


class _Found(NamedTuple):
    subject: Sequence[Node]
    relation: Sequence[Node]
    object: Sequence[Node]
    trust: float


class _Visit(NamedTuple):
    """A node with what is known from above: whose it is, and the words of its verb group so far."""

    node: Node
    subject: Node | None = None
    group: tuple[Node, ...] = ()
    trust: float = 1.0
    antecedent: Node | None = None


def triples_of(record: Parse, *, minimal: bool = False) -> list[Triple]:
    """In the order of their relations. A record with no kinds has none."""
    if not record.span_kinds:
        return []
    best: dict[tuple[str, ...], Triple] = {}
    waiting = [_Visit(tree_of(record))]
    while waiting:
        visit = waiting.pop()
        for result in _READERS.get(visit.node.kind, _read_other)(visit):
            if isinstance(result, _Visit):
                waiting += [result] * bool(result.node.parts)
            elif len(result.relation) <= _LONGEST_RELATION:
                for triple in (_spelled(record, found) for found in _variants(result, minimal)):
                    if triple.confidence >= (best[triple[:3]].confidence if triple[:3] in best else _LEAST_CONFIDENCE):
                        best[triple[:3]] = triple
    return sorted(best.values(), key=lambda t: (t.relation_offsets or t.object_offsets, t.object_offsets))


def _read_clause(visit: _Visit) -> Iterator[_Found | _Visit]:
    """Each verb phrase goes with the noun phrase before it, or else with the last verb phrase's subject."""
    node, parts = visit.node, visit.node.parts
    if not any(part.kind == "verb" for part in parts):
        yield from _read_flat_clause(visit)
        return
    subject, trust, has_verb = visit.subject, visit.trust * _BORROWED_SUBJECT, False
    own: Node | None = None
    group: tuple[Node, ...] = ()
    for place, part in enumerate(parts):
        if part.kind == "verb":
            if own is not None:
                subject, trust = own, visit.trust
                if visit.antecedent and own is parts[0] and own.end - own.start == 1:
                    subject, trust = visit.antecedent, visit.trust * _RELATIVE / _INNER_CLAUSE
            elif has_verb:
                # A conjunction is no part of the relation.
                group, trust = group[1:], trust * _CONJUNCT
            elif visit.antecedent:
                subject, group = visit.antecedent, group[1:]
            elif group:
                subject, group, trust = group[0], group[1:], visit.trust * _BORROWED_SUBJECT
            elif (later := next((other for other in parts[place:] if other.kind == "noun"), None)) is not None:
                subject = later
            yield _Visit(part, subject, group, trust * node.confidence)
            own, group, has_verb = None, (), True
            continue
        if part.kind == WORD:
            group = (*(() if part.follows_pause else group[-_LONGEST_RELATION:]), part)
            continue
        is_aside = own is not None and part.follows_pause and place + 1 < len(parts) and parts[place + 1].follows_pause
        if part.kind == "noun" and not is_aside:
            own, group = part, ()
        # What is said may come before the saying.
        yield _Visit(part, own or subject, (), visit.trust * (_INNER_CLAUSE if own or has_verb else 0.9), own)
    if has_verb and own is not None and group:
        yield _Found([own], group, parts[: parts.index(own)], visit.trust * _BARE_VERB)


def _read_flat_clause(visit: _Visit) -> Iterator[_Found | _Visit]:
    """With no verb phrase, the verb is the loose words after the first argument, or those that end the clause."""
    parts = _with_final_auxiliaries(visit.node.parts)
    arguments = [part for part in parts if part.kind in ("noun", "adposition")]
    is_link = sum(part.kind != WORD for part in parts) == 1 and parts[0].kind == WORD
    for part in parts:
        trust = visit.trust * (1 if is_link or not arguments else _INNER_CLAUSE)
        yield _Visit(part, visit.subject, (), trust, visit.antecedent if is_link else None)
    if not arguments:
        return
    subject = next((part for part in arguments[:2] if part.kind == "noun" and parts[-1].kind != WORD), arguments[0])
    place = parts.index(subject)
    before, after = parts[:place], parts[place + 1 :]
    last = [*takewhile(_is_word, reversed(after))][::-1]
    if verb := last or [*takewhile(_is_word, after)]:
        objects = after[: -len(last)] if last else after[len(verb) :]
        objects = objects or [part for part in before if part.kind == "clause"]
        trust = visit.trust * visit.node.confidence * _BARE_VERB
        yield from _with_objects(subject, verb, objects, trust, is_verb_first=not last)


def _with_final_auxiliaries(parts: list[Node]) -> list[Node]:
    """A clause that ends in its verb, with only words after it, is one with them: they go on with that verb."""
    for _ in range(_LONGEST_RELATION):
        last = len(parts) - len([*takewhile(_is_word, reversed(parts))]) - 1
        if not 0 <= last < len(parts) - 1 or parts[last + 1].follows_pause:
            break
        inner = parts[last].parts
        if parts[last].kind != "clause" or not inner or inner[-1].kind != WORD:
            break
        parts = [*parts[:last], *inner, *parts[last + 1 :]]
    return parts


def _read_verb_phrase(visit: _Visit) -> Iterator[_Found | _Visit]:
    node, subject, group, trust, _ = visit
    words = [*takewhile(_is_word, node.parts)]
    rest, group = node.parts[len(words) :], (*group, *words)[-_LONGEST_RELATION - 1 :]
    if rest and rest[0].kind == "verb":
        # An auxiliary's phrase, or conjuncts, which share the auxiliaries.
        yield _Visit(rest[0], subject, group, trust * node.confidence**0.5)
        for last, part in pairwise(rest):
            is_conjunct = last.kind == WORD
            yield _Visit(part, subject, group * is_conjunct, trust * (_CONJUNCT if is_conjunct else _PARTICIPLE))
        return
    for place, part in enumerate(rest):
        is_conjunct = _is_conjunct(rest, place)
        factor = _CONJUNCT if is_conjunct else _PARTICIPLE if part.kind == "verb" else _INNER_CLAUSE
        antecedent = rest[place - 1] if place and rest[place - 1].kind == "noun" else None
        yield _Visit(part, subject, (), trust * factor, antecedent)
    if subject is not None and group:
        yield from _with_objects(subject, group, _own_objects(rest), trust * node.confidence**0.5, is_verb_first=True)


def _is_conjunct(parts: Sequence[Node], place: int) -> bool:
    """Whether it is a verb phrase or clause that a loose word joins to what went before."""
    return parts[place].kind in ("verb", "clause") and place > 1 and parts[place - 1].kind == WORD


def _own_objects(parts: Sequence[Node]) -> list[Node]:
    """The parts, cut short where another statement begins, be that among them or within the last of them."""
    kept: list[Node] = []
    for depth in range(_DEEPEST_OBJECT):
        for place, part in enumerate(parts):
            is_set_off = place > 0 and part.follows_pause and part.kind in ("verb", "clause", "adposition")
            if is_set_off or _is_conjunct(parts, place):
                ends = [other.end for other in parts[:place] if other.kind != WORD] or [parts[place - 1].end]
                return _cut_at(kept or parts, ends[-1])
        kept = kept if depth else list(parts)
        if not parts or parts[-1].kind not in ("noun", "adposition"):
            break
        parts = parts[-1].parts
    return kept


def _cut_at(nodes: Sequence[Node], end: int) -> list[Node]:
    return [replace(node, end=min(node.end, end)) for node in nodes if node.start < end]


def _with_objects(
    subject: Node, group: Sequence[Node], objects: Sequence[Node], trust: float, *, is_verb_first: bool
) -> Iterator[_Found]:
    """One triple with all that follows the verb, and one for each further object behind an adposition."""
    head = [_head_of(subject)]
    trust *= subject.confidence**0.5
    if not objects:
        if len(group) > 1 and is_verb_first:
            yield _Found(head, group[:-1], group[-1:], trust * _BARE_VERB)
        else:
            yield _Found(head, group, [], trust * _NO_OBJECT)
        return
    if not is_verb_first:
        yield _Found(head, group, objects, trust)
        return
    adposition, inner = _behind_adposition(objects[0])
    yield _Found(head, [*group, *adposition], [*inner, *objects[1:]], trust * objects[0].confidence ** 0.5)
    direct = objects[:1] if objects[0].kind == "noun" else []
    for further in objects[1:_LONGEST_RELATION]:
        adposition, inner = _behind_adposition(further)
        if adposition:
            yield _Found(head, [*group, *direct, *adposition], inner, trust * _FURTHER_OBJECT * further.confidence)


def _variants(found: _Found, minimal: bool) -> Iterator[_Found]:
    return _with_conjuncts(found._replace(object=found.object[:1]) if minimal else found)


def _with_conjuncts(found: _Found) -> Iterator[_Found]:
    """The triple, and one for each member of a coordinated subject or object."""
    yield found
    if found.relation:
        trust = found.trust * _ONE_OF_MANY
        yield from (found._replace(subject=[member], trust=trust) for member in _members(found.subject))
        yield from (found._replace(object=[member], trust=trust) for member in _members(found.object))


def _members(nodes: Sequence[Node]) -> list[Node]:
    parts = nodes[0].parts if len(nodes) == 1 and nodes[0].kind == "noun" else nodes
    members = [part for part in parts if part.kind == "noun" and part.end <= nodes[-1].end]
    is_list = 1 < len(members) == len(parts) - 1 <= _LONGEST_RELATION and _is_word(parts[-2])
    return members if is_list else []


def _read_noun_phrase(visit: _Visit) -> Iterator[_Found | _Visit]:
    parts = visit.node.parts
    nouns = sum(part.kind == "noun" for part in parts)
    is_list = nouns > 2 or any(map(_is_word, parts))
    noun: Node | None = None
    for place, part in enumerate(parts):
        trust = min(visit.trust, _INNER_CLAUSE) * visit.node.confidence**0.5
        if _is_conjunct(parts, place):
            yield _Visit(part, visit.subject, (), trust * _BORROWED_SUBJECT)
            continue
        is_participle = part.kind == "verb"
        yield _Visit(
            part, noun if is_participle else visit.subject, (), trust * (_PARTICIPLE if is_participle else 1), noun
        )
        if part.kind == "noun" and noun and part.follows_pause and not is_list:
            yield _Found([noun], [], [_head_of(part)], trust * _APPOSED * part.confidence)
        if part.kind == "noun":
            noun = part


def _read_other(visit: _Visit) -> Iterator[_Found | _Visit]:
    for part in visit.node.parts:
        yield _Visit(part, visit.subject, (), visit.trust * (_PARTICIPLE if part.kind == "verb" else 1))


_READERS = {"clause": _read_clause, "verb": _read_verb_phrase, "noun": _read_noun_phrase}


def _is_word(node: Node) -> bool:
    return node.kind == WORD


def _behind_adposition(node: Node) -> tuple[Sequence[Node], Sequence[Node]]:
    """An adposition phrase's opening words and the rest of it. Anything else is all rest."""
    words = [*takewhile(_is_word, node.parts)][: len(node.parts) - 1]
    if node.kind != "adposition" or not words or node.parts[len(words)].start >= node.end:
        return [], [node]
    return words, _cut_at(node.parts[len(words) :], node.end)


def _head_of(noun: Node) -> Node:
    """A noun phrase without the apposition or relative clause that a pause sets off."""
    parts = noun.parts
    is_set_off = len(parts) > 1 and parts[1].follows_pause and not any(map(_is_word, parts)) and len(parts) < 4
    return parts[0] if noun.kind == "noun" and is_set_off and parts[0].kind == "noun" else noun


def _spelled(record: Parse, found: _Found) -> Triple:
    def pieces(nodes: Sequence[Node]) -> list[Span]:
        runs: list[Span] = []
        for node in nodes:
            runs += [(runs.pop()[0] if runs and runs[-1][1] == node.start else node.start, node.end)]
        return runs

    def whole(nodes: Sequence[Node]) -> list[Span]:
        return [(nodes[0].start, nodes[-1].end)] if nodes else []

    parts = whole(found.subject), pieces(found.relation), whole(found.object)
    offsets = [[(record.offsets[start][0], record.offsets[end - 1][1]) for start, end in part] for part in parts]
    subject, relation, target = (" ".join(record.text[start:end] for start, end in part) for part in offsets)
    trust = found.trust
    if (
        found.relation
        and found.subject[-1].end != found.relation[0].start
        and found.subject[-1].end != (found.object or found.relation)[0].start
    ):
        trust *= _DISTANT_SUBJECT
    for start, end in parts[2]:
        # The more an object holds, the likelier it is that part of it belongs elsewhere.
        inner = slice(bisect_left(record.spans, (start,)), bisect_left(record.spans, (end,)))
        nouns = record.noun_phrase_spans or []
        trust *= _EACH_NOUN ** max(bisect_left(nouns, (end,)) - bisect_left(nouns, (start,)) - 1, 0)
        if not {"verb", "clause"}.isdisjoint((record.span_kinds or [])[inner]):
            trust *= _INNER_VERB
    stance: Stance = "questioned" if record.tokens[-1] == "?" else "asserted"
    return Triple(subject, relation or APPOSITION, target, round(trust, 4), *offsets, stance=stance)
