"""What a pattern caught in a record. Light enough for any client to import."""

from __future__ import annotations

import msgspec

from cascadeparse.models.records import Record


class Part(msgspec.Struct, gc=False):
    """Tokens `[start, end)`, which are `record.text[start_char:end_char]`."""

    text: str
    start: int
    end: int
    start_char: int
    end_char: int


class Match(Part):
    """All that the pattern covered. `parts` lacks a name that caught nothing."""

    parts: dict[str, Part]


class MatchedRecord(Record, omit_defaults=True):
    """A record that a query with a pattern found."""

    matches: list[Match] = msgspec.field(default_factory=list)


_RECORDS = msgspec.json.Decoder(MatchedRecord)


def decode_matched(lines: bytes) -> list[MatchedRecord]:
    return _RECORDS.decode_lines(lines)
