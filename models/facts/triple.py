"""A triple, and the stance that its sentence takes to it."""

from __future__ import annotations

from typing import Any, Literal, NamedTuple

from cascadeparse.models.facts.parse import Span

Stance = Literal["asserted", "reported", "conditional", "questioned", "denied"]


class _Items(NamedTuple):
    subject: str
    relation: str
    object: str
    confidence: float
    subject_offsets: list[Span]
    relation_offsets: list[Span]
    object_offsets: list[Span]


class Triple(_Items):
    """A part's `offsets` are its places in the sentence. An intransitive verb has an empty object.

    Programs unpack a triple into seven names, so `stance` is an attribute and no item of the tuple.
    """

    stance: Stance = "asserted"

    def __new__(cls, *items: Any, stance: Stance = "asserted", **named_items: Any) -> Triple:
        triple = super().__new__(cls, *items, **named_items)
        triple.stance = stance
        return triple

    def _replace(self, **changes: Any) -> Triple:
        return Triple(**{**self._asdict(), "stance": self.stance, **changes})

    __replace__ = _replace

    def __repr__(self) -> str:
        return f"{super().__repr__()[:-1]}, stance={self.stance!r})"
