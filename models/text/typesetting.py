"""What a page or a mail program adds to prose: wrapped lines, page numbers and the marks of quoting."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterator
from itertools import accumulate, groupby, pairwise

from cascadeparse.models.text.abbreviations import CONNECTIVES, OPENERS
from cascadeparse.models.text.pages import footnotes, without_page_numbers

_QUOTING = re.compile(r"(?:[ \t]{0,3}>)++")
# One line alone must look like a quotation, and not like "> 5 mg" or ">:(".
_LONE_QUOTATION = re.compile(r"[ \t>]*+[\"“]?[^\W\d]")
# Word and PDF files give their bullets as private-use characters of a symbol font.
_BULLET = re.compile(
    r"[-*+–·Ø\u2190-\u21ff\u2600-\u27bf\U0001f300-\U0001faff]\ufe0f?\s|o(?:\t|  )|§\s++[^\W\d]|#{1,6}\s|\||```"
    r"|[•・‣⁃∙\u2460-\u2473\u25a0-\u25ff\uf000-\uf0ff]"
)
_NUMBERED = re.compile(
    r"\(?(?:\d{1,3}|[a-zа-я]|[ivx]{2,5}|[IVX]{2,5}|[가나다라마])[.)]\s|\(?[A-Z]\)\s|\[\d{1,3}\]\s[A-Z]"
    r"|(?:§ ?\d{1,3}|\d{1,3}(?:\.\d{1,3}){1,5})(?:\.?\t|\.\s|\.?\s+[A-ZÀ-ÞА-Я(])"
    r"|[\d一二三四五六七八九十]{1,3}[、．](?!\d)|（[\d一二三四五六七八九十]{1,3}）"
)
_WHOLE_LINE = re.compile(r"#{1,6}\s|\||```|[-=*_~]{3,}$")
# Who speaks, and perhaps when, at the head of a line of a chat or a transcript.
_TURN = re.compile(r"[\[(]?(?:[\d./-]{6,10},? )?\d\d?:\d\d[^\s]{0,4} |<[\w-]{1,20}> |[^\W\d][\w-]{0,20}(?: \w+)?: ")
_FULL_STOP = re.compile(r"[^\W\d]{4}\.\s|[。।]|[.][\"'”’)]*\s*\Z")
WIDE = re.compile("[\u2e80-\ud7a3\uff00-\uff60]")
_SECTION_NUMBER = re.compile(r"(?:\d{1,2}(?:\.\d{1,2}){0,3}\.?|[IVX]{1,4}\.|[A-Z](?:\.\d{1,2})+)\s++(?=[A-ZÀ-ÞА-Я])")
_NARROWEST_PAGE, _WIDEST_PAGE, _WIDEST_HEADING = 40, 200, 100
_FULL_LINE = 0.7


def plain_parts(paragraph: str) -> Iterator[tuple[int, str]]:
    """Each writer's part of a paragraph and where it starts, with blanks for quoting marks and page numbers.

    Footnotes that a sentence runs past are blanked too, and come last, as parts of their own.

    >>> list(plain_parts("> Is it\\n> done?\\nYes."))
    [(0, '  Is it\\n  done?'), (16, 'Yes.')]
    """
    notes = [(start, paragraph[start:end]) for start, end in footnotes(paragraph)]
    paragraph = without_page_numbers(paragraph)
    if notes:
        letters = list(paragraph)
        for start, note in notes:
            letters[start : start + len(note)] = "\f".ljust(len(note))
        paragraph = "".join(letters)
    yield from _writers_parts(paragraph)
    yield from notes


def _writers_parts(paragraph: str) -> Iterator[tuple[int, str]]:
    if ">" not in paragraph:
        yield 0, paragraph
        return
    lines = paragraph.split("\n")
    marks = [found[0] if (found := _QUOTING.match(line)) else "" for line in lines]
    quoted = [line for line, mark in zip(lines, marks, strict=True) if mark]
    if not quoted or (len(quoted) == 1 and not _LONE_QUOTATION.match(quoted[0])):
        yield 0, paragraph
        return
    start = 0
    for _, part in groupby(zip(lines, marks, strict=True), key=lambda pair: pair[1].count(">")):
        text = "\n".join(" " * len(mark) + line[len(mark) :] for line, mark in part)
        yield start, text
        start += len(text) + 1


def block_ends(paragraph: str) -> Iterator[int]:
    """The line ends that the writer meant, as opposed to those made by wrapping."""
    if "\n" not in paragraph:
        return
    lines, ends = _lines(paragraph)
    widths = [_width(line) for line in lines]
    is_line_by_line = _is_line_by_line(paragraph, lines, widths)
    has_turns = 2 * (paragraph.count(":") + paragraph.count("<")) >= len(lines)
    has_turns = has_turns and sum(bool(_TURN.match(line)) for line in lines) >= max(2, len(lines) / 2)
    is_plain = not (has_turns or is_line_by_line)
    opens_block, in_list = True, False
    for number, (line, following) in enumerate(pairwise(lines)):
        if opens_block:
            in_list = is_list_item(line)
        if not line or not following or _WHOLE_LINE.match(line) or _WHOLE_LINE.match(following):
            opens_block = True
        elif following[0].islower() and following[:3].isalpha() and is_plain and not _NUMBERED.match(following):
            opens_block = False
        elif following[0] in ",;" or following[:2] in (". ", ".", ") ", ").", "),"):
            # Text from a PDF has a line end after each raised mark.
            opens_block = False
        elif _borders_heading(lines, number, opens_block=opens_block):
            opens_block = True
        else:
            page = max(_NARROWEST_PAGE, *widths[max(number - 1, 0) : number + 3])
            had_room = widths[number] + _first_word_width(following) < _FULL_LINE * page
            is_deliberate = had_room or widths[number] > _WIDEST_PAGE
            if is_list_item(following):
                is_sure = following[0] in "*•" or "\u2460" <= following[0] <= "\u27bf" or following[0] >= "\uf000"
                opens_block = in_list or is_deliberate or line[-1] in ".:!?：" or is_sure
            elif has_turns and _TURN.match(following):
                opens_block = True
            elif is_line_by_line and not (in_list and following[0].islower()):
                opens_block = not is_unfinished(line) or (line[-1].isalpha() and len(lines) > 2 and had_room)
            else:
                stands_apart = opens_block or not line[-1].isalpha() or lines[number - 1][-1] in ".!?"
                opens_block = is_deliberate and stands_apart and not _runs_on(line, following)
        if opens_block:
            yield ends[number]


def is_list_item(line: str) -> bool:
    return bool(_BULLET.match(line) or _NUMBERED.match(line))


def is_worded_as_heading(line: str, following: str) -> bool:
    """For a line that starts a sentence, and is too wide for its width to tell.

    Two of three signs decide: a section's number, capitals as in a title, and a sentence's first word below it.
    """
    if not following[:1].isupper() or not line[-1].isalpha() or len(line) > _WIDEST_HEADING or is_unfinished(line):
        return False
    number = _SECTION_NUMBER.match(line)
    words = line[number.end() if number else 0 :].split()
    is_title = len(words) > 1 and all(
        word[0].isupper() for word in words if len(word) > 4 or word in (words[0], words[-1])
    )
    first, *others = following.split(None, 2)
    opens = first.lower().rstrip(",") in OPENERS and first not in ("I", "Mr", "Mrs", "Ms")
    goes_on_in_lower_case = bool(others) and others[0].islower()
    if number and is_title:
        return opens or goes_on_in_lower_case
    return opens and (is_title or bool(number)) and (goes_on_in_lower_case or bool(number))


def _borders_heading(lines: list[str], number: int, *, opens_block: bool) -> bool:
    """Whether the line at `number` is a heading, or ends a sentence above a numbered one."""
    line, following = lines[number : number + 2]
    if line[-1] not in ".!?":
        return (opens_block or lines[number - 1][-1] in ".!?") and is_worded_as_heading(line, following)
    below = "".join(lines[number + 2 : number + 3])
    return bool(_SECTION_NUMBER.match(following)) and is_worded_as_heading(following, below)


def _lines(paragraph: str) -> tuple[list[str], list[int]]:
    """Trimmed lines and their ends. The blank lines around a page break are not the writer's."""
    raw = paragraph.split("\n")
    ends = list(accumulate(len(line) + 1 for line in raw))
    lines = [line.strip() for line in raw]
    if "\f" not in paragraph:
        return lines, ends
    kept: list[int] = []
    for is_filled, run in groupby(range(len(lines)), key=lambda number: bool(lines[number])):
        numbers = list(run)
        if is_filled or not any("\f" in line for line in raw[max(numbers[0] - 1, 0) : numbers[-1] + 2]):
            kept += numbers
    return [lines[number] for number in kept], [ends[number] for number in kept]


