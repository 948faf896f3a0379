"""Keeping a connection's text in order: once a `parse` has failed, so must those that were sent behind it.

The daemon cannot see whether a client had read the failure when it sent a request. So it holds the failure back until
the connection falls quiet: what comes before then was sent without knowing. A strict connection needs no such guess,
as it has agreed never to store anything again.
"""

from __future__ import annotations

import time
from collections import OrderedDict
from collections.abc import Hashable
from dataclasses import dataclass, field
from typing import Generic, TypeVar

from cascadeparse.client.protocol.messages import MAX_REQUESTS_IN_FLIGHT, Failure

Answer = TypeVar("Answer")

QUIET_SECONDS = 0.1
_MAX_STRICT = 4096


@dataclass
class _Halt(Generic[Answer]):
    cause: Failure
    held: list[Answer] = field(default_factory=list)
    heard: float = 0


class Halts(Generic[Answer]):
    def __init__(self) -> None:
        self._waiting: dict[Hashable, _Halt[Answer]] = {}
        self._strict: OrderedDict[Hashable, Failure] = OrderedDict()

    def __bool__(self) -> bool:
        return bool(self._waiting)

    def cause(self, client: Hashable) -> Failure | None:
        """The failure that a `parse` from this client now comes behind."""
        return self._waiting[client].cause if client in self._waiting else self._strict.get(client)

    def held(self, client: Hashable) -> int:
        return len(self._waiting[client].held) if client in self._waiting else 0

    def fail(self, client: Hashable, cause: Failure, answer: Answer, *, is_strict: bool) -> list[Answer]:
        """The answers to send now."""
        if is_strict:
            self._strict.setdefault(client, cause)
            if len(self._strict) > _MAX_STRICT:
                self._strict.popitem(last=False)
            return [answer]
        halt = self._waiting.setdefault(client, _Halt(cause))
        halt.held.append(answer)
        halt.heard = time.monotonic()
        return [halt.held.pop(0)] if len(halt.held) > MAX_REQUESTS_IN_FLIGHT else []

    def release(self, quiet: float) -> list[Answer]:
        """The answers of the clients that have sent no `parse` for so many seconds. These may store again."""
        over = [client for client, halt in self._waiting.items() if time.monotonic() - halt.heard >= quiet]
        return [answer for client in over for answer in self._waiting.pop(client).held]
