"""A PDF's lines as paragraphs. One may go on in the next column or page, past footnotes, captions and stamps."""

from __future__ import annotations

import re
from collections import Counter, defaultdict
from collections.abc import Iterator
from itertools import pairwise

from cascadeparse.client.inputs.documents.pdf_lines import Line, upright_angle
from cascadeparse.models.text.typesetting import WIDE, is_list_item, is_unfinished, is_worded_as_heading

Block = list[Line]

_FINISHED = re.compile(r"[.!?。！？।؟:][\"'”’»)\]」]*\Z")
_CAPTION = re.compile(r"[^\W\d]{3,12}\.? ?[A-Z]?\d[\d.]{0,5} ?[:.|—–] ")
_NOTE_MARKS = "0123456789*∗†"
_SAME_SIZE = 0.06
_USUAL_PITCH = 1.25
_SHORTEST_FULL_LINE = 15
# How many blocks may stand between the two parts of a paragraph.
_MOST_BETWEEN = 60


def paragraphs(pages: list[list[Line]]) -> Iterator[Block]:
    """What interrupts a paragraph comes after it."""
    pitches = _pitches(pages)
    blocks: list[Block] = []
    is_full: list[bool] = []
    for lines in pages:
        angle = upright_angle(lines)
        for side in ([line for line in lines if line.angle == angle], [line for line in lines if line.angle != angle]):
            for block, fills in _blocks(side, pitches):
                blocks.append(block)
                is_full.append(fills)
    taken: set[int] = set()
    for first in range(len(blocks)):
        number: int | None = None if first in taken else first
        paragraph: Block = []
        while number is not None:
            paragraph += blocks[number]
            taken.add(number)
            number = _continuation(blocks, number, is_full[number], taken)
        if paragraph:
            yield paragraph


def _pitches(pages: list[list[Line]]) -> dict[int, float]:
    """For each size of type, the usual step from line to line within a sentence."""
    steps: dict[int, Counter[float]] = defaultdict(Counter)
    for lines in pages:
        for line, following in pairwise(lines):
            step = line.baseline - following.baseline
            is_wrapped = following.text[0].islower() or (len(line.text) > 30 and not _FINISHED.search(line.text[-5:]))
            if is_wrapped and _is_alike(line, following) and line.size / 2 < step < 3 * line.size:
                steps[round(line.size)][round(2 * step) / 2] += 1
    return {size: counts.most_common(1)[0][0] for size, counts in steps.items()}


def _blocks(lines: list[Line], pitches: dict[int, float]) -> Iterator[tuple[Block, bool]]:
    """Lines that belong together on a page, and whether the last of them fills its column."""
    block: Block = []
    for number, line in enumerate(lines):
        near = [other for other in lines[max(number - 4, 0) : number + 5] if _shares_column(line, other)]
        spare = max(other.right for other in near) - line.right
        opens_sentence = not block or _FINISHED.search(block[-1].text[-5:]) is not None
        block.append(line)
        following = lines[number + 1] if number + 1 < len(lines) else None
        pitch = pitches.get(round(line.size), _USUAL_PITCH * line.size)
        if not following or not _is_wrapped(line, following, pitch, spare, opens_sentence=opens_sentence):
            yield block, spare < (line.right - line.left) / 2 and len(line.text) > _SHORTEST_FULL_LINE
            block = []


def _is_wrapped(line: Line, following: Line, pitch: float, spare: float, *, opens_sentence: bool) -> bool:
    """Whether `following` goes on with `line`, which leaves `spare` points of its column empty."""
    step = line.baseline - following.baseline
    if not (_shares_column(line, following) and 0 < step < max(1.25 * pitch, 1.35 * line.size)):
        return False
    is_finished = _FINISHED.search(line.text[-5:]) is not None
    word = following.text[: 1 if WIDE.match(following.text) else 30].split()[0]
    had_room = spare > (len(word) + 2) * (following.right - following.left) / len(following.text) + line.size
    # A dash or a number may also have been wrapped to the start of a line.
    is_bullet = not word[0].isalnum() and word[0] not in "(-–+§["
    if is_list_item(following.text) and (had_room or is_finished or is_bullet or line.text[-1] == ";"):
        return False
    if following.text[0].islower() or (is_unfinished(line.text) and not had_room):
        return not (had_room and is_finished)
    if line.is_bold != following.is_bold and (opens_sentence if line.is_bold else is_finished):
        return False
    if following.opens_raised and is_finished:
        return False
    if opens_sentence and is_worded_as_heading(line.text, following.text):
        return False
    return not had_room or is_unfinished(line.text)


def _continuation(blocks: list[Block], number: int, is_full: bool, taken: set[int]) -> int | None:
    """The next block in the same size of type, if it continues a sentence that this one leaves unfinished."""
    last = blocks[number][-1]
    if _FINISHED.search(last.text[-5:]):
        return None
    is_open = is_full or is_unfinished(last.text)
    passed_heading = False
    for later in range(number + 1, min(number + _MOST_BETWEEN, len(blocks))):
        first = blocks[later][0]
        if first.page > last.page + 2:
            break
        if later in taken or not _is_alike(last, first):
            continue
        is_below = first.page == last.page and first.baseline < last.baseline
        is_aside = _CAPTION.match(first.text) or (is_below and (first.opens_raised or first.text[0] in _NOTE_MARKS))
        if first.text[0].islower() and not is_list_item(first.text):
            return later if is_open and not (is_below and later > number + 1 and len(blocks[number]) == 1) else None
        if is_aside or (len(blocks[later]) == 1 and not _FINISHED.search(first.text[-5:])):
            passed_heading = passed_heading or not is_aside
            continue
        is_heading = first.is_bold != last.is_bold or is_list_item(first.text)
        is_prose = len(blocks[number]) > 1 or is_unfinished(last.text) or len(last.text) > 4 * _SHORTEST_FULL_LINE
        return later if is_open and is_prose and not (is_below or is_heading or passed_heading) else None
    return None


def _is_alike(line: Line, other: Line) -> bool:
    return line.angle == other.angle and abs(line.size - other.size) <= _SAME_SIZE * line.size


def _shares_column(line: Line, other: Line) -> bool:
    return _is_alike(line, other) and other.left < line.right and line.left < other.right
