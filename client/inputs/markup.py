"""Markup that no reader takes out, and that the user should know is parsed as words."""

from __future__ import annotations

import re
from typing import NamedTuple

from cascadeparse.client.inputs.formats import has_tags, suffix_of


class _Markup(NamedTuple):
    """`signs` are a cheap test, which spares plain text the compiling of `pattern`."""

    title: str
    suffixes: tuple[str, ...]
    signs: tuple[str, ...]
    pattern: str
    converter: str


_MARKUPS = (
    _Markup(
        "LaTeX",
        ("tex", "latex", "ltx"),
        ("\\",),
        r"\\(?:documentclass|usepackage|begin|(?:sub)*section\*?|chapter|cite[pt]?|emph|textbf)[{\[]",
        "pandoc -f latex -t plain",
    ),
    _Markup(
        "wikitext",
        ("wiki", "mediawiki", "wikitext"),
        ("[[", "{{", "''", "<mediawiki"),
        r"<mediawiki|\[\[[^\W\d][^\[\]\n]{0,80}+\]\]|\{\{(?i:infobox|cite)|(?<!\S)('''?)\w[^'\n]{0,80}+\1",
        "pandoc -f mediawiki -t plain, or a dump with WikiExtractor",
    ),
    _Markup(
        "reStructuredText",
        ("rst", "rest"),
        ("::", ":`"),
        r"(?m)^\.\. [\w:-]+::|:[a-z]{2,12}:`",
        "pandoc -f rst -t plain",
    ),
)


def markup_notice(name: str, head: str) -> str | None:
    """For a file that is read as plain text or XML, and begins with `head`."""
    suffix = suffix_of(name)
    named = (own for own in _MARKUPS if suffix in own.suffixes)
    seen = (own for own in _MARKUPS if any(sign in head for sign in own.signs) and re.search(own.pattern, head))
    if markup := next(named, None) or next(seen, None):
        advice = f"convert it first with {markup.converter}"
        return f"{name} looks like {markup.title}, whose markup is parsed as words; {advice}"
    return None


def tags_notice(name: str, head: str) -> str | None:
    if has_tags(head):
        return f"{name} holds HTML tags, which are parsed as words; --input-format html leaves them out"
    return None
