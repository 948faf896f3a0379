"""Plain text that another program took out of a PDF."""

import pytest

from cascadeparse.client.inputs import InputOptions, read_text, sources
from cascadeparse.models.text.intake import sentence_items

ABOVE = "The crew cleaned the filters in the autumn\nand went home to their families in June."
BELOW = "the tests in the order in\nwhich they were made by the harbour board."


@pytest.fixture
def sentences(tmp_path):
    def sentences(text):
        (tmp_path / "a.txt").write_text(text)
        batches = read_text([str(tmp_path / "a.txt")], InputOptions())
        items = list(sentence_items([item for batch in batches for item in batch], "prose"))
        for item in items:
            assert text.startswith(item.text.split()[0], item.source.start)
            assert item.source.line == 1 + text.count("\n", 0, item.source.start)
        return [" ".join(item.text.split()) for item in items]

    return sentences


@pytest.mark.parametrize(
    ("heading", "opening"),
    [
        ("4.2 Tests of the Inner Filter Housing", "Divers describe"),
        ("4 Tests of the inner filter housings", "We describe"),
        ("Tests of the Inner Filter Housings", "We describe"),
    ],
)
def test_a_heading_as_wide_as_the_text_stands_alone(sentences, heading, opening):
    found = sentences(f"{ABOVE}\n{heading}\n{opening} {BELOW}")
    assert found == [ABOVE.replace("\n", " "), heading, f"{opening} {BELOW}".replace("\n", " ")]


@pytest.mark.parametrize(
    "text",
    [
        "The survey of the old harbour wall found that most of the\nstones were loose12\n; the rest were sound.",
        "12 Members of the Northern Rivers\nTrust Board were there to see it.",
        "The pumps were first inspected on the morning of\n12 March by the harbour board.\n\fThey",
        "It is filed under Case No. CV-12-0345 in the archive.",
        "Quote serial no. AB 1234 or Nos. X-1 and X-2.",
        "Ring us on 555 0100, ext. 204, before noon.",
    ],
)
def test_these_go_on(sentences, text):
    assert sentences(text)[0] == " ".join(text.removesuffix("They").split())


def test_no_as_an_answer_ends_its_sentence(sentences):
    assert sentences("They said no. COVID-19 was why.") == ["They said no.", "COVID-19 was why."]


@pytest.mark.parametrize("block_bytes", [11, 32_000])
@pytest.mark.parametrize("gap", ["\n", "\n\n"])
@pytest.mark.parametrize("foot", ["\n\f", "\n\n17\n\n\f"])
@pytest.mark.parametrize("word", ["inland", "Hull"])
def test_footnotes_follow_the_sentence_that_runs_past_them(sentences, monkeypatch, block_bytes, gap, foot, word):
    monkeypatch.setattr(sources, "BLOCK_BYTES", block_bytes)
    notes = "3 The log is kept by the clerk of the harbour\nboard.\n4 See the second volume."
    text = f"The log,3 which we read,4 says that the pump went{gap}{notes}{foot}{word} way for repairs."
    assert sentences(text) == [
        f"The log,3 which we read,4 says that the pump went {word} way for repairs.",
        "3 The log is kept by the clerk of the harbour board.",
        "4 See the second volume.",
    ]
