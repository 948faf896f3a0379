"""Which format a file is in, by the user's word, by its name or by how it begins."""

from __future__ import annotations

import re

from cascadeparse.client.inputs.compression import SUFFIXES
from cascadeparse.client.inputs.options import InputFormat, InputOptions

_BY_SUFFIX: dict[str, InputFormat] = {
    **dict.fromkeys(("jsonl", "ndjson", "json"), "jsonl"),
    **dict.fromkeys(("html", "htm", "xhtml"), "html"),
    **dict.fromkeys(("md", "markdown", "mdown", "mkd"), "markdown"),
    **dict.fromkeys(("eml", "mbox"), "mail"),
    **dict.fromkeys(("tsv", "tab"), "tsv"),
    **dict.fromkeys(("csv", "psv"), "csv"),
    "conllu": "conllu",
    "srt": "srt",
    "vtt": "vtt",
}
# Patterns are compiled on use, and only behind a cheap test: plain text should start soonest.
_CONLLU_START = r"(?:#.*\n|\n)*+1(?:-\d+)?(?:\t[^\t\n]+){9}\n"
_JSON_START = r'\s*\{\s*"[^"\n]*"\s*:'
_HTML_START = r"(?i)\s*(?:<\?xml[^>]*>\s*)?(?:<!doctype html|<!--|<(?:html|head|body|meta|p|div|h[1-6])[\s>])"
_HTML_TAG = r"(?i)</(?:p|div|span|a|b|i|em|strong|li|td|h[1-6]|title|article|section)>|<br ?/?>"
_SUBTITLES_START = r"\s*(?:WEBVTT\b|(?:\d+ *\n)?\d+:\d\d:\d\d[,.]\d+ *--> *\d)"
_MAIL_START = rb"(?:From .*\n)?(?:[\w-]+:.*\n(?:[ \t].*\n)*+)*?(?i:Received|MIME-Version|Message-ID):"
_COLUMN_NAMES = r'"?\w[\w.-]{0,30}"?(?:([,;\t])"?\w[\w.-]{0,30}"?)+\n'


def format_by_name(name: str, options: InputOptions) -> InputFormat:
    if options.input_format != "auto":
        return options.input_format
    name = name.lower()
    stem, dot, suffix = name.rpartition(".")
    if dot + suffix in SUFFIXES:
        _, dot, suffix = stem.rpartition(".")
    found = _BY_SUFFIX.get(suffix, "auto") if dot else "auto"
    # Markdown is plain text too, and the other modes promise a record for each line of that.
    return "text" if found == "markdown" and options.mode != "prose" else found


def binary_format(name: str, head: bytes, options: InputOptions) -> InputFormat | None:
    """The formats that are not one text in one encoding."""
    named = format_by_name(name, options)
    if head.startswith(b"%PDF-") or named == "pdf":
        return "pdf"
    if named == "parquet" or (head.startswith(b"PAR1") and not head[4:5].isalnum() and not head[4:5].isspace()):
        return "parquet"
    if named == "docx" or (head.startswith(b"PK\x03\x04") and (b"word/" in head or ".doc" in name.lower())):
        return "docx"
    may_be_mail = named == "auto" and options.mode == "prose" and (b":" in head[:40] or head.startswith(b"From "))
    return "mail" if named == "mail" or (may_be_mail and re.match(_MAIL_START, head)) else None


def text_format(name: str, head: str, options: InputOptions) -> InputFormat:
    named = format_by_name(name, options)
    if options.input_format != "auto":
        return named
    first = head.lstrip()[:1]
    if options.field is not None and named in ("auto", "text", "conllu", "csv", "tsv"):
        if re.match(_JSON_START, head):
            return "jsonl"
        if named in ("csv", "tsv"):
            return named
        return "jsonl" if first in "[{" or "\n{" in head else "csv"
    if named != "auto":
        return named
    if "\t" in head and re.match(_CONLLU_START, head):
        return "conllu"
    if options.mode != "prose":
        return "text"
    if first == "{" and re.match(_JSON_START, head):
        return "jsonl"
    if (first == "W" and head.lstrip().startswith("WEBVTT")) or ("-->" in head and re.match(_SUBTITLES_START, head)):
        return "srt"
    if "<" in head and _is_html(head, first):
        return "html"
    return "csv" if _is_table(head) else "text"


def may_have_field(name: str, head: str, options: InputOptions) -> bool:
    """Whether a file is JSON or a table, by its suffix or its first line."""
    columns = [column.strip(' "\r').casefold() for column in re.split("[,;\t|]", head.partition("\n")[0])]
    is_named = format_by_name(name, options) in ("jsonl", "csv", "tsv")
    return is_named or (options.field or "").casefold() in columns or bool(re.match(_JSON_START, head))


def has_tags(text: str) -> bool:
    return "<" in text and re.search(_HTML_TAG, text) is not None


def _is_html(head: str, first: str) -> bool:
    """Prose that names a tag or two is not HTML, nor is Markdown that shows some as code."""
    tags = len(re.findall(_HTML_TAG, head))
    if first == "<" and (tags or re.match(_HTML_START, head)):
        return True
    return "`" not in head and tags * 400 > len(head)


def _is_table(head: str) -> bool:
    line, _, rest = head.partition("\n")
    if " " in line or not rest or not (names := re.match(_COLUMN_NAMES, head)):
        return False
    rows = rest.splitlines()[:5]
    return len(rows) > 1 and 2 * sum(row.count(names[1]) >= line.count(names[1]) for row in rows) > len(rows)
