"""The lines of a PDF's pages, less the page numbers and what runs along the top and bottom of many pages."""

from __future__ import annotations

import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from cascadeparse.client.inputs.documents.passages import Prose
from cascadeparse.client.inputs.documents.pdf_pages import Run
from cascadeparse.models.text.pages import PAGE_NUMBER

_SMALLER = 0.88
_MARGIN_ROWS = 4
_SAME_HEIGHT = 3


class Line(NamedTuple):
    """`start` counts the page's text before it. `opens_raised` is how a footnote starts."""

    text: str
    page: int
    start: int
    left: float
    right: float
    baseline: float
    size: float
    is_bold: bool
    angle: int
    opens_raised: bool


def page_lines(page: int, lines: Iterable[list[Run]]) -> Iterator[Line]:
    start = 0
    for runs in lines:
        sizes = Counter[float]()
        for run in runs:
            sizes[run.size] += len(run.text)
        # A short line may be mostly a mark or small capitals.
        size = max(size for size, count in sizes.items() if 3 * count >= max(sizes.values()))
        main = max((run for run in runs if run.size == size), key=lambda run: len(run.text))
        raised = [run.size < _SMALLER * size and run.baseline - main.baseline > size / 6 for run in runs]
        prose = Prose()
        for run, following, is_raised in zip(runs, [*runs[1:], runs[-1]], raised, strict=True):
            is_apart = following.baseline != run.baseline and following.left - run.right > size / 6
            (prose.add_raised if is_raised else prose.add)(run.text.rstrip() + " " if is_apart else run.text)
        if text := prose.text().strip():
            left, right = min(run.left for run in runs), max(run.right for run in runs)
            is_bold = all(run.is_bold for run in runs if any(map(str.isalpha, run.text))) and main.is_bold
            yield Line(text, page, start, left, right, main.baseline, size, is_bold, main.angle, raised[0])
            start += len(text) + 1


def without_margins(pages: list[list[Line]]) -> list[list[Line]]:
    """Drops headers and footers: outermost lines that several pages repeat at one height, numbers aside."""
    edges = [_edges(lines) for lines in pages]
    seen: dict[tuple[str, int], set[int]] = defaultdict(set)
    for lines in pages:
        for line in lines:
            for nearby in (-1, 0, 1):
                seen[_pattern(line), round(line.baseline / _SAME_HEIGHT) + nearby].add(line.page)

    def is_running(line: Line, *, is_apart: bool) -> bool:
        repeats = len(seen[_pattern(line), round(line.baseline / _SAME_HEIGHT)])
        if not is_apart and line.text.endswith("."):
            return False
        return repeats >= max(2, min(len(pages) / 3, 3) if is_apart else len(pages) / 3)

    kept = []
    for lines, (angle, sides) in zip(pages, edges, strict=True):
        margins = {line for line in lines if line.angle != angle and is_running(line, is_apart=True)}
        for rows in sides:
            for depth, row in enumerate(rows[:-1][:_MARGIN_ROWS]):
                is_apart = abs(row[0].baseline - rows[depth + 1][0].baseline) > 2 * row[0].size
                found = {
                    line
                    for line in row
                    if is_running(line, is_apart=is_apart) or _is_number(line, is_apart or not depth)
                }
                margins |= found
                if not found:
                    break
        kept.append([line for line in lines if line not in margins])
    # If half of the text would go, the pages are all alike, as copies of a form are, and nothing is dropped.
    return (
        kept
        if 2 * sum(len(line.text) for lines in kept for line in lines)
        > sum(len(line.text) for lines in pages for line in lines)
        else pages
    )


def upright_angle(lines: list[Line]) -> int:
    angles = Counter[int]({0: 0})
    for line in lines:
        angles[line.angle] += len(line.text)
    return angles.most_common(1)[0][0]


def _edges(lines: list[Line]) -> tuple[int, list[list[list[Line]]]]:
    """The angle of most of the text, and the rows of its lines from the bottom up and from the top down."""
    angle, rows = upright_angle(lines), list[list[Line]]()
    for line in sorted((line for line in lines if line.angle == angle), key=lambda line: line.baseline):
        if rows and line.baseline - rows[-1][0].baseline < _SAME_HEIGHT:
            rows[-1].append(line)
        else:
            rows.append([line])
    return angle, [rows, rows[::-1]]


def _pattern(line: Line) -> str:
    return re.sub(r"[\d\s]+", "0", f"0{line.text}0")


def _is_number(line: Line, is_outside: bool) -> bool:
    return is_outside and re.fullmatch(PAGE_NUMBER, line.text) is not None
