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
from cascadeparse.models.support.compiled import kernel
from cascadeparse.models.words.segments import Layout

_SENTENCES_PER_TURN = 4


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


class _Text(NamedTuple):
    """A batch's words in head-first order, as in `Segments`, and where its sentences start in that order."""

    words: Ints
    gaps: Ints
    sentences: Bounds


def _parse_at_once(tables: _Tables, settings: Settings, layout: Layout) -> Forest:
    """The three steps of `Spine.heights` and `forest_of`, each for all the members.

    In "Holt built a wall of granite for the town", the chunkers join "a wall" and "the town". A member for which "for"
    is a break then closes "a wall of granite", another goes on to "town", and each one's heights become its spans.
    """
    segments, leftward = layout.segments, settings.direction == "left"
    read = segments.mirrored() if settings.right_to_left else segments
    joined = np.zeros((len(tables.openings), len(segments.gaps)), np.bool_)
    for weights, opening, row in zip(tables.weights, tables.openings, joined, strict=True):
        viterbi(read.words, read.bounds, weights, opening, row)
    if settings.right_to_left != leftward:
        joined = joined[:, ::-1].copy()

    head_first = segments.head_first(settings.direction)
    sentences = len(segments.words) - layout.sentences[::-1] if leftward else layout.sentences
    heights = np.empty((len(tables.styles), len(segments.gaps)))
    _attach_all(tables, _Text(head_first.words, head_first.gaps, sentences), joined, heights)
    if leftward:
        heights = heights[:, ::-1].copy()

    batch = layout.batch
    room = len(heights) * (len(batch.ids) + len(batch))
    spans, is_chunk = np.empty((room, 2), np.int32), np.empty(room, np.bool_)
    bounds, end = np.empty(len(heights) * len(batch) + 1, np.int64), room
    places = layout.starts, layout.ends, layout.sentences, batch.bounds, layout.mates
    # Spans are written from the end, so the last member goes first.
    for member in reversed(range(len(heights))):
        write_spans(heights[member], *places, spans[:end], is_chunk, bounds[member * len(batch) :])
        end = bounds[member * len(batch)]
    return Forest(spans[end:], is_chunk[end:], bounds - end)


@kernel
def _attach_all(tables: _Tables, text: _Text, joined: Flags, heights: Floats) -> None:
    """Fill a row of `heights` for each member. `joined` has a row for each chunker.

    The members take a few sentences in turn. They mostly decide alike, so the processor foresees their branches.
    """
    last = len(text.sentences) - 1
    for first in range(0, last, _SENTENCES_PER_TURN):
        start, end = text.sentences[first], text.sentences[min(first + _SENTENCES_PER_TURN, last)]
        words, gaps = text.words[start:end], text.gaps[start : end + 1]
        for m in range(len(heights)):
            habits = tables.roles[m], tables.traits[m], tables.break_before[m], tables.break_after[m], tables.styles[m]
            attach_words(words, gaps, joined[tables.chunkers[m]][start:], *habits, heights[m][start:])
