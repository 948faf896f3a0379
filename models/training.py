"""Learning a whole `Parser`: the grammar, zoomed experts, the committee, PUPA's counts and the score's scale."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from cascadeparse.models.batch import Bounds, CodedBatch, Floats, Forest, IdBatch, TokenBatch, bounds_of, sizes_of
from cascadeparse.models.drafts.committee import Committee
from cascadeparse.models.grammar import Grammar, Lexicon, learn_grammar
from cascadeparse.models.options import TrainingOptions
from cascadeparse.models.parser import Parser
from cascadeparse.models.records import Item, Mode, refusal_of
from cascadeparse.models.scoring.counts import FALLBACK_ELBOW, Counts
from cascadeparse.models.scoring.distribution import Distribution
from cascadeparse.models.scoring.pupa import pupa_scores
from cascadeparse.models.scoring.sepa import train_member
from cascadeparse.models.scoring.warning import warning_for
from cascadeparse.models.support.shards import LocalShards, Shards
from cascadeparse.models.text.abbreviation_counts import AbbreviationCounts
from cascadeparse.models.text.intake import prepare, sentence_items
from cascadeparse.models.text.texts import Texts, batches_of
from cascadeparse.models.words.entries import Memo
from cascadeparse.models.words.tallies import Pairs
from cascadeparse.models.zoom import Zoom

Progress = Callable[[str], None]

SHARD_TOKENS = 65_000
MAX_PRIOR_KEYS = 1_500_000
_FEWEST_SENTENCES = 10
_LEAST_CHUNKED_SHARE = 0.05
_MOST_WORDS_PER_CHUNK = 8


class Shard(NamedTuple):
    """Training sentences. `submitted` holds the trees that some came with: they are scored, never learned."""

    batch: TokenBatch
    submitted: Forest | None = None


class _Encoded(NamedTuple):
    ids: IdBatch
    submitted: Forest | None


class _Parsed(NamedTuple):
    ids: IdBatch
    forest: Forest
    has_submitted: bool


class _Totals(NamedTuple):
    merits: Distribution
    sums: Floats


def train(
    texts: Texts,
    *,
    mode: Mode = "prose",
    options: TrainingOptions | None = None,
    base: Parser | None = None,
    cold: bool = False,
) -> Parser:
    """Learn a parser from text. It starts from `base`, or the starter, if the text resembles that model's."""
    corpus = LocalShards(list(distinct_shards(read_shards(batches_of(texts, mode), mode))))
    return learn_parser(corpus, options or TrainingOptions(), base=None if cold else base or Parser.starter())


def read_shards(
    batches: Iterable[Sequence[Item]], mode: Mode, on_refusal: Callable[[str], None] = warnings.warn
) -> Iterator[Shard]:
    for items in batches:
        sentences = prepare(list(sentence_items(items, mode)), mode)
        for _, item in sentences.skipped:
            if item.error:
                on_refusal(refusal_of(item))
        yield Shard(sentences.batch, sentences.submitted)


def distinct_shards(pieces: Iterable[Shard], shard_tokens: int | None = SHARD_TOKENS) -> Iterator[Shard]:
    """The same sentences without repeats, which would make boilerplate look like grammar, in even shards."""
    seen: set[int] = set()
    spellings: dict[str, str] = {}
    growing = _GrowingShard()
    for batch, submitted in pieces:
        kept = []
        for index, fingerprint in enumerate(batch.fingerprints().tolist()):
            if fingerprint not in seen:
                seen.add(fingerprint)
                kept.append(index)
        growing.add(batch, submitted, np.array(kept, np.int64))
        if shard_tokens is not None and growing.tokens >= shard_tokens:
            yield growing.shard(spellings)
            growing = _GrowingShard()
    if growing.sizes or not seen:
        yield growing.shard(spellings)


class _GrowingShard:
    def __init__(self) -> None:
        numbers: dict[str, int] = {}
        self._numbers, self._numbered = numbers, Memo(lambda token: numbers.setdefault(token, len(numbers)))
        self._codes = [np.empty(0, np.int32)]
        self._trees: list[Forest] = []
        self.sizes: list[int] = []
        self.tokens = 0

    def add(self, batch: TokenBatch, submitted: Forest | None, sentences: Bounds) -> None:
        self._trees.append((submitted or Forest.bare(len(batch))).take(sentences))
        taken = batch.take(sentences)
        self._codes.append(self._numbered(taken))
        self.sizes += sizes_of(taken.bounds).tolist()
        self.tokens += len(self._codes[-1])

    def shard(self, shared: dict[str, str]) -> Shard:
        """Shards have most of their spellings in common, and take each from `shared`."""
        spellings = list(map(shared.setdefault, self._numbers, self._numbers))
        batch = CodedBatch(spellings, np.concatenate(self._codes), bounds_of(self.sizes))
        return Shard(batch, Forest.join(self._trees) if self._trees else None)


