"""The text of a triple's part, without citation marks and the hyphens of words that a line end cut."""

from __future__ import annotations

import re
from collections.abc import Iterable

from cascadeparse.models.facts.parse import Parse, Span

_NUMBERS = r"\d{1,3}(?:\s?[,;–-]\s?\d{1,3}){0,20}"
_CITATION = re.compile(
    rf"\s?\[\s?(?:{_NUMBERS}|[a-z]|(?:note|nb) \d+|[a-z ]{{3,20}}(?:needed|\?))\s?\](?::\d+)?"
    r"|\s?\([^\W\d_][^()]{1,60}(?:et al\.,?|[a-z],)\s(?:19|20)\d\d[a-z]?\)"
)
_CUT_WORD = re.compile(r"(?<=\w)([-‐\u00ad])[ \t\r]*\n\s*(?!(?:and|or|und|oder)\b)(?=\w)")


def offsets_of(parse: Parse, spans: Iterable[Span]) -> list[Span]:
    """The spans' characters. Spans that touch become one."""
    offsets: list[Span] = []
    last_end = -1
    for start, end in spans:
        first = offsets.pop()[0] if start == last_end else parse.offsets[start][0]
        offsets.append((first, parse.offsets[end - 1][1]))
        last_end = end
    return offsets


def text_at(parse: Parse, offsets: Iterable[Span]) -> str:
    text = " ".join([parse.text[start:end] for start, end in offsets])
    if "[" in text or "(" in text:
        text = _CITATION.sub("", text).strip() or text
    if "\n" in text:
        text = _CUT_WORD.sub(_mended, text)
    return text.replace("\u00ad", "")


def _mended(cut: re.Match[str]) -> str:
    """Beside a capital or a digit the hyphen belongs to the word, as in *Rolls-Royce*, and stays."""
    around = cut.string[cut.start() - 1] + cut.string[cut.end()]
    return cut[1] if any(letter.isupper() or letter.isdigit() for letter in around) else ""
