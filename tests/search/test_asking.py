"""What is read from a question, and from a sentence that may answer it."""

import pytest

from cascadeparse.models.search.answers import Hit, sentence_measures
from cascadeparse.models.search.questions import Question


@pytest.mark.parametrize(
    ("text", "terms", "want"),
    [
        ("When was Kim born?", ("was", "kim", "born"), "time"),
        ("What does the WHO advise?", ("the", "who", "advis"), "thing"),
        ("In 1887, Who built it?", ("in", "1887", "built", "it"), "name"),
        ("Duvarı kim yaptı?", ("duvar", "yaptı"), "name"),
    ],
)
def test_a_name_that_is_spelled_like_a_question_word_is_searched_for(text, terms, want):
    question = Question.of(text)
    assert (question.terms, question.want) == (terms, want)


@pytest.mark.parametrize(("number", "is_year"), [("1887", True), ("1880s", True), ("15000", False), ("887", False)])
def test_a_year_has_four_digits(number, is_year):
    question = Question.of("When did it fall?")
    measures = sentence_measures(question, dict.fromkeys(question.terms, 1.0), Hit(f"It fell in {number}.", {}))
    assert measures["year wanted"] == is_year
