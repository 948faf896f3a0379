"""SEPA (Reichart and Rappoport 2007): a tree is good when parsers trained on different samples agree on it."""

from __future__ import annotations

from functools import partial
from typing import NamedTuple

import numpy as np

from cascadeparse.models.batch import Bounds, Floats, Forest, IdBatch, Ints
from cascadeparse.models.grammar import Grammar
from cascadeparse.models.scoring.constituents import Words
from cascadeparse.models.support.compiled import inlined, kernel
from cascadeparse.models.support.shards import Shards


class Agreement(NamedTuple):
    mean_f: Floats
    votes: Floats
    """For each span of the judged forest, the share of members that have it too."""


def train_member(grammar: Grammar, corpus: Shards[IdBatch], *, share: float, seed: int) -> Grammar:
    return grammar.refit(corpus.map(partial(sample, share=share, seed=seed)), dissent=seed)


def sample(shard: IdBatch, *, share: float, seed: int) -> IdBatch:
    """A share of the sentences, drawn without replacement."""
    random = np.random.default_rng([seed, len(shard.ids)])
    chosen = random.choice(len(shard), int(np.ceil(share * len(shard))), replace=False)
    return shard.take(np.sort(chosen))


def agreement(words: Words, forest: Forest, members: Forest) -> Agreement:
    """Equation 1, mean F, with the judged tree as the one that every member is compared to.

    `members` has one member's trees for the whole batch after another's.
    """
    f_scores, votes, size = np.zeros(len(forest)), np.zeros(len(forest.spans)), len(members) // max(len(forest), 1)
    _compare(
        words.before, words.token_bounds, forest.spans, forest.bounds, members.spans, members.bounds, f_scores, votes
    )
    return Agreement(f_scores / size, votes / size)


@inlined
def _place(before: Bounds, first_token: int, spans: Ints, row: int) -> int:
    """A number that rises in preorder and ignores punctuation; -1 for a span of under two words."""
    start, end = before[first_token + spans[row, 0]], before[first_token + spans[row, 1]]
    return ((start + 1) << 32) - end if end - start > 1 else -1


@kernel
def _compare(
    before: Bounds,
    token_bounds: Bounds,
    spans: Ints,
    bounds: Bounds,
    other_spans: Ints,
    other_bounds: Bounds,
    f_scores: Floats,
    votes: Floats,
) -> None:
    for tree in range(len(other_bounds) - 1):
        sentence = tree % (len(bounds) - 1)
        first_token = token_bounds[sentence]
        other, other_end = other_bounds[tree], other_bounds[tree + 1]
        shared, total, mine, theirs = 0, 0, -1, -1
        # One step past the last span drains what is left of the other tree.
        for row in range(bounds[sentence], bounds[sentence + 1] + 1):
            is_span = row < bounds[sentence + 1]
            place = _place(before, first_token, spans, row) if is_span else 1 << 62
            while theirs < place and other < other_end:
                next_place = _place(before, first_token, other_spans, other)
                other += 1
                if next_place > theirs:
                    theirs = next_place
                    total += 1
            if is_span and place >= 0:
                votes[row] += place == theirs
                if place > mine:
                    mine = place
                    total += 1
                    shared += place == theirs
        f_scores[sentence] += 2 * shared / total if total else 1.0
