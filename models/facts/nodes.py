"""A record's tree as linked nodes, with a leaf for each loose token."""

from __future__ import annotations

import unicodedata
from dataclasses import dataclass, field
from itertools import repeat

from cascadeparse.models.facts.parse import Parse

# The kinds of leaves that are no noun phrases.
WORD, MARK = "word", "mark"


@dataclass(eq=False, repr=False, slots=True)
class Node:
    """Tokens `[start, end)`. A base noun phrase has no children, and `parts` are the children that are no marks."""

    start: int
    end: int
    kind: str
    confidence: float = 1.0
    parts: list[Node] = field(default_factory=list)
    follows_pause: bool = False
    """Whether a comma, bracket or the like stands between it and the part before."""


def tree_of(record: Parse) -> Node:
    """The record must have kinds."""
    spans = {
        (start, end): Node(start, end, kind, confidence)
        for (start, end), kind, confidence in zip(
            record.spans, record.span_kinds or (), record.span_confidence or repeat(1.0), strict=False
        )
    }
    bases = dict(record.noun_phrase_spans or ())
    for start, end in bases.items():
        spans.setdefault((start, end), Node(start, end, "noun"))
    root, *waiting = sorted(spans.values(), key=lambda node: (node.start, -node.end))
    waiting.reverse()
    path, position, has_paused = [root], 0, False
    while position < root.end:
        while path[-1].end <= position:
            path.pop()
        while waiting and waiting[-1].start < position:
            waiting.pop()
        if waiting and waiting[-1].start == position:
            node = waiting.pop()
        else:
            node = Node(position, position + 1, MARK if is_mark(record.tokens[position]) else WORD)
        if node.kind == MARK:
            has_paused |= not _is_quote(record.tokens[position])
        else:
            node.follows_pause, has_paused = has_paused, False
            path[-1].parts.append(node)
        if node.kind in (WORD, MARK) or bases.get(node.start) == node.end:
            position = node.end
        else:
            path.append(node)
    return root


def is_mark(token: str) -> bool:
    return token not in "%&#@" and all(unicodedata.category(c)[0] == "P" or c == "`" for c in token)


def _is_quote(token: str) -> bool:
    return all(c in "`'\"" or unicodedata.category(c) in ("Pi", "Pf") for c in token)
