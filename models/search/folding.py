"""The spelling under which a word is looked for, and the words of it that an index holds."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Callable, Iterable
from typing import TypeVar

from cascadeparse.models.words.forms import MAX_WORD_LENGTH, normal_form

Key = TypeVar("Key", str, int)

# Thai, Lao, Myanmar, Khmer, kana and ideographs: writers do not mark where their words end.
UNSPACED = re.compile(
    "[\u0e00-\u0eff\u1000-\u109f\u1780-\u17ff\u3040-\u30ff\u3400-\u9fff\uff66-\uff9f\U00020000-\U0003ffff]+"
)
# Marks that writers may leave out: accents with no letter of their own, Hebrew and Arabic vowels, and variants.
_OPTIONAL_MARKS = re.compile(
    "[\u0300-\u036f\u0591-\u05bd\u05bf\u05c1\u05c2\u05c7\u0640\u064b-\u065f\u0670\u20e3\ufe00-\ufe0f]"
)
_CACHE_SIZE = 100_000
LAST_ALONE = "\u22ff"


class _Remembered(dict[Key, str]):
    """A function as a dict, for `map` and `str.translate`, which then call no Python for what they met before."""

    def __init__(self, function: Callable[[Key], str]) -> None:
        self._function: Callable[[Key], str] = function

    def __missing__(self, key: Key) -> str:
        value = self._function(key)
        if len(self) >= _CACHE_SIZE:
            self.clear()
        if isinstance(key, int) or len(key) <= MAX_WORD_LENGTH:
            self[key] = value
        return value


def _unaccented(code: int) -> str:
    """Only Latin letters lose their accents: й is not и."""
    character = chr(code)
    is_latin = unicodedata.name(character, "").startswith("LATIN")
    return _OPTIONAL_MARKS.sub("", unicodedata.normalize("NFD", character) if is_latin else character)


def _spaced(code: int) -> str:
    character = chr(code)
    if unicodedata.category(character)[0] not in "LNM":
        return " "
    return f" {character} " if UNSPACED.match(character) else character


_UNACCENTED, _SPACED = _Remembered(_unaccented), _Remembered(_spaced)
# The normal form of ™ is "tm", which would grow onto the word before it.
_WITHOUT_SYMBOLS = _Remembered[int](lambda code: " " if unicodedata.category(chr(code)) == "So" else chr(code))


def folded(token: str) -> str:
    """The normal form, without the accents of Latin letters.

    >>> folded("CAFÉ’s")
    "cafe's"
    """
    form = normal_form(token)
    return form if form.isascii() else unicodedata.normalize("NFC", form.casefold()).translate(_UNACCENTED)


def _index_words(token: str) -> str:
    if token.isascii() and token.isalnum():
        return token.lower() + " "
    words = folded(token if token.isascii() else token.translate(_WITHOUT_SYMBOLS)).translate(_SPACED).split()
    return " ".join([*words, ""])


_FOLDED, _INDEX_WORDS = _Remembered(folded), _Remembered(_index_words)


def all_folded(tokens: Iterable[str]) -> list[str]:
    return list(map(_FOLDED.__getitem__, tokens))


def index_words_of(tokens: Iterable[str]) -> str:
    """Folded runs of letters, digits and marks, each followed by a space. In unspaced scripts, single characters.

    >>> index_words_of(["Rolls-Royce", ",", "2020年"])
    'rolls royce 2020 年 '
    """
    return "".join(map(_INDEX_WORDS.__getitem__, tokens))


def folded_alone(character: str) -> str | None:
    """The one character that this one always becomes in index words, if its neighbours make no difference.

    >>> [folded_alone(character) for character in "Éβ“ß\\u0301"]
    ['e', 'β', ' ', None, None]
    """
    # A mark or a Hangul letter can combine with the letter before it, and a hyphen can end a line within a word.
    is_plain_script = character < "\u1100" or "\u1e00" <= character <= LAST_ALONE
    if not is_plain_script or unicodedata.category(character)[0] in "MC" or "-" in normal_form(character):
        return None
    inner = _index_words(f"a{character}a")[1:-2]
    return inner if len(inner) == 1 else None


pieces_of = index_words_of  # the name that it was released under
