"""Bytes to text with plain line feeds. What a file marks is honoured; a code page is never guessed."""

from __future__ import annotations

import codecs
import re
import unicodedata
from collections.abc import Iterator

from cascadeparse.client.inputs.sources import Pause, name_of, read_blocks
from cascadeparse.models.errors import InputError

_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF8: "utf-8",
    codecs.BOM_UTF32_LE: "utf-32-le",
    codecs.BOM_UTF32_BE: "utf-32-be",
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
}
_CONTAINERS = {
    (b"%PDF-",): "a PDF; extract its text first, for example with pdftotext",
    (b"PK\x03\x04", b"\xd0\xcf\x11\xe0"): "a zip archive or an office document; save it as plain text first",
    (b"{\\rtf",): "an RTF document; save it as plain text first",
    (b"BZh91AY",): "compressed with bzip2; pipe it through bzcat",
    (b"\xfd7zXZ",): "compressed with xz; pipe it through xzcat",
    (b"\x28\xb5\x2f\xfd",): "compressed with zstd; pipe it through zstdcat",
}
_SAMPLE_BYTES = 4096
_CONTROL = re.compile("[\x00-\x06\x0e-\x1a]")
_CARRIAGE_RETURN = re.compile("\r\n?")


def check_encoding(encoding: str | None) -> None:
    try:
        "a".encode(encoding or "utf-8")
    except (LookupError, ValueError):
        raise InputError(
            f"--encoding {encoding} is not a known text encoding; try utf-8, cp1252, shift_jis or gb18030"
        ) from None


def read_decoded(path: str, encoding: str | None) -> Iterator[str | Pause]:
    """The text in pieces, up to the first fault, with every line end as a line feed."""
    decoder: _Decoder | None = None
    for block in read_blocks(path):
        if isinstance(block, Pause):
            yield block
        else:
            decoder = decoder or _Decoder(name_of(path), _encoding_of(block, encoding, name_of(path)))
            yield from decoder.decode(block)
    if decoder:
        yield from decoder.decode(b"")


class _Decoder:
    def __init__(self, name: str, encoding: str) -> None:
        self._name, self._encoding = name, encoding
        self._codec = codecs.getincrementaldecoder(encoding)()
        self._line = 1
        self._last = "\n"

    def decode(self, block: bytes) -> Iterator[str]:
        """An empty block ends the input."""
        state, fault = self._codec.getstate(), b""
        try:
            text = self._codec.decode(block, final=not block)
        except UnicodeDecodeError as error:
            self._codec.setstate(state)
            text = self._codec.decode(block[: max(len(block) - len(error.object) + error.start, 0)])
            fault = error.object[error.start : error.start + 1]
        except UnicodeError as error:
            raise InputError(f"{self._name} is not {self._encoding} ({error}); check --encoding") from None
        if text := self._with_line_feeds(text):
            self._line += text.count("\n")
            yield text
        if fault:
            raise InputError(self._describe(fault, at_end=not block))

    def _with_line_feeds(self, text: str) -> str:
        last, self._last = self._last, text[-1:] or self._last
        if last == "\r":
            text = text.removeprefix("\n")
        if "\r" in text:
            text = _CARRIAGE_RETURN.sub("\n", text)
        # Files joined with `cat` keep a byte-order mark at the start of each part.
        return (text.lstrip("\ufeff") if last in "\r\n" else text).replace("\n\ufeff", "\n")

    def _describe(self, fault: bytes, *, at_end: bool) -> str:
        cause = "the input ends inside a character of" if at_end else f"byte 0x{fault.hex()} is not valid"
        example = "cp1252 for Western text saved on Windows" if self._encoding == "utf-8" else "utf-8"
        return (
            f"{self._name}, line {self._line}: {cause} {self._encoding.upper()}. "
            f"Name the file's encoding with --encoding, such as --encoding {example}"
        )


def _encoding_of(head: bytes, given: str | None, name: str) -> str:
    for magic, description in _CONTAINERS.items():
        if head.startswith(magic):
            raise InputError(f"{name} is not plain text: it is {description}")
    sample = head[:_SAMPLE_BYTES]
    encoding = next((marked for mark, marked in _BYTE_ORDER_MARKS.items() if head.startswith(mark)), None)
    encoding = encoding or (given and codecs.lookup(given).name)
    if encoding in ("utf-16", "utf-32"):
        encoding = _wide_encoding_of(sample) or f"{encoding}-le"
    if not encoding or encoding == "utf-8-sig":
        encoding = _wide_encoding_of(sample) or "utf-8"
    if _is_binary(sample, encoding):
        raise InputError(f"{name} is a binary file, not text. If it is text, name its encoding with --encoding")
    return encoding


def _wide_encoding_of(sample: bytes) -> str | None:
    """UTF-16 or UTF-32 with no mark: the reading that gives only real characters, and the most ASCII."""
    if b"\0" not in sample:
        return None
    readings = []
    for encoding in ("utf-32-le", "utf-32-be", "utf-16-le", "utf-16-be"):
        try:
            text = codecs.getincrementaldecoder(encoding)().decode(sample)
        except UnicodeDecodeError:
            continue
        plain = sum(character.isascii() for character in text)
        unassigned = sum(unicodedata.category(character) in ("Cn", "Co") for character in text)
        is_spaced = sum(map(text.count, " \r\n。")) * 200 >= len(text) and plain * 2 >= sample.count(0)
        if not _CONTROL.search(text) and unassigned * 50 < len(text) and (is_spaced or plain * 2 > len(text)):
            readings.append((plain, encoding))
    return max(readings)[1] if readings else None


def _is_binary(sample: bytes, encoding: str) -> bool:
    text = sample.decode(encoding, "replace")
    controls = len(_CONTROL.findall(text))
    is_garbled = "\ufffd" in text[:-1]
    return (is_garbled and "\0" in text) or controls > max(2, len(text) / (50 if is_garbled else 10))
