"""Word classes by the exchange algorithm, with Clark's (2003) terms for word endings and class sizes."""

import math

import numpy as np
from numpy.typing import NDArray

from cascadeparse.models.batch import Bounds, Floats, Ints, bounds_of
from cascadeparse.models.support.compiled import inlined, kernel
from cascadeparse.models.words.forms import MARKS
from cascadeparse.models.words.tallies import Longs, Pairs

_SETTLED = 0.01
_FEATURE_PRIOR = 0.1
_TABULATED = np.arange(1 << 16) * np.log(np.arange(1 << 16).clip(1))


def induce_classes(pairs: Pairs, features: Ints, start: Ints, count: int, *, sweeps: int) -> Ints:
    """Classes that make a class bigram model likely. `start` has a first guess for each id, or -1."""
    size = len(features)
    frequencies = pairs.frequencies(size)
    order = MARKS + np.argsort(-frequencies[MARKS:], kind="stable")
    classes = start.astype(np.int64)
    if (classes < 0).all():
        # The most frequent words found a class each.
        founders = order[: count - 1]
        classes[founders] = np.arange(len(founders))
    classes[classes < 0] = count - 1
    classes[:MARKS] = count + np.arange(MARKS)

    firsts, seconds = pairs.firsts, pairs.seconds
    bigrams = np.zeros((count + MARKS, count + MARKS), np.int64)
    np.add.at(bigrams, (classes[firsts], classes[seconds]), pairs.counts)
    # Row 2w lists the words after w, row 2w + 1 those before it.
    rows = np.append(2 * firsts, 2 * seconds + 1)
    by_row = np.argsort(rows, kind="stable")
    neighbours = np.append(seconds, firsts)[by_row], np.tile(pairs.counts, 2)[by_row]
    bounds = bounds_of(np.bincount(rows, minlength=2 * size))
    both_ways = np.stack([bigrams, bigrams.T])
    members = np.zeros((features.max() + 1, count))
    np.add.at(members, (features[MARKS:], classes[MARKS:]), 1)
    totals = bigrams.sum(axis=1), members.sum(axis=0)
    for _ in range(sweeps):
        moved = exchange(order, classes, *neighbours, bounds, both_ways, features, members, *totals, _TABULATED)
        if moved <= _SETTLED * size:
            break
    classes[:MARKS] = -1
    return classes.astype(np.int32)


@inlined
def _n_log_n(n: int, tabulated: Floats) -> float:
    return tabulated[n] if n < len(tabulated) else n * math.log(max(n, 1))


@kernel
def exchange(
    order: Longs,
    classes: Longs,
    neighbours: Longs,
    counts: Longs,
    bounds: Bounds,
    bigrams: NDArray[np.int64],
    features: Ints,
    members: Floats,
    tokens: Longs,
    types: Floats,
    tabulated: Floats,
) -> int:
    """Move each word to the class c that maximises

        sum N(c, d) log N(c, d) - 2 sum N(c) log N(c) + log P(c) + log P(the word's feature | c).

    `bigrams[0, c, d]` and `bigrams[1, d, c]` both count class c before class d. Returns how many words moved.
    """
    count, width = members.shape[1], bigrams.shape[1]
    beside = np.zeros((2, width), np.int64)
    gains = np.zeros(count)
    moved = 0
    for word in order:
        old, feature = classes[word], features[word]
        frequency = repeats = 0
        for side in range(2):
            for row in range(bounds[2 * word + side], bounds[2 * word + side + 1]):
                frequency += counts[row] * (1 - side)
                if neighbours[row] != word:
                    beside[side, classes[neighbours[row]]] += counts[row]
                else:
                    repeats = counts[row]
        new = old
        for sign in range(-1, 2, 2):
            # First take the word out of its class and choose; then put it into the chosen one.
            for side in range(2):
                for d in range(width):
                    bigrams[side, new, d] += sign * beside[side, d]
                    bigrams[1 - side, d, new] += sign * beside[side, d]
                bigrams[side, new, new] += sign * repeats
            tokens[new] += sign * frequency
            types[new] += sign
            members[feature, new] += sign
            if sign > 0:
                break
            for c in range(count):
                own, after, before = bigrams[0, c, c], beside[0, c], beside[1, c]
                gains[c] = (
                    math.log(
                        (members[feature, c] + _FEATURE_PRIOR)
                        * (types[c] + 1)
                        / (types[c] + _FEATURE_PRIOR * len(members))
                    )
                    - 2 * (_n_log_n(tokens[c] + frequency, tabulated) - _n_log_n(tokens[c], tabulated))
                    # Both sides add to the cell (c, c), which the loop below takes one at a time.
                    + _n_log_n(own + after + before + repeats, tabulated)
                    - _n_log_n(own + after, tabulated)
                    - _n_log_n(own + before, tabulated)
                    + _n_log_n(own, tabulated)
                )
            for side in range(2):
                for d in range(width):
                    extra = beside[side, d]
                    if extra:
                        for c in range(count):
                            n = bigrams[1 - side, d, c]
                            gains[c] += _n_log_n(n + extra, tabulated) - _n_log_n(n, tabulated)
            for c in range(count):
                if gains[c] > gains[new] + 1e-9:
                    new = c
        classes[word] = new
        moved += new != old
        for d in range(width):
            beside[0, d] = beside[1, d] = 0
    return moved
