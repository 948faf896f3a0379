"""What a sentence asserts, and what it only reports, supposes, asks or denies. The labels are a model's."""

import pytest
from bracketed import record_of

from cascadeparse.models import Parser


def stances(triples):
    """By the last word of the relation."""
    return {triple.relation.split()[-1]: triple.stance for triple in triples}


@pytest.mark.parametrize(
    ("sentence", "expected"),
    [
        ("If Russia invades Poland, the alliance will send troops.", "invades conditional, send conditional"),
        ("The crew repairs the sail as long as the captain pays the wages.", "repairs conditional, pays conditional"),
        ("Had the driver seen the sign, he would have stopped the lorry.", "stopped conditional"),
        ("Once the glue holds the joint, the carpenter will remove the clamp.", "holds conditional"),
        ("The boy acts as if he owns the school.", "owns conditional"),
        ("The firm made a profit even if it lost a contract.", "made asserted, lost conditional"),
        ("If the woman who owns the field sells the land, we lose a pitch.", "owns asserted, lose conditional"),
        ("Perhaps the storm damaged the mast.", "damaged conditional"),
        ("The witness testified that the clerk forged the cheque.", "forged reported"),
        ("The agency said the plant leaks oil and pollutes the river.", "said asserted, pollutes reported"),
        ("The reporter said that the man who found the coin kept the reward.", "found asserted, kept reported"),
        ("The storm, officials said, destroyed the pier.", "said asserted, destroyed reported"),
        ('"The bridge needs a new deck," said the engineer.', "needs reported, said asserted"),
        ('"The bridge needs a new deck."', "needs reported"),
        ("The company allegedly dumped waste.", "dumped reported"),
        ("The rumour that the queen sold the palace upset the court.", "sold reported, upset asserted"),
        ("Will the council raise the tax?", "raise questioned"),
        ("The editor asked if the reporter had checked the facts.", "checked questioned"),
        ("Nobody knows whether the ship carried gold.", "carried questioned"),
        ("The chemist disputed that the drug causes headaches.", "causes denied"),
        ("Scientists do not think that the volcano threatens the city.", "threatens denied"),
        ("The shop sells neither milk nor bread.", "sells denied"),
        ("None of the guests ate the soup.", "ate denied"),
        ("Not all farmers sold hay.", "sold denied"),
        ("Not one farmer sold hay.", "sold denied"),
        ("The nurse does not know that the doctor sold the clinic.", "sold reported"),
        ("The farmer regretted that he sold the meadow.", "sold asserted"),
        ("Whales do not lay eggs.", "lay asserted"),
        ("The farmer regrets that he sold the meadow.", "sold asserted"),
        ("The garden attracts bees because the owner grows lavender.", "attracts asserted, grows asserted"),
        ("The river flooded the valley, so the farmers moved their cattle.", "flooded asserted, moved asserted"),
    ],
)
def test_each_clause_has_its_stance(sentence, expected):
    (record,) = Parser.starter().parse(sentence)
    for triples in record.triples, record.minimal_triples:
        assert stances(triples).items() >= dict(map(str.split, expected.split(", "))).items()


def test_a_negative_question_asserts_and_denies_nothing():
    (record,) = Parser.starter().parse("Didn't the mayor sell the mill?")
    assert {triple.stance for triple in record.triples + record.minimal_triples} == {"questioned"}


def test_a_choice_asserts_none_of_its_members():
    record = record_of("(S (NP Ida) (VP sold (NP (NP the mill) or (NP the farm))))")
    assert {triple.object: triple.stance for triple in record.triples} == {
        "the mill or the farm": "asserted",
        "the mill": "conditional",
        "the farm": "conditional",
    }


@pytest.mark.parametrize("verb", ["failed", "refused", "plans", "neglected"])
def test_an_infinitive_keeps_the_verb_that_governs_it(verb):
    record = record_of(f"(S (NP Ida) (VP {verb} (VP to (VP (VP sign (NP the form)) and (VP pay (NP the fee))))))")
    assert [triple.relation for triple in record.minimal_triples] == [f"{verb} to sign", f"{verb} to pay"]


@pytest.mark.parametrize(
    "tree",
    [
        "(S (NP Ani) (VP berkata (S bahwa (S (NP Budi) (VP menjual (NP sawah))))))",
        "(S (NP Ani) (VP berkata (S (NP Budi) (VP menjual (NP sawah)))))",
        "(S (S Jika (S (NP Budi) (VP menjual (NP sawah)))) , (NP Ani) (VP berkata (NP sesuatu)))",
        "(S (NP (NP Ani) (S (NP yang) (VP menjual (NP sawah)))) (VP berkata (NP sesuatu)))",
    ],
)
def test_an_embedded_clause_is_not_asserted_in_a_language_with_no_cues(tree):
    assert stances(record_of(tree).triples) == {"berkata": "asserted", "menjual": "reported"}


def test_what_is_not_asserted_ranks_lower():
    stated, asked = (record_of(f"(S (NP Owls) (VP eat (NP voles)) {mark})").triples[0] for mark in ".?")
    assert asked.confidence < stated.confidence
