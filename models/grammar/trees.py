"""Trees from the heights of the gaps between words.

A span is a run of words whose inner gaps are all lower than the two gaps around it. Equal gaps give a flat
node. Any tree can be written so, and no choice of heights gives crossing spans.
"""

import numpy as np

from cascadeparse.models.batch import Bounds, Flags, Floats, Forest, Ints
from cascadeparse.models.compiled import kernel
from cascadeparse.models.grammar.segments import Layout

# A chunk is a widest span with no gap above CHUNK. Words parted by TOP meet only in the root.
CHUNK = 1.0
TOP = 1e30


def forest_of(layout: Layout, heights: Floats) -> Forest:
    """`heights[t]` is that of the gap before word `t`."""
    room = len(heights) + len(layout.batch)
    spans, is_chunk = np.empty((room, 2), np.int32), np.empty(room, np.bool_)
    bounds = np.empty(len(layout.batch) + 1, np.int64)
    _write_spans(heights, layout.rows, layout.sentences, layout.batch.bounds, spans, is_chunk, bounds)
    first = bounds[0]
    return Forest(spans[first:], is_chunk[first:], bounds - first)


@kernel
def _write_spans(
    heights: Floats,
    rows: Bounds,
    sentences: Bounds,
    tokens: Bounds,
    spans: Ints,
    is_chunk: Flags,
    bounds: Bounds,
) -> None:
    """Fill `spans` from its end: read right to left, spans are completed in reverse preorder."""
    open_heights, open_ends = np.empty(len(heights) + 1), np.empty(len(heights) + 1, np.int64)
    at = bounds[len(tokens) - 1] = len(spans)
    for sentence in range(len(tokens) - 2, -1, -1):
        origin, length = tokens[sentence], tokens[sentence + 1] - tokens[sentence]
        first, stop = sentences[sentence], sentences[sentence + 1]
        depth = 0
        open_heights[0] = np.inf
        root_is_chunk = False
        for t in range(stop - 1, first - 1, -1):
            height = heights[t] if t > first else np.inf
            start, end = rows[t] - origin, rows[t] + 1 - origin
            while open_heights[depth] < height:
                end = open_ends[depth]
                chunk = open_heights[depth] <= CHUNK < min(height, open_heights[depth - 1])
                depth -= 1
                if end - start == length:
                    root_is_chunk = chunk
                elif chunk or depth > 0 or t > first:
                    at -= 1
                    spans[at, 0], spans[at, 1], is_chunk[at] = start, end, chunk
            if height < open_heights[depth]:
                depth += 1
                open_heights[depth], open_ends[depth] = height, end
        if length:
            at -= 1
            spans[at, 0], spans[at, 1], is_chunk[at] = 0, length, root_is_chunk
        bounds[sentence] = at
