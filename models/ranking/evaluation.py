"""Exact match, top-n accuracy, EDM and the randomisation test.

Candidates that tie are scored as a fair draw among them would be on average, so their order never counts.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence, Set
from typing import Any, NamedTuple

import numpy as np

from cascadeparse.models.ranking.groups import Floats

# (a gold candidate, a chosen candidate) -> their triples in common, in the chosen one, in the gold one
TripleCounter = Callable[[int, int], tuple[int, int, int]]

TOP_N = (1, 3, 5, 10)
TRIALS = 10_000


class Outcome(NamedTuple):
    """How a ranker did on one sentence. `triples` is None without MRSs."""

    candidates: int
    chance: float
    exact_match: float
    top_n: dict[int, float]
    triples: tuple[float, ...] | None


def chance_in_top(scores: Sequence[float], gold: Set[int], n: int) -> float:
    """The probability that a gold candidate is among the first `n` when ties are shuffled."""
    best_gold = max(scores[index] for index in gold)
    tied = sum(score == best_gold for score in scores)
    tied_gold = sum(scores[index] == best_gold for index in gold)
    places = min(max(n - sum(score > best_gold for score in scores), 0), tied)
    return 1 - math.comb(tied - tied_gold, places) / math.comb(tied, places)


def judge(
    scores: Sequence[float],
    gold: Set[int],
    count_triples: TripleCounter | None = None,
    top_n: Sequence[int] = TOP_N,
) -> Outcome:
    """Of several gold analyses, EDM takes the one closest to the ranker's choice."""
    triples = None
    if count_triples:
        highest = max(scores)
        matches = [
            max((count_triples(right, index) for right in gold), key=lambda counts: (_edm(counts)[2], counts))
            for index, score in enumerate(scores)
            if score == highest
        ]
        triples = tuple(np.mean(matches, axis=0).tolist())
    in_top = {n: chance_in_top(scores, gold, n) for n in top_n}
    return Outcome(len(scores), len(gold) / len(scores), chance_in_top(scores, gold, 1), in_top, triples)


def _edm(counts: Sequence[float] | Floats) -> tuple[float, float, float]:
    common, chosen, gold = counts
    return (common / chosen, common / gold, 2 * common / (chosen + gold)) if common else (0.0, 0.0, 0.0)


def _triples(outcomes: Sequence[Outcome]) -> Floats | None:
    counts = [outcome.triples for outcome in outcomes]
    return None if None in counts else np.array(counts)


def _percent(shares: float | Sequence[float]) -> float:
    return round(100 * float(np.mean(shares)), 2)


def summarise(outcomes: Sequence[Outcome]) -> dict[str, Any]:
    """Measures in percent. `random_pick` is the exact match to be expected with no model."""
    triples = _triples(outcomes)
    edm = [None] * 3 if triples is None else [_percent(share) for share in _edm(triples.sum(axis=0))]
    return {
        "items": len(outcomes),
        "candidates": sum(outcome.candidates for outcome in outcomes),
        "exact_match": _percent([outcome.exact_match for outcome in outcomes]),
        "random_pick": _percent([outcome.chance for outcome in outcomes]),
        "top_n": {str(n): _percent([outcome.top_n[n] for outcome in outcomes]) for n in outcomes[0].top_n},
        **dict(zip(("edm_precision", "edm_recall", "edm_f"), edm, strict=True)),
    }


def randomisation_test(
    first: Floats, second: Floats, measure: Callable[[Floats], float], *, trials: int = TRIALS, seed: int = 0
) -> float:
    """Yeh's (2000) two-sided p-value. Rows are two systems' counts by sentence; `measure` takes their sum."""
    first_total, second_total = first.sum(axis=0), second.sum(axis=0)
    observed = abs(measure(first_total) - measure(second_total))
    differences = (second - first)[(first != second).any(axis=1)]
    generator = np.random.default_rng(seed)
    as_large = 0
    for _ in range(trials):
        moved = (generator.random(len(differences)) < 0.5) @ differences
        as_large += bool(abs(measure(first_total + moved) - measure(second_total - moved)) >= observed - 1e-12)
    return (as_large + 1) / (trials + 1)


def p_values(first: Sequence[Outcome], second: Sequence[Outcome], *, seed: int = 0) -> dict[str, float | None]:
    """How likely differences this large between two rankers are by chance."""
    hits = [np.array([[outcome.exact_match] for outcome in system]) for system in (first, second)]
    exact = randomisation_test(hits[0], hits[1], lambda total: total[0] / len(first), seed=seed)
    ours, theirs = _triples(first), _triples(second)
    if ours is None or theirs is None:
        return {"exact_match": exact, "edm_f": None}
    return {"exact_match": exact, "edm_f": randomisation_test(ours, theirs, lambda t: _edm(t)[2], seed=seed)}
