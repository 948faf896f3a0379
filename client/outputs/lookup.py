"""Facts as CSV, and answers for a terminal."""

from __future__ import annotations

import csv
import io
import os
from collections.abc import Iterable

from cascadeparse.client.outputs.formats import printable
from cascadeparse.models.search.matches import AnsweredRecord, Fact

FACT_COLUMNS = ("subject", "relation", "object", "count", "confidence", "ids", "sources")
_FORMULA_STARTS = tuple("=+-@＝＋－＠")
_SHOWN_ANSWERS = 3


def csv_lines(rows: Iterable[Iterable[object]]) -> str:
    """An apostrophe goes before text that a spreadsheet would run as a formula."""
    lines = io.StringIO()
    csv.writer(lines, lineterminator="\n").writerows([_as_text(cell) for cell in row] for row in rows)
    return lines.getvalue()


def _as_text(cell: object) -> object:
    if not isinstance(cell, str):
        return cell
    text = _one_line(cell).strip()
    return f"'{text}" if text.startswith(_FORMULA_STARTS) else text


def fact_cells(fact: Fact) -> tuple[object, ...]:
    places = dict.fromkeys(map(str, fact.sources))
    ids = " ".join(map(str, fact.ids))
    return fact.subject, fact.relation, fact.object, fact.count, fact.confidence, ids, " | ".join(filter(None, places))


def render_answers(record: AnsweredRecord) -> str:
    """The sentence with its best answer marked, then its place and its best few."""
    text, place = record.text, f"{record.source}, id {record.id}" if record.source else f"id {record.id}"
    if not record.answers:
        return f"{_one_line(text)}\n      {_one_line(place)}\n"
    best = record.answers[0]
    before, answer, after = map(_one_line, (text[: best.start_char], best.text, text[best.end_char :]))
    marked = f"[{answer}]" if os.environ.get("NO_COLOR") else f"\x1b[1;33m{answer}\x1b[0m"
    listed = " | ".join(f"{_one_line(own.text)} {own.score:.2f}" for own in record.answers[:_SHOWN_ANSWERS])
    return f"{before}{marked}{after}\n      → {listed}\n      {_one_line(place)}\n"


def _one_line(text: str) -> str:
    return printable(text.replace("\r\n", " ").replace("\n", " ").replace("\t", " "))
