"""A parse request's way: cut into pieces, parsed on other threads, then counted and committed on the writer's."""

from __future__ import annotations

import hashlib
import threading
from collections import Counter, OrderedDict, deque
from collections.abc import Hashable, Iterator
from concurrent.futures import Future
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from typing import Any

from cascadeparse.client.protocol import lineage
from cascadeparse.client.protocol.messages import Parse
from cascadeparse.daemon.serving.streams import Streams
from cascadeparse.daemon.store import reading, writing
from cascadeparse.daemon.threads.writer import Writer
from cascadeparse.models.errors import InputError
from cascadeparse.models.jsonl import ParseColumns, format_pairs, outcome_of, raw_records
from cascadeparse.models.parser import Parser
from cascadeparse.models.records import BATCH_CHARACTERS, BATCH_ITEMS, Item, Record
from cascadeparse.models.scoring.constituents import Keys
from cascadeparse.models.scoring.quality import Evidence
from cascadeparse.models.scoring.window import fingerprints_of
from cascadeparse.models.support.system import usable_cores
from cascadeparse.models.text.abbreviations import NONE
from cascadeparse.models.text.intake import Sentences, notice_for, prepare, sentence_items

_SMALL_REQUEST_BYTES = 2_000
# The learned grammar's kernels release the interpreter lock. Past this many threads, what still holds it is the limit.
_MOST_THREADS = 8
_MISFIT = (
    "the model of stream {} does not know this text's language, so its trees are poor. Give `parse` a file of a few "
    "thousand sentences, or send them and run `cascadeparse retrain --wait`, in a --stream of their own"
)


@dataclass
class _Piece:
    digest: bytes
    sentences: Sentences
    offsets: list[str]
    is_last: bool
    cut: tuple[bytes, frozenset[str]] | None
    """For prose, the whole request's digest and the abbreviations that it was split with."""
    parser: Parser | None = None
    examined: tuple[Evidence, Keys] | None = None

    def examine(self, parser: Parser) -> tuple[Evidence, Keys]:
        """Done again only if the stream changed generation since a parsing thread did it."""
        if self.examined is None or self.parser is not parser:
            evidence = parser.examine(self.sentences.batch, self.sentences.submitted)
            self.parser, self.examined = (
                parser,
                (evidence, fingerprints_of(self.sentences.batch, evidence.constituents)),
            )
        return self.examined


def _cut(request: Parse, frame: bytes, streams: Streams) -> Iterator[_Piece]:
    """The same pieces every time, so that a resend finds each one's receipt."""
    digest, cut = hashlib.sha256(frame), None
    if request.mode == "prose":
        serving, whole = streams.loaded.get(request.stream), digest.digest()[:16]
        cut = whole, streams.cuts.abbreviations(whole, request.items, serving.parser.abbreviations if serving else NONE)

    def piece(items: list[Item], *, is_last: bool) -> _Piece:
        sentences = prepare(items, request.mode)
        digest.update(b"+")
        return _Piece(
            digest.digest()[:16], sentences, format_pairs(sentences.offsets, sentences.batch.bounds), is_last, cut
        )

    items: list[Item] = []
    characters = 0
    for item in sentence_items(request.items, request.mode, cut[1] if cut else NONE):
        if characters >= BATCH_CHARACTERS or len(items) >= BATCH_ITEMS:
            yield piece(items, is_last=False)
            items, characters = [], 0
        items.append(item)
        characters += item.size
    yield piece(items, is_last=True)


