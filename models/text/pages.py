"""Page breaks in text taken out of PDFs. Light enough for any client to import."""

from __future__ import annotations

import re
from collections.abc import Iterator
from itertools import islice

PAGE_NUMBER = (
    r"(?:[-–—\[(] ?)?(?:(?i:page|seite|p[aá]gina|p\.|стр\.) ?|第 ?)?(?:\d{1,4}|[ivx]{1,6})"
    r"(?: ?/ ?\d{1,4}| [^\W\d]{1,3} \d{1,4}| ?页)?(?: ?[-–—\])])?"
)
_SPACE = r"[^\S\f]{0,200}+"
# A title set apart at the top of a page, with the sentence going on below it.
_RUNNING_HEAD = r"[A-Z\d][^\n\f]{0,80}+(?<![.!?:,])(?=\n[ \t]*+\n\s{0,200}+[a-zß-ÿа-я])"
# Patterns are compiled on use: most runs never need them. Each starts at the end of a page's last line.
_TOP_OF_PAGE = rf"({PAGE_NUMBER}|{_RUNNING_HEAD})[ \t]*+(?=\n|\Z)"
_WITH_FORM_FEED = rf"{_SPACE}(?:({PAGE_NUMBER}){_SPACE})?\f\s{{0,200}}+(?:{_TOP_OF_PAGE})?"
# With no form feed, only a sentence that plainly goes on shows that a lone number is a page's.
_BLANK_LINE = rf"[ \t]*+\n[ \t]*+\n{_SPACE}"
_WITHIN_SENTENCE = rf"(?<=[^\W\d]|[,;-]){_BLANK_LINE}({PAGE_NUMBER}){_BLANK_LINE}(?=[a-zß-ÿа-я])"
PAGE_BREAK = f"{_WITH_FORM_FEED}|{_WITHIN_SENTENCE}"
_MARK = r"\d{1,3}|[⁰¹²³⁴-⁹]{1,3}|[*†‡]{1,2}"
# From the end of an unfinished line to the first word of a note.
_NOTE_START = (
    rf"(?<=[^\W\d]|[,;-])[ \t]{{0,20}}+\n[^\S\f]{{0,20}}+(?P<mark>{_MARK})[ \n]?(?:[A-ZÀ-ÞА-Я“\"]|https?:|www\.)"
)
LONGEST_FOOTNOTES = 1500
_LONGEST_PAGE = 5000
_MOST_TRIES = 5


def may_hold_footnotes(text: str) -> bool:
    foot = text[-LONGEST_FOOTNOTES:]
    return any(line[:1].isdigit() or line[:1] in ("*", "†", "‡") for line in foot.split("\n")[1:]) and bool(
        re.search(_NOTE_START, foot)
    )


def footnotes(text: str) -> Iterator[tuple[int, int]]:
    """Where notes stand between a page's last, unfinished line and its form feed."""
    done = 0
    while (page_end := text.find("\f", done)) >= 0:
        starts = re.compile(_NOTE_START).finditer(text, max(done, page_end - LONGEST_FOOTNOTES), page_end)
        if found := next(
            filter(None, (footnotes_at(text, start.start()) for start in islice(starts, _MOST_TRIES))), None
        ):
            yield found
        done = page_end + 1


def footnotes_at(text: str, place: int, top: int = 0) -> tuple[int, int] | None:
    """The notes below a line that ends at `place`, if the text from `top` cites one or goes on past them."""
    start = re.compile(_NOTE_START).match(text, place)
    page_end = text.find("\f", place, place + LONGEST_FOOTNOTES)
    if not start or page_end < 0:
        return None
    notes = text[start.start("mark") : page_end].rstrip()
    above, _, last = notes.rpartition("\n")
    notes = above.rstrip() if above and re.fullmatch(PAGE_NUMBER, last.strip()) else notes
    page = text[max(place - _LONGEST_PAGE, top) : place].rpartition("\f")[2]
    is_cited = start["mark"] in re.findall(
        rf"(?:[^\W\d]|[^\W\d][.,;:”\")]{{1,2}}|\d\d[.,;](?=\d\s))({_MARK})(?!\w)", page
    )
    goes_on = notes.endswith(".") and text[page_end : page_end + 200].lstrip()[:1].islower()
    return (start.start("mark"), start.start("mark") + len(notes)) if is_cited or goes_on else None


def without_page_numbers(text: str) -> str:
    """The same length of text, with each page number or running head blanked and a form feed in its place."""
    if "\f" not in text and "\n\n" not in text:
        return text
    parts, done = [], 0
    for found in re.finditer(rf"(?:\A|(?=[\n\f])(?<!\n)|(?<=\S)(?=[ \t]++\n))(?:{PAGE_BREAK})", text):
        for start, end in map(found.span, (1, 2, 3)):
            if start >= 0:
                parts += [text[done:start], "\f".ljust(end - start)]
                done = end
    return "".join([*parts, text[done:]])
