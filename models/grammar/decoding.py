"""From several grammars' span probabilities to one tree."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np

from cascadeparse.models.batch import Bounds, Bytes, Flags, Floats, Ints, bounds_of
from cascadeparse.models.drafts.phrases import BASE, KINDS, NOUN, Phrases
from cascadeparse.models.grammar.chart import (
    EXACT,
    GAPS,
    NONE,
    TABLE_ROWS,
    UP,
    Beams,
    Bits,
    Chart,
    bit,
    forbid_crossing,
    inside,
    outside,
    set_standings,
    set_word,
)
from cascadeparse.models.grammar.lanes import (
    WIDTH,
    ZERO,
    Rows,
    aligned,
    load,
    lowest,
    spread,
    store,
    total,
    without_lowest,
)
from cascadeparse.models.grammar.pcfg import CLASS_COUNTS, Pcfg, table_of
from cascadeparse.models.grammar.pieces import Pieces
from cascadeparse.models.grammar.states import BESIDE, CHILDREN, FREE, MASKS, STATES, parsing_factors, rows
from cascadeparse.models.support.compiled import inlined, kernel

BEAMS = Beams(*np.array([2e-3, 7e-4, 2e-3, 3e-3], np.float32))
# A span is kept above the first probability. After two grammars, none may cross one that is above the second.
KEPT, SURE = 0.42, 0.98
# Less probable spans are not listed.
_LISTED = 0.01
# What ends in a full stop is a clause, unless the words are so much against it. Else "Bees make wax." may be a name.
_FACTORS = parsing_factors(no_clause=0.03)


class Tables(NamedTuple):
    """All the grammars' tables, one after another. A word's rows are its class's, plus some for each preterminal."""

    rules: Rows
    class_rows: Rows
    classes: Ints
    class_shares: Rows
    bounds: Bounds
    preterminals: Bytes
    shares: Rows

    @classmethod
    def of(cls, grammars: Sequence[Pcfg], classes: Ints) -> Tables:
        tables, class_rows, class_shares, shares = [], [], [], []
        for pcfg in grammars:
            tables.append(table_of(pcfg.counts))
            up = tables[-1][UP:].reshape(2, CHILDREN, WIDTH)[:, STATES:]
            class_rows.append(np.einsum("ct,sta->csa", pcfg.by_class(classes, classes.max() + 1), up))
            words, counts = pcfg.words, pcfg.word_counts
            evidence = np.bincount(words, counts, len(classes)) + CLASS_COUNTS
            class_shares.append(CLASS_COUNTS / evidence)
            shares.append(counts / evidence[words])
        return cls(
            rows(tables),
            rows(class_rows),
            classes,
            np.concatenate(class_shares).astype(np.float32),
            bounds_of(np.concatenate([np.diff(pcfg.bounds) for pcfg in grammars])),
            np.concatenate([pcfg.preterminals for pcfg in grammars]),
            np.concatenate(shares).astype(np.float32),
        )


class Candidates(NamedTuple):
    """The spans of words that are not all but impossible, in preorder.

    `by_grammar[span]` has each grammar's probability, and `probabilities` is their mean, with the draft's say in it.
    """

    starts: Bounds
    ends: Bounds
    kinds: Bytes
    probabilities: Floats
    by_grammar: Rows
    is_kept: Flags

    @classmethod
    def join(cls, parts: Sequence[Iterable[Any]]) -> Candidates:
        return cls._make(np.concatenate(columns) for columns in zip(*parts, strict=True))

    def take(self, rows: Bounds) -> Candidates:
        return Candidates._make(column.take(rows, axis=0) for column in self)

    def kept(self) -> Phrases:
        (rows,) = self.is_kept.nonzero()
        return Phrases(self.starts[rows], self.ends[rows], self.kinds[rows])


class _Votes(NamedTuple):
    """What the grammars have said of one piece. A cell counts once its span is `seen`, by bits as in the chart."""

    posteriors: Rows
    by_grammar: Rows
    seen: Bits


class _Terms(NamedTuple):
    factors: Rows
    masks: Rows
    beams: Beams
    no_beams: Beams
    sure: float
    draft_weight: float


def candidates_of(pieces: Pieces, tables: Tables, draft_weight: float, beams: Beams | None = None) -> Candidates:
    """With `beams` given, no grammar is held to what the others are sure of."""
    grammars, longest = len(tables.rules) // TABLE_ROWS, max(pieces.longest, 2)
    chart, cells = Chart.of(longest), longest**2
    votes = _Votes(aligned(cells, WIDTH, fill=False), np.empty((cells, grammars), np.float32), chart.allowed.copy())
    terms = _Terms(_FACTORS, MASKS, beams or BEAMS, EXACT, SURE if beams is None else 2.0, float(draft_weight))
    parts: list[Candidates] = []
    done = 0
    while not parts or done < len(pieces.bounds) - 1:
        room = 4 * (len(pieces.words) - pieces.bounds[done]) + cells
        starts, ends = np.empty((2, room), np.int64)
        by_grammar = np.empty((room, grammars), np.float32)
        found = Candidates(starts, ends, np.empty(room, np.uint8), np.empty(room), by_grammar, np.zeros(room, np.bool_))
        done, count = decode(pieces, done, tables, chart, votes, terms, found)
        parts.append(Candidates._make(column[:count] for column in found))
    return parts[0] if len(parts) == 1 else Candidates.join(parts)


