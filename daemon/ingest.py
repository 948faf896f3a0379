"""A parse request's way: cut into pieces, parsed on one thread, then counted and committed on the writer's."""

from __future__ import annotations

import hashlib
import threading
from collections import Counter, OrderedDict, deque
from collections.abc import Hashable, Iterator
from concurrent.futures import Future
from dataclasses import dataclass
from functools import partial
from typing import Any

from cascadeparse.client.protocol.messages import Parse
from cascadeparse.daemon.store import reading, writing
from cascadeparse.daemon.streams import Streams
from cascadeparse.daemon.writer import Writer
from cascadeparse.models.errors import InputError
from cascadeparse.models.intake import Sentences, prepare, sentence_items
from cascadeparse.models.jsonl import ParseColumns, format_pairs, outcome_of, raw_records
from cascadeparse.models.parser import Parser
from cascadeparse.models.records import Item, Record
from cascadeparse.models.scoring.constituents import Keys
from cascadeparse.models.scoring.quality import Evidence
from cascadeparse.models.scoring.window import fingerprints_of

# A piece is one transaction, and the longest that a small request waits behind a large one.
_PIECE_CHARACTERS = 48_000
_PIECE_SENTENCES = 600
_SMALL_REQUEST_BYTES = 2_000


@dataclass
class _Piece:
    digest: bytes
    sentences: Sentences
    offsets: list[str]
    is_last: bool
    parser: Parser | None = None
    examined: tuple[Evidence, Keys] | None = None

    def examine(self, parser: Parser) -> tuple[Evidence, Keys]:
        """Done again only if the stream changed generation since the parsing thread did it."""
        if self.examined is None or self.parser is not parser:
            evidence = parser.examine(self.sentences.batch, self.sentences.submitted)
            self.parser, self.examined = (
                parser,
                (evidence, fingerprints_of(self.sentences.batch, evidence.constituents)),
            )
        return self.examined


class Ingestion:
    """One request. Its pieces are cut the same way every time, so a resend finds each one's receipt."""

    def __init__(self, request: Parse, frame: bytes, streams: Streams, totals: Counter[str]) -> None:
        self.future: Future[dict[str, Any]] = Future()
        self._request, self._frame, self._streams, self._totals = request, frame, streams, totals
        self._records: list[Record] = []
        self._pieces = self._cut()

    def run(self) -> None:
        """The whole request at once, on the writer's thread."""
        while not self.future.done():
            self.commit(self.next_piece())

    def next_piece(self) -> _Piece | Exception:
        try:
            piece = next(self._pieces)
            serving = self._streams.loaded.get(self._request.stream)
            if serving is not None and piece.sentences.items:
                piece.examine(serving.parser)
        except Exception as error:
            return error
        return piece

    def commit(self, piece: _Piece | Exception) -> None:
        if self.future.done():
            return
        try:
            if isinstance(piece, Exception):
                raise piece
            self._records += self._store(piece)
            if piece.is_last:
                self.future.set_result(outcome_of(self._records, self._request.min_score)._asdict())
        except Exception as error:
            self.future.set_exception(error)

    def _cut(self) -> Iterator[_Piece]:
        digest = hashlib.sha256(self._frame)
        items: list[Item] = []
        characters = 0
        for item in sentence_items(self._request.items, self._request.mode):
            if characters >= _PIECE_CHARACTERS or len(items) >= _PIECE_SENTENCES:
                yield self._piece(digest.digest(), items, is_last=False)
                digest.update(b"+")
                items, characters = [], 0
            items.append(item)
            characters += len(item.text)
        yield self._piece(digest.digest(), items, is_last=True)

    def _piece(self, digest: bytes, items: list[Item], *, is_last: bool) -> _Piece:
        sentences = prepare(items, self._request.mode)
        return _Piece(digest[:16], sentences, format_pairs(sentences.offsets, sentences.batch.bounds), is_last)

    def _store(self, piece: _Piece) -> list[Record]:
        name, db, sentences = self._request.stream, self._streams.db, piece.sentences
        records = partial(raw_records, sentences, piece.offsets, stream=name)
        if not sentences.items:
            return records(ParseColumns([], [], [], [], [], []), ids=(), generations=())
        serving = self._streams.serving(name)
        if (ids := writing.find_receipt(db, piece.digest)) is not None:
            generations, parses = reading.stored_parses(db, serving.stream, ids)
            if len(generations) != len(sentences.items):
                raise InputError("this request was stored before, and its sentences have since been deleted")
            self._totals["resends"] += 1
            return records(parses, ids=ids, generations=generations)

        evidence, fingerprints = piece.examine(serving.parser)
        with db.atomic():
            ids = writing.add_texts(db, serving.stream, piece.digest, sentences.items, piece.offsets)
            # Until the commit succeeds the window is ahead of the database: a failure must have it rebuilt.
            self._streams.uncommitted = name
            support = serving.window.update(evidence.constituents, fingerprints)
            parses = ParseColumns.of(evidence, *serving.parser.scores(evidence, support))
            writing.add_parses(db, serving.epoch, ids, sentences.batch.bounds, parses)
        self._streams.uncommitted = None
        self._totals.update(sentences=len(ids), tokens=len(sentences.batch.tokens))
        return records(parses, ids=ids, generations=[serving.generation] * len(ids))


class ParsingThread:
    """Parses a piece for each waiting client in turn, while the writer commits the piece before."""

    def __init__(self, writer: Writer) -> None:
        self._writer = writer
        self._changed = threading.Condition()
        self._waiting: OrderedDict[Hashable, deque[Ingestion]] = OrderedDict()
        self._closing = False
        self._thread = threading.Thread(target=self._run, name="parsing", daemon=True)
        self._thread.start()

    def add(self, ingestion: Ingestion, client: Hashable, *, size: int, is_alone: bool) -> None:
        """`is_alone` says that the client has no earlier request that this one could overtake."""
        if is_alone and size <= _SMALL_REQUEST_BYTES:
            self._writer.soon(ingestion.run)
            return
        with self._changed:
            self._waiting.setdefault(client, deque()).append(ingestion)
            self._changed.notify()

    def close(self) -> None:
        with self._changed:
            self._closing = True
            self._changed.notify()
        self._thread.join()

    def _run(self) -> None:
        while True:
            with self._changed:
                self._changed.wait_for(lambda: self._waiting or self._closing)
                if not self._waiting:
                    return
                client, queue = next(iter(self._waiting.items()))
            ingestion = queue[0]
            piece = ingestion.next_piece()
            self._writer.bulk(partial(ingestion.commit, piece))
            with self._changed:
                self._waiting.move_to_end(client)
                if isinstance(piece, Exception) or piece.is_last or ingestion.future.done():
                    queue.popleft()
                if not queue:
                    del self._waiting[client]
