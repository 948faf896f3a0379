"""What is said in SRT and WebVTT files. A sentence may run over several cues."""

from __future__ import annotations

import re
from collections.abc import Iterator
from typing import NamedTuple

from cascadeparse.client.inputs.documents.html import add_with_entities
from cascadeparse.client.inputs.documents.passages import Passage
from cascadeparse.models.errors import InputError
from cascadeparse.models.records import Item, Mode
from cascadeparse.models.text.layout import WIDE

MOST_CHARACTERS = 30_000_000
_PAUSE_SECONDS = 2
_LONGEST_UNPUNCTUATED = 500

_TIME = r"(?:(\d{1,4}):)?(\d\d?):(\d\d?)(?:[,.:](\d{1,3}))?"
_TIMING = re.compile(rf"^[ \t]*+{_TIME}[ \t]*+-{{1,2}}>[ \t]*+{_TIME}.*\n?", re.MULTILINE)
# A cue's text ends at a blank line, or at the next cue's number where a file has none.
_CUE_END = re.compile(r"\n\n|\n[ \t]++\n(?=[^\n]*+\n\Z)|\n\d{1,6}[ \t]*+\n\Z")
_LINE = re.compile(r"[ \t]*+([-–—](?!\d)[ \t]*+|(?:>>|&gt;&gt;)[ \t]*+)?(.+)")
_STYLING = re.compile(r"</?(?:[A-Za-z]|\d\d:)[^<>]{0,200}>|\{\\[^{}]{0,200}\}|♪")
_FINISHED = re.compile(r"(?<!\.)[.!?。！？।؟\])][\"'”’»」]?\s*\Z")


class _Cue(NamedTuple):
    begins: float
    ends: float
    start: int
    end: int


def read_subtitles(name: str, text: str, mode: Mode) -> Iterator[Item]:
    if not _TIMING.search(text) and text.strip() and not text.lstrip().startswith("WEBVTT"):
        raise InputError(f"{name} has no time codes, so it is not SRT or WebVTT; try --input-format text")
    passage = Passage(name, text, mode)
    is_punctuated = re.search(r"[^\W\d][.。।]", text) is not None
    said, ended = "", 0.0
    for cue in _cues(text):
        for number, line in enumerate(_LINE.finditer(text, cue.start, cue.end)):
            words = _STYLING.sub("", line[2]).strip()
            # Rolling captions repeat the last line of the cue before.
            if not words or (not number and words == said and cue.begins - ended < 0.05 and not is_punctuated):
                continue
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


def _cues(text: str) -> Iterator[_Cue]:
    timing = _TIMING.search(text)
    while timing:
        following = _TIMING.search(text, timing.end())
        end = following.start() if following else len(text)
        blank = _CUE_END.search(text, timing.end() - 1, end) if following else None
        last_blank = text.find("\n\n", timing.end() - 1, end)
        end = blank.start() if blank else last_blank if last_blank >= 0 else end
        yield _Cue(_seconds(*timing.groups()[:4]), _seconds(*timing.groups()[4:]), timing.end(), end)
        timing = following


def _seconds(hours: str | None, minutes: str, seconds: str, fraction: str | None) -> float:
    return int(hours or 0) * 3600 + int(minutes) * 60 + float(f"{seconds}.{fraction or 0}")