def learn_parser(
    corpus: Shards[Shard],
    options: TrainingOptions,
    *,
    base: Parser | None,
    progress: Progress = lambda stage: None,
) -> Parser:
    seed = options.grammar.seed
    grammar = learn_grammar(
        corpus.map(_tokens),
        options.grammar,
        base=base.grammar if base else None,
        progress=progress,
        members=options.committee_size,
    )
    encoded = corpus.map(partial(_encode, lexicon=grammar.lexicon))
    ids = encoded.map(_ids)
    members = range(0 if grammar.ensemble else options.committee_size)
    jobs: list[Callable[[], Any]] = [
        partial(_learn_zoom, grammar, ids, options),
        lambda: corpus.sum(_abbreviation_counts).abbreviations(),
        *(partial(train_member, grammar, ids, share=options.member_share, seed=seed * 1000 + 1 + m) for m in members),
    ]
    if options.zoom_variant != "none":
        progress("training the zoomed experts")
    results = iter(corpus.side_by_side(jobs))
    zoom, abbreviations = next(results), next(results)

    def member(number: int) -> Any:
        progress(f"training committee member {number + 1} of {len(members)}")
        return next(results)

    committee = Committee.of(map(member, members), grammar.settings) if members else None
    if base and grammar.warm:
        abbreviations |= base.abbreviations
    return replace(_calibrated(grammar, zoom, committee, encoded, options, progress), abbreviations=abbreviations)


def _learn_zoom(grammar: Grammar, ids: Shards[IdBatch], options: TrainingOptions) -> Zoom | None:
    if options.zoom_variant == "none":
        return None
    return Zoom.learn(grammar, ids, variant=options.zoom_variant, high=options.zoom_high)


def calibrated_on(corpus: Shards[Shard], grammar: Grammar, committee: Committee, options: TrainingOptions) -> Parser:
    """A parser of these parts, with PUPA's counts and the score's scale from `corpus`."""
    encoded = corpus.map(partial(_encode, lexicon=grammar.lexicon))
    return _calibrated(grammar, None, committee, encoded, options, lambda stage: None)


def _calibrated(
    grammar: Grammar,
    zoom: Zoom | None,
    committee: Committee | None,
    encoded: Shards[_Encoded],
    options: TrainingOptions,
    progress: Progress,
) -> Parser:
    progress("counting constituents")
    parser = Parser(grammar, zoom, committee, Counts.empty(), FALLBACK_ELBOW, Distribution.of(np.empty(0)), {})
    parsed = encoded.map(partial(_parse, parser=parser))
    counts = parsed.sum(partial(_count, parser=parser))
    parser = replace(parser, prior=counts.commonest(MAX_PRIOR_KEYS), elbow=counts.elbow())

    progress("calibrating scores")
    merits, sums = parsed.sum(partial(_measure, parser=parser))
    tokens, words, chunks, chunked_words, spans, pupa, sepa = sums.tolist()
    figures = {
        "preset": options.grammar.preset,
        "direction": grammar.direction,
        "zoom": options.zoom_variant,
        "members": options.committee_size,
        "sentences": len(merits),
        "tokens": int(tokens),
        "chunked_share": round(chunked_words / words, 4),
        "words_per_chunk": round(chunked_words / max(chunks, 1), 4),
        "spans_per_word": round(spans / words, 4),
        "mean_pupa": round(pupa / len(merits), 4),
        "mean_sepa": round(sepa / len(merits), 4),
        "elbow": parser.elbow,
    }
    if (warning := warning_for(grammar, encoded.sum(_pairs), figures)) is not None:
        figures["warning"] = f"this model has probably failed: {warning}"
    return replace(parser, merits=merits, figures=figures)


def degeneracy(figures: dict[str, Any]) -> str | None:
    """Why a model with these figures should not be trusted, if it should not."""
    if figures["sentences"] < _FEWEST_SENTENCES:
        return f"it learned from {figures['sentences']} distinct sentences, and {_FEWEST_SENTENCES} is the least"
    if figures["chunked_share"] < _LEAST_CHUNKED_SHARE:
        return f"it is degenerate: only {figures['chunked_share']:.1%} of words are in chunks"
    if figures["words_per_chunk"] > _MOST_WORDS_PER_CHUNK:
        return f"it is degenerate: its chunks average {figures['words_per_chunk']:.1f} words"
    return None


def _tokens(shard: Shard) -> TokenBatch:
    return shard.batch


def _abbreviation_counts(shard: Shard) -> AbbreviationCounts:
    return AbbreviationCounts.of(shard.batch.tokens)


def _encode(shard: Shard, lexicon: Lexicon) -> _Encoded:
    has_trees = shard.submitted is not None and len(shard.submitted.spans) > 0
    return _Encoded(lexicon.encode(shard.batch), shard.submitted if has_trees else None)


def _ids(shard: _Encoded) -> IdBatch:
    return shard.ids


def _pairs(shard: _Encoded) -> Pairs:
    return Pairs.of(shard.ids)


def _parse(shard: _Encoded, parser: Parser) -> _Parsed:
    return _Parsed(shard.ids, parser.forest(shard.ids, shard.submitted), shard.submitted is not None)


def _count(shard: _Parsed, parser: Parser) -> Counts:
    return Counts.of(parser.constituents(shard.ids, shard.forest).keys)


def _measure(shard: _Parsed, parser: Parser) -> _Totals:
    evidence = parser.judge(shard.ids, shard.forest)
    pupa = pupa_scores(evidence.constituents, parser.prior_table.get(evidence.constituents.keys), parser.elbow)
    # The shape of the model's own trees tells whether it is degenerate, whatever was submitted.
    own = parser.forest(shard.ids) if shard.has_submitted else shard.forest
    chunked_words = evidence.words.widths(own)[own.is_chunk]
    sums = [
        len(shard.ids.ids),
        len(evidence.words.tags),
        len(chunked_words),
        chunked_words.sum(),
        len(own.spans),
        pupa.sum(),
        evidence.agreement.mean_f.sum(),
    ]
    return _Totals(Distribution.of(evidence.merit(pupa)), np.array(sums, np.float64))
