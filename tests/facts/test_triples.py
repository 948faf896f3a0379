"""Triples from trees that are given, and from the starter's own."""

import json

import pytest
from hypothesis import given
from hypothesis import strategies as st

from cascadeparse.client.outputs import triple_rows
from cascadeparse.models import Parser
from cascadeparse.models.facts.attestation import attestations, woodward_scores
from cascadeparse.models.records import Record, Source
from cascadeparse.models.text.labels import kind_of_label


def record_of(brackets):
    """Every bracket is a span, and the lowest noun phrases are the base ones."""
    tokens, spans, kinds, path = [], [], [], []
    for piece in brackets.replace(")", " )").split():
        if piece.startswith("("):
            path.append(len(spans))
            spans.append((len(tokens), None))
            kinds.append(kind_of_label(piece[1:]))
        elif piece == ")":
            row = path.pop()
            spans[row] = spans[row][0], len(tokens)
        else:
            tokens.append(piece)
    nouns = [span for span, kind in zip(spans, kinds, strict=True) if kind == "noun"]
    bases = [(a, b) for a, b in nouns if not any(a <= c and d <= b and (a, b) != (c, d) for c, d in nouns)]
    starts = [sum(len(token) + 1 for token in tokens[:place]) for place in range(len(tokens))]
    offsets = [(start, start + len(token)) for start, token in zip(starts, tokens, strict=True)]
    text = " ".join(tokens)
    more = {"span_confidence": [1.0] * len(spans), "span_kinds": kinds, "noun_phrase_spans": bases}
    return Record(7, "s", 0, Source("a.txt"), text, tokens, offsets, spans, [], [], 1, 1, 1, **more)


def facts(record):
    return {"|".join(triple[:3]) for triple in record.triples}


@pytest.mark.parametrize(
    ("tree", "expected"),
    [
        ("(S (NP Owls) (VP do not (VP eat (NP seeds))) .)", {"Owls|do not eat|seeds"}),
        ("(S (NP Owls) never (VP eat (NP seeds)) .)", {"Owls|never eat|seeds"}),
        (
            "(S (NP Ida) (VP was (VP born (PP in (NP Oslo)) (PP on (NP Monday)))))",
            {"Ida|was born in|Oslo on Monday", "Ida|was born on|Monday"},
        ),
        (
            "(S (NP Ida) (VP sold (NP the mill) (PP to (NP Per))))",
            {"Ida|sold|the mill to Per", "Ida|sold the mill to|Per"},
        ),
        (
            "(S (NP Ida) (VP will (VP (VP buy (NP oats)) and (VP sell (NP hay)))))",
            {"Ida|will buy|oats", "Ida|will sell|hay"},
        ),
        (
            "(S (NP Ida) (VP grows (NP (NP oats) , (NP rye) and (NP hay))))",
            {"Ida|grows|oats , rye and hay", "Ida|grows|oats", "Ida|grows|rye", "Ida|grows|hay"},
        ),
        (
            "(S (NP (NP The mill) , (S (NP which) (VP grinds (NP rye)))) , (VP needs (NP water)))",
            {"The mill|grinds|rye", "The mill|needs|water"},
        ),
        ("(S (NP (NP Ida) , (NP the miller)) , (VP keeps (NP bees)))", {"Ida|be|the miller", "Ida|keeps|bees"}),
        (
            "(S (NP Ida) (VP said (S that (S (NP bees) (VP like (NP clover))))))",
            {"Ida|said|that bees like clover", "bees|like|clover"},
        ),
        (
            "(S (S (NP Bees) (VP like (NP clover))) , (NP Ida) said .)",
            {"Ida|said|Bees like clover", "Bees|like|clover"},
        ),
        ("(S (PP (NP 猫) が) (PP (NP 魚) を) 食べ た 。)", {"猫 が|食べ た|魚 を"}),
        ("(S (PP (NP 猫) が) (S (PP (NP 魚) を) 食べ て) い ます 。)", {"猫 が|食べ て い ます|魚 を"}),
        ("(S (NP Ída) á (NP myllu) .)", {"Ída|á|myllu"}),
        ("(S (NP Bees) (VP hum) .)", {"Bees|hum|"}),
        ("(NP (NP The mill) (PP at (NP the ford)))", set()),
    ],
)
def test_each_construction_gives_its_triples(tree, expected):
    assert facts(record_of(tree)) == expected


@pytest.mark.parametrize(
    "fact",
    [
        "Marie Curie|discovered|radium",
        "Barack Obama|was born in|Hawaii",
        "Paris|is|the capital of France",
        "Cats|chase|mice",
        "Aspirin|reduces|fever",
        "Whales|do not lay|eggs",
    ],
)
def test_the_starter_reads_a_short_fact(fact):
    (record,) = Parser.starter().parse(fact.replace("|", " ") + ".")
    assert facts(record) == {fact}


WORDS = "the mill Ida was and , ( ) which grinds rye in not . said"


@given(st.lists(st.sampled_from(WORDS.split()), max_size=25))
def test_a_part_is_the_text_at_its_offsets(tokens):
    for record in Parser.starter().parse("  ".join(tokens), mode="lines"):
        for triple in record.triples:
            for text, offsets in zip(triple[:3], triple[4:], strict=True):
                assert " ".join(record.text[start:end] for start, end in offsets) == (text if offsets else "")
            assert triple.subject and triple.relation and 0 < triple.confidence <= 1


def test_a_very_deep_tree_needs_no_recursion():
    depth = 3000
    record = record_of("(S (NP we) (VP think " * depth + "(NP so)" + "))" * depth)
    assert all(triple.relation == "think" for triple in record.triples)


def test_a_row_stands_alone_and_a_record_without_kinds_has_none():
    record = record_of("(S (NP Owls) (VP eat (NP voles)))")
    (row,) = map(json.loads, triple_rows([record]).splitlines())
    assert row.items() >= {"sentence": "Owls eat voles", "id": 7, "fields": None, "object_offsets": [[9, 14]]}.items()
    assert row["source"]["name"] == "a.txt"
    record.span_kinds = None
    assert triple_rows([record]) == b""


def test_a_relation_is_attested_by_other_sentences_only():
    trees = [
        "(NP Owls) (VP eat (NP voles))",
        "(NP Cats) (VP eat (NP voles))",
        "(NP Rye) (VP hums (NP oats))",
        "(NP Rye)",
    ]
    triples = [record_of(f"(S {tree} .)").triples for tree in trees]
    assert attestations(triples) == [[2 / 3], [2 / 3], [0], []]
    assert woodward_scores(triples) == [2 / 3, 2 / 3, 0, 0.5]
