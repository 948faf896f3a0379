"""Requests that only read. Each runs on a reader thread, inside one snapshot of the database."""

from __future__ import annotations

import time
from collections import Counter
from itertools import pairwise
from typing import Any

import msgspec
import numpy as np
from sqlite_utils import Database

from cascadeparse.client.protocol.errors import CursorError
from cascadeparse.client.protocol.home import Home
from cascadeparse.client.protocol.messages import MODEL_PART_BYTES, Export, Fetch, Models, Phrases, Query
from cascadeparse.daemon.serving.cursors import Cursor, Cursors
from cascadeparse.daemon.serving.streams import model_path
from cascadeparse.daemon.store import catalog, reading, selection
from cascadeparse.daemon.store.catalog import Generation, StreamRow
from cascadeparse.daemon.store.connection import columns, scalar
from cascadeparse.models.errors import ModelError
from cascadeparse.models.jsonl import encode_records, parse_pairs

Result = dict[str, Any]

_PAGE_RECORDS = 400
_RATE_SECONDS = 60
_SCORE_SAMPLE = 20_000
_SCORE_BINS = 20


def query(db: Database, request: Query, cursors: Cursors) -> Result:
    """`latest` is the last id that the query looked at: a follower asks for what comes after it."""
    with cursors.opening(request.stream) as cursor:
        latest = request.after
        if (row := catalog.find_stream(db, request.stream)) is not None:
            cursor.rows = selection.select(db, row.id, request)
            latest = max(latest, reading.before_last(db, row.id, 0))
        return _page(db, cursor, 0, cursors) | {"latest": latest, "stream_exists": row is not None}


def fetch(db: Database, request: Fetch, cursors: Cursors) -> Result:
    cursor = cursors.get(request.cursor)
    if cursor is None:
        raise CursorError("the rest of this query is gone, as the daemon restarted or it lay idle: run it again")
    return _page(db, cursor, request.position, cursors)


def _page(db: Database, cursor: Cursor, position: int, cursors: Cursors) -> Result:
    rows = cursor.rows[position : position + _PAGE_RECORDS].tolist()
    records = encode_records(reading.records(db, cursor.stream, rows)) if rows else b""
    position += len(rows)
    more = position < len(cursor.rows)
    if not more:
        cursors.close(cursor)
    last = rows[-1][1] if rows else None
    return {"records": records, "cursor": cursor.name if more else None, "position": position, "last": last}


def models(db: Database, request: Models) -> Result:
    row = catalog.stream(db, request.stream)
    current = catalog.current_epoch(db, row.id).generation
    return {"generations": [describe(generation, current) for generation in catalog.generations(db, row.id)]}


def describe(generation: Generation, current: int) -> Result:
    state = "available" if generation.file or generation.origin == "starter" else "deleted"
    return {
        "generation": generation.number,
        "state": "rejected" if generation.rejection else "current" if generation.number == current else state,
        "origin": generation.origin,
        "created": generation.created,
        "rejection": generation.rejection,
        "figures": generation.figures,
    }


def export(db: Database, request: Export, home: Home) -> Result:
    path = model_path(home, catalog.usable_generation(db, catalog.stream(db, request.stream), request.generation))
    try:
        size = path.stat().st_size
        with path.open("rb") as file:
            file.seek(min(request.position, size))
            return {"size": size, "data": file.read(MODEL_PART_BYTES)}
    except OSError as error:
        raise ModelError(f"cannot read the model {path}: {error.strerror}") from error


def phrases(db: Database, request: Phrases, window: int) -> Result:
    """A repeated sentence counts once, and phrases that differ only in case or spacing count together."""
    counts: Counter[str] = Counter()
    examples: dict[str, tuple[str, int]] = {}
    seen: set[int] = set()
    for page in reading.window_pages(db, catalog.stream(db, request.stream).id, window, size=_PAGE_RECORDS):
        (offsets, token_bounds), (chunks, bounds) = parse_pairs(page.offsets), parse_pairs(page.chunks)
        first_tokens = np.repeat(token_bounds[:-1], np.diff(bounds))
        starts = offsets[first_tokens + chunks[:, 0], 0].tolist()
        ends = offsets[first_tokens + chunks[:, 1] - 1, 1].tolist()
        for index, (first, last) in enumerate(pairwise(bounds.tolist())):
            text = page.texts[index]
            if hash(text) in seen:
                continue
            seen.add(hash(text))
            confidences = msgspec.json.decode(page.chunk_confidence[index])
            for start, end, confidence in zip(starts[first:last], ends[first:last], confidences, strict=True):
                if confidence >= request.min_confidence:
                    phrase = " ".join(text[start:end].split())
                    counts[key := phrase.casefold()] += 1
                    # A lower-case example shows the phrase without a sentence-initial capital.
                    if key not in examples or (phrase == key and examples[key][0] != key):
                        examples[key] = (phrase, page.ids[index])
    return {
        "phrases": [
            {
                "phrase": examples[key][0],
                "count": count,
                "example_id": examples[key][1],
                "example": db.execute("SELECT text FROM texts WHERE id = ?", [examples[key][1]]).fetchall()[0][0],
            }
            for key, count in counts.most_common(request.top)
        ]
    }


def stream_status(db: Database, row: StreamRow, window: int) -> Result:
    epoch, stored = catalog.current_epoch(db, row.id), row.arrived - row.pruned
    recent = "SELECT count(*) FROM texts WHERE stream = ? AND received > ?"
    sample = "FROM parses WHERE epoch = ? ORDER BY sentence DESC LIMIT ?"
    _, scores = columns(db, ["-sentence", "score"], sample, epoch.id, min(window, _SCORE_SAMPLE))
    quantiles = np.quantile(scores, [0.1, 0.5, 0.9]).round(4).tolist() if scores else [None] * 3
    return {
        "generation": epoch.generation,
        "frozen": bool(row.frozen),
        "sentences": stored,
        "window": min(stored, window),
        "window_size": window,
        "new_sentences": row.arrived - row.arrived_at_training,
        "sentences_per_second": round(scalar(db, recent, row.id, time.time() - _RATE_SECONDS) / _RATE_SECONDS, 2),
        "scores": {
            **dict(zip(("p10", "median", "p90"), quantiles, strict=True)),
            "histogram": np.histogram(scores, _SCORE_BINS, (0, 1))[0].tolist(),
        },
        "has_ranker": row.ranker is not None,
        "last_error": row.last_error,
    }
