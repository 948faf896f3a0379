"""The bodies of e-mail messages, alone or in an mbox, with no headers or attachments as words."""

from __future__ import annotations

import re
from collections.abc import Iterator
from contextlib import suppress
from email import message_from_bytes
from email.errors import HeaderParseError
from email.header import decode_header
from email.message import Message
from itertools import pairwise

from cascadeparse.client.inputs.decoding import decode_whole
from cascadeparse.client.inputs.documents.html import read_html
from cascadeparse.client.inputs.documents.passages import plain_items
from cascadeparse.client.inputs.lines import refused
from cascadeparse.client.inputs.options import InputOptions
from cascadeparse.models.errors import InputError
from cascadeparse.models.records import Item, Source

MOST_BYTES = 100_000_000
_MOST_IN_HEADER = 2000
_NEXT_MESSAGE = re.compile(rb"\nFrom \S+ +\w{3} \w{3} [^\n]*\n(?=[\w-]+:)")


def read_mail(name: str, data: bytes, options: InputOptions) -> Iterator[Item]:
    line = 1
    for start, end in pairwise([0, *(found.start() + 1 for found in _NEXT_MESSAGE.finditer(data)), len(data)]):
        try:
            message = message_from_bytes(data[start:end].removeprefix(b"\xef\xbb\xbf"))
            fields = {key: _header(message, key) for key in ("from", "date", "subject") if key in message}
            parts = list(_bodies(message))
        except (RecursionError, ValueError, HeaderParseError) as error:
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
        if part.get_content_type() in ("text/plain", "text/html"):
            yield part
        return
    choices = [list(_bodies(child)) for child in payload if isinstance(child, Message)]
    # Alternatives come plainest first.
    for bodies in [next(filter(None, choices), [])] if part.get_content_subtype() == "alternative" else choices:
        yield from bodies


def _items(part: Message, name: str, options: InputOptions) -> Iterator[Item]:
    data = part.get_payload(decode=True)
    assert isinstance(data, bytes)
    text = _decoded(data, options.encoding or part.get_content_charset(), name)
    if part.get_content_subtype() == "html":
        return read_html(name, text, options.mode)
    return plain_items(name, text, options.mode)


def _decoded(data: bytes, charset: str | None, name: str) -> str:
    if charset not in (None, "unknown-8bit"):
        # Mail programs often name the wrong one.
        with suppress(InputError, LookupError, ValueError):
            return decode_whole(data, name, "cp1252" if charset == "iso-8859-1" else charset)
    return decode_whole(data, name, None)


def _header(message: Message, key: str) -> str:
    value = message[key]
    text = ""
    for word, charset in decode_header(value[:_MOST_IN_HEADER] if isinstance(value, str) else value):
        try:
            text += word if isinstance(word, str) else word.decode(charset or "utf-8", "replace")
        except LookupError:
            text += word.decode("utf-8", "replace")
    return " ".join(text[:_MOST_IN_HEADER].encode(errors="replace").decode().split())
