"""Web pages: their main text, or all that a browser would show."""

from __future__ import annotations

import re
from collections.abc import Iterator

from cascadeparse.client import terminal
from cascadeparse.client.inputs.documents.html_blocks import Page
from cascadeparse.client.inputs.documents.main_text import main_blocks
from cascadeparse.client.inputs.documents.passages import Locate, Passage, places_in
from cascadeparse.models.errors import InputError
from cascadeparse.models.records import Item, Mode

MOST_CHARACTERS = 30_000_000
MOST_TAGS = 2_000_000
_WHOLE_DOCUMENT = re.compile(r"(?i)<(?:!doctype|html|head|body)[\s>]")


def read_html(name: str, text: str, mode: Mode) -> Iterator[Item]:
    """All that a browser would show."""
    return html_items(name, text, mode, places_in(name, text))


def read_main_text(name: str, text: str, mode: Mode) -> Iterator[Item]:
    """A page without its menus, banners and footers. A fragment has none, and is read whole."""
    is_page = _WHOLE_DOCUMENT.search(text) is not None
    return html_items(name, text, mode, places_in(name, text), main_only=is_page)


def html_items(
    name: str, text: str, mode: Mode, locate: Locate, *, main_only: bool = False, titled: bool = True
) -> Iterator[Item]:
    if text.count("<") > MOST_TAGS:
        raise InputError(f"{name} is over the limit of {MOST_TAGS:,} tags for HTML; split it")
    page, passage = Page(text), Passage(locate, mode)
    blocks = main_blocks(page) if main_only else page.blocks
    if len(blocks) < len(page.blocks):
        terminal.notice_once("reading only the main text of web pages; --whole-page reads the rest too")
    for block in blocks:
        if titled or page.boxes[block.box].element.tag != "title":
            block.write(passage)
            yield from passage.take()
