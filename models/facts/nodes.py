"""A parse's tree as linked nodes, whose leaves are its base noun phrases and its loose tokens."""

from __future__ import annotations

from dataclasses import dataclass, field
from itertools import repeat

from cascadeparse.models.facts.parse import Parse

# The kind of a leaf that is no noun phrase.
LOOSE = "loose"


@dataclass(eq=False, repr=False, slots=True)
class Node:
    """Tokens `[start, end)`."""

    start: int
    end: int
    kind: str
    confidence: float = 1.0
    parent: Node | None = None
    children: list[Node] = field(default_factory=list)


def leaves_of(parse: Parse) -> list[Node]:
    """From left to right. Each has a parent."""
    rows = zip(parse.spans, parse.span_kinds or (), parse.span_confidence or repeat(1.0), strict=False)
    phrases = {(start, end): Node(start, end, kind, confidence) for (start, end), kind, confidence in rows}
    bases = dict(parse.noun_phrase_spans or ())
    for start, end in bases.items():
        phrases.setdefault((start, end), Node(start, end, "noun"))
    waiting = sorted(phrases.values(), key=lambda node: (-node.start, node.end))
    parent, position = Node(0, len(parse.tokens), "other"), 0
    leaves = []
    while position < len(parse.tokens):
        while parent.end <= position and parent.parent:
            parent = parent.parent
        while waiting and waiting[-1].start < position:
            waiting.pop()
        node = waiting.pop() if waiting and waiting[-1].start == position else Node(position, position + 1, LOOSE)
        node.parent = parent
        parent.children.append(node)
        if node.kind == LOOSE or bases.get(node.start) == node.end:
            leaves.append(node)
            position = node.end
        else:
            parent = node
    return leaves