class Ingestion:
    """One request, answered when its last piece is committed."""

    def __init__(
        self, request: Parse, frame: bytes, streams: Streams, totals: Counter[str], earlier: Future[Any] | None
    ) -> None:
        """`earlier` is the same client's previous request, if that is still unanswered."""
        self._earlier = earlier
        self.future: Future[dict[str, Any]] = Future()
        self._request, self._streams, self._totals = request, streams, totals
        self._records: list[Record] = []
        self._misfit: str | None = None
        self._pieces = _cut(request, frame, streams)

    def run(self) -> None:
        """The whole request at once, on the writer's thread."""
        while not self.future.done():
            self.commit(self.next_piece())

    def next_piece(self) -> _Piece | Exception:
        try:
            return next(self._pieces)
        except Exception as error:
            return error

    def examine_ahead(self, piece: _Piece | Exception) -> None:
        """Spare the writer this work. If it fails, the writer fails the same way and reports it."""
        serving = self._streams.loaded.get(self._request.stream)
        if serving is not None and isinstance(piece, _Piece) and piece.sentences.items:
            with suppress(Exception):
                piece.examine(serving.parser)

    def commit(self, piece: _Piece | Exception) -> None:
        if self.future.done():
            return
        try:
            if isinstance(piece, Exception):
                raise piece
            # Storing on past a failed batch would leave a hole in the client's text.
            if self._earlier is not None and self._earlier.done() and (failure := self._earlier.exception()):
                raise failure
            self._records += self._store(piece)
            if piece.is_last:
                notice = notice_for(self._request.items, self._request.mode) or self._misfit
                self.future.set_result(outcome_of(self._records, self._request.min_score, notice)._asdict())
        except Exception as error:
            self.future.set_exception(error)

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
        if sentences.submitted is None and serving.parser.finds_foreign(evidence.ids):
            self._misfit = _MISFIT.format(name)
        is_counted = False
        try:
            with db.atomic():
                ids = writing.add_texts(db, serving.stream, piece.digest, sentences, piece.offsets)
                if piece.cut:
                    writing.note_cut(db, *piece.cut)
                is_counted = True
                support = serving.window.update(evidence.constituents, fingerprints)
                parses = ParseColumns.of(evidence, *serving.parser.scores(evidence, support))
                writing.add_parses(db, serving.epoch, ids, sentences.batch.bounds, parses)
        except Exception:
            if is_counted:
                # The window is ahead of the database, and must be rebuilt.
                del self._streams.loaded[name]
            raise
        lineage.record_last_id(self._streams.home, ids[-1])
        self._totals.update(sentences=len(ids), tokens=len(sentences.batch.tokens))
        return records(parses, ids=ids, generations=[serving.generation] * len(ids))


class ParsingThreads:
    """Parse a piece for each waiting client in turn, while the writer commits the pieces before."""

    def __init__(self, writer: Writer) -> None:
        self._writer = writer
        self._changed = threading.Condition()
        self._waiting: OrderedDict[Hashable, deque[tuple[Ingestion, Future[None]]]] = OrderedDict()
        self._closing = False
        # Pieces are cut one at a time, and each waits for the one before to reach the writer first.
        self._cutting = threading.Lock()
        self._handed_over = threading.Event()
        self._handed_over.set()
        count = min(max(usable_cores(), 2), _MOST_THREADS)
        self._threads = [threading.Thread(target=self._run, name="parsing", daemon=True) for _ in range(count)]
        for thread in self._threads:
            thread.start()

    def add(self, ingestion: Ingestion, client: Hashable, loaded: Future[None], *, size: int, is_alone: bool) -> None:
        """`is_alone` says that the client has no earlier request that this one could overtake.

        Until the stream is `loaded`, the client loses its turns.
        """
        if is_alone and loaded.done() and size <= _SMALL_REQUEST_BYTES:
            self._writer.soon(ingestion.run)
            return
        with self._changed:
            self._waiting.setdefault(client, deque()).append((ingestion, loaded))
        loaded.add_done_callback(lambda _: self._wake())

    def _wake(self) -> None:
        with self._changed:
            self._changed.notify()

    def _next_client(self) -> Hashable | None:
        return next((client for client, queue in self._waiting.items() if queue[0][1].done()), None)

    def close(self) -> None:
        with self._changed:
            self._closing = True
            self._changed.notify()
        for thread in self._threads:
            thread.join()

    def _run(self) -> None:
        while True:
            with self._cutting:
                if (taken := self._take()) is None:
                    return
                earlier, self._handed_over = self._handed_over, (own := threading.Event())
            ingestion, piece = taken
            ingestion.examine_ahead(piece)
            earlier.wait()
            self._writer.bulk(partial(ingestion.commit, piece))
            own.set()

    def _take(self) -> tuple[Ingestion, _Piece | Exception] | None:
        with self._changed:
            self._changed.wait_for(lambda: self._next_client() is not None or self._closing)
            if (client := self._next_client()) is None:
                return None
            queue = self._waiting[client]
        ingestion, _ = queue[0]
        piece = ingestion.next_piece()
        with self._changed:
            self._waiting.move_to_end(client)
            if isinstance(piece, Exception) or piece.is_last or ingestion.future.done():
                queue.popleft()
            if not queue:
                del self._waiting[client]
        return ingestion, piece
