"""Treebank-style tokens with exact offsets, in time linear in the text."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence
from functools import cache

import numpy as np
from numpy.typing import NDArray

from cascadeparse.models.batch import Bounds, Ints, TokenBatch, bounds_of
from cascadeparse.models.text import segmenters
from cascadeparse.models.text.abbreviations import BEFORE_NUMBERS, LEADING, TRAILING
from cascadeparse.models.text.skeleton import (
    CASELESS,
    FLAG_HALF,
    IDEOGRAPH,
    INVISIBLE,
    LEADER,
    code_points,
    skeleton_of,
)

Edges = NDArray[np.int64]

_LAST_SPACE = 0x3000
_IS_SPACE = np.zeros(_LAST_SPACE + 2, np.bool_)
_IS_SPACE[[*range(9, 14), *range(28, 33), 0x85, 0xA0, 0x1680, *range(0x2000, 0x200B)]] = True
_IS_SPACE[[0x2028, 0x2029, 0x202F, 0x205F, _LAST_SPACE]] = True
# Texts are joined for speed. In the skeleton this character marks each join, so that no rule looks across.
_BETWEEN_TEXTS = "\n"


def tokenize(texts: Sequence[str], *, pretokenized: bool = False) -> tuple[TokenBatch, Ints]:
    """Each text's tokens, and their `[start, end)` code points within that text.

    Only white space and invisible formatting characters fall between tokens.

    >>> tokenize(["We can't pay $4.50."])[0].tokens
    ['We', 'ca', "n't", 'pay', '$', '4.50', '.']
    """
    joined = _BETWEEN_TEXTS.join(texts) + _BETWEEN_TEXTS
    text_starts = bounds_of([len(text) + 1 for text in texts])
    if pretokenized:
        is_space = _IS_SPACE.take(code_points(" " + joined), mode="clip")
        tokens, edges = joined.split(), np.flatnonzero(is_space[1:] != is_space[:-1]).reshape(-1, 2)
    else:
        tokens, edges = _find_tokens(joined, text_starts)
    bounds = edges[:, 0].searchsorted(text_starts)
    offsets = edges - text_starts[:-1].repeat(bounds[1:] - bounds[:-1])[:, None]
    return TokenBatch(tokens, bounds), offsets.astype(np.int32)


def _find_tokens(joined: str, text_starts: Bounds) -> tuple[list[str], Edges]:
    skeleton, positions = skeleton_of(joined, breaks=text_starts[1:] - 1)
    gaps_and_tokens = _token_pattern().split(skeleton)
    lengths = np.fromiter(map(len, gaps_and_tokens), np.int64, len(gaps_and_tokens))
    edges = lengths[:-1].cumsum().reshape(-1, 2)
    if skeleton == joined:
        return gaps_and_tokens[1::2], edges
    if positions is not None:
        edges = positions[edges]
    if IDEOGRAPH in skeleton:
        runs = [row for row, token in enumerate(gaps_and_tokens[1::2]) if token[0] == IDEOGRAPH]
        edges = _segment_runs(joined, text_starts, edges, runs)
    starts, ends = edges.T.tolist()
    return [joined[start:end] for start, end in zip(starts, ends, strict=True)], edges


def _segment_runs(joined: str, text_starts: Bounds, edges: Edges, runs: list[int]) -> Edges:
    @cache
    def is_japanese(text: int) -> bool:
        return segmenters.is_japanese(joined[text_starts[text - 1] : text_starts[text]])

    owners = text_starts.searchsorted(edges[runs, 0], side="right").tolist()
    cuts: list[int] = []
    for (start, end), text in zip(edges[runs].tolist(), owners, strict=True):
        ends = segmenters.word_ends(joined[start:end], japanese=is_japanese(text))
        cuts += [start + word_end for word_end in ends[:-1]]
    return np.sort(np.concatenate([edges.ravel(), np.array(cuts * 2, np.int64)])).reshape(-1, 2)


def _any_of(words: Iterable[str]) -> str:
    return "(?i:" + "|".join(re.escape(word) for word in sorted(words) if word.isascii()) + ")"


@cache
def _token_pattern() -> re.Pattern[str]:
    """Rules over the skeleton; the first that fits wins.

    A rule that can fail after a long scan either has a bounded length or scans what the next rule takes.
    """
    letter = f"[A-Za-z0-9_{CASELESS}]"
    word_end = f"(?!{letter})"
    clitic = f"'(?i:s|m|d|re|ve|ll){word_end}"
    joint = rf"[-./&@]|(?!{clitic})'|(?<=\d)[,:](?=\d)|{INVISIBLE}++"
    more_follows = r"(?= *+[^ \n\"')\]\x01])"
    abbreviation = "|".join(
        [
            rf"(?:[A-Za-z]\.){{2,8}}{word_end}(?:-{letter}++)*",
            rf"(?=[A-Za-z.]{{1,6}}\.(?!\.)){_any_of((LEADING | TRAILING) - {'ms', 'fig'})}\.{word_end}",
            rf"(?=[A-Za-z]{{1,4}}\. ?\d){_any_of(BEFORE_NUMBERS | {'fig'})}\.",
            rf"(?:[A-Zv]|Ms|Fig)\.(?= ){more_follows}|(?<=et )al\.",
            r"[A-Za-z]{1,6}+\.(?=[,;])",
        ]
    )
    rules = [
        f"(?i:can(?=not{word_end}))",
        # Nearly every token is one of these two.
        r"[A-Za-z0-9]++(?=[ \n]|, )",
        r'[,;:()"$%]|\.(?=[ \n])',
        rf"(?i:https?://|ftp://|www\.)(?:[-.,:;!?#%&=+~@*$']*+(?:{letter}++|/|\([^ \n()]*+\)))+",
        r"(?=[\w.+%-]{1,64}+@\w)\w[\w.+%-]*+@\w++(?:[-.]\w++)*",
        rf"(?=[A-Za-z]{{1,6}}+\.)(?:{abbreviation})",
        f"(?i:[a-z]{{1,8}}(?=n't{word_end})|n't{word_end})",
        rf"(?<=[^ \n]){clitic}|(?<= )'s(?= )|'\d0s{word_end}",
        # Romance elision, as in "l'eau" and "dell'arte", but not "D'Arcy".
        f"(?:[cdjlmnst]|[CDJLMNST](?='[a-z])|(?i:(?:lors|puis|jus)?qu|(?:de|da|ne|su|a)ll|un))"
        f"(?!{clitic})'(?=(?i:[aeiouhy]))",
        r"(?:US|[ACR]|HK|NZ)\$|[A-Za-z]\+\+(?![\w+])|[CF]#(?!\w)",
        rf"(?:[#@](?=[A-Za-z])|(?<![^ \n(=])[-+.](?=\d))?{letter}++(?:(?:{joint}){letter}++)*",
        f"{IDEOGRAPH}++|{FLAG_HALF}{{2}}|{LEADER}++",
        r"\.++|-++|[!?]++|\*++|=++|#++|~++|``|''",
        # A terminal colour code, as logs have, is one token and leaves the next word whole.
        r"\x1b\[[\d;]{0,40}+[A-Za-z]",
        rf"[^ \n{INVISIBLE}]",
    ]
    return re.compile(f"((?![ \n])(?:{'|'.join(rules)}))", re.ASCII)
