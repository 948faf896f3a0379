"""Names, dates and amounts, with the starter."""

import pytest

from cascadeparse.models import Parser, TokenBatch


def parsed(text):
    (record,) = Parser.starter().parse(text, mode="lines")
    return record


def spans(text):
    record = parsed(text)
    return [record.text[record.offsets[a][0] : record.offsets[b - 1][1]] for a, b in record.spans]


@pytest.mark.parametrize(
    ("text", "names"),
    [
        ("Barack Obama was born in Hawaii in 1961.", ["Barack Obama"]),
        ("Marie Curie discovered radium.", ["Marie Curie"]),
        ("Apple acquired Beats Electronics for $3 billion in 2014.", ["Beats Electronics", "$3 billion"]),
        ("Olwen Trask sold Green Door Books to Pike & Marlow.", ["Olwen Trask", "Green Door Books", "Pike & Marlow"]),
        ("The dam failed on March 3, 1961.", ["March 3, 1961"]),
        ("The dam failed on 3 March 1961.", ["3 March 1961"]),
        ("BARACK OBAMA WAS BORN IN HAWAII", ["BARACK OBAMA"]),
        ("we flew to san francisco and then drove", ["san francisco"]),
        ("Olwen Trask.", ["Olwen Trask"]),
    ],
)
def test_a_name_is_a_chunk(text, names):
    assert set(names) <= {chunk.text for chunk in parsed(text).chunks}


def test_a_name_is_told_from_its_title():
    assert {"Judge Olwen Trask", "Olwen Trask"} <= set(spans("They appealed to Judge Olwen Trask."))


@pytest.mark.parametrize(
    "tokens",
    [
        "The Storm Has Destroyed A Bridge Near The Town",
        "THE STORM HAS DESTROYED A BRIDGE",
        "Although Trask objected , we left .",
        "On Tuesday I left early .",
    ],
)
def test_capitals_that_mean_something_else_tie_nothing(tokens):
    assert not Parser.starter().grammar.lexicon.encode(TokenBatch.of([tokens.split()])).ties.any()


def test_a_text_teaches_its_own_names(learn, text):
    named = [[*tokens[:-1], "with", "Darion", "Farion", "."] for tokens in text[:3]]
    chat = TokenBatch.of([["a", "gared", "darion", "farion"]])
    assert learn(text[:50] + named).lexicon.encode(chat).ties.nonzero()[0].tolist() == [3]
    assert not learn(text[:50]).lexicon.encode(chat).ties.any()
