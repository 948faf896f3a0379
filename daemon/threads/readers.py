"""The threads that read the database, each through a connection of its own."""

from __future__ import annotations

import threading
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from pathlib import Path
from typing import Any, TypeVar

from sqlite_utils import Database

from cascadeparse.daemon.store.connection import open_for_reading

Value = TypeVar("Value")


class Readers:
    def __init__(self, database: Path) -> None:
        self._database = database
        self._connections = threading.local()
        self._unfinished: set[Future[Any]] = set()
        # Two pools, so that `status` never queues behind long queries.
        self._quick = ThreadPoolExecutor(2, "quick-reader")
        self._slow = ThreadPoolExecutor(8, "reader")
        self._loading = ThreadPoolExecutor(2, "loader")

    def read(self, work: Callable[[Database], Value], *, quick: bool = False) -> Future[Value]:
        """`work` sees one snapshot, whatever is committed meanwhile."""
        return self._submit(self._quick if quick else self._slow, work)

    def load(self, work: Callable[[Database], Value]) -> Future[Value]:
        """Like `read`, on threads of its own: loading streams and answering queries do not wait for each other."""
        return self._submit(self._loading, work)

    def _submit(self, pool: ThreadPoolExecutor, work: Callable[[Database], Value]) -> Future[Value]:
        def in_snapshot() -> Value:
            if not hasattr(self._connections, "db"):
                self._connections.db = open_for_reading(self._database)
            with self._connections.db.atomic():
                return work(self._connections.db)

        future = pool.submit(in_snapshot)
        self._unfinished.add(future)
        future.add_done_callback(self._unfinished.discard)
        return future

    @property
    def is_idle(self) -> bool:
        return not self._unfinished

    def close(self) -> None:
        for pool in (self._quick, self._slow, self._loading):
            pool.shutdown(wait=False, cancel_futures=True)
