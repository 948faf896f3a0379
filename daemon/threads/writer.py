"""The one thread that writes the database and changes streams, and the order in which it takes work."""

from __future__ import annotations

import threading
import time
from collections import deque
from collections.abc import Callable, Generator
from concurrent.futures import Future
from dataclasses import dataclass
from typing import Any, TypeVar

from cascadeparse.client.protocol.errors import BusyError, TrainingError
from cascadeparse.daemon.threads.futures import settle

Result = TypeVar("Result")
Steps = Generator[Any, None, Result]

_BULK_BACKLOG = 2
# A chore that is out of patience takes this many steps for each batch of bulk input, to gain on it.
_STEPS_PER_BATCH = 6
_QUIET_SECONDS = 0.1


@dataclass
class _Chore:
    steps: Steps[Any]
    future: Future[Any]
    due: float
    abandon: threading.Event | None


class Writer:
    """Short tasks go first, then batches of bulk input, then chores: long work cut into steps of milliseconds.

    Chores run one after another, never interleaved, so that each can assume no other is under way.
    """

    def __init__(self) -> None:
        self._changed = threading.Condition()
        self._tasks: deque[Callable[[], None]] = deque()
        self._bulk: deque[Callable[[], None]] = deque()
        self._chores: deque[_Chore] = deque()
        self._steps_owed = 0
        self._last_bulk = 0.0
        self._closing = False
        self._thread = threading.Thread(target=self._run, name="writer", daemon=True)
        self._thread.start()

    def task(self, work: Callable[[], Result]) -> Future[Result]:
        future: Future[Result] = Future()
        self.soon(lambda: settle(future, work))
        return future

    def soon(self, work: Callable[[], None]) -> None:
        """`work` handles its own errors."""
        with self._changed:
            self._tasks.append(work)
            self._changed.notify_all()

    def bulk(self, work: Callable[[], None]) -> None:
        """Blocks while the writer is behind. `work` handles its own errors."""
        with self._changed:
            self._changed.wait_for(lambda: len(self._bulk) < _BULK_BACKLOG)
            self._bulk.append(work)
            self._changed.notify_all()

    def chore(
        self, steps: Steps[Result], *, patience: float = 0, abandon: threading.Event | None = None
    ) -> Future[Result]:
        """For `patience` seconds the chore gives way to bulk input."""
        chore = _Chore(steps, Future(), time.monotonic() + patience, abandon)
        with self._changed:
            self._chores.append(chore)
            self._changed.notify_all()
        return chore.future

    @property
    def is_flooded(self) -> bool:
        return time.monotonic() - self._last_bulk < _QUIET_SECONDS

    def close(self) -> None:
        """Finish the tasks and batches. Chores are given up: each is safe to cut at any step."""
        with self._changed:
            self._closing = True
            self._changed.notify_all()
        self._thread.join()

    def _run(self) -> None:
        while True:
            with self._changed:
                while not (self._tasks or self._bulk or self._closing or self._may_step()):
                    self._changed.wait(_QUIET_SECONDS if self._chores else None)
                if self._closing and not (self._tasks or self._bulk or self._chores):
                    return
                overdue = self._is_overdue()
                batch = self._bulk.popleft() if self._bulk and not (overdue and self._steps_owed) else None
                may_step = self._may_step() or (self._closing and bool(self._chores))
                # Taken together with the batch, so a client's earlier task always precedes its later batch.
                tasks, self._tasks = self._tasks, deque()
                self._changed.notify_all()
            for task in tasks:
                task()
            if batch is not None:
                batch()
                self._last_bulk, self._steps_owed = time.monotonic(), _STEPS_PER_BATCH
            elif may_step:
                self._steps_owed = max(self._steps_owed - 1, 0)
                self._step(self._chores[0])

    def _is_overdue(self) -> bool:
        return any(chore.due <= time.monotonic() for chore in self._chores)

    def _may_step(self) -> bool:
        return bool(self._chores) and (self._is_overdue() or not self.is_flooded)

    def _step(self, chore: _Chore) -> None:
        try:
            if self._closing:
                chore.steps.throw(BusyError("the daemon is stopping"))
            if chore.abandon is not None and chore.abandon.is_set():
                chore.steps.throw(TrainingError("a later command cancelled this retraining"))
            next(chore.steps)
            return
        except StopIteration as end:
            chore.future.set_result(end.value)
        except Exception as error:
            chore.future.set_exception(error)
        with self._changed:
            self._chores.popleft()
