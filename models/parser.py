"""A trained model: trees from tokens, and scores from trees."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cache, cached_property
from itertools import repeat
from pathlib import Path
from typing import Any

import msgspec
import numpy as np

from cascadeparse.models.batch import Floats, Forest, IdBatch, TokenBatch
from cascadeparse.models.drafts.committee import Committee
from cascadeparse.models.drafts.spine import Spine
from cascadeparse.models.grammar import Grammar, Lexicon
from cascadeparse.models.jsonl import ParseColumns, format_pairs, outcome_of, raw_records
from cascadeparse.models.options import DEFAULT_MEMBERS, MAX_MEMBERS
from cascadeparse.models.records import Item, Mode, Outcome, Record
from cascadeparse.models.scoring.constituents import Constituents, Words, constituents_of, represent
from cascadeparse.models.scoring.counts import Counts
from cascadeparse.models.scoring.distribution import Distribution
from cascadeparse.models.scoring.pupa import CountTable, Support, pupa_scores
from cascadeparse.models.scoring.quality import Evidence
from cascadeparse.models.scoring.sepa import Agreement, agreement
from cascadeparse.models.support import archive
from cascadeparse.models.support.shards import on_threads
from cascadeparse.models.text.intake import notice_for, prepare, sentence_items
from cascadeparse.models.text.texts import Texts, batches_of
from cascadeparse.models.words.segments import Layout
from cascadeparse.models.zoom import Zoom, checked_elbow

STARTER_PATH = Path(__file__).with_name("starter.model")
FAST_SCALE_PATH = Path(__file__).with_name("starter-fast.model")
_KIND, FAST_SCALE_KIND = "parser", "scale"
_MISFIT = (
    "the model does not know this text's language, so its trees are poor. "
    "Learn one from a few thousand sentences with `cascadeparse train`"
)
_TOKENS_PER_THREAD = 50_000


@dataclass(frozen=True)
class Analysis:
    """A batch's trees and scores as arrays."""

    ids: IdBatch
    forest: Forest
    chunk_confidence: Floats
    score: Floats
    pupa: Floats
    sepa: Floats


