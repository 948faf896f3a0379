"""From habits to the roles of words, and to the style of tree that suits a language."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from cascadeparse.models.batch import Bytes as Bytes
from cascadeparse.models.batch import Flags, Floats
from cascadeparse.models.drafts.habits import Contexts, Edges
from cascadeparse.models.words.tallies import Pairs

# LAYERED trees have verb phrases, and FLAT ones do not. Both are for head-initial languages.
STYLE_NAMES = ("layered", "flat", "head-final")
LAYERED, FLAT, HEAD_FINAL = range(len(STYLE_NAMES))

# What a word is when it stands outside chunks. A chunk counts as a NOUN.
ROLE_NAMES = ("noun", "function word", "content word", "predicate", "subordinator", "conjunction")
NOUN, FUNCTION, CONTENT, PREDICATE, SUBORDINATOR, CONJUNCTION = range(len(ROLE_NAMES))

# Traits, which a word has wherever it stands.
ADPOSITION = 1  # governs the rest of a chunk that it begins: "of", "í", "を"
LINKER = 2  # ends a modifier inside a chunk: "'s", "的"
ENDER = 4  # can end a phrase
OPENER = 8  # can begin a sentence, so after a comma it may begin a new clause
BOUND = 16  # all but never ends a segment
STARTER = OPENER  # its name in the first release

# By style: how much likelier than average a comma must be at a gap for phrases to close there.
_BREAK_LIFT = (0.5, 0.2, 0.6)
# Layered trees need a fixed order of subject and verb: at most so much of any other.
_MOST_DISORDER = 0.55


@dataclass(frozen=True)
class Roles:
    """By id. The gap between two words is a break if `break_after[left] * break_before[right]` is over 1."""

    style: int
    roles: Bytes
    traits: Bytes
    break_before: Floats
    break_after: Floats

    @classmethod
    def of(cls, edges: Edges, contexts: Contexts, style: int) -> Roles:
        head_first = style != HEAD_FINAL
        # Head-final languages have no articles to tell from their adpositions.
        adposition = (edges.ends < 0.5) & (contexts.after_ender > (0.6 if head_first else 0.3))
        closed = adposition | (edges.ends < 0.1)
        enclitic = edges.starts < 0.02
        predicate = likely_predicates(edges, contexts) & (contexts.second * contexts.early > 2) & ~enclitic
        after_commas = closed & (edges.pause_before > 1.4)
        conjunction = after_commas & (contexts.after_ender > 0.8)
        if style == LAYERED:
            # "of" often follows a sentence's first phrase too, but unlike a verb it never follows a comma.
            predicate &= edges.pause_before > 0.1
            # Here a conjunction opens no phrase, so mistaking "with" for one is costly.
            conjunction &= edges.pause_before > 1.8
        roles = {
            PREDICATE: head_first & predicate,
            CONJUNCTION: head_first & conjunction,
            SUBORDINATOR: head_first & (after_commas | (contexts.opens_clause > 3)),
            FUNCTION: closed,
            NOUN: edges.ends > 2,
        }
        traits = {
            ADPOSITION: adposition,
            LINKER: head_first & enclitic & (edges.ends < 0.3),
            ENDER: edges.ends > 0.4,
            OPENER: edges.opens_sentence > 0.2 * edges.pause_before,
            BOUND: edges.ends < 0.05,
        }
        return cls(
            style,
            np.select(list(roles.values()), list(roles), CONTENT).astype(np.uint8),
            np.sum([trait * holders for trait, holders in traits.items()], axis=0).astype(np.uint8),
            edges.pause_before / _BREAK_LIFT[style],
            edges.pause_after if head_first else np.sqrt(edges.pause_after),
        )


def likely_predicates(edges: Edges, contexts: Contexts) -> Flags:
    """Words that come second in a sentence, and not because they are subjects after an opening adverb."""
    return contexts.second > np.maximum(1.5, 0.5 * edges.opens_sentence)


def find_style(edges: Edges, contexts: Contexts, pairs: Pairs, direction: str, *, quantile: float = 0.5) -> int:
    """A verb and its objects are a phrase only if subjects neither come between them nor go missing.

    Verbs go by that `quantile` of their habit of opening sentences. A low one outvotes words mistaken for verbs.
    """
    if direction == "left":
        return HEAD_FINAL
    verbs = contexts.second > 2
    if not edges.frequencies[verbs].any():
        return FLAT
    firsts, seconds, size = pairs.firsts, pairs.seconds, len(verbs)
    before_verbs = np.bincount(firsts, pairs.counts * verbs[seconds], size)
    after_verbs = np.bincount(seconds, pairs.counts * verbs[firsts], size)
    pronouns = ~verbs & (edges.opens_sentence > 1.5) & (before_verbs > 0.25 * pairs.frequencies(size))
    inverted = after_verbs[pronouns].sum() / (before_verbs[pronouns].sum() + 1)
    weights = edges.frequencies[verbs]
    verb_first = np.quantile(edges.opens_sentence[verbs], quantile, weights=weights, method="inverted_cdf")
    return LAYERED if inverted + verb_first <= _MOST_DISORDER else FLAT
