"""The text that a browser would show, a block at a time."""

from __future__ import annotations

import re
from collections.abc import Iterator
from html import unescape
from html.parser import HTMLParser

from cascadeparse.client.inputs.documents.passages import Passage
from cascadeparse.models.records import Item, Mode

MOST_CHARACTERS = 30_000_000
_STEP = 500_000

_INLINE = frozenset(
    """a abbr acronym b bdi bdo big cite code data del dfn em font i img ins kbd label mark nobr q rb rp rt ruby s
    samp small span strike strong sub sup time tt u var wbr o:p svg math script style""".split()  # noqa: SIM905
)
_UNSEEN = frozenset({"script", "style", "template", "noscript", "svg", "math", "select", "iframe", "rt", "rp"})
_VOID = frozenset({"area", "base", "br", "col", "embed", "hr", "img", "input", "link", "meta", "source", "wbr"})
# Their end tags may be left out, so hiding one could hide the rest of the page.
_OPEN_ENDED = frozenset({"p", "li", "dd", "dt", "td", "th", "tr", "option", "body", "html"})
_ENTITY = re.compile(r"&(?:#\d{1,8}|#[xX][0-9a-fA-F]{1,8}|[A-Za-z][A-Za-z0-9]{1,31});?")


def read_html(name: str, text: str, mode: Mode) -> Iterator[Item]:
    return html_items(Passage(name, text, mode), text, 0, len(text))


def html_items(passage: Passage, text: str, start: int, end: int) -> Iterator[Item]:
    page = _Page(passage, text, start)
    for place in range(start, end, _STEP):
        # The parser would decode entities and lose their places.
        page.feed(text[place : min(place + _STEP, end)].replace("&", "\0"))
        yield from page.items
        page.items.clear()
    # What the parser still holds is a tag or a comment that never closes, which a browser does not show either.
    yield from passage.take()


def add_with_entities(passage: Passage, piece: str, place: int, *, flowing: bool = True) -> None:
    add, done = passage.add_flowing if flowing else passage.add, 0
    for entity in _ENTITY.finditer(piece):
        add(piece[done : entity.start()], place + done)
        passage.add(unescape(entity[0]), place + entity.start())
        done = entity.end()
    add(piece[done:], place + done)


class _Page(HTMLParser):
    def __init__(self, passage: Passage, text: str, start: int) -> None:
        super().__init__(convert_charrefs=False)
        self.items: list[Item] = []
        self._passage, self._text = passage, text
        self._line, self._line_start = 1, start
        self._unseen, self._depth = "", 0
        self._in_pre = False

    def _place(self) -> int:
        line, column = self.getpos()
        while self._line < line:
            self._line, self._line_start = self._line + 1, self._text.index("\n", self._line_start) + 1
        return self._line_start + column

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        if self._unseen:
            self._depth += tag == self._unseen
            return
        values = dict(attrs)
        is_hidden = "hidden" in values or "display:none" in (values.get("style") or "").replace(" ", "")
        if tag in _UNSEEN or (tag == "code" and self._in_pre) or (is_hidden and tag not in _VOID | _OPEN_ENDED):
            self._unseen, self._depth = tag, 1
        elif tag == "br":
            self._passage.add_break()
        elif tag not in _INLINE:
            self.items += self._passage.take()
            self._in_pre |= tag == "pre"

    def handle_endtag(self, tag: str) -> None:
        if self._unseen:
            self._depth -= tag == self._unseen
            if not self._depth or (tag == "ruby" and self._unseen in ("rt", "rp")):
                self._unseen = ""
        elif tag not in _INLINE and tag != "br":
            self.items += self._passage.take()
            self._in_pre &= tag != "pre"

    def handle_data(self, data: str) -> None:
        if not self._unseen:
            place = self._place()
            add_with_entities(self._passage, self._text[place : place + len(data)], place, flowing=not self._in_pre)

    def parse_marked_section(self, i: int, report: int = 1) -> int:
        """As in a browser, `<![` starts a comment; the base class raises AssertionError on most."""
        end = self.rawdata.find(">", i)
        return end + 1 if end >= 0 else -1