@dataclass(frozen=True, eq=False, repr=False)
class Parser:
    """Parses in this process and stores nothing. It never changes, so threads can share it.

    `prior` counts the constituents of the training text, and `merits` is that text's distribution of merit.
    Learned grammars are their own committee. `abbreviations` are the words whose full stop ends no sentence there.
    """

    grammar: Grammar
    zoom: Zoom | None
    committee: Committee | None
    prior: Counts
    elbow: int
    merits: Distribution
    figures: dict[str, Any]
    abbreviations: frozenset[str] = frozenset()

    @classmethod
    def starter(cls, preset: str = "default") -> Parser:
        """The English model that ships in the package. For the preset `fast`, its rules alone."""
        return _fast_starter() if preset == "fast" else _starter()

    @classmethod
    def load(cls, path: str | Path) -> Parser:
        """The name "starter" stands for the starter model, unless a file has it."""
        if str(path) == "starter" and not Path(path).exists():
            return cls.starter()
        return archive.load(path, _KIND, cls._from_state)

    @classmethod
    def from_bytes(cls, data: bytes, *, name: str) -> Parser:
        return archive.unpack(data, _KIND, cls._from_state, name=name)

    def to_bytes(self) -> bytes:
        return archive.pack(_KIND, self._to_state())

    def save(self, path: str | Path) -> None:
        archive.save(path, _KIND, self._to_state())

    def parse(self, texts: Texts, *, mode: Mode = "prose") -> Iterator[Record]:
        """Records for a text or an iterable of texts, lazily and in order.

        >>> (record,) = Parser.starter().parse("The bear sleeps in a cave.")
        >>> [chunk.text for chunk in record.chunks]
        ['The bear', 'a cave']
        """
        for items in filter(None, batches_of(texts, mode)):
            yield from self.parse_batch(items, mode).to_records()

    def parse_batch(self, items: Sequence[Item], mode: Mode, min_score: float | None = None) -> Outcome:
        sentences = prepare(list(sentence_items(items, mode, self.abbreviations)), mode)
        evidence = self.examine(sentences.batch, sentences.submitted)
        parses = ParseColumns.of(evidence, *self.scores(evidence, self._support(evidence)))
        offsets = format_pairs(sentences.offsets, sentences.batch.bounds)
        nothing = repeat(None)
        records = raw_records(sentences, offsets, parses, ids=nothing, stream=None, generations=nothing)
        is_misfit = sentences.submitted is None and self.finds_foreign(evidence.ids)
        return outcome_of(records, min_score, notice_for(items, mode) or (_MISFIT if is_misfit else None))

    def finds_foreign(self, ids: IdBatch) -> bool:
        """Whether the text is clearly not in the language that this parser learned."""
        familiarity = self.grammar.lexicon.familiarity
        return familiarity.is_foreign(familiarity.acquaintance(ids.ids))

    def warm_up(self) -> None:
        """Load or compile the kernels now, not at the first sentence."""
        self.parse_batch([Item("A first sentence, with a stop in it, warms the kernels.")], "lines")

    def trees(self, batch: TokenBatch) -> Forest:
        """Trees with no scores: the fastest way through. A large batch is shared among threads."""
        ids = self.grammar.lexicon.encode(batch)
        if len(ids.ids) < _TOKENS_PER_THREAD:
            return self.forest(ids)
        parts = np.array_split(np.arange(len(ids)), 1 + len(ids.ids) // _TOKENS_PER_THREAD)
        return Forest.join(list(on_threads(self.forest, [ids.take(part) for part in parts])))

    def analyse(self, batch: TokenBatch, submitted: Forest | None = None) -> Analysis:
        evidence = self.examine(batch, submitted)
        score, pupa = self.scores(evidence, self._support(evidence))
        sepa = evidence.agreement.mean_f
        return Analysis(evidence.ids, evidence.forest, evidence.chunk_confidence, score, pupa, sepa)

    def forest(self, ids: IdBatch, submitted: Forest | None = None) -> Forest:
        """Parse the sentences that have no `submitted` tree."""
        if submitted is None:
            return (self.zoom or self.grammar).parse(ids)
        has_tree = np.diff(submitted.bounds) > 0
        return submitted if has_tree.all() else submitted.where(has_tree, self.forest(ids))

    def constituents(self, ids: IdBatch, forest: Forest) -> Constituents:
        return constituents_of(self.grammar.lexicon.tags, ids, forest)

    def examine(self, batch: TokenBatch, submitted: Forest | None = None) -> Evidence:
        ids = self.grammar.lexicon.encode(batch)
        return self.judge(ids, self.forest(ids, submitted))

    def judge(self, ids: IdBatch, forest: Forest) -> Evidence:
        words, layout = Words.of(self.grammar.lexicon.tags, ids), Layout.of(ids, self.grammar.settings)
        constituents = represent(words, forest)
        if self.committee:
            agreed = agreement(words, forest, self.committee.parse(layout))
            return Evidence(ids, words, forest, constituents, agreed, self.grammar.chunk_posteriors(layout, forest))
        assert self.grammar.ensemble
        belief = forest.belief or self.grammar.ensemble.believe(layout, forest)
        agreed = Agreement(belief.agreement, belief.votes)
        return Evidence(ids, words, forest, constituents, agreed, belief.confidence[forest.is_chunk], belief)

    def scores(self, evidence: Evidence, support: Support) -> tuple[Floats, Floats]:
        """`score` and `pupa`, given how often each constituent has been seen."""
        pupa = pupa_scores(evidence.constituents, support, self.elbow)
        return self.merits.rank(evidence.merit(pupa)), pupa

    @cached_property
    def prior_table(self) -> CountTable:
        return CountTable(self.prior)

    def _support(self, evidence: Evidence) -> Support:
        # As in the paper's batch, a constituent is one of its own occurrences.
        return self.prior_table.get(evidence.constituents.keys) + 1

    def _to_state(self) -> archive.State:
        return {
            "lexicon": self.grammar.lexicon.to_state(),
            "grammar": self.grammar.to_state(),
            "zoom": self.zoom and self.zoom.to_state(),
            "committee": self.committee.states if self.committee else [],
            "prior": self.prior.to_state(),
            "elbow": self.elbow,
            "abbreviations": sorted(self.abbreviations),
            "merits": self.merits.to_state(),
            "figures": msgspec.json.encode(self.figures),
        }

    @classmethod
    def _from_state(cls, state: archive.State) -> Parser:
        lexicon = Lexicon.from_state(state["lexicon"])
        grammar = Grammar.from_state(state["grammar"], lexicon)
        committee = None
        if not grammar.ensemble:
            if not 1 <= len(state["committee"]) <= MAX_MEMBERS:
                raise ValueError(f"a committee of {len(state['committee'])} members")
            members = (Grammar.from_state(member, lexicon) for member in state["committee"])
            committee = Committee.of(members, grammar.settings)
        figures = msgspec.json.decode(state["figures"], type=dict[str, Any])
        return cls(
            grammar,
            None if state["zoom"] is None else Zoom.from_state(state["zoom"], grammar),
            committee,
            Counts.from_state(state["prior"]),
            checked_elbow(state),
            Distribution.from_state(state["merits"]),
            figures | {"preset": grammar.settings.preset},
            msgspec.convert(state.get("abbreviations", []), frozenset[str]),
        )


@cache
def _starter() -> Parser:
    return Parser.load(STARTER_PATH)


def rules_of(parser: Parser) -> tuple[Grammar, Committee]:
    """The `fast` parser within a default one, with a committee that needs no text."""
    grammar = parser.grammar.without_ensemble()
    spine = grammar.structure
    assert isinstance(spine, Spine)
    members = (replace(grammar, structure=spine.shaken(seed)) for seed in range(DEFAULT_MEMBERS))
    return grammar, Committee.of(members, grammar.settings)


@cache
def _fast_starter() -> Parser:
    """Only the scale of its scores has a file of its own."""
    starter = _starter()
    grammar, committee = rules_of(starter)
    merits = archive.load(FAST_SCALE_PATH, FAST_SCALE_KIND, Distribution.from_state)
    figures = starter.figures | {"preset": "fast", "members": DEFAULT_MEMBERS}
    return replace(starter, grammar=grammar, committee=committee, merits=merits, figures=figures)
