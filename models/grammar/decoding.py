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
    TABLE_ROWS,
    UP,
    Beams,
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
from cascadeparse.models.support.compiled import kernel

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

    def take(self, chosen: Flags | Bounds | slice) -> Candidates:
        return Candidates._make(column[chosen] for column in self)

    def kept(self) -> Phrases:
        return Phrases(self.starts[self.is_kept], self.ends[self.is_kept], self.kinds[self.is_kept])


def candidates_of(pieces: Pieces, tables: Tables, draft_weight: float, beams: Beams | None = None) -> Candidates:
    grammars, longest = len(tables.rules) // TABLE_ROWS, max(pieces.longest, 2)
    work = Chart.of(longest), aligned(longest**2, WIDTH, fill=False), np.empty((longest**2, grammars), np.float32)
    sure = SURE if beams is None else 2.0
    settings = _FACTORS, MASKS, beams or BEAMS, EXACT, draft_weight, KEPT, sure
    parts: list[Candidates] = []
    done = 0
    while not parts or done < len(pieces.bounds) - 1:
        room = 4 * (len(pieces.words) - pieces.bounds[done]) + longest**2
        starts, ends = np.empty((2, room), np.int64)
        found = Candidates(
            starts,
            ends,
            np.empty(room, np.uint8),
            np.empty(room),
            np.empty((room, grammars), np.float32),
            np.zeros(room, np.bool_),
        )
        done, count = decode(pieces, int(done), tables, *work, *settings, found)
        parts.append(found.take(slice(count)))
    return parts[0] if len(parts) == 1 else Candidates.join(parts)


@kernel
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


@kernel
def decode(
    pieces: Pieces,
    first_piece: int,
    tables: Tables,
    chart: Chart,
    posteriors: Rows,
    by_grammar: Rows,
    factors: Rows,
    masks: Rows,
    beams: Beams,
    no_beams: Beams,
    draft_weight: float,
    least_kept: float,
    sure: float,
    found: Candidates,
) -> tuple[int, int]:
    """List candidates for as many pieces as `found` has room for. Returns the next piece, and how many were listed."""
    grammars, count = by_grammar.shape[1], 0
    seen, allowed, standings = np.empty(len(chart.allowed), np.uint64), chart.allowed, chart.standings
    for piece in range(first_piece, len(pieces.bounds) - 1):
        origin, first, last = pieces.bounds[piece], pieces.firsts[piece], pieces.firsts[piece + 1]
        n, gaps = pieces.bounds[piece + 1] - origin, pieces.gaps[origin:]
        if count + n * n > len(found.starts):
            return piece, count
        if n < 2:
            continue
        set_standings(chart, n, origin, pieces.starts[first:last], pieces.ends[first:last], pieces.kinds[first:last])
        for i in range(n):
            allowed[i], seen[i] = ~np.uint64(0), 0
        for p in range(first, last):
            i, j = pieces.starts[p] - origin, pieces.ends[p] - origin
            if j <= n:
                seen[i] |= bit(j)
                store(posteriors, i * n + j - 1, spread(ZERO))
                for grammar in range(grammars):
                    by_grammar[i * n + j - 1, grammar] = 0

        whole = standings[n - 1]
        standings[n - 1] = FREE if pieces.is_statement[piece] else BESIDE
        for grammar in range(grammars):
            table = tables.rules[grammar * TABLE_ROWS :]
            _set_words(chart, n, pieces.words[origin:], gaps, tables, grammar, table)
            if not (inside(chart, n, gaps, table, factors, beams) or inside(chart, n, gaps, table, factors, no_beams)):
                continue
            outside(chart, n, gaps, table, factors, beams, table[:0])
            for i in range(n - 1):
                ends = without_lowest(chart.reached[i])
                while ends:
                    j, ends = lowest(ends), without_lowest(ends)
                    cell = i * n + j - 1
                    if not seen[i] & bit(j):
                        seen[i] |= bit(j)
                        store(posteriors, cell, spread(ZERO))
                        for other in range(grammars):
                            by_grammar[cell, other] = 0
                    store(posteriors, cell, load(posteriors, cell) + load(chart.inside, cell))
                    by_grammar[cell, grammar] = total(load(chart.inside, cell) * load(masks, KINDS))
                    if grammar > 0 and total(load(posteriors, cell) * load(masks, KINDS)) > sure * (grammar + 1):
                        forbid_crossing(allowed, i, j)

        standings[n - 1] = whole
        listed, each = count, (1 - draft_weight) / grammars
        for i in range(n - 1):
            allowed[i] = ~np.uint64(0)
            for j in range(n, i + 1, -1):
                cell = i * n + j - 1
                if not seen[i] & bit(j):
                    continue
                probability = each * total(load(posteriors, cell) * load(masks, KINDS))
                probability += draft_weight * (standings[cell] < KINDS)
                if probability < _LISTED and j - i < n:
                    continue
                kind, most, as_base = NOUN, 0.0, 0.0
                for other in range(KINDS):
                    mass = each * total(load(posteriors, cell) * load(masks, other))
                    mass += draft_weight * (standings[cell] == other)
                    if other == BASE:
                        as_base = mass
                    elif other == NOUN:
                        kind, most = BASE if as_base > mass else NOUN, as_base + mass
                    elif mass > most:
                        kind, most = other, mass
                found.starts[count], found.ends[count], found.kinds[count] = origin + i, origin + j, kind
                found.probabilities[count] = min(probability, 1.0)
                for grammar in range(grammars):
                    found.by_grammar[count, grammar] = by_grammar[cell, grammar]
                count += 1

        # Spans of probability over a half cannot cross. The others are taken in order, where they fit.
        ceiling = 2.0
        while ceiling > least_kept:
            best = 0.0
            for row in range(listed, count):
                probability, i, j = found.probabilities[row], found.starts[row] - origin, found.ends[row] - origin
                if not found.is_kept[row] and probability > least_kept and allowed[i] & bit(j):
                    if probability >= min(ceiling, 0.5001):
                        found.is_kept[row] = True
                        forbid_crossing(allowed, i, j)
                    else:
                        best = max(best, probability)
            ceiling = best
    return len(pieces.bounds) - 1, count
