"""What Word, PowerPoint and OpenDocument text have in common: paragraphs made of styled runs."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Literal, NamedTuple

from cascadeparse.client.inputs.documents.passages import Prose
from cascadeparse.client.inputs.lines import refused, too_long
from cascadeparse.models.records import MAX_ITEM_BYTES, Item, Source

MOST_BYTES = 200_000_000
_LONGEST_INHERITANCE = 20


class Look(NamedTuple):
    """The parts of a run's style that affect its text. None means inherited."""

    is_hidden: bool | None = None
    height: Literal["raised", "level", "lowered"] | None = None

    def over(self, base: Look) -> Look:
        return Look(base.is_hidden if self.is_hidden is None else self.is_hidden, self.height or base.height)

    def write(self, prose: Prose, text: str) -> None:
        if not self.is_hidden:
            add = {"raised": prose.add_raised, "lowered": prose.add_lowered}.get(self.height or "", prose.add)
            add(text)


class Styles:
    def __init__(self) -> None:
        self.looks: dict[str, Look] = {}
        self.parents: dict[str, str] = {}

    def look(self, name: str | None) -> Look:
        look = Look()
        for _ in range(_LONGEST_INHERITANCE):
            if not name:
                break
            look, name = look.over(self.looks.get(name, Look())), self.parents.get(name)
        return look


def paragraph_items(paragraph: Prose, source: Source, unit: str) -> Iterator[Item]:
    """No item, if it is blank. `unit` says what the source's `line` counts."""
    text = paragraph.text()
    if paragraph.length > MAX_ITEM_BYTES:
        yield refused(text, source, too_long("paragraph"))
    elif text:
        yield Item(text, source, {unit: source.line})