@kernel
def decode(
    pieces: Pieces, first_piece: int, tables: Tables, chart: Chart, votes: _Votes, terms: _Terms, found: Candidates
) -> tuple[int, int]:
    """List candidates for as many pieces as `found` has room for. Returns the next piece, and how many were listed."""
    count, factors, standings = 0, terms.factors, chart.standings
    for piece in range(first_piece, len(pieces.bounds) - 1):
        origin, first, last = pieces.bounds[piece], pieces.firsts[piece], pieces.firsts[piece + 1]
        n, gaps = pieces.bounds[piece + 1] - origin, pieces.gaps[origin:]
        if count + n * n > len(found.starts):
            return piece, count
        if n < 2:
            continue
        set_standings(chart, n, origin, pieces.starts[first:last], pieces.ends[first:last], pieces.kinds[first:last])
        for i in range(n):
            chart.allowed[i], votes.seen[i] = ~NONE, NONE
        for p in range(first, last):
            if pieces.ends[p] - origin <= n:
                _see(votes, n, pieces.starts[p] - origin, pieces.ends[p] - origin)
        whole, standings[n - 1] = standings[n - 1], FREE if pieces.is_statement[piece] else BESIDE
        for grammar in range(votes.by_grammar.shape[1]):
            table = tables.rules[grammar * TABLE_ROWS :]
            _set_words(chart, n, pieces.words[origin:], gaps, tables, grammar, table)
            if inside(chart, n, gaps, table, factors, terms.beams) or inside(
                chart, n, gaps, table, factors, terms.no_beams
            ):
                outside(chart, n, gaps, table, factors, terms.beams, table[:0])
                _add_votes(chart, n, grammar, votes, terms)
        standings[n - 1] = whole
        listed, count = count, _list_spans(standings, n, origin, votes, terms, found, count)
        _keep_spans(chart.allowed, n, origin, found, listed, count)
    return len(pieces.bounds) - 1, count


@inlined
def _set_words(chart: Chart, n: int, words: Ints, gaps: Bytes, tables: Tables, grammar: int, table: Rows) -> None:
    size, class_rows = len(tables.classes), tables.class_rows
    first_class = grammar * (len(class_rows) // (len(tables.rules) // TABLE_ROWS))
    for i in range(n):
        word, row = grammar * size + words[i], first_class + 2 * tables.classes[words[i]]
        share = spread(tables.class_shares[word])
        left, right = share * load(class_rows, row), share * load(class_rows, row + 1)
        for entry in range(tables.bounds[word], tables.bounds[word + 1]):
            share, row = spread(tables.shares[entry]), UP + STATES + tables.preterminals[entry]
            left, right = left + share * load(table, row), right + share * load(table, row + CHILDREN)
        set_word(chart, n, i, left * load(table, GAPS + gaps[i + 1]), right)


@inlined
def _see(votes: _Votes, n: int, i: int, j: int) -> None:
    if not votes.seen[i] & bit(j):
        votes.seen[i] |= bit(j)
        store(votes.posteriors, i * n + j - 1, spread(ZERO))
        for grammar in range(votes.by_grammar.shape[1]):
            votes.by_grammar[i * n + j - 1, grammar] = 0


@inlined
def _add_votes(chart: Chart, n: int, grammar: int, votes: _Votes, terms: _Terms) -> None:
    for i in range(n - 1):
        ends = without_lowest(chart.reached[i])
        while ends:
            j, ends = lowest(ends), without_lowest(ends)
            _see(votes, n, i, j)
            cell = i * n + j - 1
            summed = load(votes.posteriors, cell) + load(chart.inside, cell)
            store(votes.posteriors, cell, summed)
            votes.by_grammar[cell, grammar] = total(load(chart.inside, cell) * load(terms.masks, KINDS))
            if grammar > 0 and total(summed * load(terms.masks, KINDS)) > terms.sure * (grammar + 1):
                forbid_crossing(chart.allowed, i, j)


@inlined
def _list_spans(
    standings: Bytes, n: int, origin: int, votes: _Votes, terms: _Terms, found: Candidates, count: int
) -> int:
    """Returns the new `count`. A noun phrase competes for a span as one kind, base or not."""
    grammars = votes.by_grammar.shape[1]
    each = (1 - terms.draft_weight) / grammars
    for i in range(n - 1):
        for j in range(n, i + 1, -1):
            cell = i * n + j - 1
            if not votes.seen[i] & bit(j):
                continue
            probability = each * total(load(votes.posteriors, cell) * load(terms.masks, KINDS))
            probability += terms.draft_weight * (standings[cell] < KINDS)
            if probability < _LISTED and j - i < n:
                continue
            kind, most, as_base = NOUN, 0.0, 0.0
            for other in range(KINDS):
                mass = each * total(load(votes.posteriors, cell) * load(terms.masks, other))
                mass += terms.draft_weight * (standings[cell] == other)
                if other == BASE:
                    as_base = mass
                elif other == NOUN:
                    kind, most = BASE if as_base > mass else NOUN, as_base + mass
                elif mass > most:
                    kind, most = other, mass
            found.starts[count], found.ends[count], found.kinds[count] = origin + i, origin + j, kind
            found.probabilities[count] = min(probability, 1.0)
            for grammar in range(grammars):
                found.by_grammar[count, grammar] = votes.by_grammar[cell, grammar]
            count += 1
    return count


@inlined
def _keep_spans(allowed: Bits, n: int, origin: int, found: Candidates, first: int, last: int) -> None:
    """Spans of probability over a half cannot cross. The others are taken in order, where they fit."""
    for i in range(n):
        allowed[i] = ~NONE
    ceiling = 0.5001
    while ceiling > KEPT:
        best = 0.0
        for row in range(first, last):
            probability, i, j = found.probabilities[row], found.starts[row] - origin, found.ends[row] - origin
            if not found.is_kept[row] and probability > KEPT and allowed[i] & bit(j):
                if probability >= ceiling:
                    found.is_kept[row] = True
                    forbid_crossing(allowed, i, j)
                else:
                    best = max(best, probability)
        ceiling = best
