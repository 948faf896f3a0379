"""A grammar's counts as the parser reads them: its rules, and what they predict on both sides of a span."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from cascadeparse.models.batch import Bounds, Bytes, Floats, Ints, bounds_of
from cascadeparse.models.grammar.chart import DOWN, GAP_KINDS, GAPS, ROOT, TABLE_ROWS, UP
from cascadeparse.models.grammar.lanes import WIDTH, Rows
from cascadeparse.models.grammar.pcfg import CLASS_COUNTS, Pcfg, table_of
from cascadeparse.models.grammar.states import CHILDREN, LEFT, PRETERMINALS, RIGHT, STATES, rows

# The rows of a word, each over its unigram probability. By parent: it is the left child, is the right child, or begins
# the right child. By state: it comes next after a left child, or after a right child.
WORD_ROWS = 5
IS_LEFT, IS_RIGHT, BEGINS_RIGHT, AFTER_LEFT, AFTER_RIGHT = range(WORD_ROWS)
# The rows that follow those of `chart.py`. CORNERS + A: how often each state is a left child on the way down the left
# edge of A's right child. FIRST: the same for the root. GAP_AFTER + 2 * gap + side: as a word's last two rows.
CORNERS = TABLE_ROWS
FIRST = CORNERS + STATES
GAP_AFTER = FIRST + 1
OF_PRETERMINALS = GAP_AFTER + 2 * GAP_KINDS
OF_CLASSES = OF_PRETERMINALS + PRETERMINALS * WORD_ROWS
# The commonest words have the most preterminals. So many have their rows summed ahead, as classes of their own.
_COMMON_WORDS = 64


class Tables(NamedTuple):
    """All the grammars' tables, `height` rows each. A word's rows are its class's, plus some for each preterminal."""

    rules: Rows
    height: int
    classes: Ints
    class_shares: Rows
    bounds: Bounds
    preterminals: Bytes
    shares: Rows

    @classmethod
    def of(cls, grammars: Sequence[Pcfg], classes: Ints) -> Tables:
        size, class_count = len(classes), classes.max() + 1
        common = np.argsort(-np.bincount(grammars[0].words, grammars[0].word_counts, size))[:_COMMON_WORDS]
        own_classes = classes.copy()
        own_classes[common] = class_count + np.arange(len(common))
        tables, columns = [], []
        for pcfg in grammars:
            words, by_class = pcfg.words, pcfg.by_class(classes, class_count)
            evidence = np.bincount(words, pcfg.word_counts, size) + CLASS_COUNTS
            class_shares, shares = CLASS_COUNTS / evidence, pcfg.word_counts / evidence[words]
            by_class = np.vstack([by_class, by_class[classes[common]] * class_shares[common, None]])
            is_rare = own_classes[words] < class_count
            np.add.at(by_class, (own_classes[words[~is_rare]], pcfg.preterminals[~is_rare]), shares[~is_rare])
            class_shares[common] = 1
            tables.append(_table_of(pcfg, by_class))
            sizes = np.bincount(words[is_rare], minlength=size)
            columns.append((class_shares, sizes, pcfg.preterminals[is_rare], shares[is_rare]))
        class_shares, sizes, preterminals, shares = map(np.concatenate, zip(*columns, strict=True))
        by_word = class_shares.astype(np.float32), bounds_of(sizes), preterminals, shares.astype(np.float32)
        return cls(rows(tables), len(tables[0]), own_classes, *by_word)


def _table_of(pcfg: Pcfg, by_class: Floats) -> Floats:
    """Matrices are [parent, child]."""
    table, same = table_of(pcfg.counts).astype(np.float64), np.eye(STATES)
    left, right = (table[DOWN + side * CHILDREN :][:STATES] for side in (LEFT, RIGHT))
    left_edge = np.linalg.inv(same - left)
    is_left, is_right = table[UP:].reshape(2, CHILDREN, WIDTH)[:, STATES:]
    begins_right = is_right + is_left @ (right @ left_edge).T

    # What comes after a left child is its parent's right child. What comes after a right child comes after its parent.
    uses = pcfg.uses()[:, None] + 1
    as_left, as_right = uses * left, uses * right
    occurrences = as_left.sum(axis=0) + as_right.sum(axis=0) + pcfg.counts[ROOT]
    after_any = (as_left / occurrences) @ np.linalg.inv(same - as_right / occurrences)
    after = np.stack([as_left / as_left.sum(axis=0), after_any @ (as_right / as_right.sum(axis=0))])

    words = np.stack([is_left, is_right, begins_right, *(begins_right @ after)], axis=1)
    gaps = (table[GAPS:ROOT] @ after / after.sum(axis=1, keepdims=True)).swapaxes(0, 1)
    corners = np.vstack([right, table[ROOT]]) @ (left_edge - same).clip(0)
    parts = table, corners, gaps, words, np.tensordot(by_class, words, 1)
    return np.concatenate([part.reshape(-1, WIDTH) for part in parts])
