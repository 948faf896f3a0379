"""Clauses whose verb comes after its objects, as in Japanese, Turkish and Hindi.

Example:
    (S (PP (NP 猫) が) (PP (NP 魚) を) 食べ た 。)
    猫 が | 食べ た | 魚 を
"""

from __future__ import annotations

from cascadeparse.models.facts.predicates import Construction, Predicate
from cascadeparse.models.facts.words import REACH, Sentence


def read_final_verb(sentence: Sentence, predicate: Predicate) -> bool:
    if sentence.is_english or not sentence.words[predicate.end].pause:
        return False
    node = predicate.verbs[0].phrase
    arguments: list[range] = []
    while True:
        before = [child for child in node.children[:REACH] if child.end <= predicate.verbs[0].start]
        arguments = [sentence.places_in(child) for child in before if child.kind in ("noun", "adposition")] + arguments
        if not node.parent or node.parent.end > predicate.verbs[-1].end + 1:
            break
        node = node.parent
    arguments = [places for places in arguments if places]
    if len(arguments) < 2:
        return False
    predicate.construction, predicate.clause = Construction.CLAUSE, node
    predicate.subject, *predicate.middle = arguments
    predicate.opening = range(predicate.subject.start, predicate.subject.start)
    return True
