"""Sentence boundaries, found without knowing the language."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterator
from itertools import pairwise

from cascadeparse.models.records import Span
from cascadeparse.models.text.abbreviations import BEFORE_NUMBERS, CONNECTIVES, LEADING, OPENERS, TRAILING

_SPACED_STOPS = ".!?…‼⁇⁈⁉؟۔։።፧။។៕།"
_UNSPACED_STOPS = "。！？｡।॥"
_CLOSERS = "\"'”’»›)\\]}」』）】》〉］"
_COLOUR_CODE = re.compile(r"\x1b\[[\d;]{0,40}+m")
_STOP = re.compile(
    rf"([{_SPACED_STOPS}{_UNSPACED_STOPS}]++|(?<=[^\d\x00-\x7fＡ-ｚ])．)"
    rf"([{_CLOSERS}]*+(?:[“«‘](?=\s|\Z))?(?:\s»(?=\s|\Z))?)"
    rf"(?:\[[\d,–-]{{1,20}}\]|{_COLOUR_CODE.pattern})?(\s*+)"
)
_WORD_BEFORE = re.compile(r"[\w.\u0300-\u036f]*")
_WORD_AFTER = re.compile(r"[\"'`“‘„«»(\[¿¡—–\s-]{0,6}(\w{0,20})(\.?)")
_INITIALS = re.compile(r"(?:[^\W\d]{1,2}\.)+[^\W\d]{1,2}")
_ENUMERATOR = re.compile(r"\s*(?:#+\s+)?(?:\d{1,3}(?:\.\d{1,3})*|[a-zA-Z]|[ivxIVX]{1,5})")
_BULLET = re.compile(r"[-*+•‣◦▪●–]\s|[•・]|#{1,6}\s|\||```")
_NUMBERED = re.compile(r"\(?(?:\d{1,3}|[a-z])[.)]\s")
_WHOLE_LINE = re.compile(r"#{1,6}\s|\||```|[-=*_~]{3,}$")
_WIDE = re.compile("[\u2e80-\ud7a3\uff00-\uff60]")
_MONTHS = re.compile(
    "januar$|februar$|märz|mai$|juni$|juli$|oktober|dezember|jahrhundert|april|august|september|november"
)
_ORDINAL_ARTICLES = ("am", "im", "vom", "zum", "zur", "dem", "den", "der", "des", "die", "das", "beim")
_LOOK_BACK = 32
_NARROWEST_PAGE, _WIDEST_PAGE = 40, 200
_FULL_LINE = 0.7


def split_sentences(paragraph: str) -> list[Span]:
    """Trimmed code-point spans that together hold all the text but its white space.

    >>> split_sentences("Dr. Rao left.  We stayed.")
    [(0, 13), (15, 25)]
    """
    cuts = [0]
    for start, end in pairwise([0, *_block_ends(paragraph), len(paragraph)]):
        for stop in _STOP.finditer(paragraph, start, end):
            if stop.end() < end and _ends_sentence(stop, cuts[-1]):
                cuts.append(stop.end())
        cuts.append(end)
    spans = []
    for start, end in pairwise(cuts):
        text = paragraph[start:end].lstrip()
        if text:
            spans.append((end - len(text), end - len(text) + len(text.rstrip())))
    return spans


def _ends_sentence(stop: re.Match[str], sentence_start: int) -> bool:
    text, (marks, closers, gap) = stop.string, stop.groups()
    following = text[stop.end()]
    if marks[-1] in _UNSPACED_STOPS or marks == "．" or (marks != "." and _WIDE.match(following)):
        # Japanese goes on after a quotation with a particle: 「行こう。」と言った。
        return not (closers and following in "とっをがはのにも、，,") and "…" not in marks
    if not gap or following in ",;:.)]":
        return False
    after = _WORD_AFTER.match(text, stop.end())
    assert after is not None
    if marks != ".":
        return not after[1][:1].islower()
    before = _COLOUR_CODE.sub("", text[max(sentence_start, stop.start() - _LOOK_BACK) : stop.start()])
    if stop.start() - sentence_start < _LOOK_BACK and _ENUMERATOR.fullmatch(before):
        return False
    if closers:
        return not after[1][:1].islower()
    return _is_full_stop(unicodedata.normalize("NFC", before), after[1], is_initial=bool(after[2]))


def _is_full_stop(before: str, next_word: str, *, is_initial: bool) -> bool:
    backwards = _WORD_BEFORE.match(before[::-1])
    assert backwards is not None
    word = backwards[0][::-1]
    folded = word.lower()
    if folded in LEADING and not (word.isupper() and not next_word.isupper()) and word not in ("ms", "hr", "ft", "gen"):
        return False
    is_numbered = any(map(str.isdigit, next_word))
    if folded in BEFORE_NUMBERS and (is_numbered or folded == "al") and not _opens(next_word):
        return False
    is_letter = len(word) == 1 and word.lower() != word.upper() and "°" not in before[-3:]
    if folded in TRAILING or is_letter or _INITIALS.fullmatch(word):
        return _opens(next_word) and not (is_initial and len(next_word) == 1)
    if word.isdigit() and len(word) <= 2:
        # An ordinal, as in "am 3. Mai" or "3. maí".
        article = before[: -len(word)].lower().split()[-1:]
        if _MONTHS.match(next_word.lower()) or (article and article[0] in _ORDINAL_ARTICLES):
            return False
    if next_word.islower() and next_word.isalpha() and len(next_word) > 1:
        # An unlisted abbreviation, unless the writer uses no capitals at all.
        return len(word) > 4 or (before.islower() and len(word) > 1 and word.isalpha())
    return bool(word) or not before.endswith(". ")


def _opens(word: str) -> bool:
    return word[:1].isupper() and word.lower() in OPENERS


def _block_ends(paragraph: str) -> Iterator[int]:
    """The line ends that the writer meant, as opposed to those made by wrapping."""
    if "\n" not in paragraph:
        return
    raw = paragraph.split("\n")
    lines = [line.strip() for line in raw]
    widths = [_width(line) for line in lines]
    end, opens_block, in_list = 0, True, False
    for number, (line, following) in enumerate(pairwise(lines)):
        end += len(raw[number]) + 1
        if opens_block:
            in_list = bool(_BULLET.match(line) or _NUMBERED.match(line))
        if not line or not following or _WHOLE_LINE.match(line) or _WHOLE_LINE.match(following):
            opens_block = True
        else:
            page = max(_NARROWEST_PAGE, *widths[max(number - 1, 0) : number + 3])
            had_room = widths[number] + _width(following[:_LOOK_BACK].split()[0][:12]) < _FULL_LINE * page
            is_deliberate = had_room or widths[number] > _WIDEST_PAGE
            if _BULLET.match(following) or _NUMBERED.match(following):
                opens_block = in_list or is_deliberate or line[-1] in ".:!?" or following[0] in "*•"
            else:
                stands_apart = opens_block or not line[-1].isalpha() or lines[number - 1][-1] in ".!?"
                opens_block = is_deliberate and stands_apart and not _runs_on(line, following)
        if opens_block:
            yield end


def _runs_on(line: str, following: str) -> bool:
    last_word = line.rsplit(None, 1)[-1]
    return (
        following[0].islower()
        or line[-1] in ",;-–—(、，"
        or last_word in CONNECTIVES
        # Whether a full stop ends the sentence is judged with the words around it.
        or line[-1] == "."
    )


def _width(line: str) -> int:
    if line.isascii():
        return len(line)
    composed = unicodedata.normalize("NFC", line)
    return len(composed) + len(_WIDE.findall(composed))
