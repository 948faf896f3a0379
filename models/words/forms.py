"""What a token's spelling says: its normal form, its kind of punctuation, its shape and ending."""

import re
import unicodedata

# Punctuation takes the first ids of every lexicon.
MARK_NAMES = (
    "full stop",
    "comma",
    "semicolon",
    "colon",
    "dash",
    "opening bracket",
    "closing bracket",
    "opening quote",
    "closing quote",
    "quote",
    "hyphen",
    "other",
)
MARKS = len(MARK_NAMES)
FULL_STOP, COMMA, SEMICOLON, COLON, DASH, OPEN, CLOSE, OPEN_QUOTE, CLOSE_QUOTE, QUOTE, HYPHEN, OTHER = range(MARKS)

SHAPES = ("lower", "capital", "upper", "number", "code", "compound", "symbol", "uncased", "han", "katakana")
MAX_WORD_LENGTH = 40

_ESCAPES = {"``": '"', "''": '"', "-lrb-": "(", "-rrb-": ")", "-lsb-": "[", "-rsb-": "]", "-lcb-": "{", "-rcb-": "}"}
_ASCII = str.maketrans("‘’‚‛ʼ“”„‟‐‑", "'''''\"\"\"\"--", "\u00ad\u200b\u200e\u200f\u2060\ufeff")
_DIGITS = re.compile(r"\d+")
# Unicode's names say what a mark does, in whatever script. The first match counts.
_NAMED_MARKS = (
    (re.compile("PERCENT|PER MILLE|AMPERSAND|NUMBER SIGN|COMMERCIAL AT|SECTION SIGN|PRIME"), None),
    (re.compile("QUOTATION"), QUOTE),
    (re.compile("GRAVE ACCENT"), OTHER),
    (re.compile("LEFT.* CORNER BRACKET"), OPEN_QUOTE),
    (re.compile("RIGHT.* CORNER BRACKET"), CLOSE_QUOTE),
    (re.compile("SEMICOLON"), SEMICOLON),
    (re.compile("COLON"), COLON),
    (re.compile("COMMA|LITTLE SECTION"), COMMA),
    (re.compile("STOP|QUESTION|EXCLAMATION|INTERROBANG|DANDA|SHAD|SECTION|KHAN|PARAGRAPH|PASUQ"), FULL_STOP),
    (re.compile("EM DASH|HORIZONTAL BAR|ELLIPSIS"), DASH),
    (re.compile("^SOLIDUS"), HYPHEN),
)
_CATEGORY_MARKS = {"Ps": OPEN, "Pe": CLOSE, "Pd": HYPHEN}


def normal_form(token: str) -> str:
    """The written form, and the same for every case."""
    return written_form(token).lower()


def written_form(token: str) -> str:
    """The same for every Unicode normalisation, style of quotation mark and place of a line end."""
    if "\n" in token:
        token = _unwrapped(token)
    if not token.isascii():
        # Encoding replaces lone surrogates, which no model file can hold.
        token = unicodedata.normalize("NFKC", token.translate(_ASCII)).encode(errors="replace").decode()
    return token if token.isalpha() else _ESCAPES.get(token.lower(), token)


def _unwrapped(token: str) -> str:
    """A hyphen at a line end was the typesetter's, unless the word's other hyphens, digits or capitals say not."""
    parts = token.translate(_ASCII).split()
    word = parts[0] if parts else token
    for part in parts[1:]:
        stem = word.removesuffix("-")
        is_plain = (stem + part).isalpha() or not any(c == "-" or c.isdigit() for c in stem + part)
        keeps_case = part[0].isupper() == (len(stem) > 1 and stem.isupper())
        word = (stem if is_plain and keeps_case else word) + part
    return word


def mark_of(form: str) -> int | None:
    """The kind of punctuation that a normal form is, or None for a word."""
    if not form:
        return OTHER
    if form[0].isalnum() or form[-1].isalnum():
        return None
    kinds = set()
    for character in set(form):
        kind = _mark_of_character(character)
        if kind is None:
            return None
        kinds.add(kind)
    if len(form) > 1 and (kinds == {HYPHEN} or form.startswith("..")):
        return DASH
    return min(kinds)


def _mark_of_character(character: str) -> int | None:
    category = unicodedata.category(character)
    if category[0] == "Z" or category in ("Cc", "Cf"):
        return OTHER
    if category[0] != "P" and character != "`":
        return None
    name = unicodedata.name(character, "")
    for pattern, kind in _NAMED_MARKS:
        if pattern.search(name):
            return kind
    return _CATEGORY_MARKS.get(category, OTHER)


def spelling_of(form: str) -> str:
    """How the default lexicon lists a word: numbers that differ only in their digits are one word."""
    return form if form.isalpha() else _DIGITS.sub("0", form)


def shape_of(token: str) -> str:
    if "\n" in token:
        token = _unwrapped(token)
    if not token.isascii():
        token = unicodedata.normalize("NFKC", token.translate(_ASCII))
    if not token.isalpha():
        has_letter, has_digit = any(map(str.isalpha, token)), any(map(str.isdigit, token))
        if has_digit:
            return "code" if has_letter else "number"
        if not has_letter:
            return "symbol"
        if "-" in token:
            return "compound"
    if token.islower():
        return "lower"
    if token.isupper():
        return "upper"
    if token.lower() != token:
        return "capital"
    script = unicodedata.name(token[0], "")
    return "han" if script.startswith("CJK") else "katakana" if script.startswith("KATAKANA") else "uncased"


def signatures_of(shape: str, spelling: str) -> list[str]:
    """Stand-ins for a rare word, the most telling first. The capitals keep them apart from spellings."""
    name = shape.upper()
    signatures = [f"{name} {spelling[-3:]}", f"{name} {spelling[-2:]}", f"{name} {spelling[-1:]}", name]
    return signatures if len(spelling) > 3 else signatures[-max(len(spelling), 1) :]
