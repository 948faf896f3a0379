import random
from dataclasses import replace

import pytest
import toy

from cascadeparse.models import Parser
from cascadeparse.models.batch import Forest, TokenBatch
from cascadeparse.models.drafts.committee import Committee
from cascadeparse.models.grammar import learn_grammar
from cascadeparse.models.presets import GrammarOptions
from cascadeparse.models.support.shards import LocalShards
from cascadeparse.models.words.segments import Layout

TEXT = [text.split() for text in toy.english(100) + toy.head_final(100)]
ODD = [[], ["..."], ["boat"], ["the", "(", "old", "boat", ")", ",", "passed", '"', "a", "wall", '"', ";", "zork"]]


@pytest.mark.parametrize("preset", ["fast", "ponvert-prlg"])
@pytest.mark.parametrize("direction", ["right", "left"])
@pytest.mark.parametrize("right_to_left", [False, True])
def test_a_committee_gives_each_members_own_trees(preset, direction, right_to_left):
    options = GrammarOptions(preset=preset, direction=direction, right_to_left=right_to_left)
    grammar = learn_grammar(LocalShards([TokenBatch.of(TEXT)]), options)
    encode = grammar.lexicon.encode
    members = [grammar.refit(LocalShards([encode(TokenBatch.of(TEXT[n::3]))]), dissent=n) for n in range(3)]
    if preset == "fast":
        members[1:1] = [replace(members[0], structure=members[0].structure.shaken(seed)) for seed in (7, 8)]
    committee = Committee.of(members, grammar.settings)
    for sentences in (ODD + TEXT + ODD, ODD[:2], []):
        ids = encode(TokenBatch.of(sentences))
        found = committee.parse(Layout.of(ids, grammar.settings))
        expected = Forest.join([member.parse(ids) for member in members])
        for name in ("spans", "is_chunk", "bounds"):
            assert getattr(found, name).tolist() == getattr(expected, name).tolist()


@pytest.mark.parametrize("preset", ["default", "fast"])
def test_a_sentence_that_breaks_off_owes_nothing_to_the_next(preset):
    parser, rng = Parser.starter(preset), random.Random(0)
    words = [*" ".join(toy.english(30)).split(), *["and", "or", "but", ",", "of", "that", "(", ")", "'s"] * 10]
    texts = [" ".join([*text.split()[:-1], "and"]) for text in toy.english(20)]
    texts += [" ".join(rng.choices(words, k=rng.randint(1, 12))) for _ in range(150)]
    rng.shuffle(texts)

    def parses(batch):
        return [(r.spans, r.span_confidence, r.score) for r in parser.parse(batch, mode="tokenized")]

    assert parses(texts) == [parse for text in texts for parse in parses([text])]
