"""WOODWARD's check (Yates, Schoenmackers and Etzioni 2006), on a text's own counts in place of the web's.

A wrong parse tends to state a relation that nobody else states.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Sequence
from statistics import mean

from cascadeparse.models.facts.triples import Triple

_Link = tuple[str, str, str]


def attestations(sentences: Sequence[Sequence[Triple]]) -> list[list[float]]:
    """For each sentence's triples, the share of their links that another sentence has too."""
    links = [[_links(triple) for triple in triples] for triples in sentences]
    counts = Counter(link for sentence in links for link in {link for triple in sentence for link in triple})
    return [[mean(counts[link] > 1 for link in triple) for triple in sentence] for sentence in links]


def woodward_scores(sentences: Iterable[Sequence[Triple]]) -> list[float]:
    """Each sentence's mean attestation. One that states nothing stands halfway."""
    return [mean(shares) if shares else 0.5 for shares in attestations(list(sentences))]


def _links(triple: Triple) -> list[_Link]:
    """The relation by itself and with each argument. Whole phrases seldom recur, so each goes by its last words."""
    subject, relation, target = (part.casefold().split() or [""] for part in triple[:3])
    verb = " ".join(relation[-2:])
    return [("", verb, ""), (subject[-1], verb, ""), ("", verb, target[-1])]
