"""Requests that change which model serves a stream."""

from __future__ import annotations

import time
from concurrent.futures import Future
from contextlib import suppress
from functools import partial

from sqlite_utils import Database

from cascadeparse.client.protocol.errors import TrainingError
from cascadeparse.client.protocol.messages import Freeze, Load, Retrain, Rollback
from cascadeparse.daemon.learning.forgetting import forgetfulness, sample_passages
from cascadeparse.daemon.learning.retraining import Retrainer
from cascadeparse.daemon.learning.switch import hold_back, switch
from cascadeparse.daemon.learning.vetting import Verdict, vet
from cascadeparse.daemon.serving import rankers
from cascadeparse.daemon.serving.queries import Result, describe
from cascadeparse.daemon.serving.streams import Streams, load_parser, new_model_path
from cascadeparse.daemon.store import catalog
from cascadeparse.daemon.store.catalog import Generation
from cascadeparse.daemon.threads.futures import then
from cascadeparse.daemon.threads.readers import Readers
from cascadeparse.daemon.threads.writer import Writer
from cascadeparse.daemon.transport.uploads import Uploads
from cascadeparse.models.errors import InputError, ModelError
from cascadeparse.models.parser import Parser
from cascadeparse.models.support import archive

_UPLOAD = "the uploaded file"


class Generations:
    def __init__(self, streams: Streams, writer: Writer, readers: Readers, retrainer: Retrainer) -> None:
        self._streams, self._writer, self._readers, self._retrainer = streams, writer, readers, retrainer
        self._uploads = Uploads()

    def retrain(self, request: Retrain) -> Future[Result]:
        def begin(row: catalog.StreamRow) -> Result | Future[Result]:
            if row.frozen:
                raise InputError(f"stream {row.name} is frozen: `cascadeparse unfreeze` lets it learn again")
            if row.arrived == row.pruned:
                raise InputError(f"stream {row.name} has no sentences to learn from: send it text first")
            attempt = self._retrainer.request(row.name)
            return then(attempt, _promoted) if request.wait else {}

        return then(self._readers.read(lambda db: catalog.stream(db, request.stream), quick=True), begin)

    def freeze(self, request: Freeze) -> Future[Result]:
        def record() -> Result:
            catalog.update_stream(self._streams.db, self._streams.row(request.stream).id, frozen=request.frozen)
            if request.frozen:
                self._retrainer.cancel(request.stream)
            return {}

        return self._writer.task(record)

    def rollback(self, request: Rollback) -> Future[Result]:
        def find(db: Database) -> tuple[Parser, Generation]:
            generation = catalog.usable_generation(db, catalog.stream(db, request.stream), request.generation)
            return load_parser(self._streams.home, generation), generation

        return then(self._readers.read(find), lambda found: self._adopt(request.stream, *found, is_new=False))

    def load(self, request: Load) -> Future[Result]:
        """A file is proved to be a model on a reader's thread, before the writer stores it."""
        data, name = self._uploads.add(request), request.stream
        if data is None:
            return self._writer.task(dict)
        if request.kind == "ranker":
            checked = self._readers.read(lambda _: rankers.from_bytes(data, _UPLOAD))
            return then(checked, lambda _: self._writer.task(lambda: self._install_ranker(name, data)))
        loaded = self._readers.read(lambda db: self._examine(db, request, Parser.from_bytes(data, name=_UPLOAD)))
        return then(loaded, lambda found: self._writer.task(lambda: self._install_parser(request, data, *found)))

    def _examine(self, db: Database, request: Load, parser: Parser) -> tuple[Parser, Verdict]:
        """A model that the user chose is taken as it is. One that `parse` learned from a foreign file is vetted."""
        if request.learned is not True or (row := catalog.find_stream(db, request.stream)) is None:
            return parser, Verdict(parser.figures, None)
        current, serving = catalog.generations(db, row.id)[catalog.current_epoch(db, row.id).generation], None
        with suppress(ModelError):
            serving = load_parser(self._streams.home, current)
        guard = partial(forgetfulness, stored=sample_passages(db, row.id), learned=None)
        return parser, vet(serving, parser, self._streams.settings.stream(row.name).gold, guard)

    def _store_file(self, data: bytes) -> str:
        path = new_model_path(self._streams.home)
        archive.write(path, data)
        return path.name

    def _install_ranker(self, name: str, data: bytes) -> Result:
        row = self._streams.row(name)
        catalog.update_stream(self._streams.db, row.id, ranker=self._store_file(data))
        self._streams.delete_models({row.ranker} if row.ranker else set())
        return {}

    def _install_parser(self, request: Load, data: bytes, parser: Parser, verdict: Verdict) -> Future[Result] | Result:
        name, is_learned, row = request.stream, request.learned is True, self._streams.row(request.stream)
        if row.frozen and is_learned:
            raise TrainingError(f"stream {name} is frozen, and keeps its model")
        generation = Generation(0, "learned" if is_learned else "loaded", time.time(), None, *verdict)
        if generation.rejection is not None:
            return _promoted(hold_back(self._streams.db, row, generation))
        return self._adopt(name, parser, generation._replace(file=self._store_file(data)), is_new=True)

    def _adopt(self, name: str, parser: Parser, generation: Generation, *, is_new: bool) -> Future[Result]:
        """Switch to a model that the user chose. Retraining under way would undo the choice, so it is cancelled."""

        def adopted(serving: Generation) -> Result:
            self._retrainer.cancel(name)
            return _promoted(serving)

        self._retrainer.cancel(name)
        steps = switch(self._streams, name, parser, generation, is_new=is_new)
        return then(self._writer.chore(steps), adopted)


def _promoted(generation: Generation) -> Result:
    if generation.rejection is not None:
        raise TrainingError(f"generation {generation.number} was not promoted: {generation.rejection}")
    return describe(generation, generation.number)
