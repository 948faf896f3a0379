"""Text taken out of a document, with the way back to where each part of it stood."""

from __future__ import annotations

import re
from bisect import bisect_right
from collections.abc import Iterator

from cascadeparse.client.inputs.lines import Lines, refused, too_long
from cascadeparse.client.inputs.prose import Paragraphs
from cascadeparse.client.inputs.sources import BLOCK_BYTES
from cascadeparse.models.records import BATCH_CHARACTERS, MAX_ITEM_BYTES, Item, Mode, Source
from cascadeparse.models.text.sentences import split_sentences


def plain_items(name: str, text: str, mode: Mode) -> Iterator[Item]:
    cutter = Paragraphs(name) if mode == "prose" else Lines(name)
    for start in range(0, len(text), BLOCK_BYTES):
        yield from cutter.feed(text[start : start + BLOCK_BYTES])
    yield from cutter.finish()


class Passage:
    """A paragraph, put together from pieces of the file's `text`. Pieces come in the file's order."""

    def __init__(self, name: str, text: str, mode: Mode) -> None:
        self._name, self._text, self._mode = name, text, mode
        self._line, self._counted = 1, 0
        self._clear()

    def _clear(self) -> None:
        self._pieces: list[str] = []
        self._offsets: list[int] = []
        self._places: list[int] = []
        self.length = 0

    def add(self, piece: str, place: int) -> None:
        if not piece or (piece.isspace() and (not self._pieces or self._pieces[-1][-1].isspace())):
            return
        if self.length <= MAX_ITEM_BYTES:
            self._pieces.append(piece)
            self._offsets.append(self.length)
            self._places.append(place)
        self.length += len(piece)

    def add_break(self) -> None:
        """A line end that the writer asked for. Two together end a sentence, as a blank line does."""
        if self._pieces and self.length <= MAX_ITEM_BYTES and not self._pieces[-1].endswith("\n\n"):
            self._pieces[-1] += "\n"
            self.length += 1

    def add_flowing(self, piece: str, place: int) -> None:
        """Text whose line ends and runs of spaces mean one space."""
        for run in re.finditer(r"[^ \t\n]++(?: [^ \t\n]++)*+|([ \t\n]++)", piece):
            self.add(" " if run[1] else run[0], place + run.start())

    def take(self) -> Iterator[Item]:
        """The paragraph as one item, or as several where a sentence's place could not be counted from the start."""
        text = "".join(self._pieces).rstrip()
        first = len(text) - len(text.lstrip())
        if self.length > MAX_ITEM_BYTES:
            yield refused(text, self._source(first), too_long("paragraph"))
        elif text and self._mode != "prose":
            yield Item(text[first:].replace("\n", " "), self._source(first))
        elif text:
            source = self._source(first)
            for start, _ in split_sentences(text)[1:]:
                here = self._source(start)
                counted = Source(self._name, source.line + text.count("\n", first, start), source.start + start - first)
                if here != counted or start - first > BATCH_CHARACTERS / 4:
                    yield Item(text[first:start].rstrip(), source)
                    first, source = start, here
            yield Item(text[first:], source)
        self._clear()

    def _source(self, offset: int) -> Source:
        piece = bisect_right(self._offsets, offset) - 1
        place = max(self._places[piece] + offset - self._offsets[piece], self._counted)
        self._line, self._counted = self._line + self._text.count("\n", self._counted, place), place
        return Source(self._name, self._line, place)
