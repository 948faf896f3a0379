"""Triples as JSON Lines: a row for each, with enough of its record to stand alone."""

from collections.abc import Iterable

from cascadeparse.models.records import Record, encode_lines


def triple_rows(records: Iterable[Record], *, minimal: bool = False) -> bytes:
    return encode_lines(
        [
            {
                "sentence": record.text,
                **triple._asdict(),
                "stance": triple.stance,
                "id": record.id,
                "source": record.source,
                "fields": record.fields,
            }
            for record in records
            for triple in (record.minimal_triples if minimal else record.triples)
        ]
    )
