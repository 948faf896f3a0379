"""Inside-outside against an enumeration of all binary trees, in float64."""

import numba
import numpy as np
import pytest

from cascadeparse.models.drafts.phrases import BASE, KINDS, VERB
from cascadeparse.models.grammar import chart as charts
from cascadeparse.models.grammar.chart import COUNTED_ROWS, DOWN, EXACT, GAP_KINDS, GAPS, ROOT, UP, Beams, Chart
from cascadeparse.models.grammar.lanes import WIDTH, aligned
from cascadeparse.models.grammar.pcfg import table_of
from cascadeparse.models.grammar.states import BESIDE, CHILDREN, CROSSING, FREE, STATES, draft_factors

FACTORS = draft_factors(crossing=0.3, mismatch=0.4, misnaming=0.6)


@numba.njit
def set_standings(*arguments):
    charts.set_standings(*arguments)


@numba.njit
def inside(*arguments):
    return charts.inside(*arguments)


@numba.njit
def outside(*arguments):
    charts.outside(*arguments)


def binary_trees(start, end):
    if end - start == 1:
        yield start
    for split in range(start + 1, end):
        for left in binary_trees(start, split):
            yield from ((start, split, end, left, right) for right in binary_trees(split, end))


class Problem:
    def __init__(self, seed, n):
        random = np.random.default_rng(seed)
        self.n, self.table = n, table_of(random.lognormal(2, 2, (COUNTED_ROWS, WIDTH)))
        self.words, self.gaps = (
            random.lognormal(0, 1, (2, n, WIDTH)),
            random.integers(GAP_KINDS, size=n + 1, dtype="u1"),
        )
        self.draft = {(0, 2): BASE, (2, n): VERB} if n > 3 else {}

    def standing(self, start, end):
        if end - start == self.n:
            return FREE
        crosses = any(a < start < b < end or start < a < end < b for a, b in self.draft)
        return self.draft.get((start, end), CROSSING if crosses else BESIDE)

    def probability(self, table=None, only=None, may_cross=True):
        """With `only`, a span and a state, that of the derivations which have it."""
        table = self.table.astype(np.float64) if table is None else table

        def value(tree):
            start, split, end, *children = tree
            product = FACTORS[self.standing(start, end)] * table[GAPS + int(self.gaps[split])]
            for side, child in enumerate(children):
                rules = table[UP + side * CHILDREN :][:STATES]
                product = product * (self.words[side, child] if isinstance(child, int) else value(child) @ rules)
            if only and (start, end) == only[0]:
                product = product * (np.arange(STATES) == only[1])
            return product * (may_cross or self.standing(start, end) != CROSSING)

        def spans(tree):
            return [] if isinstance(tree, int) else [(tree[0], tree[2]), *spans(tree[3]), *spans(tree[4])]

        trees = [tree for tree in binary_trees(0, self.n) if not only or only[0] in spans(tree)]
        return sum(value(tree) @ table[ROOT] for tree in trees)

    def run(self, beams=EXACT, may_cross=True):
        n, chart, counts = self.n, Chart.of(self.n), aligned(COUNTED_ROWS, WIDTH)
        starts, ends = np.array(list(self.draft), np.int64).reshape(-1, 2).T.copy()
        set_standings(chart, n, 0, starts, ends, np.array(list(self.draft.values()), np.uint8))
        if may_cross:
            chart.allowed[:] = 2**64 - 1
        for i in range(n):
            chart.left[i * n + i] = self.words[0, i] * self.table[GAPS + int(self.gaps[i + 1])]
            chart.right[i * n + i] = self.words[1, i]
        probability = inside(chart, n, self.gaps, self.table, FACTORS, beams)
        outside(chart, n, self.gaps, self.table, FACTORS, beams, counts)
        return probability, chart, counts


@pytest.mark.parametrize("may_cross", [True, False])
@pytest.mark.parametrize("n", [2, 3, 4, 6])
def test_the_probability_is_the_sum_over_all_trees(n, may_cross):
    problem = Problem(n, n)
    assert problem.run(may_cross=may_cross)[0] == pytest.approx(problem.probability(may_cross=may_cross), rel=1e-4)


@pytest.mark.parametrize("n", [2, 4, 5])
def test_posteriors_are_the_shares_of_the_trees_that_have_a_state_on_a_span(n):
    problem = Problem(10 + n, n)
    _, chart, _ = problem.run()
    whole = problem.probability()
    for start in range(n):
        for end in range(start + 2, n + 1):
            for state in (0, 17, STATES - 1):
                expected = problem.probability(only=((start, end), state)) / whole
                assert chart.inside[start * n + end - 1, state] == pytest.approx(expected, rel=1e-3)


def test_counts_are_the_derivatives_of_the_log_probability():
    problem = Problem(0, 5)
    _, chart, counts = problem.run()

    def slope(array, place, probability):
        """By the log of one number, which for a probability is its expected count."""
        before = probability()
        array[place] *= 1.0001
        after = probability()
        array[place] /= 1.0001
        return np.log(after / before) / np.log(1.0001)

    table = problem.table.astype(np.float64)
    for side, parent, child in ((0, 3, 40), (1, 60, 2), (1, 9, 9)):
        expected = slope(table, (UP + side * CHILDREN + child, parent), lambda: problem.probability(table))
        place = DOWN + side * CHILDREN + parent, child
        assert counts[place] * table[place] == pytest.approx(expected, rel=2e-3)
    for place in ((ROOT, 5), (GAPS + int(problem.gaps[2]), 30)):
        assert counts[place] == pytest.approx(slope(table, place, lambda: problem.probability(table)), rel=2e-3)
    expected = slope(problem.words, (1, 3, 7), problem.probability)
    assert chart.outside_right[3 * 5 + 3, 7] * problem.words[1, 3, 7] == pytest.approx(expected, rel=2e-3)


def test_the_longest_piece_neither_overflows_nor_loses_its_mass():
    problem = Problem(1, charts.MAX_WORDS)
    problem.words *= 1000
    probability, _, counts = problem.run()
    assert 1e100 < probability < np.inf
    assert counts[GAPS:ROOT].sum() == pytest.approx(charts.MAX_WORDS - 1, rel=1e-3)


def test_beams_lose_a_little_and_never_add():
    problem = Problem(2, 8)
    assert 0.9 < problem.run(Beams(*np.float32([3e-4, 1e-5, 1e-3])))[0] / problem.run()[0] < 1


def test_every_standing_has_its_factors():
    assert len(FACTORS) == FREE + 1 == KINDS + 3
