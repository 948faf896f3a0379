"""Which stored parses a query asks for, and in what order."""

from __future__ import annotations

import re
import time
import unicodedata

import numpy as np
from numpy.typing import NDArray
from sqlite_utils import Database

from cascadeparse.client.protocol.messages import Query
from cascadeparse.daemon.store import catalog, reading
from cascadeparse.daemon.store.connection import columns
from cascadeparse.daemon.store.schema import SCORE_BAND
from cascadeparse.models.batch import Floats

Integers = NDArray[np.int64]

# Thai, Lao, Myanmar, Khmer, kana and ideographs: the index cannot tell where their words end.
_UNSPACED = re.compile(
    "[\u0e00-\u0eff\u1000-\u109f\u1780-\u17ff\u3040-\u30ff\u3400-\u9fff\uff66-\uff9f\U00020000-\U0003ffff]"
)
_FOLDS = dict.fromkeys(range(0x300, 0x370), "") | {ord("’"): "'"}
_ROWS_PER_READ = 100_000


def select(db: Database, stream: int, query: Query) -> Integers:
    """Rows of (epoch, sentence): best first for a ranking, otherwise in id order."""
    after = query.after
    if query.last is not None:
        after = max(after, reading.before_last(db, stream, query.last))
    if query.since is not None:
        after = max(after, reading.before_time(db, stream, time.time() - query.since))
    if query.contains:
        db.conn.create_function("folded", 1, folded, deterministic=True)
    epochs = catalog.epochs(db, stream, after)
    if query.current:
        epochs = [epoch for epoch in epochs if epoch.generation == epochs[-1].generation]
    found = np.concatenate(
        [np.empty((0, 4))] + [part for epoch in epochs for part in _matches(db, epoch, query, after)]
    )
    if query.top is not None or query.top_share is not None:
        found = found[_ranking(found[:, 2], found[:, 3].astype(np.int64), query)]
    return found[:, :2].astype(np.int64)


def _matches(db: Database, epoch: catalog.Epoch, query: Query, after: int) -> list[Floats]:
    """Rows of (epoch, sentence, score, length), in id order."""
    first, end = max(after + 1, epoch.first_sentence), epoch.end_sentence
    if query.top is not None and not (after or query.per_length or query.contains or query.min_length):
        # The index on score answers this alone.
        direction = f"{SCORE_BAND}, score, sentence DESC" if query.worst else f"{SCORE_BAND} DESC, score DESC, sentence"
        source = f"""FROM parses INDEXED BY parses_by_score
            WHERE epoch = ? AND score >= ? AND sentence >= ? AND sentence < ? ORDER BY {direction} LIMIT ?"""
        names = ["sentence", "score", "0"]
        return [_rows(epoch, columns(db, names, source, epoch.id, query.min_score or 0, first, end, query.top))]

    source, key, parameters = _search(query.contains or "")
    source += (
        f" AND p.epoch = ? AND +p.score >= ? AND p.length >= ? AND {key} >= ? AND {key} < ? ORDER BY {key} LIMIT ?"
    )
    names = ["p.sentence", "p.score", "p.length"]
    parts: list[Floats] = []
    while not parts or len(parts[-1]) == _ROWS_PER_READ:
        first = int(parts[-1][-1, 1]) + 1 if parts else first
        limits = (epoch.id, query.min_score or 0, query.min_length, first, end, _ROWS_PER_READ)
        parts.append(_rows(epoch, columns(db, names, source, *parameters, *limits)))
    return parts


def _rows(epoch: catalog.Epoch, found: list[list[float]]) -> Floats:
    return np.column_stack([np.full(len(found[0]), float(epoch.id)), *found])


def _search(phrase: str) -> tuple[str, str, list[str]]:
    """The start of a statement over parses `p`, the column that its rows are ordered by, and its parameters."""
    if not phrase.strip():
        return "FROM parses p WHERE 1", "p.sentence", []
    literal = "instr(folded((SELECT text FROM texts WHERE id = p.sentence)), ?)"
    if _UNSPACED.search(phrase) or not any(map(str.isalnum, phrase)):
        return f"FROM parses p WHERE {literal}", "p.sentence", [folded(phrase)]
    source = "FROM texts_fts f CROSS JOIN parses p ON p.sentence = f.rowid WHERE texts_fts MATCH ?"
    quoted = '"' + phrase.replace('"', '""').replace("\0", " ") + '"'
    # The index ignores symbols, and "C++" must not find every "C".
    symbols = [word for word in folded(phrase).split() if not word.isalnum()]
    return source + f" AND {literal}" * len(symbols), "f.rowid", [quoted, *symbols]


def folded(text: str) -> str:
    """Without case, the accents of alphabets or curly apostrophes. SQLite's own `lower` knows only ASCII."""
    return text.lower() if text.isascii() else unicodedata.normalize("NFD", text.casefold()).translate(_FOLDS)


def _ranking(scores: Floats, lengths: Integers, query: Query) -> Integers:
    order = np.argsort(-scores, kind="stable")[:: -1 if query.worst else 1]
    groups = lengths[order] if query.per_length else np.zeros(len(order), np.int64)
    by_group = np.argsort(groups, kind="stable")
    _, starts, sizes = np.unique(groups[by_group], return_index=True, return_counts=True)
    room = np.ceil(np.round(sizes * (1 if query.top_share is None else query.top_share), 6))
    if query.top is not None:
        room = np.minimum(room, query.top)
    places = np.arange(len(order)) - np.repeat(starts, sizes)
    return order[np.sort(by_group[places < np.repeat(room, sizes)])]
