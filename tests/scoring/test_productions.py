"""PUPA over productions, against a plain count of the productions as `explain` spells them."""

from collections import Counter
from math import log

import odd_sentences
import pytest
import toy

from cascadeparse.models import Parser, TokenBatch, TrainingOptions, train
from cascadeparse.models.scoring.productions import FULL_COUNT
from cascadeparse.models.scoring.spelling import spelled


def examined(parser, sentence):
    return parser.examine(TokenBatch.of([sentence.split()]))


def test_a_production_names_its_parent_and_its_parts():
    evidence = examined(Parser.starter(), "The bear sleeps in a cave .")
    the, bear, sleeps, in_, a, cave = evidence.words.tags.tolist()
    assert spelled(evidence) == [
        "S: base-NP VP",
        f"base-NP in S: {the} {bear}",
        f"VP in S: {sleeps} PP",
        f"PP in VP: {in_} base-NP",
        f"base-NP in PP: {a} {cave}",
    ]


def test_keys_are_equal_exactly_when_productions_are():
    parser, sentences = Parser.starter(), [*toy.english(100), *odd_sentences.sentences(0, 60)]
    keys = parser.examine(TokenBatch.of([sentence.split() for sentence in sentences])).constituents.keys.tolist()
    pairs = set(zip(keys, (p for s in sentences for p in spelled(examined(parser, s))), strict=True))
    assert len(pairs) == len(dict(pairs)) == len({production for _, production in pairs}) < len(keys)


def test_the_score_is_the_mean_log_count_over_the_gaps_between_words():
    text = toy.english(200)
    parser = train(text, mode="tokenized", options=TrainingOptions(members=2))
    counts = Counter(production for sentence in text for production in spelled(examined(parser, sentence)))
    for sentence in toy.english(20, seed=1):
        by_gap = [p for p in spelled(examined(parser, sentence)) for _ in p.partition(": ")[2].split()[1:]]
        expected = sum(log(counts[production] + 1, FULL_COUNT) for production in by_gap) / (len(sentence.split()) - 2)
        assert next(parser.parse(sentence, mode="tokenized")).pupa == pytest.approx(expected, abs=1e-4)
