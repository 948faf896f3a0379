"""The paragraphs of a Word document: its body with tables and text boxes, then its notes."""

from __future__ import annotations

import io
import zipfile
import zlib
from collections.abc import Iterator
from lzma import LZMAError
from typing import IO
from xml.parsers import expat

from cascadeparse.client.inputs.lines import refused, too_long
from cascadeparse.client.inputs.options import InputOptions
from cascadeparse.models.errors import InputError
from cascadeparse.models.records import MAX_ITEM_BYTES, Item, Source

MOST_BYTES = 200_000_000
_MOST_DEPTH = 1000
_BODIES = ("word/document.xml", "word/document2.xml")
_NOTES = ("word/footnotes.xml", "word/endnotes.xml")
_CHARACTERS = {"tab": "\t", "br": "\n", "cr": "\n", "noBreakHyphen": "‑", "softHyphen": "\u00ad"}
# Deleted and moved text, a text box's second copy, the readings above Japanese words, and tab stops.
_UNSEEN = ("del", "moveFrom", "Fallback", "rt", "pPr")
# What zipfile and expat raise on damage, on encryption and on methods that they lack.
_FAULTS = (zipfile.BadZipFile, expat.ExpatError, zlib.error, LZMAError, RuntimeError, EOFError, OSError, LookupError)


def read_word(name: str, data: bytes, options: InputOptions) -> Iterator[Item]:
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            parts = [archive.getinfo(part) for part in (*_BODIES, *_NOTES) if part in archive.namelist()]
            if not parts or parts[0].filename not in _BODIES:
                raise zipfile.BadZipFile("it has no word/document.xml")
            # zipfile bounds its output for these two methods only, and Word uses no other.
            if any(part.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED) for part in parts):
                raise zipfile.BadZipFile("its compression is not Word's")
            if sum(part.file_size for part in parts) > MOST_BYTES:
                raise InputError(f"{name}: its text unpacks to more than the limit of {MOST_BYTES:,} bytes")
            texts = (text for part in parts for text in _paragraphs(archive.open(part)))
            for number, text in enumerate(texts, 1):
                if len(text) > MAX_ITEM_BYTES:
                    yield refused(text, Source(name, number), too_long("paragraph"))
                elif text.strip():
                    yield Item(text, Source(name, number), {"paragraph": number})
    except InputError:
        raise
    except (*_FAULTS, ValueError, OverflowError) as error:
        raise InputError(f"{name} is not a readable Word document ({error}); save it again as .docx") from None


def _paragraphs(xml: IO[bytes]) -> Iterator[str]:
    path: list[str] = []
    unfinished: list[io.StringIO] = []
    finished: list[str] = []
    unseen = 0

    def add(text: str) -> None:
        if unfinished and not unseen and unfinished[-1].tell() <= MAX_ITEM_BYTES:
            unfinished[-1].write(text)

    def start(tag: str, _: object) -> None:
        nonlocal unseen
        path.append(tag := tag.rpartition(":")[2])
        if len(path) > _MOST_DEPTH:
            raise ValueError(f"it is nested deeper than the limit of {_MOST_DEPTH:,}")
        unseen += tag in _UNSEEN
        if tag == "p" and not unseen:
            unfinished.append(io.StringIO())
        add(_CHARACTERS.get(tag, ""))

    def end(_: str) -> None:
        nonlocal unseen
        tag = path.pop()
        if tag == "p" and not unseen:
            finished.append(unfinished.pop().getvalue())
        unseen -= tag in _UNSEEN

    def refuse_entities(*_: object) -> None:
        raise ValueError("it declares a document type, which Word never does")

    parser = expat.ParserCreate()
    parser.StartElementHandler, parser.EndElementHandler = start, end
    parser.CharacterDataHandler = lambda text: add(text) if path[-1] == "t" else None
    parser.StartDoctypeDeclHandler = refuse_entities
    parser.buffer_text = True
    while True:
        block = xml.read(1 << 20)
        parser.Parse(block, not block)
        yield from finished
        finished.clear()
        if not block:
            return
