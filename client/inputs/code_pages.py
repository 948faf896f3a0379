"""What bytes that are not valid UTF-8 most likely are: damaged UTF-8, or one of the code pages."""

from __future__ import annotations

import codecs
import re
import unicodedata
import warnings
from contextlib import suppress
from itertools import pairwise
from typing import NamedTuple

from cascadeparse.models.errors import InputError

# Of readings that are the same text, the first is named. Supersets stand for Latin-1, Shift-JIS and GBK.
_CODE_PAGES = (
    *("cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp1255", "cp1256", "cp1257", "cp1258", "cp874"),
    *("gb18030", "big5hkscs", "cp932", "euc_jis_2004", "cp949", "koi8-r", "koi8-u", "cp866", "mac-cyrillic"),
    *("iso8859-2", "iso8859-5", "iso8859-6", "iso8859-7", "iso8859-13", "mac-roman", "cp850", "cp437", "cp852"),
)
_FAMILIAR_NAMES = {
    "cp1252": "Windows-1252 or Latin-1",
    "cp932": "Shift-JIS",
    "gb18030": "GBK",
    "big5hkscs": "Big5",
    "cp949": "EUC-KR",
    "euc_jis_2004": "EUC-JP",
    "koi8-r": "KOI8-R",
    "koi8-u": "KOI8-U",
    "cp874": "TIS-620",
    **{f"cp125{digit}": f"Windows-125{digit}" for digit in "01345678"},
}
_DECLARED = re.compile(rb"""<(?:meta|\?xml)[^<>]{0,200}?(?:charset|encoding) ?= ?["']?([\w-]{3,20})""", re.IGNORECASE)
_NEAR_HIGH_BYTES = re.compile(rb"[^\n]{0,40}?[\x80-\xff](?:[^\n]{0,40}[\x80-\xff])*[^\n]{0,40}")
# The commonest characters of Big5 and of Thai lie outside these ranges.
_COMMON_IN_GBK = re.compile(rb"(?:[\x00-\x7f]|[\xa1\xa3\xa8\xb0-\xd7][\xa1-\xfe])*+")
_MAY_JOIN_WORDS = re.compile("[’‘–—…·´“”\u2e80-\u31ff\ufe00-\uffef]")
_SAMPLE_BYTES = 20_000
_CLEAR_LEAD = 1.03
_WESTERN_HANDICAP = 0.85
_RARE_HANDICAP = 0.93


class Guess(NamedTuple):
    codec: str
    is_declared: bool = False

    @property
    def name(self) -> str:
        return f"{_FAMILIAR_NAMES[self.codec]} ({self.codec})" if self.codec in _FAMILIAR_NAMES else self.codec


def is_damaged_utf8(sample: bytes) -> bool:
    """A code page seldom makes valid sequences by chance, and never mostly."""
    text = sample.decode("utf-8", "replace")
    faults = text.count("\ufffd")
    plain = len(text.encode("ascii", "ignore"))
    valid = len(text) - plain - faults
    is_one_place = text.rfind("\ufffd") - text.find("\ufffd") < 4
    if is_one_place and (valid > 3 or (valid and plain > 3 * valid)):
        return True
    # A file cut within its only such character: few words end in Â, Ã or â€.
    return valid >= 2 * faults + 1 or (faults == 1 and sample.endswith((b"\xc2", b"\xc3", b"\xe2\x80")))


def declared_encoding(head: bytes) -> str | None:
    if declared := _DECLARED.search(head):
        with suppress(LookupError):
            codec = codecs.lookup(declared[1].decode().lower().removeprefix("x-")).name
            # As browsers read these names.
            wider = {"iso8859-1": "cp1252", "gb2312": "gb18030", "gbk": "gb18030", "shift_jis": "cp932"}
            wider |= {"euc_kr": "cp949", "euc_jp": "euc_jis_2004", "big5": "big5hkscs", "iso8859-9": "cp1254"}
            codec = wider.get(codec, codec)
            return codec if codec in _CODE_PAGES or codec.startswith("iso8859") else None
    return None