def _is_line_by_line(paragraph: str, lines: list[str], widths: list[int]) -> bool:
    """Headlines and chat have no full stops, and lines that no wrapping would have made."""
    if not lines or lines[-1].endswith(".") or _FULL_STOP.search(paragraph):
        return False
    filled = [(line, width) for line, width in zip(lines, widths, strict=True) if line]
    if len(filled) < 2 or (len(filled) == 2 and filled[-1][0][-1] in "?!:;,？！" and filled[0][0][-1].isalnum()):
        return False
    openings = [line.lstrip("\"'“‘«")[:1] for line, _ in filled]
    capitals = sum(first.isupper() or first.isdigit() for first in openings)
    if capitals >= 0.75 * len(filled):
        return True
    if 2 * sum(is_unfinished(line) for line, _ in filled) >= len(filled):
        return False
    page = max(widths)
    # Narrow lines that start as one sentence does are still one.
    if page < _NARROWEST_PAGE and len(filled) > 2 and not (capitals == 1 and openings[0].isupper()):
        return True
    roomy = sum(width + _first_word_width(after) < 0.85 * page for (_, width), (after, _) in pairwise(filled))
    return 3 * roomy >= len(filled) - 1 and (len(filled) > 2 or capitals != 1)


def is_unfinished(line: str) -> bool:
    return line[-1] in ",;-–—(、，\u00ad‐" or line.rsplit(None, 1)[-1] in CONNECTIVES


def _runs_on(line: str, following: str) -> bool:
    # Whether a full stop ends the sentence is judged with the words around it.
    if following[0].islower() or is_unfinished(line) or line[-1] == ".":
        return True
    # A narrow column of Chinese or Japanese: a heading would be shorter than the line below it.
    return bool(WIDE.match(line[-1]) and WIDE.match(following)) and len(line) >= max(len(following) - 1, 8)


def _first_word_width(line: str) -> int:
    return _width(line[:32].split()[0][:12])


def _width(line: str) -> int:
    if line.isascii():
        return len(line)
    composed = unicodedata.normalize("NFC", line)
    return len(composed) + len(WIDE.findall(composed))
