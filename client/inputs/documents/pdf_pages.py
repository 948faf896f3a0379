"""Runs under `apart.py`: the lines of each page of a PDF, with their positions and sizes."""

from __future__ import annotations

import ctypes
import math
import re
from collections.abc import Iterator
from typing import Any, NamedTuple

MOST_MEMORY = 1_000_000_000
MOST_SECONDS = 300
MOST_CHARACTERS = 30_000_000
_BOLD = re.compile(rb"(?i)bold|black|heavy|demi|-medi(?!um)|cmbx|sfbx|\.B$")
# PDFium has its own mark for a hyphen that ends a line.
_HYPHENS = (0x2, 0xFFFE)


class Run(NamedTuple):
    """Text in one font on one baseline. Positions are in points, as if the page were turned to set it upright."""

    text: str
    left: float
    right: float
    baseline: float
    size: float
    is_bold: bool
    angle: int


def values(source: bytes) -> Iterator[Any]:
    """For each page, its lines in the order in which they are drawn, each as its runs."""
    import pypdfium2

    characters = 0
    for page in pypdfium2.PdfDocument(source):
        text = page.get_textpage()
        if (characters := characters + text.count_chars()) > MOST_CHARACTERS:
            raise ValueError(f"its text is over the limit of {MOST_CHARACTERS:,} characters")
        yield list(_lines(_runs(text.raw)))
        page.close()


def _runs(page: Any) -> Iterator[Run]:
    import pypdfium2.raw as pdfium

    letters: list[str] = []
    first = last = -1
    owner = b""
    for index in range(pdfium.FPDFText_CountChars(page)):
        code = pdfium.FPDFText_GetUnicode(page, index)
        letter = "-" if code in _HYPHENS else chr(code) if code < 0x110000 else "\ufffd"
        # PDFium also ends a line after raised text, so lines are found from positions.
        if letter in "\r\n":
            continue
        if letter.isspace():
            letters += " " if letters and letters[-1] != " " else ""
        elif code >= 0x20 or code in _HYPHENS:
            drawn_by = bytes(pdfium.FPDFText_GetTextObject(page, index))
            if drawn_by != owner and letters:
                yield _run(page, letters, first, last)
                letters = []
            first, last, owner = first if letters else index, index, drawn_by
            letters.append(letter)
    if letters:
        yield _run(page, letters, first, last)


def _run(page: Any, letters: list[str], first: int, last: int) -> Run:
    import pypdfium2.raw as pdfium

    matrix, box, x, y = pdfium.FS_MATRIX(), pdfium.FS_RECTF(), ctypes.c_double(), ctypes.c_double()
    pdfium.FPDFText_GetMatrix(page, first, matrix)
    pdfium.FPDFText_GetCharOrigin(page, first, x, y)
    angle = math.atan2(matrix.b, matrix.a)
    cosine, sine = math.cos(angle), math.sin(angle)
    edges = []
    for index in (first, last):
        pdfium.FPDFText_GetLooseCharBox(page, index, box)
        edges += [box.left * cosine + box.bottom * sine, box.right * cosine + box.top * sine]
    font = ctypes.create_string_buffer(100)
    pdfium.FPDFText_GetFontInfo(page, first, font, len(font), None)
    size = abs(pdfium.FPDFText_GetFontSize(page, first) * (matrix.d * cosine - matrix.c * sine))
    text = "".join(letters).encode("utf-16", "surrogatepass").decode("utf-16", "replace")
    numbers = (min(edges), max(edges), y.value * cosine - x.value * sine, size or 1, math.degrees(angle))
    left, right, baseline, size, degrees = (round(number, 1) if math.isfinite(number) else 0 for number in numbers)
    return Run(text, left, right, baseline, size, bool(_BOLD.search(font.value)), round(degrees / 15) * 15 % 360)


def _lines(runs: Iterator[Run]) -> Iterator[list[Run]]:
    line: list[Run] = []
    main: Run | None = None
    for run in runs:
        if main and (run.angle != main.angle or abs(run.baseline - main.baseline) > 0.65 * max(run.size, main.size)):
            yield line
            line, main = [], None
        line.append(run)
        # A large first letter is not the measure of its line.
        if main is None or run.size > main.size or (len(main.text.strip()) == 1 and run.size < main.size / 1.8):
            main = run
    if line:
        yield line
