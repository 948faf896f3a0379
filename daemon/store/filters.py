"""The tests that a query puts to each sentence: its source, its other fields, and a pattern."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from functools import lru_cache
from typing import Any

import msgspec
import numpy as np

from cascadeparse.client.protocol.messages import FieldValue
from cascadeparse.models.batch import Flags
from cascadeparse.models.records import Record, Span
from cascadeparse.models.search.matches import MatchedRecord
from cascadeparse.models.search.matching import Parsed, Pattern

PATTERN_COLUMNS = ["t.text", "t.offsets", "p.spans", "p.span_kinds", "p.noun_phrases"]
_PAIRS = msgspec.json.Decoder(list[Span])
_PAIRS_OR_NONE = msgspec.json.Decoder(list[Span] | None)
_KINDS = msgspec.json.Decoder(list[str] | None)


def from_source(name: str) -> tuple[str, list[str]]:
    """SQL for texts `t` whose source has these whole steps in its path, taken as they are or with wildcards."""
    steps = f"/{name.removeprefix('./').rstrip('/')}/"
    path = "'/' || t.source_name || '/'"
    return f"(instr({path}, ?) OR {path} GLOB ?)", [steps, f"*{steps}*"]


def has_fields(wanted: Mapping[str, FieldValue]) -> Callable[[str], bool]:
    """A test of `fields` as JSON. A shell has only text to give, so "2020" finds the number too."""
    accepted = {name: _readings(value) for name, value in wanted.items()}

    # The sentences of one item follow one another, with the same fields.
    @lru_cache(maxsize=1)
    def test(stored: str) -> bool:
        fields = msgspec.json.decode(stored)
        return all(any(_typed(found) in own for found in _values(fields, name)) for name, own in accepted.items())

    return test


def _typed(value: object) -> tuple[bool, object]:
    """To Python, True is 1."""
    return isinstance(value, bool), value


def _readings(value: FieldValue) -> list[tuple[bool, object]]:
    if not isinstance(value, str):
        return [_typed(value)]
    try:
        return [_typed(value), _typed(msgspec.json.decode(value, type=int | float | bool | None))]
    except msgspec.DecodeError:
        return [_typed(value)]


def _values(holder: Any, name: str) -> Iterator[Any]:
    """Dots lead into objects, and a list stands for each of its members."""
    for member in holder if isinstance(holder, list) else [holder]:
        for key, value in member.items() if isinstance(member, dict) else ():
            if key == name:
                yield from value if isinstance(value, list) else [value]
            elif name.startswith(f"{key}."):
                yield from _values(value, name[len(key) + 1 :])


def _parsed(text: str, offsets: Any, spans: Any, kinds: Any, noun_phrases: Any) -> Parsed:
    pairs = _PAIRS.decode
    return Parsed(
        text,
        pairs(offsets),
        pairs(spans),
        _KINDS.decode(kinds or "null"),
        _PAIRS_OR_NONE.decode(noun_phrases or "null"),
    )


def matching(pattern: Pattern, *stored: list[Any]) -> Flags:
    """Which rows of `PATTERN_COLUMNS` the pattern matches."""
    return np.fromiter(map(pattern.occurs_in, map(_parsed, *stored)), np.bool_)


def with_matches(pattern: Pattern, raw: Record) -> MatchedRecord:
    """For a record whose lists are JSON already."""
    record = MatchedRecord(*msgspec.structs.astuple(raw))
    record.matches = pattern.find(_parsed(raw.text, raw.offsets, raw.spans, raw.span_kinds, raw.noun_phrase_spans))
    return record
