"""The text of a PDF, without running heads and page numbers. A sentence may go on over a page break."""

from __future__ import annotations

import json
import re
import subprocess
import sys
from bisect import bisect_right
from collections import Counter
from collections.abc import Iterator
from importlib.util import find_spec
from itertools import accumulate

from cascadeparse.client.inputs.documents import pdf_pages
from cascadeparse.client.inputs.documents.passages import plain_items
from cascadeparse.client.inputs.options import InputOptions
from cascadeparse.models.errors import InputError, MissingExtraError
from cascadeparse.models.records import Item, Source
from cascadeparse.models.text.pages import PAGE_NUMBER
from cascadeparse.models.text.sentences import split_sentences

MOST_BYTES = 200_000_000
_PAGE_BREAK = "\n\f"


def read_pdf(name: str, data: bytes, options: InputOptions) -> Iterator[Item]:
    pages = _without_margins(_pages(name, data))
    if not any(page.strip() for page in pages):
        raise InputError(f"{name} is a PDF with no text in it; if it is a scan, run OCR on it first")
    page_starts = [0, *accumulate(len(page) + len(_PAGE_BREAK) for page in pages)]
    for item in plain_items(name, _PAGE_BREAK.join(pages), options.mode):
        assert item.source is not None
        starts = [start for start, _ in split_sentences(item.text)] if options.mode == "prose" else [0]
        # Cut before the first sentence of each page, so that every sentence names the page on which it starts.
        firsts = {bisect_right(page_starts, item.source.start + start): start for start in reversed(starts)}
        cuts = sorted(firsts.items())
        for (page, start), (_, end) in zip(cuts, [*cuts[1:], (0, len(item.text))], strict=False):
            if text := item.text[start:end].rstrip():
                source = Source(name, page, max(item.source.start + start - page_starts[page - 1], 0))
                yield Item(text, source, {"page": page}, error=item.error)


def _pages(name: str, data: bytes) -> list[str]:
    if not find_spec("pypdfium2"):
        raise MissingExtraError(f"{name} is a PDF, and reading it", "documents")
    done = subprocess.run([sys.executable, "-P", pdf_pages.__file__], input=data, capture_output=True, check=False)
    if done.returncode:
        cause = done.stderr.decode(errors="replace").strip().rpartition("\n")[2]
        if done.returncode != 1 or "MemoryError" in cause:
            cause = f"it takes over the limit of {pdf_pages.MOST_MEMORY:,} bytes or {pdf_pages.MOST_SECONDS} seconds"
        raise InputError(f"{name} cannot be read as a PDF: {cause}")
    # PDFium has its own mark for a hyphen and the line end after it.
    pages = [re.sub("[\x02\ufffe](?:\r\n)?", "-\n", page) for page in json.loads(done.stdout)]
    return [re.sub("\r\n?", "\n", page).encode(errors="replace").decode().strip() for page in pages]


def _without_margins(pages: list[str]) -> list[str]:
    """Blank the first and last lines that are page numbers, or that many pages repeat but for their numbers."""

    def margins(lines: list[str]) -> set[int]:
        return {0, 1, len(lines) - 2, len(lines) - 1} if len(lines) > 5 else {0, len(lines) - 1}

    def pattern(line: str) -> str:
        return re.sub(r"\d+", "0", line.strip())

    split = [page.split("\n") for page in pages]
    repeats = Counter(line for lines in split for line in {pattern(lines[row]) for row in margins(lines)})
    in_body = {pattern(line) for lines in split for line in lines[2:-2]}
    for lines in split:
        for row in margins(lines) if len(lines) > 1 else ():
            line = pattern(lines[row])
            is_running = repeats[line] >= max(2, len(pages) / 3) and line not in in_body and not line.endswith(".")
            if is_running or (row in (0, len(lines) - 1) and re.fullmatch(PAGE_NUMBER, line)):
                lines[row] = "\f" * len(lines[row])
    return ["\n".join(lines) for lines in split]
