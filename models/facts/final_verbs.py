"""Clauses whose verb comes after its objects, as in Japanese, Turkish and Hindi, and in German's subordinate clauses.

Example:
    (S (PP (NP 猫) が) (PP (NP 庭) で) (PP (NP 魚) を) 食べ た 。)
    猫 が | 食べ た | 魚 を
    猫 が | 魚 を 食べ た | 庭 で
"""

from __future__ import annotations

from collections.abc import Sequence

from cascadeparse.models.facts.clauses import set_subject
from cascadeparse.models.facts.cues import OBLIQUE_ENDING, Cue
from cascadeparse.models.facts.nodes import LOOSE, Node
from cascadeparse.models.facts.predicates import Construction, Predicate
from cascadeparse.models.facts.relatives import antecedent_of_subject
from cascadeparse.models.facts.words import CONJUNCTION, NOUN, OPENER, POSTPOSITION, PREPOSITION, REACH, VERB, Sentence

_DEEPEST_VERB = 6
# A less sure noun phrase is more often two arguments side by side than one.
_SURE_NOUN = 0.65


def read_final_verb(sentence: Sentence, predicate: Predicate, earlier: Sequence[Predicate]) -> bool:
    if not ends_its_clause(sentence, predicate):
        return False
    clause, children = _phrases_before(sentence, predicate)
    arguments = _arguments(sentence, predicate, children)
    if arguments and (antecedent := antecedent_of_subject(sentence, arguments[0])):
        predicate.construction, predicate.subject = Construction.RELATIVE, antecedent
        predicate.opening = range(antecedent.stop, arguments[0].start)
    elif len(arguments) > 1 and (subject := _subject_among(sentence, arguments)):
        set_subject(sentence, predicate, arguments[0], clause)
        predicate.subject, predicate.fronted = subject, range(0)
    else:
        return False
    predicate.trust *= clause.confidence
    objects = [places for places in arguments if places != predicate.subject]
    direct = [places for places in objects if _is_direct(sentence, places)]
    if len(direct) > 1 and _completes_verb(sentence, direct[-1], predicate):
        predicate.shared = sentence.words[objects.pop().start : predicate.start]
        direct.pop()
    among = sentence.words[arguments[0].stop : predicate.start]
    predicate.shared = [word for word in among if word.cues & Cue.NOT and word.phrase is clause] + predicate.shared
    predicate.middle, predicate.direct = objects, direct[-1] if direct else range(0)
    for other in earlier:
        # Loose words among the arguments are adverbs and participles, and no verbs of this clause.
        if other.phrase is clause and not other.middle:
            other.construction = None
    return True


def ends_its_clause(sentence: Sentence, predicate: Predicate) -> bool:
    after = sentence.words[predicate.end]
    return not sentence.is_english and (bool(after.pause) or after.role == CONJUNCTION)


def _phrases_before(sentence: Sentence, predicate: Predicate) -> tuple[Node, list[Node]]:
    """The clause, and its children before the verb. There are none if another verb heads them."""
    start, node = predicate.verbs[0].start, predicate.verbs[0].phrase
    children: list[Node] = []
    for _ in range(_DEEPEST_VERB):
        first = sentence.words[sentence.place_at(node.start)]
        is_headed = node.kind == "verb" and first.role == VERB and first.place < predicate.start
        if is_headed or predicate.start - first.place > REACH:
            return node, []
        children = [child for child in node.children[:REACH] if child.end <= start] + children
        parent = node.parent
        if parent is None or (node.kind != "noun" and parent.kind not in ("verb", "clause")):
            break
        count = sum(child.kind != LOOSE for child in children)
        is_opened = parent.kind != "clause" or sentence.words[first.place - 1].role in (OPENER, CONJUNCTION)
        if node.kind == "clause" and count >= (1 if is_opened else 2):
            break
        node, start = parent, node.start
    return node, children


def _arguments(sentence: Sentence, predicate: Predicate, children: list[Node]) -> list[range]:
    """The noun and adposition phrases. Those before an earlier verb are that verb's, except for the first."""
    arguments: list[range] = []
    for child in _opened(children):
        if not (places := sentence.places_in(child)):
            continue
        role = sentence.words[places.start].role
        if role == POSTPOSITION and child.kind == LOOSE and places.start:
            is_joined = arguments and arguments[-1].stop == places.start
            arguments.append(range(arguments.pop().start if is_joined else places.start - 1, places.stop))
        elif child.kind == "adposition" or (role == NOUN and child.kind in ("noun", LOOSE)):
            arguments += [places] if arguments else _parted(sentence, child, predicate.start)
        elif (child.kind == "verb" and role == VERB) or (role == CONJUNCTION and arguments):
            arguments = arguments[:1]
    return arguments


def _opened(children: list[Node]) -> list[Node]:
    """With each doubtful noun phrase of several phrases replaced by its parts."""
    opened, waiting = list[Node](), children[::-1]
    while waiting:
        node = waiting.pop()
        is_doubtful = node.kind == "noun" and node.confidence < _SURE_NOUN and len(opened) + len(waiting) < REACH
        if is_doubtful and sum(child.kind != LOOSE for child in node.children) > 1:
            waiting += node.children[::-1]
        else:
            opened.append(node)
    return opened


def _parted(sentence: Sentence, phrase: Node, verb: int) -> list[range]:
    """The phrase as one argument, or as two if the parser has put the subject and the next one in one noun phrase.

    The signs of that are an article or a case ending on the second part, or a comma in the only phrase before the verb.
    """
    whole = sentence.places_in(phrase)
    parts = [places for child in phrase.children[:REACH] if (places := sentence.places_in(child))]
    if phrase.kind != "noun" or len(parts) != 2 or not _is_bare(sentence, parts[0]):
        return [whole]
    second = sentence.words[parts[1].start]
    is_marked = second.cues & Cue.ARTICLE or OBLIQUE_ENDING.search(sentence.tokens[phrase.end - 1])
    return parts if (whole.stop == verb if second.pause else is_marked) else [whole]


def _subject_among(sentence: Sentence, arguments: list[range]) -> range | None:
    """The argument with a subject marker such as が, or else the first with no adposition or oblique ending."""
    marked = (places for places in arguments if _last_cues(sentence, places) & Cue.SUBJECT_MARK)
    bare = (places for places in arguments if _is_bare(sentence, places))
    first = (places for places in arguments[:1] if sentence.words[places.start].role != PREPOSITION)
    return next(marked, None) or next(bare, None) or next(first, None)


def _completes_verb(sentence: Sentence, places: range, predicate: Predicate) -> bool:
    """One common noun between an object and its verb is part of the verb, as *notice* is in *take notice*."""
    start, end = sentence.span_of(places)
    return places.stop == predicate.start and end - start == 1 and not sentence.tokens[start][0].isupper()


def _is_direct(sentence: Sentence, places: range) -> bool:
    return _is_bare(sentence, places) or bool(_last_cues(sentence, places) & Cue.OBJECT_MARK)


def _is_bare(sentence: Sentence, places: range) -> bool:
    first, last = sentence.words[places.start], sentence.words[places.stop - 1]
    has_adposition = first.role == PREPOSITION or last.role == POSTPOSITION
    return not has_adposition and not OBLIQUE_ENDING.search(sentence.tokens[last.end - 1])


def _last_cues(sentence: Sentence, places: range) -> int:
    return sentence.cues[sentence.span_of(places)[1] - 1]
