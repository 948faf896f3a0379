"""The prose of Markdown: no marks of emphasis, no addresses of links, no blocks of code."""

from __future__ import annotations

import re
from collections.abc import Iterator
from functools import cache
from itertools import accumulate
from typing import Any

from markdown_it import MarkdownIt
from markdown_it.token import Token

from cascadeparse.client.inputs.documents.html import html_items
from cascadeparse.client.inputs.documents.passages import Passage
from cascadeparse.client.inputs.lines import refused
from cascadeparse.models.records import Item, Mode, Source

MOST_CHARACTERS = 5_000_000
# Past this the library's time on a paragraph is no longer linear.
_MOST_IN_PARAGRAPH = 100_000
_FRONT_MATTER = re.compile(r"(---|\+\+\+)\n(?=[\w-]+ ?[:=])(?:.*\n){1,200}?\1\n")
_ADDRESS = re.compile(r"[*_`]*+\](?:\((?:[^()]|\([^()]*+\))*+\)|\[[^\]]*+\])")
_NOTE_OR_BOX = re.compile(r"\[\^[^\]\s]{1,30}\]:\s+|\[[ xX]\]\s+")


@cache
def _parser() -> MarkdownIt:
    # Inline markup is read a paragraph at a time, and escapes stay apart so that they can be found in the file.
    return MarkdownIt("js-default", {"html": True}).disable(["inline", "text_join"])


def read_markdown(name: str, text: str, mode: Mode) -> Iterator[Item]:
    passage, links = Passage(name, text, mode), dict[str, Any]()
    line_starts = [0, *accumulate(len(line) + 1 for line in text.split("\n"))]
    front = _FRONT_MATTER.match(text)
    body = "\n" * front[0].count("\n") + text[front.end() :] if front else text
    place = end = line = 0
    for block in _parser().parse(body, links):
        if block.map:
            line = block.map[0]
            place, end = max(place, line_starts[line]), min(line_starts[block.map[1]], len(text))
        if block.type == "html_block":
            yield from html_items(passage, text, max(text.find("<", place, end), place), end)
        elif block.type == "inline" and len(block.content) > _MOST_IN_PARAGRAPH:
            reason = f"the paragraph is over the limit of {_MOST_IN_PARAGRAPH:,} characters; try --input-format text"
            yield refused(block.content, Source(name, line + 1, place), reason)
        elif block.type == "inline":
            label = _NOTE_OR_BOX.match(block.content)
            content = block.content[label.end() if label else 0 :]
            place = max(text.find(content.partition("\n")[0][:20], place, end), place)
            tokens = _parser().inline.parse(content, _parser(), links, [])
            place = _add_inline(passage, tokens, text, place, end)
            yield from passage.take()


def _add_inline(passage: Passage, tokens: list[Token], text: str, place: int, end: int) -> int:
    """The library gives no offsets, so each piece is looked for after the last."""
    unseen = False
    for token in tokens:
        written = token.markup if token.type == "text_special" else token.content
        found = text.find(written, place, min(end, place + len(written) + 2000))
        if token.type == "html_inline":
            unseen = bool(re.match(r"(?i)<(?:script|style)\b", written))
        if token.type == "hardbreak" or (token.type == "html_inline" and written.lower().startswith("<br")):
            passage.add_break()
        elif token.type == "softbreak":
            passage.add("\n", place)
        elif token.type in ("text", "text_special", "code_inline") and not unseen:
            passage.add(token.content, max(found, place))
        if found >= 0:
            place = found + len(written)
        if token.type in ("link_close", "image") and (address := _ADDRESS.match(text, place, min(end, place + 2000))):
            place = address.end()
    return place
