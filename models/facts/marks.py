"""What punctuation tells: pauses, asides in brackets, quotations and questions."""

from __future__ import annotations

import unicodedata
from collections.abc import Sequence
from functools import lru_cache

from cascadeparse.models.facts.parse import Parse

# The *pause* before a word, from weakest to strongest. A dash counts as a comma, and a semicolon as a full stop.
NO_PAUSE, COMMA, COLON, FULL_STOP = range(4)

QUESTION_MARKS = frozenset("?？؟")
_OPENING = frozenset(["(", "[", "（", "-LRB-", "-LSB-"])
_CLOSING = frozenset([")", "]", "）", "-RRB-", "-RSB-"])
_PAUSES = {":": COLON, "：": COLON, **dict.fromkeys(";；.。!?।", FULL_STOP)}
# Single quotation marks are left out, as they are apostrophes too.
_QUOTATION_MARKS = frozenset(['"', "``", "''", *"“”„«»「」"])
_ENDS_OF_QUOTATIONS = frozenset(["''", "”", "」"])


@lru_cache(maxsize=4096)
def pause_of(token: str) -> int | None:
    """None for a token that is no mark. A quotation mark makes no pause."""
    if token in _OPENING or token in _CLOSING:
        return COMMA
    if token in ("%", "&", "#", "@") or not all(c == "`" or unicodedata.category(c)[0] == "P" for c in token):
        return None
    if all(c in "`'\"„「」" or unicodedata.category(c) in ("Pi", "Pf") for c in token):
        return NO_PAUSE
    return _PAUSES.get(token[0], COMMA)


def is_within_word(parse: Parse, mark: int) -> bool:
    """Whether this mark makes no pause, like the dash of *1576–77*, or a hyphen or slash that is a token."""
    if parse.tokens[mark] != "–" or not 0 < mark < len(parse.tokens) - 1:
        return parse.tokens[mark] in ("-", "/")
    return parse.offsets[mark - 1][1] + 1 == parse.offsets[mark + 1][0]


def asides_in(tokens: Sequence[str]) -> dict[int, int]:
    """Maps the start of each bracketed aside to its end. Brackets from the start to past the middle are no aside."""
    asides, opened = {}, []
    if not _OPENING.isdisjoint(tokens):
        for position, token in enumerate(tokens):
            if token in _OPENING:
                opened.append(position)
            elif token in _CLOSING and opened and ((start := opened.pop()) or 2 * position < len(tokens)):
                asides[start] = position + 1
    return asides


def quoted_in(tokens: Sequence[str]) -> set[int]:
    """The tokens within quotation marks. A quotation may begin or end in another sentence."""
    if _QUOTATION_MARKS.isdisjoint(tokens):
        return set()
    marks = [position for position, token in enumerate(tokens) if token in _QUOTATION_MARKS]
    first = marks[0]
    follows_its_comma = first > 0 and len(marks) % 2 == 1 and (tokens[first - 1] == "," or first == len(tokens) - 1)
    edges = [-1] * (tokens[first] in _ENDS_OF_QUOTATIONS or follows_its_comma) + [*marks, len(tokens)]
    return {position for start, end in zip(edges[::2], edges[1::2], strict=False) for position in range(start + 1, end)}
