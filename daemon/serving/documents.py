"""Requests about whole files: which are stored, replacing them, and forgetting them."""

from __future__ import annotations

import hashlib
from collections import Counter
from collections.abc import Iterable
from concurrent.futures import Future
from itertools import chain, islice

import msgspec
from sqlite_utils import Database

from cascadeparse.client.protocol import lineage
from cascadeparse.client.protocol.errors import CursorError
from cascadeparse.client.protocol.messages import Files, Forget, Parse, Replace, Standing
from cascadeparse.daemon.learning.retraining import Retrainer
from cascadeparse.daemon.logs import log
from cascadeparse.daemon.serving import ingest, upkeep
from cascadeparse.daemon.serving.queries import Result
from cascadeparse.daemon.serving.residence import Residence
from cascadeparse.daemon.serving.streams import Streams
from cascadeparse.daemon.store import catalog, reading, reserve, sources, writing
from cascadeparse.daemon.store.catalog import StreamRow
from cascadeparse.daemon.threads.futures import then
from cascadeparse.daemon.threads.readers import Readers
from cascadeparse.daemon.threads.writer import Steps, Writer
from cascadeparse.daemon.transport.uploads import Uploads
from cascadeparse.models.errors import InputError
from cascadeparse.models.records import Item, refusal_of

# So many batches, about 4 MB of text, are parsed before the transaction. More would take too much memory.
_BATCHES_AHEAD = 64
_MOST_UPLOADS = 8


