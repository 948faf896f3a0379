import math
from collections import Counter
from itertools import combinations_with_replacement

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from cascadeparse.models.evaluation import ccm


def all_trees(start, end):
    """Each binary tree's spans, and its probability when splits are made at random."""
    if end - start == 1:
        yield {(start, end)}, 1.0
    for middle in range(start + 1, end):
        for left, left_chance in all_trees(start, middle):
            for right, right_chance in all_trees(middle, end):
                yield {(start, end)} | left | right, left_chance * right_chance / (end - start - 1)


def cells_of(chart, sequence):
    first, last = chart.posts[sequence : sequence + 2]
    spans = combinations_with_replacement(range(last - first), 2)
    return {(start, end): chart.rows[first + start] + end - start for start, end in spans}


sequences = st.lists(st.lists(st.integers(0, 2), min_size=1, max_size=6), min_size=1, max_size=3)


@given(sequences, st.integers(0, 1000))
def test_kernels_agree_with_enumeration(corpus, seed):
    chart = ccm.Chart.of(corpus)
    log_odds = np.random.default_rng(seed).normal(0, 3, len(chart.yields))
    initial = ccm.split_posteriors(chart.posts, chart.rows)
    posteriors = initial.copy()
    ccm.span_posteriors(log_odds, chart.posts, chart.rows, np.arange(len(corpus)), posteriors)
    for number, sequence in enumerate(corpus):
        cells = cells_of(chart, number)
        trees = [
            (tree, chance, math.exp(sum(log_odds[cells[span]] for span in tree)))
            for tree, chance in all_trees(0, len(sequence))
        ]
        total = sum(odds for _, _, odds in trees)
        for span, cell in cells.items():
            assert initial[cell] == pytest.approx(sum(chance for tree, chance, _ in trees if span in tree))
            assert posteriors[cell] == pytest.approx(sum(odds for tree, _, odds in trees if span in tree) / total)
        best = ccm.best_tree(log_odds, chart.rows[chart.posts[number] : chart.posts[number + 1]]).tolist()
        expected = max(trees, key=lambda entry: entry[2])[0]
        assert sorted(map(tuple, best)) == sorted(span for span in expected if span[1] - span[0] > 1)


@given(sequences)
def test_cells_share_a_number_exactly_when_they_share_a_yield_or_context(corpus):
    chart = ccm.Chart.of(corpus)
    yields, contexts = set(), set()
    for number, sequence in enumerate(corpus):
        padded = [None, *sequence, None]
        for (start, end), cell in cells_of(chart, number).items():
            yields.add((tuple(sequence[start:end]), chart.yields[cell]))
            contexts.add(((padded[start], padded[end + 1]), chart.contexts[cell]))
    for pairs in yields, contexts:
        assert len(pairs) == len({key for key, _ in pairs}) == len({number for _, number in pairs})


def test_em_finds_the_noun_phrases_of_a_toy_language():
    article, noun, verb, name, adverb = range(5)
    phrases = [article, noun], [name]
    corpus = [[*subject, verb, *rest] for subject in phrases for rest in (*phrases, [], [adverb])] * 30
    found = Counter(
        tuple(sequence[start:end])
        for sequence, tree in zip(corpus, ccm.induce_trees(corpus), strict=True)
        for start, end in tree
    )
    assert found[article, noun] == sum(sequence.count(article) for sequence in corpus)
