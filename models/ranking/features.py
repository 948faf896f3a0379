"""What a ranker sees of a tree.

A tree is cut into sites, each a rule or a word with its surroundings. Features are functions of a site, so
they are computed once for each distinct site and not once for each of its many occurrences.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

from cascadeparse.models.ranking.trees import Node

# Stands above the root and on both sides of the sentence. No label is empty.
BOUNDARY = ""


class RuleSite(NamedTuple):
    grandparent: str
    parent: str
    label: str
    daughters: tuple[str, ...]


class WordSite(NamedTuple):
    second_previous: str
    previous: str
    tag: str
    word: str


Site = RuleSite | WordSite


def sites_of(tree: Node) -> Iterator[Site]:
    yield RuleSite(BOUNDARY, BOUNDARY, BOUNDARY, (tree.label,))
    second_previous = previous = BOUNDARY
    waiting = [(tree, BOUNDARY, BOUNDARY)]
    while waiting:
        (label, _, _, children, word), parent, grandparent = waiting.pop()
        if word:
            yield WordSite(second_previous, previous, label, word)
            second_previous, previous = previous, label
        else:
            yield RuleSite(grandparent, parent, label, tuple([child.label for child in children]))
            waiting += [(child, label, parent) for child in reversed(children)]
    yield WordSite(second_previous, previous, BOUNDARY, BOUNDARY)


def features_of(site: Site) -> list[str]:
    """Local trees under up to two ancestors, single daughters, and type n-grams with and without the word."""
    if isinstance(site, WordSite):
        bigram = f"{site.previous}\t{site.tag}"
        return [
            f"type\t{site.tag}",
            f"bigram\t{bigram}",
            f"trigram\t{site.second_previous}\t{bigram}",
            f"type+word\t{site.tag}\t{site.word}",
            f"bigram+word\t{bigram}\t{site.word}",
        ]
    local_tree = "\t".join((site.label, *site.daughters))
    return [
        f"rule\t{local_tree}",
        f"parent+rule\t{site.parent}\t{local_tree}",
        f"grandparent+rule\t{site.grandparent}\t{site.parent}\t{local_tree}",
        *(f"daughter\t{site.label}\t{place}\t{label}" for place, label in enumerate(site.daughters)),
    ]
