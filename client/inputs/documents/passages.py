"""Text taken out of a document, with the way back to where each part of it stood."""

from __future__ import annotations

import re
from array import array
from bisect import bisect_left, bisect_right
from collections.abc import Callable, Iterator
from html import unescape

from cascadeparse.client.inputs.documents.superscripts import subscript, superscript
from cascadeparse.client.inputs.lines import Lines, refused, too_long
from cascadeparse.client.inputs.prose import Paragraphs
from cascadeparse.client.inputs.sources import BLOCK_BYTES
from cascadeparse.models.records import BATCH_CHARACTERS, MAX_ITEM_BYTES, Item, Mode, Source
from cascadeparse.models.text.sentences import split_sentences

ENTITY = re.compile(r"&(?:#\d{1,8}|#[xX][0-9a-fA-F]{1,8}|[A-Za-z][A-Za-z0-9]{1,31});?")
_WORDS_OR_GAP = re.compile(r"[^ \t\n]++(?: [^ \t\n]++)*+|([ \t\n]++)")
_CONTEXT = 12

Locate = Callable[[int], Source]


def plain_items(name: str, text: str, mode: Mode) -> Iterator[Item]:
    cutter = Paragraphs(name) if mode == "prose" else Lines(name)
    for start in range(0, len(text), BLOCK_BYTES):
        yield from cutter.feed(text[start : start + BLOCK_BYTES])
    yield from cutter.finish()


def places_in(name: str, text: str) -> Locate:
    """Gives the source of each place in a file's text."""
    line_ends = array("q", (found.start() for found in re.finditer("\n", text)))
    return lambda place: Source(name, bisect_left(line_ends, place) + 1, place)


class Prose:
    """A paragraph's text, put together from pieces. It stops growing at the limit for an item."""

    def __init__(self) -> None:
        self.clear()

    def clear(self) -> None:
        self._pieces: list[str] = []
        self._offsets: list[int] = []
        self._places: list[int] = []
        # Raised text waits for what follows it, which helps to tell what it is.
        self._raised: list[str] = []
        self._raised_place = 0
        self.length = 0
        self.ending = ""

    def add(self, piece: str, place: int = 0) -> None:
        if self._raised and piece:
            self._settle(piece)
        if not piece or (piece.isspace() and not self.ending[-1:].strip()):
            return
        if self.length <= MAX_ITEM_BYTES:
            self._pieces.append(piece)
            self._offsets.append(self.length)
            self._places.append(place)
        self.length += len(piece)
        self.ending = (self.ending + piece[-_CONTEXT:])[-_CONTEXT:]

    def add_raised(self, piece: str, place: int = 0) -> None:
        if not self._raised:
            self._raised_place = place
        self._raised.append(piece.replace("\n", " "))

    def add_lowered(self, piece: str, place: int = 0) -> None:
        self.add_flowing(subscript(self.ending, piece), place)

    def add_break(self) -> None:
        """A line end that the writer asked for. Two together end a sentence, as a blank line does."""
        self._settle("\n")
        if self._pieces and self.length <= MAX_ITEM_BYTES and not self.ending.endswith("\n\n"):
            self._pieces[-1] += "\n"
            self.length += 1
            self.ending += "\n"

    def add_flowing(self, piece: str, place: int = 0) -> None:
        """Text whose line ends and runs of spaces mean one space."""
        for run in _WORDS_OR_GAP.finditer(piece):
            self.add(" " if run[1] else run[0], place + run.start())

    def text(self) -> str:
        self._settle("")
        return "".join(self._pieces).rstrip()

    def _settle(self, after: str) -> None:
        if self._raised:
            raised, self._raised = "".join(self._raised), []
            self.add(superscript(self.ending, raised, after), self._raised_place)


class Passage(Prose):
    """A paragraph whose pieces each have a place: one in the file's `text`, or one that `locate` makes a source of."""

    def __init__(self, name: str, text: str, mode: Mode, locate: Locate | None = None) -> None:
        super().__init__()
        self.name, self._mode, self._locate = name, mode, locate or places_in(name, text)

    def take(self) -> Iterator[Item]:
        """The paragraph as one item, or as several where a sentence's place could not be counted from the start."""
        text, items = self.text(), []
        first = len(text) - len(text.lstrip())
        if self.length > MAX_ITEM_BYTES:
            items.append(refused(text, self._source(first), too_long("paragraph")))
        elif text and self._mode != "prose":
            items.append(Item(text[first:].replace("\n", " "), self._source(first)))
        elif text:
            source = self._source(first)
            for start, _ in split_sentences(text)[1:]:
                here = self._source(start)
                counted = Source(
                    source.name, source.line + text.count("\n", first, start), source.start + start - first
                )
                if here != counted or start - first > BATCH_CHARACTERS / 4:
                    items.append(Item(text[first:start].rstrip(), source))
                    first, source = start, here
            items.append(Item(text[first:], source))
        self.clear()
        return iter(items)

    def _source(self, offset: int) -> Source:
        piece = bisect_right(self._offsets, offset) - 1
        return self._locate(self._places[piece] + offset - self._offsets[piece])


def add_with_entities(
    passage: Prose, piece: str, place: int, *, flowing: bool = True, decode: Callable[[str], str] = unescape
) -> None:
    add, done = passage.add_flowing if flowing else passage.add, 0
    for entity in ENTITY.finditer(piece):
        add(piece[done : entity.start()], place + done)
        passage.add(decode(entity[0]), place + entity.start())
        done = entity.end()
    add(piece[done:], place + done)
