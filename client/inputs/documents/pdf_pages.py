"""A program that turns a PDF on standard input into a JSON list of its pages' text.

It runs apart, under limits, because a small PDF can ask PDFium for any amount of memory and time.
"""

from __future__ import annotations

import json
import resource
import sys
from contextlib import suppress

MOST_MEMORY = 1_000_000_000
MOST_SECONDS = 300
MOST_CHARACTERS = 30_000_000


def main() -> None:
    for kind, most in (
        (resource.RLIMIT_AS, MOST_MEMORY),
        (resource.RLIMIT_CPU, MOST_SECONDS),
        (resource.RLIMIT_CORE, 0),
    ):
        # A lower limit may be in force already.
        with suppress(ValueError, OSError):
            resource.setrlimit(kind, (most, most))
    import pypdfium2

    pages, characters = [], 0
    try:
        for page in pypdfium2.PdfDocument(sys.stdin.buffer.read()):
            pages.append(page.get_textpage().get_text_range())
            page.close()
            characters += len(pages[-1])
            if characters > MOST_CHARACTERS:
                sys.exit(f"its text is over the limit of {MOST_CHARACTERS:,} characters")
    except pypdfium2.PdfiumError as error:
        sys.exit(str(error))
    json.dump(pages, sys.stdout)


if __name__ == "__main__":
    main()
