"""How much two words want a link, by the labels that their points share."""

from __future__ import annotations

from typing import NamedTuple

from cascadeparse.models.drafts.ccl.points import LEFT, RIGHT, Record, Records, mean, rank_of
from cascadeparse.models.support.compiled import subkernel


class Match(NamedTuple):
    """`score` and `label` are the chosen point's, `best` is the highest score of any point."""

    score: float
    best: float
    label: int
    is_new: bool
    """Whether the chosen point is the word's first unused one. If none was chosen, `score` is 0."""


class Weights(NamedTuple):
    rightward: float
    leftward: float
    depth: int


@subkernel
def no_match() -> Match:
    return Match(0.0, 0.0, 0, False)


@subkernel
def _score(point: Record, other: int, facing: Record) -> tuple[float, int]:
    """The strongest label in common with the word `other`, whose first point `facing` is. On a tie the label is 0."""
    best, winner = 0.0, 0
    for rank in range(point.live):
        label, score = point.labels[rank], point.totals[rank] / point.updates
        if score < best:
            break
        if label != 2 * other + 1:
            theirs = rank_of(facing, label ^ 1)
            if theirs < 0:
                continue
            score = min(score, facing.totals[theirs] / facing.updates)
        if score >= best:
            best, winner = score, label if score > best else 0
    return best, winner


@subkernel
def match(points: Records, word: Record, side: int, other: Record) -> Match:
    """The word's first unused point if one label wins there, or else the best used point at which one does."""
    row, facing = 2 * word.id + side, points[2 * other.id + 1 - side]
    chosen, best, winner = 0.0, 0.0, 0
    for number in range(word.used[side] + 1):
        score, label = _score(points[row], other.id, facing)
        best = max(best, score)
        if label and number == word.used[side]:
            return Match(score, best, label, True)
        if label and score > chosen:
            chosen, winner = score, label
        row = points[row].next
        if not row:
            break
    return Match(chosen, best, winner, False)


@subkernel
def weigh(points: Records, left: Match, right: Match) -> Weights:
    """The winning label names a word that stands in for one of the two, and lends it its habits of linking."""
    side, top = (RIGHT, left) if left.score > right.score else (LEFT, right)
    if not top.score:
        return Weights(0.0, 0.0, 0)
    if top.label & 1:
        side = 1 - side
    model = points[(top.label & ~1) + side]
    source, target = (left, right) if side == RIGHT else (right, left)
    by_seed = model.inward <= 0 and abs(model.seed) >= abs(model.inward)
    outward = min(top.score, mean(model.outward, model))
    inward = min(top.score, mean(model.seed if by_seed else model.inward, model))
    depth = int(outward <= 0 and model.seed < 0 and model.inward > 0)
    if outward <= 0 and inward <= 0:
        inward = target.score
        if outward == 0:
            outward = source.best
    return Weights(outward, inward, depth) if side == RIGHT else Weights(inward, outward, depth)
