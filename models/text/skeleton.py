"""Any text reduced to an ASCII skeleton, one character for each that a reader sees.

One small ASCII pattern can then tokenise every script, and composed and decomposed spellings cannot
come out differently, because they have the same skeleton.
"""

from __future__ import annotations

import unicodedata

import numpy as np
from numpy.typing import NDArray

from cascadeparse.models.support.slices import code_points
from cascadeparse.models.text.word_splitters import WRAP

# Control characters stand for the classes that ASCII lacks. Real ones, but for escape, become SYMBOL.
SYMBOL = "\x01"
CASELESS = "\x02"
IDEOGRAPH = "\x03"
INVISIBLE = "\x04"
FLAG_HALF = "\x05"
LEADER = "\x06"
_MARK = "\x07"
_JOINER = "\x08"

_LOOKALIKES = {
    **dict.fromkeys("’ʼ׳", "'"),
    **dict.fromkeys("‐‑־", "-"),
    **dict.fromkeys("—―…‥", LEADER),
    "״": CASELESS,
    "\u200b": " ",
    WRAP: IDEOGRAPH,
    "\x1b": "\x1b",
    "‘": "`",
    "⁄": "/",
    "٫": ".",
    "٬": ",",
    "\u200c": _MARK,
    "\u200d": _JOINER,
}

# Filled as characters are met: classifying all of Unicode would take a second at import.
_CLASSES = np.zeros(0x110000, np.uint8)


def skeleton_of(text: str, *, breaks: NDArray[np.int64]) -> tuple[str, NDArray[np.int64] | None]:
    """The skeleton, and where each of its positions (the end too) lies in `text`, if they differ.

    White space becomes a blank, except at the positions `breaks`, which become line feeds.
    """
    codes = code_points(text)
    classes = _CLASSES.take(codes)
    if not classes.all():
        for code in np.unique(codes[classes == 0]).tolist():
            _CLASSES[code] = ord(_class_of(chr(code)))
        classes = _CLASSES.take(codes)
    classes[breaks] = ord("\n")
    skeleton = classes.tobytes().decode("ascii")
    if _MARK not in skeleton and _JOINER not in skeleton:
        return skeleton, None
    is_joiner = classes == ord(_JOINER)
    is_mark = is_joiner | (classes == ord(_MARK))
    attached = is_mark.copy()
    attached[1:] |= is_joiner[:-1] & (classes[1:] == ord(SYMBOL))
    attached[1:] &= (classes[:-1] != ord(" ")) & (classes[:-1] != ord("\n"))
    attached[0] = False
    classes[is_mark] = ord(SYMBOL)
    return classes[~attached].tobytes().decode("ascii"), np.flatnonzero(np.append(~attached, True))


def _class_of(character: str) -> str:
    if character.isspace():
        return " "
    base = unicodedata.normalize("NFD", character)[0]
    code, category = ord(base), unicodedata.category(base)
    if base in _LOOKALIKES:
        return _LOOKALIKES[base]
    if "!" <= base <= "~":
        return base
    is_vowel_jamo = 0x1160 <= code <= 0x11FF
    is_emoji_modifier = 0x1F3FB <= code <= 0x1F3FF or 0xE0020 <= code <= 0xE007F
    if category[0] == "M" or is_vowel_jamo or is_emoji_modifier:
        return _MARK
    if 0x1F1E6 <= code <= 0x1F1FF:
        return FLAG_HALF
    if category[0] in "LN" and _is_unspaced(code):
        return IDEOGRAPH
    if category[0] == "N":
        return "0"
    # Private-use characters are letters in the scholarly editions that use them, but bullets in symbol fonts.
    if category[0] == "L" or (category == "Co" and not 0xF000 <= code <= 0xF0FF):
        return {"Lu": "Q", "Lt": "Q", "Ll": "q"}.get(category, CASELESS)
    return INVISIBLE if category == "Cf" else SYMBOL


def _is_unspaced(code: int) -> bool:
    return (
        0x0E01 <= code <= 0x0E46
        or 0x3005 <= code <= 0x30FF
        or 0x3400 <= code <= 0x9FFF
        or 0xF900 <= code <= 0xFAFF
        or 0xFF66 <= code <= 0xFF9F
        or 0x20000 <= code <= 0x323AF
    )
