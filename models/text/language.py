"""Whether text is in the starter model's language."""

from __future__ import annotations

from collections.abc import Iterable

# Those of the commonest English words that are rare in other languages.
_ENGLISH = frozenset(
    """the of and to is that it for with you this are be have has had not at by from they we he she his her but or
    were been would there their my your what when which""".split()  # noqa: SIM905
)
_FEWEST_WORDS = 20
_LEAST_ENGLISH_SHARE = 0.06


def looks_foreign(tokens: Iterable[str]) -> bool:
    """English prose has about a quarter of its words in the list. Too few words tell nothing."""
    words = [token.lower() for token in tokens if token[0].isalpha()]
    if len(words) < (_FEWEST_WORDS if "".join(words).isascii() else _FEWEST_WORDS / 2):
        return False
    return sum(word in _ENGLISH for word in words) < _LEAST_ENGLISH_SHARE * len(words)