class Documents:
    def __init__(
        self,
        streams: Streams,
        residence: Residence,
        writer: Writer,
        readers: Readers,
        retrainer: Retrainer,
        totals: Counter[str],
    ) -> None:
        self._streams, self._residence, self._writer, self._readers = streams, residence, writer, readers
        self._retrainer, self._totals, self._uploads = retrainer, totals, Uploads(_MOST_UPLOADS)

    def files(self, request: Files) -> Future[Result]:
        def standings(db: Database) -> Result:
            row = catalog.find_stream(db, request.stream)
            return {"files": [sources.standing(db, row.id, file) if row else Standing() for file in request.files]}

        def note() -> Result:
            db = self._streams.db
            if row := catalog.find_stream(db, request.stream):
                with db.atomic():
                    # Writing first takes the lock before anything is read.
                    catalog.update_stream(db, row.id, name=row.name)
                    for file in request.files:
                        sources.note_file(db, row.id, file)
            return {}

        return self._writer.task(note) if request.stored else self._readers.read(standings)

    def forget(self, request: Forget) -> Future[Result]:
        if request.dry_run:
            return self._readers.read(lambda db: {"sources": _named(db, request), "deleted": 0})
        return self._writer.chore(self._forget(request))

    def _forget(self, request: Forget) -> Steps[Result]:
        streams, db = self._streams, self._streams.db
        row, names = catalog.stream(db, request.stream), _named(db, request)

        def steps() -> Steps[None]:
            ids = sources.sentences_of(db, row.id, names)
            # Before, in case of a kill. Afterwards too, as text that arrives meanwhile loads the window again.
            streams.outdate_window(row)
            try:
                yield from writing.delete_listed(db, row.id, ids)
            finally:
                streams.outdate_window(row)

        if names:
            # A trainer that has read them would learn from them.
            self._retrainer.cancel(row.name)
            yield from reserve.drawing_on(db, streams.home, steps)
        deleted = catalog.stream(db, row.name).pruned - row.pruned
        log("forgotten", stream=row.name, sentences=deleted)
        return {"sources": names, "deleted": deleted} | (yield from upkeep.erase(streams))

    def replace(self, request: Replace) -> Future[Result]:
        try:
            data = self._uploads.add(request)
        except InputError:
            raise CursorError("an earlier part was lost, or this one does not fit: send them all again") from None
        if data is None:
            return self._writer.task(dict)
        over: Future[None] = Future()
        loaded = self._residence.hold(request.stream, over)

        def parse_ahead(_: object) -> Future[Iterable[ingest.Batch]]:
            if self._streams.next_parser(request.stream).needs_encoder:
                return self._streams.encoder.submit(lambda: self._parse_ahead(request, data))
            return self._readers.read(lambda _: self._parse_ahead(request, data))

        parsed = then(loaded, parse_ahead)
        result = then(parsed, lambda batches: self._writer.chore(self._replace(request, batches)))
        result.add_done_callback(lambda _: over.set_result(None))
        return result

    def _parse_ahead(self, request: Replace, data: bytes) -> Iterable[ingest.Batch]:
        try:
            items = msgspec.msgpack.decode(data, type=list[Item])
        except (msgspec.DecodeError, RecursionError) as error:
            raise InputError(f"the upload is not a msgpack list of items: {error}") from None
        whole = Parse(stream=request.stream, items=items, mode=request.mode)
        batches = ingest.cut_batches(whole, _receipt(request), self._streams)
        parser = self._streams.next_parser(request.stream)
        # The transaction would hold up every stream for as long as the encoder needs.
        ahead = list(batches if parser.needs_encoder else islice(batches, _BATCHES_AHEAD))
        if parser.needs_encoder or request.stream in self._streams.loaded:
            for done, batch in enumerate(ahead):
                if parser.needs_encoder:
                    self._streams.encoder.report(f"parsing files ({done / len(ahead):.0%})")
                if batch.sentences.items:
                    batch.examine(parser)
                    batch.columns()
        return chain(ahead, batches)

    def _replace(self, request: Replace, batches: Iterable[ingest.Batch]) -> Steps[Result]:
        """One transaction. It is a chore because a switch must not have sentences deleted from under it."""
        streams, db = self._streams, self._streams.db
        yield
        if (ids := writing.find_receipt(db, _receipt(request))) is not None:
            self._totals["resends"] += 1
            return {"first": ids.start, "sentences": len(ids), "deleted": 0, "refusals": [], "notice": None}
        row, serving = streams.row(request.stream), streams.serving(request.stream)
        refusals, notice, tokens = list[str](), None, 0
        try:
            with db.atomic():
                catalog.update_stream(db, row.id, name=row.name)
                deleted, was_in_window = self._delete_versions(row, request, serving.window.size)
                first = writing.last_id(db) + 1
                for batch in batches:
                    refusals += [refusal_of(item) for _, item in batch.sentences.skipped if item.error]
                    if batch.sentences.items:
                        ingest.store_batch(streams, row.name, batch)
                        tokens += len(batch.sentences.offsets)
                        if batch.examine(serving.parser).is_foreign:
                            notice = ingest.MISFIT.format(row.name)
                ids = range(first, writing.last_id(db) + 1)
                writing.add_receipt(db, _receipt(request), ids)
                for file in request.files:
                    sources.note_file(db, row.id, file)
                if was_in_window:
                    streams.outdate_window(row)
        except Exception:
            # The window has counted what is now rolled back.
            streams.loaded.pop(row.name, None)
            raise
        lineage.record_last_id(streams.home, writing.last_id(db))
        self._totals.update(sentences=len(ids), tokens=tokens)
        return {"first": first, "sentences": len(ids), "deleted": deleted, "refusals": refusals, "notice": notice}

    def _delete_versions(self, row: StreamRow, request: Replace, window: int) -> tuple[int, bool]:
        db = self._streams.db
        names = {name for file in request.files for name in sources.names_under(db, row.id, file.name, file.path)}
        ids = sources.sentences_of(db, row.id, names)
        was_in_window = bool(ids) and ids[-1] > reading.before_last(db, row.id, window)
        return sum(writing.delete_listed(db, row.id, ids)), was_in_window


def _named(db: Database, request: Forget) -> dict[str, int]:
    stream = catalog.stream(db, request.stream).id
    names = sources.names_under(db, stream, request.source, request.path)
    if not names and "*" in request.source:
        names = sources.names_like(db, stream, request.source)
    return dict(sorted(names.items()))


def _receipt(request: Replace) -> bytes:
    return hashlib.sha256(f"{request.stream} {request.upload}".encode()).digest()[:16]
