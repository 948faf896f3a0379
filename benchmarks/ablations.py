"""What each of the rules contributes to the preset fast.

    python benchmarks/ablations.py DATA [PART...]

DATA has a folder for each corpus, with `train.txt` (tokenised, a sentence a line) and `gold.mrg`.
Prints Markdown tables. Every grammar is learned from `train.txt` alone.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any
from unittest.mock import patch

import numpy as np
from rig import CORPORA, header, row, run_parts

from cascadeparse.models.batch import TokenBatch
from cascadeparse.models.drafts import roles, spine
from cascadeparse.models.drafts.roles import Roles
from cascadeparse.models.drafts.spine import Leanings, Spine
from cascadeparse.models.evaluation.gold import Gold, read_gold, tokens_of
from cascadeparse.models.evaluation.metrics import measure
from cascadeparse.models.grammar import Grammar, learn_grammar
from cascadeparse.models.presets import GrammarOptions
from cascadeparse.models.support.shards import LocalShards
from cascadeparse.models.words.vocabulary import Census

SHARD_SENTENCES = 4_000


def learn(sentences: list[list[str]], **options: Any) -> Grammar:
    starts = range(0, len(sentences), SHARD_SENTENCES)
    shards = LocalShards([TokenBatch.of(sentences[start : start + SHARD_SENTENCES]) for start in starts])
    return learn_grammar(shards, GrammarOptions(preset="fast", **options))


@dataclass(frozen=True)
class Corpus:
    name: str
    sentences: list[list[str]]
    golds: list[Gold]

    @classmethod
    def read(cls, folder: Path) -> Corpus:
        lines = (folder / "train.txt").read_text(encoding="utf-8").splitlines()
        return cls(folder.name, [line.split() for line in lines], read_gold(folder / "gold.mrg"))

    @cached_property
    def default(self) -> Grammar:
        return learn(self.sentences)

    def score(self, grammar: Grammar) -> float:
        return measure(self.golds, grammar.parse(grammar.lexicon.encode(tokens_of(self.golds))))["f1"]


Variant = Callable[[Corpus], Grammar]


def with_options(**options: Any) -> Variant:
    return lambda corpus: learn(corpus.sentences, **options)


def with_patch(target: object, **values: Any) -> Variant:
    def variant(corpus: Corpus) -> Grammar:
        with patch.multiple(target, **values):
            return learn(corpus.sentences)

    return variant


def with_roles(change: Callable[[Spine], Roles]) -> Variant:
    def variant(corpus: Corpus) -> Grammar:
        assert isinstance(corpus.default.structure, Spine)
        structure = replace(corpus.default.structure)
        vars(structure)["roles"] = change(corpus.default.structure)
        return replace(corpus.default, structure=structure)

    return variant


def without_role(role: int, instead: int) -> Variant:
    return with_roles(lambda s: replace(s.roles, roles=np.where(s.roles.roles == role, instead, s.roles.roles)))


def without_trait(trait: int) -> Variant:
    return with_roles(lambda s: replace(s.roles, traits=s.roles.traits & ~np.uint8(trait)))


def variants() -> dict[str, Variant]:
    neutral = Leanings(0, 0, 0)
    return {
        "default": lambda corpus: corpus.default,
        "chunker: no leaning on segment edges": with_patch(spine, LEANINGS=neutral, EARLY_LEANINGS=neutral),
        "chunker: no stricter early iterations": with_patch(spine, EARLY_LEANINGS=spine.LEANINGS),
        "one word class": with_options(classes=1),
        "no punctuation": with_options(punctuation=False),
        "split compounds left apart": with_patch(Census, splits_compounds=False),
        "layered style for every language": with_roles(lambda s: Roles.of(s.edges, s.contexts, roles.LAYERED)),
        "no breaks": with_roles(lambda s: replace(s.roles, break_before=0 * s.roles.break_before)),
        "no predicates": without_role(roles.PREDICATE, roles.CONTENT),
        "no subordinators": without_role(roles.SUBORDINATOR, roles.FUNCTION),
        "no conjunctions": without_role(roles.CONJUNCTION, roles.FUNCTION),
        "adpositions left in chunks": without_trait(roles.ADPOSITION),
        "no linkers": without_trait(roles.LINKER),
    }


def corpora_in(data: Path) -> list[Corpus]:
    return [Corpus.read(data / name) for name in CORPORA]


def parts(data: Path) -> None:
    corpora = corpora_in(data)
    header("f1", *CORPORA)
    for name, variant in variants().items():
        row(name, *(corpus.score(variant(corpus)) for corpus in corpora))


if __name__ == "__main__":
    run_parts(__doc__, parts)
