"""Words in Chinese and Japanese, which are written without spaces."""

from __future__ import annotations

import re
import threading
import unicodedata
from collections.abc import Iterable
from functools import cache
from importlib.util import find_spec
from itertools import accumulate
from typing import Any

from cascadeparse.models.errors import MissingExtraError

_HAN = "\u3400-\u9fff\uf900-\ufaff\U00020000-\U000323af"
_KANA = re.compile("[\u3041-\u30fa\uff66-\uff9f]")
_UNSEGMENTED = re.compile(f"[\u3041-\u30ff{_HAN}]{{5}}")
_MARKS = "\u0300-\u036f\u200c\u200d\u3099\u309a\ufe00-\ufe0f\U000e0100-\U000e01ef"
_CHARACTER = re.compile(f".[{_MARKS}]*", re.DOTALL)
_ROUGH_WORD = re.compile("[\u3041-\u309f][\u3041-\u309fー]*|[\u30a1-\u30ff\uff66-\uff9f]+|.", re.DOTALL)
# Sudachi refuses input past 48 KB.
_LONGEST_RUN = 4000
_per_thread = threading.local()


@cache
def has_segmenters() -> bool:
    return all(find_spec(name) for name in ("rjieba", "sudachipy", "sudachidict_small"))


def segmenter_notice(texts: Iterable[str]) -> str | None:
    """What to install, if these texts need a segmenter and there is none."""
    if has_segmenters() or not any(not text.isascii() and _UNSEGMENTED.search(text) for text in texts):
        return None
    remedy = MissingExtraError("Finding the words of Chinese or Japanese text", "cjk")
    return f"{remedy}. Until then each ideograph is one token; or split the words and use --tokenized."


def is_japanese(text: str) -> bool:
    return _KANA.search(text) is not None


def word_ends(run: str, *, japanese: bool) -> list[int]:
    """Where each word of an unbroken run of ideographs and kana ends."""
    characters = _CHARACTER.findall(run)
    ends = list(accumulate(map(len, characters)))
    composed = "".join(unicodedata.normalize("NFC", character)[0] for character in characters)
    lengths: list[int] = []
    for start in range(0, len(composed), _LONGEST_RUN):
        lengths += map(len, _words(composed[start : start + _LONGEST_RUN], japanese))
    return [ends[count - 1] for count in accumulate(filter(None, lengths))]


def _words(run: str, japanese: bool) -> list[str]:
    if not has_segmenters():
        return _ROUGH_WORD.findall(run)
    if japanese:
        return [morpheme.surface() for morpheme in _sudachi().tokenize(run)]
    import rjieba

    return list(rjieba.cut(run))


def _sudachi() -> Any:
    # A Sudachi tokenizer cannot be shared between threads.
    if not hasattr(_per_thread, "sudachi"):
        from sudachipy import Dictionary

        _per_thread.sudachi = Dictionary(dict="small").tokenizer()
    return _per_thread.sudachi
