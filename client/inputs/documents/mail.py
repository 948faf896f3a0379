"""The bodies of e-mail messages, alone or in an mbox, with no headers or attachments as words."""

from __future__ import annotations

import re
from collections.abc import Iterator
from contextlib import suppress
from email import message_from_bytes
from email.errors import HeaderParseError
from email.header import Header, decode_header
from email.message import Message
from itertools import pairwise
from typing import Any

from cascadeparse.client.inputs.decoding import decode_whole
from cascadeparse.client.inputs.documents.html import read_html
from cascadeparse.client.inputs.documents.passages import plain_items
from cascadeparse.client.inputs.lines import refused
from cascadeparse.client.inputs.options import InputOptions
from cascadeparse.models.errors import InputError
from cascadeparse.models.records import Item, Source

MOST_BYTES = 100_000_000
_MOST_IN_HEADER, _MOST_PARAMETERS = 2000, 30
MOST_DEPTH = 30
# White space, with the bytes of a no-break space and a byte-order mark.
_BLANKS = b" \t\r\n\xc2\xa0\xef\xbb\xbf"
# Mailman writes the sender as `user at host`.
_NEXT_MESSAGE = re.compile(rb"\nFrom \S*+(?: \S++ \S++)? ++\w{3}(?: \w{3} |, \d)[^\n]*+\n(?=[\w-]++:)")
_REMOVED_ATTACHMENTS = re.compile(r"^-{14} next part -{14}\n(?:An?|Skipped) .*(?:\n(?!-{14}).+)*+", re.MULTILINE)
_ENCODED_WORDS = re.compile(r"(=\?[^?\s]++\?[bqBQ]\?[^?]*+\?=)")
_BETWEEN_ENCODED_WORDS = re.compile(r"\?=\s++=\?")


class _Part(Message):
    """Limits headers and nesting: the library's time is quadratic in a header's length, and grows with depth."""

    depth = 0

    def set_raw(self, name: str, value: str) -> None:
        value = value[:_MOST_IN_HEADER]
        if name.lower().startswith("content-"):
            value = ";".join(value.split(";")[:_MOST_PARAMETERS])
        super().set_raw(name, value)

    def attach(self, payload: Any) -> None:
        payload.depth = self.depth + 1
        if payload.depth > MOST_DEPTH:
            raise ValueError(f"its parts are nested deeper than the limit of {MOST_DEPTH}")
        super().attach(payload)


def read_mail(name: str, data: bytes, options: InputOptions) -> Iterator[Item]:
    if b"\0" in data[:8]:
        # An editor saved it as UTF-16 or UTF-32.
        data = decode_whole(data, name, None).encode()
    line = 1
    for start, end in pairwise([0, *(found.start() + 1 for found in _NEXT_MESSAGE.finditer(data)), len(data)]):
        try:
            message = message_from_bytes(data[start:end].removeprefix(b"\xef\xbb\xbf"), _Part)
            fields = {key: _header(message, key) for key in ("from", "date", "subject") if key in message}
            parts = list(_bodies(message))
        except (ValueError, LookupError, TypeError) as error:
            yield refused("", Source(name, line), f"the message cannot be read ({error})")
            parts = []
        for part in parts:
            try:
                for item in _items(part, name, options):
                    assert item.source is not None
                    yield Item(item.text, Source(name, line, item.source.start), fields, error=item.error)
            except InputError as error:
                yield refused("", Source(name, line), str(error))
        line += data.count(b"\n", start, end)


def _bodies(part: Message) -> Iterator[Message]:
    if part.get_content_disposition() == "attachment":
        return
    payload = part.get_payload()
    if not isinstance(payload, list):
        if part.get_content_type() in ("text/plain", "text/html") and _content(part).strip(_BLANKS):
            yield part
        return
    choices = [list(_bodies(child)) for child in payload if isinstance(child, Message)]
    # Alternatives come plainest first.
    for bodies in [next(filter(None, choices), [])] if part.get_content_subtype() == "alternative" else choices:
        yield from bodies


def _content(part: Message) -> bytes:
    data = part.get_payload(decode=True)
    return data if isinstance(data, bytes) else b""


def _items(part: Message, name: str, options: InputOptions) -> Iterator[Item]:
    data = _content(part)
    text = _decoded(data, options.encoding or _charset(part, data), name)
    if part.get_content_subtype() == "html":
        return read_html(name, text, options.mode)
    return plain_items(name, _REMOVED_ATTACHMENTS.sub("", text), options.mode)


def _charset(part: Message, data: bytes) -> str | None:
    """Text in another encoding is hardly ever valid UTF-8 as well, so that outweighs what the part declares."""
    with suppress(ValueError):
        if not data.isascii() and b"\0" not in data and data.decode():
            return "utf-8"
    with suppress(ValueError, LookupError, TypeError):
        return part.get_content_charset()
    return None


def _decoded(data: bytes, charset: str | None, name: str) -> str:
    if charset not in (None, "unknown-8bit"):
        # Mail programs often name the wrong one.
        with suppress(InputError, LookupError, ValueError):
            return decode_whole(data, name, "cp1252" if charset == "iso-8859-1" else charset)
    return decode_whole(data, name, None)


def _header(message: Message, key: str) -> str:
    value = message[key]
    if isinstance(value, Header):
        # It has raw bytes, and the library then leaves its encoded words alone.
        value = "".join(raw.decode("utf-8", "replace") for raw, _ in decode_header(value))
    words, text = _words_of(value), ""
    for word, charset in words:
        try:
            text += word if isinstance(word, str) else word.decode(charset or "utf-8", "replace")
        except (LookupError, ValueError):
            text += word.decode("utf-8", "replace")
    return " ".join(text.encode(errors="replace").decode().split())


def _words_of(value: str) -> list[tuple[Any, str | None]]:
    if value.isascii():
        with suppress(HeaderParseError, ValueError):
            return decode_header(value)
    parts = _ENCODED_WORDS.split(_BETWEEN_ENCODED_WORDS.sub("?==?", value))
    return [word for written in parts for word in _decoded_or_as_written(written)]


def _decoded_or_as_written(written: str) -> list[tuple[Any, str | None]]:
    try:
        return decode_header(written)
    except (HeaderParseError, ValueError):
        return [(written, None)]
