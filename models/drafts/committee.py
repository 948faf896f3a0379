"""Many grammars refitted from one, which all parse every sentence."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from cascadeparse.models.batch import Bounds, Flags, Floats, Forest, Ints
from cascadeparse.models.chunks.lattice import Weights, viterbi
from cascadeparse.models.drafts.attachment import attach_words
from cascadeparse.models.drafts.decoder import Decoder
from cascadeparse.models.drafts.roles import Bytes
from cascadeparse.models.drafts.spine import Spine
from cascadeparse.models.drafts.trees import write_spans
from cascadeparse.models.grammar.grammar import Grammar
from cascadeparse.models.presets import Settings
from cascadeparse.models.support.archive import State
from cascadeparse.models.support.compiled import inlined, kernel
from cascadeparse.models.words.segments import Layout


class _Tables(NamedTuple):
    """What spines decode with. The first axis is the member, but for the chunkers' two tables: `chunkers` has each
    member's row in those."""

    weights: Weights
    openings: Floats
    chunkers: Bounds
    roles: Bytes
    traits: Bytes
    break_before: Floats
    break_after: Floats
    styles: Bounds


@dataclass(frozen=True, eq=False, repr=False)
class Committee:
    """`parse` gives all the first member's trees, then all the second's, and so on."""

    parse: Callable[[Layout], Forest]
    states: list[State]

    @classmethod
    def of(cls, members: Iterable[Grammar], settings: Settings) -> Committee:
        """Takes the members one by one, and keeps only what parsing needs."""
        states, decoders, tables = [], [], []
        weights: list[Weights] = []
        openings: list[float] = []
        for member in members:
            if member.settings != settings:
                raise ValueError("a committee member's settings are not the grammar's")
            states.append(member.to_state())
            if isinstance(spine := member.structure, Spine):
                roles = spine.roles
                habits = roles.roles, roles.traits, roles.break_before, roles.break_after
                if not weights or weights[-1] is not spine.chunker.weights:
                    weights.append(spine.chunker.weights)
                    openings.append(spine.chunker.opening)
                tables.append((len(weights) - 1, *habits, roles.style))
            else:
                decoders.append(member.decoder())
        if decoders:
            return cls(partial(_parse_in_turn, decoders), states)
        columns = weights, openings, *zip(*tables, strict=True)
        return cls(partial(_parse_at_once, _Tables(*map(np.array, columns)), settings), states)


def _parse_in_turn(decoders: Sequence[Decoder], layout: Layout) -> Forest:
    return Forest.join([decoder.parse_layout(layout) for decoder in decoders])


def _parse_at_once(tables: _Tables, settings: Settings, layout: Layout) -> Forest:
    """One kernel call for all: on a single sentence, the calls would cost far more than the parsing."""
    batch, members = layout.batch, len(tables.styles)
    read = layout.segments.mirrored() if settings.right_to_left else layout.segments
    head_first = layout.segments.head_first(settings.direction)
    leftward, room = settings.direction == "left", members * (len(batch.ids) + len(batch))
    spans, is_chunk = np.empty((room, 2), np.int32), np.empty(room, np.bool_)
    bounds = np.empty(members * len(batch) + 1, np.int64)
    segments = read.words, read.bounds, head_first.words, head_first.gaps
    places = layout.starts, layout.ends, layout.sentences, batch.bounds, layout.mates
    _decode(*tables, *segments, settings.right_to_left != leftward, leftward, *places, spans, is_chunk, bounds)
    return Forest(spans[bounds[0] :], is_chunk[bounds[0] :], bounds - bounds[0])


@inlined
def _mirror(by_gap: Flags | Floats, is_wanted: bool) -> None:
    for gap in range(len(by_gap) // 2 if is_wanted else 0):
        by_gap[gap], by_gap[-1 - gap] = by_gap[-1 - gap], by_gap[gap]


@kernel
def _decode(
    weights: Weights,
    openings: Floats,
    chunkers: Bounds,
    roles: Bytes,
    traits: Bytes,
    break_before: Floats,
    break_after: Floats,
    styles: Bounds,
    read_words: Ints,
    read_bounds: Bounds,
    words: Ints,
    gaps: Ints,
    read_tail_first: bool,
    leftward: bool,
    starts: Bounds,
    ends: Bounds,
    sentences: Bounds,
    tokens: Bounds,
    mates: Bounds,
    spans: Ints,
    is_chunk: Flags,
    bounds: Bounds,
) -> None:
    joined, heights = np.empty(len(gaps), np.bool_), np.empty(len(gaps))
    count, end, chunker = len(tokens) - 1, len(spans), -1
    for m in range(len(styles) - 1, -1, -1):
        # The members of a parser that had no text to learn from share their chunker.
        if chunkers[m] != chunker:
            chunker = chunkers[m]
            viterbi(read_words, read_bounds, weights[chunker], openings[chunker], joined)
            joined[len(words)] = False
            _mirror(joined, read_tail_first)
        attach_words(words, gaps, joined, roles[m], traits[m], break_before[m], break_after[m], styles[m], heights)
        _mirror(heights, leftward)
        write_spans(heights, starts, ends, sentences, tokens, mates, spans[:end], is_chunk, bounds[m * count :])
        end = bounds[m * count]