def guess_code_page(sample: bytes, place: str, declared: str | None = None) -> Guess:
    """Raises InputError, with the likely candidates, where no reading is clearly the best."""
    if declared and _reading(sample, declared):
        return Guess(declared, is_declared=True)
    import chardet

    lines = [line for line in sample.splitlines() if not line.isascii()]
    sample = b"\n".join(line if len(line) < 500 else b" ".join(_NEAR_HIGH_BYTES.findall(line)) for line in lines)
    sample = sample[:_SAMPLE_BYTES]
    texts = {codec: text for codec in _CODE_PAGES if (text := _reading(sample, codec))}
    if _COMMON_IN_GBK.fullmatch(sample):
        texts = {codec: text for codec, text in texts.items() if codec not in ("big5hkscs", "cp874")}
    oddities = {text: _oddities(text) for text in texts.values()}
    # Real text has a few oddities too, and a wrong reading has them all through.
    tolerated = min(oddities.values(), default=0) * 1.5 + sum(byte > 127 for byte in sample) // 30
    fitting = {codec: text for codec, text in texts.items() if oddities[text] <= tolerated}
    scores = dict.fromkeys(fitting.values(), 0.0)
    # chardet warns when nothing fits, which the error that follows says better.
    with warnings.catch_warnings(action="ignore"):
        found = chardet.detect_all(sample, True, compat_names=False, include_encodings=fitting) if fitting else []
    for result in found:
        if (text := _reading(sample, result["encoding"] or "ascii")) in scores:
            is_rare = (result["encoding"] or "").startswith(("mac", "cp437", "cp852"))
            scores[text] = max(scores[text], result["confidence"] * (_RARE_HANDICAP if is_rare else 1))
    ranked = sorted(scores, key=lambda text: -scores[text])
    codec_of = {text: codec for codec, text in reversed(fitting.items())}
    western = fitting.get("cp1252")
    # Turkish differs from Western only where Icelandic has its own letters, and chardet scores the two alike.
    seen = set(western or "")
    if "cp1254" in fitting and seen & set("ýþðÝÞ") and seen & set("ýÝüç") and not seen & set("áíóúæø"):
        return Guess("cp1254")
    if western and _looks_western(western):
        # A few signs or accents say little about a language, and most such files are Western.
        letters = {character for character in western if character.isalpha() and not character.isascii()}
        is_slight = len(letters) <= 1 and not oddities[western]
        if is_slight or scores[western] >= _WESTERN_HANDICAP * scores[ranked[0]]:
            return Guess("cp1252")
    if ranked and _is_clear(ranked, scores):
        return Guess(codec_of[ranked[0]])
    candidates = ", ".join(f"{codec_of[text]} ({_excerpt(text)})" for text in ranked[:5])
    raise InputError(
        f"{place}: the text is not UTF-8, and its encoding cannot be told from it. Name it with --encoding"
        + (f"; the likeliest are {candidates}" if candidates else "")
    )


def _is_clear(ranked: list[str], scores: dict[str, float]) -> bool:
    best = ranked[0]
    # A rival that differs in a rare character or two is the same text for our purposes.
    rivals = [text for text in ranked[1:] if len(set(text) ^ set(best)) * 5 > _non_ascii(set(best))]
    # A word or so of another script fits many code pages.
    is_scant = 0 < sum(character.isalpha() and character > "\u036f" for character in best) < 5
    return len(ranked) == 1 or (not is_scant and (not rivals or scores[best] > _CLEAR_LEAD * scores[rivals[0]]))


def _non_ascii(characters: str | set[str]) -> int:
    return sum(not character.isascii() for character in characters)


def _reading(sample: bytes, codec: str) -> str | None:
    try:
        return codecs.getincrementaldecoder(codec)().decode(sample)
    except (UnicodeError, LookupError):
        return None


def _looks_western(text: str) -> bool:
    accented = sum(character.isalpha() and not character.isascii() for character in text)
    return accented <= sum(character.isalpha() for character in text) / 2


def _oddities(text: str) -> int:
    """What writing seldom has: controls, words of accents alone, and signs or a new case or script within a word."""
    count = len(re.findall("(?<![A-Za-z])[À-ÖØ-öø-ſ]{3,}+(?![A-Za-z])", text))
    for (before, character), after in zip(pairwise(" " + text), text[1:] + " ", strict=True):
        if character.isascii():
            continue
        category = unicodedata.category(character)
        if category in ("Cc", "Co", "Cn") or "\u2500" <= character <= "\u259f":
            count += 1
        elif category[0] == "L":
            mixes_scripts = before.isascii() and before.isalpha() and "\u036f" < character < "\u1e00"
            count += (before.islower() and category == "Lu") or mixes_scripts
        elif category[0] in "SNP" and not _MAY_JOIN_WORDS.match(character):
            count += after.isalpha() and (before.isalpha() or character in "¹³¼½¾±¶¤¦¨¯¸")
    return count


def _excerpt(text: str) -> str:
    first = next((place for place, character in enumerate(text) if not character.isascii()), 0)
    return " ".join(text[max(first - 6, 0) : first + 10].split())
