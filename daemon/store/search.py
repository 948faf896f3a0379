"""The full-text index, and what to ask it for a phrase or a pattern.

Its column `tokens` holds the index words of the parser's tokens. Where the text as typed has others, as "cannot" or
"can't" has, `typed` holds those. The index keeps no copy of either, so taking a sentence out folds it again: if a later
version folds differently, the index is built anew.
"""

from __future__ import annotations

import re
import unicodedata
import zlib
from collections.abc import Callable, Generator, Sequence
from typing import NamedTuple

import numpy as np
from sqlite_utils import Database

from cascadeparse.daemon.store import reading
from cascadeparse.daemon.store.connection import columns, insert, note, noted, scalar
from cascadeparse.models.batch import Bounds, TokenBatch, bounds_of
from cascadeparse.models.jsonl import parse_pairs
from cascadeparse.models.search.folding import LAST_ALONE, UNSPACED, folded, folded_alone, index_words_of
from cascadeparse.models.search.patterns import Choice, Named, Node, Repeat, Series, Word

_ROWS_PER_STEP = 500
# Every rule of the folding should leave its trace on these.
_SAMPLES = ("-LRB-", "a-\nb", "A-\r\nB", "a- b", "1-\n2", "a\u00ad\nb", "".join(map(chr, range(0x3100))), "ﬁＡｶ🦊")
_BROKEN_WORD = re.compile(r"-\s+")
# The only ASCII whose normal form is more than its lower case: "-LRB-", and a word that a line end cut.
_HAS_FORM = re.compile(r"-(?:(?<=[Bb]-)(?<=-...-)|\s*\n)")
# Beyond ASCII, the index takes any character for a letter.
_IS_IN_WORDS = np.array([*(chr(point).isalnum() for point in range(0x80)), True])
# What each character is folded to, filled in as they are met. The last place stands for all later characters.
_UNMET, _IN_CONTEXT = 0xFFFE, 0xFFFF
_FOLDED = np.array([*range(0x80), *[_UNMET] * (ord(LAST_ALONE) - 0x7F), _IN_CONTEXT], np.uint32)
_LOOSE = dict.fromkeys(range(0x300, 0x370), "")


class Entries(NamedTuple):
    """The index's columns for some sentences."""

    tokens: list[str]
    typed: list[str]

    @classmethod
    def of(cls, texts: Sequence[str], batch: TokenBatch, *, has_given_tokens: bool = True) -> Entries:
        """The index itself folds and splits ASCII, so most sentences need no work for each token.

        Tokens that were given may leave words of their text out, and those that the tokeniser found do not.
        """
        plain, rows = (list(texts), np.arange(len(texts))) if has_given_tokens else _by_characters(texts, batch)
        entries = cls(plain, [""] * len(texts))
        if not len(rows):
            return entries
        for row, tokens in zip(rows.tolist(), batch.take(rows).to_lists(), strict=True):
            parsed = entries.tokens[row] = index_words_of(tokens)
            if (words := texts[row].split()) != tokens and (typed := index_words_of(words)) != parsed:
                entries.typed[row] = typed
        return entries


def _by_characters(texts: Sequence[str], batch: TokenBatch) -> tuple[list[str], Bounds]:
    """The texts folded character by character, and the rows for which that is not enough."""
    text, points, (starts, ends) = batch.slices.text, batch.slices.points, batch.slices.edges.T
    bounds, plain = bounds_of([len(own) + 1 for own in texts]), list(texts)
    # The tokeniser's own text is these, with a line break after each.
    if len(text) != bounds[-1]:
        return plain, np.arange(len(texts))
    (places,) = (points > 0x7F).nonzero()
    if len(places):
        found, points = points[places], points.copy()
        for point in np.unique(found[_FOLDED.take(found, mode="clip") == _UNMET]).tolist():
            _FOLDED[point] = ord(folded_alone(chr(point)) or chr(_IN_CONTEXT))
        points[places] = _FOLDED.take(found, mode="clip")
        text = str(points.data, "utf-32-le")
        for row in np.unique(bounds.searchsorted(places, "right") - 1).tolist():
            plain[row] = text[bounds[row] : bounds[row + 1] - 1]
    joints = ends[:-1][starts[1:] == ends[:-1]]
    is_inside_word = _IS_IN_WORDS.take(points[joints[:, None] - [0, 1]], mode="clip").all(axis=1)
    forms = np.array([found.start() for found in _HAS_FORM.finditer(text)], np.int64)
    hard = np.concatenate([places[points[places] == _IN_CONTEXT], joints[is_inside_word], forms])
    return plain, np.unique(bounds.searchsorted(hard, "right") - 1)


