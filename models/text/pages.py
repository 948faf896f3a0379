"""Page breaks in text taken out of PDFs. Light enough for any client to import."""

from __future__ import annotations

import re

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
