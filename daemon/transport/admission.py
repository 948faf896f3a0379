"""Back-pressure: the memory that each client's unanswered requests and unread replies may hold."""

from __future__ import annotations

import math
import time
from collections import Counter
from collections.abc import Hashable

import zmq

from cascadeparse.client.protocol.errors import BusyError
from cascadeparse.client.protocol.messages import MAX_REQUESTS_IN_FLIGHT

_CLIENT_BYTES = 24 << 20
_ALL_BYTES = 192 << 20
# Small requests may go on to twice the limit, so that floods cannot lock them out.
_SMALL_BYTES = 1 << 20
# A reply is about this many times the size of its request.
_GROWTH = 8
_LEAST_BYTES = 64 << 10
_COMPANY_SECONDS = 10


def _cost(size: int) -> int:
    return max(size * _GROWTH, _LEAST_BYTES)


class Admission:
    def __init__(self) -> None:
        self._requests: Counter[Hashable] = Counter()
        self._bytes: Counter[Hashable] = Counter()
        self._unread: list[tuple[Hashable, int, zmq.MessageTracker]] = []
        self._last_shared = -math.inf

    @property
    def is_shared(self) -> bool:
        """Whether two clients have lately been waiting at once."""
        return time.monotonic() - self._last_shared < _COMPANY_SECONDS

    def in_flight(self, client: Hashable | None = None) -> int:
        return self._requests.total() if client is None else self._requests[client]

    def admit(self, client: Hashable, size: int) -> None:
        self._unread = [reply for reply in self._unread if not reply[2].done]
        own = self._bytes[client] + sum(unread for reader, unread, _ in self._unread if reader == client)
        if self._requests[client] >= MAX_REQUESTS_IN_FLIGHT or own > _CLIENT_BYTES:
            raise BusyError("this connection has too much in flight: read its replies, then send this again")
        held = self._bytes.total() + sum(unread for _, unread, _ in self._unread)
        if held > _ALL_BYTES * (2 if _cost(size) <= _SMALL_BYTES else 1):
            raise BusyError("the daemon is overloaded: send this again shortly")
        self._requests[client] += 1
        self._bytes[client] += _cost(size)
        if len(self._requests) > 1:
            self._last_shared = time.monotonic()

    def answered(self, client: Hashable, size: int) -> None:
        self._requests[client] -= 1
        self._bytes[client] -= _cost(size)
        if not self._requests[client]:
            del self._requests[client], self._bytes[client]

    def sent(self, client: Hashable, size: int, tracker: zmq.MessageTracker) -> None:
        self._unread.append((client, size, tracker))
