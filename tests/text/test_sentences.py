import textwrap

import pytest
from hypothesis import given
from hypothesis import strategies as st

from cascadeparse.models.text.sentences import split_sentences


def sentences(text):
    return [text[start:end] for start, end in split_sentences(text)]


@pytest.mark.parametrize(
    "marked",
    [
        "It rained. |We left! |Did you?",
        "Dr. Wu met J. R. Smith, e.g. at St. Paul's. |They talked.",
        "She joined Acme Inc. in May. |He left Acme Inc. |The firm grew.",
        "The U.S. Senate met. |It costs 4.50 a day.",
        "See Fig. 2 and No. 7. |He said no. |We agreed.",
        'He said "Go home. |It is late." |"Why?" she asked.',
        "Counts rose (Lee et al. 2001).[4] |E. coli did not.",
        "\x1b[32mDr. Wu left.\x1b[0m |We stayed.",
        "no capitals here. |none at all.",
        "Er kam am 3. Mai, z.B. mit Anna. |Sie blieb.",
        "Он пришёл. |Она ушла.",
        "वह आया। |वह गई।",
        "هل أتى؟ |نعم.",
        "他来了。|她走了！|好吗？",
        "「行こう。」と彼は言った。|雨だった。",
        "Methods\n|We sampled ten ponds in the spring of that year and\nAnna counted the frogs.",
        "# Title\n|the text starts here",
        "Bring these:\n|- a map\n|- a torch with spare batteries, a strap and a case that\n  floats\n|- food",
        "1. Open the lid.\n|2. Pour the water.",
        "We spoke with\nMaria.",
        "We spoke to Mr.\nBrown. \n|He agreed.",
        "one part\n\n|another part",
    ],
)
def test_boundaries(marked):
    assert sentences(marked.replace("|", "")) == [part.strip() for part in marked.split("|")]


@pytest.mark.parametrize("width", [40, 55, 72])
def test_wrapping_moves_no_boundary(width):
    text = (
        "The Northern Rivers Trust asked Helen Okafor to survey Lake Arden before March. She hired two "
        "boats from Port Ellis. Nobody in Arden County had seen so many herons since the flood of 1987."
    )
    assert split_sentences(textwrap.fill(text, width)) == split_sentences(text)


@given(st.text("aA1.!?。」\"' \n\r-*#é\u0301") | st.text())
def test_spans_are_trimmed_in_order_and_lose_nothing(text):
    parts = sentences(text)
    assert all(part and part == part.strip() for part in parts)
    assert "".join("".join(parts).split()) == "".join(text.split())