def add(db: Database, ids: Sequence[int], entries: Entries) -> None:
    insert(db, "texts_fts", {"rowid": ids, **entries._asdict()})


def remove(db: Database, ids: str) -> None:
    """`ids` is a JSON array of sentences that are still stored."""
    condition = "id IN (SELECT value FROM json_each(?)) AND id > ?"
    indexed, entries = _stored(db, condition, ids, noted(db, "unindexed") or 0)
    insert(db, "texts_fts", {"rowid": indexed, **entries._asdict()}, texts_fts="delete")


def _stored(db: Database, condition: str, *parameters: object) -> tuple[list[int], Entries]:
    ids, texts, offsets = columns(db, ["id", "text", "offsets"], f"FROM texts WHERE {condition}", *parameters)
    return ids, Entries.of(texts, reading.tokens_at(texts, *parse_pairs(offsets)))


def begin_again_if_outdated(db: Database) -> None:
    folding = f"{unicodedata.unidata_version} {zlib.crc32(index_words_of(_SAMPLES).encode())}"
    if noted(db, "folding") != folding:
        db.execute("INSERT INTO texts_fts (texts_fts) VALUES ('delete-all')")
        note(db, "unindexed", scalar(db, "SELECT max(id) FROM texts"))
        note(db, "folding", folding)


def catch_up(db: Database) -> Generator[None, None, None]:
    """Step by step, index the sentences up to the id noted as `unindexed`. New ones can arrive meanwhile."""
    while (last := noted(db, "unindexed")) is not None:
        ids, entries = _stored(db, "id <= ? ORDER BY id DESC LIMIT ?", last, _ROWS_PER_STEP)
        with db.atomic():
            add(db, ids, entries)
            note(db, "unindexed", ids[0] - 1 if ids else None)
        yield


def for_phrase(phrase: str) -> tuple[str | None, list[str]]:
    """What the index must find, if it can help, and what `holds` must then confirm."""
    index_words = index_words_of(phrase.split())
    if runs := UNSPACED.findall(phrase):
        return _all_of([_quoted(index_words_of([run])) for run in runs]), [_loosely(phrase)]
    if not index_words:
        return None, [_loosely(phrase)] if phrase.strip() else []
    # The index ignores symbols, and "C++" must not find every "C".
    return _quoted(index_words), [
        _loosely(word) for word in phrase.split() if folded(word) + " " != index_words_of([word])
    ]


def phrase_test(phrase: str) -> Callable[[str], bool]:
    """Whether a short text holds the phrase, as the index and `holds` would find together."""
    index_words, (_, substrings) = index_words_of(phrase.split()), for_phrase(phrase)
    return lambda text: (
        f" {index_words}" in f" {index_words_of(text.split())}" and all(holds(text, part) for part in substrings)
    )


def for_pattern(node: Node) -> str | None:
    """What the index must find in any sentence that the pattern matches."""
    match node:
        case Word(typed, is_prefix):
            quoted = _quoted(index_words_of([typed]))
            return quoted and quoted + " *" * is_prefix
        case Series(items):
            return _all_of(list(map(for_pattern, items)))
        case Choice(options):
            needs = list(map(for_pattern, options))
            return f"({' OR '.join(filter(None, needs))})" if all(needs) else None
        case Repeat(item) | Named(_, item):
            return for_pattern(item)
    return None


def _all_of(needs: list[str | None]) -> str | None:
    return " AND ".join(filter(None, needs)) or None


def _quoted(index_words: str) -> str | None:
    return f'"{index_words}"' if index_words else None


def holds(text: str, part: str) -> bool:
    """Whether a sentence has this substring, if need be across a hyphen that ended a line."""
    text = _loosely(text)
    return part in text or any(part in _BROKEN_WORD.sub(joint, text) for joint in ("-", "") if "-" in text)


def _loosely(text: str) -> str:
    return text.lower() if text.isascii() else unicodedata.normalize("NFD", folded(text)).translate(_LOOSE)
