"""Drafts for other kinds of language, and the signs that a model has failed."""

import random

import pytest
import toy

from cascadeparse.models import GrammarOptions, Parser, TokenBatch, TrainingOptions, train
from cascadeparse.models.words.endings import endings_of

CASES, TENSES = ["lar", "dan", "yla"], ["mış", "cek"]


def suffixing(count, seed=0):
    """Verb-final, with no function words: a phrase is a modifier in -nin and a noun with a case. With its phrases."""
    rng, roots = random.Random(seed), random.Random(0)
    stems = ["".join(roots.choices("bcdfgkpstz", k=2) + roots.choices("aeiou", k=1)) + "k" for _ in range(400)]
    for _ in range(count):
        tokens, phrases = [], []
        for case in rng.sample(CASES, rng.randint(2, 3)):
            if rng.random() < 0.7:
                phrases.append((len(tokens), len(tokens) + 2))
                tokens.append(rng.choice(stems) + "nin")
            tokens.append(rng.choice(stems) + case)
        yield [*tokens, rng.choice(stems[:60]) + rng.choice(TENSES), "."], phrases


@pytest.fixture(scope="module")
def by_endings(learn):
    return learn([tokens for tokens, _ in suffixing(2500)], base=Parser.starter().grammar)


def test_endings_are_learned(by_endings):
    numbers, names = endings_of(by_endings.lexicon)
    entries = by_endings.lexicon.vocabulary.entries
    for ending in [*CASES, "nin"]:
        # Every stem ends in k, so that is part of the ending too.
        found = {names[numbers[number]] for number, entry in enumerate(entries) if entry.endswith(f"k{ending}")}
        assert {name for name in found if name.startswith("-")} == {f"-k{ending}"}


def test_a_language_of_endings_is_drafted_by_bonds_and_parsed(by_endings):
    assert by_endings.ensemble.drafter.name == "bonds" and not by_endings.warm
    sentences, phrases = zip(*suffixing(200, seed=1), strict=True)
    forest = by_endings.parse(by_endings.lexicon.encode(TokenBatch.of(sentences)))
    found = sum(len(set(forest.spans_of(row)) & set(own)) for row, own in enumerate(phrases))
    assert found > 0.9 * sum(map(len, phrases)) and found > 0.7 * (len(forest.spans) - len(forest))


def test_a_language_of_function_words_keeps_the_rules(default):
    assert default.ensemble.drafter.name == "rules"


def warning(sentences, **options):
    options = TrainingOptions(grammar=GrammarOptions(**options), members=2)
    return train(sentences, mode="tokenized", options=options, cold=True).figures.get("warning")


def test_a_model_says_why_it_has_probably_failed(text):
    rng, sentences = random.Random(0), [" ".join(tokens) for tokens in text]
    assert warning(sentences) is None
    assert "branches left" in warning(sentences, direction="left")
    assert "at random" in warning([" ".join(rng.sample(tokens, len(tokens))) for tokens in text])
    assert "Give it 50,000 or more" in warning(sentences[:100])
    assert "the default preset" in warning([" ".join(tokens) for tokens, _ in suffixing(2500)], preset="fast")


@pytest.mark.parametrize(
    ("text", "is_foreign"),
    [
        ("El perro de la casa corre por el parque con los niños y no quiere volver", True),
        (toy.head_final(1)[0], True),
        ("The dog runs through the park with the children", False),
        ("Olwen Trask met Ingrid Skaug", False),
        ("hola", False),
    ],
)
def test_the_starter_knows_what_is_not_english(text, is_foreign):
    lexicon = Parser.starter().grammar.lexicon
    acquaintance = lexicon.familiarity.acquaintance(lexicon.encode(TokenBatch.of([text.split()])).ids)
    assert lexicon.familiarity.is_foreign(acquaintance) == is_foreign
