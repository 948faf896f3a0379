"""What is said in SRT and WebVTT files. A sentence may run over several cues."""

from __future__ import annotations

import re
from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple

from cascadeparse.client.inputs.documents.passages import Passage, add_with_entities
from cascadeparse.models.errors import InputError
from cascadeparse.models.records import Item, Mode
from cascadeparse.models.text.typesetting import WIDE

MOST_CHARACTERS = 30_000_000
_PAUSE_SECONDS = 2
_ROLL_SECONDS, _MOST_ROLLING_LINES = 0.5, 4
_LONGEST_UNPUNCTUATED = 500

_TIME = r"(?:(\d{1,4}):)?(\d\d?):(\d\d?)(?:[,.:](\d{1,3}))?"
_TIMING = re.compile(rf"^[ \t]*+{_TIME}[ \t]*+-{{1,2}}>[ \t]*+{_TIME}.*\n?", re.MULTILINE)
# A cue's text ends at a blank line, or at the next cue's number where a file has none.
_CUE_END = re.compile(r"\n\n|\n[ \t]++\n(?=[^\n]*+\n\Z)|\n\d{1,6}[ \t]*+\n\Z")
_LINE = re.compile(r"[ \t]*+([-–—](?!\d)[ \t]*+|(?:>>|&gt;&gt;)[ \t]*+)?(.+)")
_STYLING = re.compile(r"</?(?:[A-Za-z]|\d\d:)[^<>]{0,200}>|\{\\[^{}]{0,200}\}|♪")
_FINISHED = re.compile(r"(?<!\.)[.!?。！？।؟\])][\"'”’»」]?\s*\Z")


class _Cue(NamedTuple):
    """`lines` come with their words. The first `repeated` of them ended the cue just before."""

    begins: float
    ends: float
    lines: list[tuple[re.Match[str], str]]
    repeated: int


def read_subtitles(name: str, text: str, mode: Mode) -> Iterator[Item]:
    if not _TIMING.search(text) and text.strip() and not text.lstrip().startswith("WEBVTT"):
        raise InputError(f"{name} has no time codes, so it is not SRT or WebVTT; try --input-format text")
    passage = Passage(name, text, mode)
    is_punctuated = re.search(r"[^\W\d][.。।]", text) is not None
    said, ended = "", 0.0
    is_rolling = not is_punctuated or _is_rolling(text)
    for cue in _cues(text):
        for number, (line, words) in enumerate(cue.lines[cue.repeated if is_rolling else 0 :]):
            if line[1] or line[2].startswith("<v") or (not number and mode != "prose"):
                yield from passage.take()
            elif not number:
                is_apart = cue.begins - ended > _PAUSE_SECONDS or not is_punctuated or _FINISHED.search(said[-4:])
                is_long = passage.length > _LONGEST_UNPUNCTUATED * (10 if is_punctuated else 1)
                if is_long or (is_apart and (not words[0].islower() or (not is_punctuated and cue.begins - ended > 1))):
                    yield from passage.take()
            if not (WIDE.match(said[-1:]) and WIDE.match(words) and not "가" <= words[0] <= "힣"):
                passage.add(" ", line.start())
            done = line.start(2)
            for style in _STYLING.finditer(text, done, line.end()):
                add_with_entities(passage, text[done : style.start()], done)
                done = style.end()
            add_with_entities(passage, text[done : line.end()], done)
            said = words
        ended = cue.ends
    yield from passage.take()


def _is_rolling(text: str) -> bool:
    """Whether lines scroll up from cue to cue, as opposed to a speaker saying the same thing twice."""
    cues = list(islice(_cues(text), 200))
    return 4 * sum(0 < cue.repeated < len(cue.lines) for cue in cues) >= len(cues)


def _cues(text: str) -> Iterator[_Cue]:
    timing, shown, ended = _TIMING.search(text), list[str](), 0.0
    while timing:
        following = _TIMING.search(text, timing.end())
        end = following.start() if following else len(text)
        blank = _CUE_END.search(text, timing.end() - 1, end) if following else None
        last_blank = text.find("\n\n", timing.end() - 1, end)
        end = blank.start() if blank else last_blank if last_blank >= 0 else end
        found = _LINE.finditer(text, timing.end(), end)
        lines = [(line, words) for line in found if (words := _STYLING.sub("", line[2]).strip())]
        begins, ends, said = _seconds(*timing.groups()[:4]), _seconds(*timing.groups()[4:]), [w for _, w in lines]
        overlaps = (count for count in range(len(shown), 0, -1) if said[:count] == shown[-count:])
        yield _Cue(begins, ends, lines, next(overlaps, 0) if begins - ended < _ROLL_SECONDS else 0)
        timing, shown, ended = following, said[-_MOST_ROLLING_LINES:], ends


def _seconds(hours: str | None, minutes: str, seconds: str, fraction: str | None) -> float:
    return int(hours or 0) * 3600 + int(minutes) * 60 + float(f"{seconds}.{fraction or 0}")
