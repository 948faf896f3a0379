import json
import sys
import unicodedata

import pytest
from hypothesis import given
from hypothesis import strategies as st

from cascadeparse.models.text import word_splitters
from cascadeparse.models.text.tokenizer import tokenize

TRICKY = "aAeInNsStT'’ .,-@/:$5\n\t\u0301\u200d\u200b\u00ad\u00a0é≠한か\u3099山🦊🇮\x1b\ud800"
texts = st.lists(st.text(TRICKY, max_size=30) | st.text(max_size=20), max_size=5)


def words(text, **options):
    return tokenize([text], **options)[0].tokens


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("We can't go; she'll stay.", "We ca n't go ; she 'll stay ."),
        ("I DON’T THINK IT’S OURS", "I DO N’T THINK IT ’S OURS"),
        ("O'Hara cannot find the dogs' bowls", "O'Hara can not find the dogs ' bowls"),
        ("'so it goes', she said", "' so it goes ' , she said"),
        ("Dr. Wu of Acme Inc. left the U.K. at 9 p.m.", "Dr. Wu of Acme Inc. left the U.K. at 9 p.m."),
        ("See No. 4 by J. Bach, or say no.", "See No. 4 by J. Bach , or say no ."),
        ("We chose plan B.", "We chose plan B ."),
        ("It fell -2.5% to $1,200.50 at 10:30.", "It fell -2.5 % to $ 1,200.50 at 10:30 ."),
        ("a well-known, U.S.-made tool--really", "a well-known , U.S.-made tool -- really"),
        ("(see https://example.org/a_(b)?c=1).", "( see https://example.org/a_(b)?c=1 ) ."),
        ("Write to kim+news@example.org.", "Write to kim+news@example.org ."),
        ("Wait... what?!", "Wait ... what ?!"),
        ("l'eau qu'il boit", "l' eau qu' il boit"),
        ("मैं घर जाता हूँ।", "मैं घर जाता हूँ ।"),
        ("hi👩🏽‍🚀🇮🇸🇳🇴", "hi 👩🏽‍🚀 🇮🇸 🇳🇴"),
        ("one\u00a0two\u200bthree \u200efour soft\u00adware", "one two three four soft\u00adware"),
        ("\x1b[1;31mDisk full\x1b[0m", "\x1b[1;31m Disk full \x1b[0m"),
        ("bell\x07rings", "bell \x07 rings"),
    ],
)
def test_tokens(text, expected):
    assert words(text) == expected.split(" ")


@given(texts, st.booleans())
def test_offsets_are_exact_and_only_invisible_text_is_left_out(batch, pretokenized):
    tokens, offsets = tokenize(batch, pretokenized=pretokenized)
    assert len(tokens) == len(batch)
    for row, (text, sentence) in enumerate(zip(batch, tokens.to_lists(), strict=True)):
        spans = offsets[tokens.bounds[row] : tokens.bounds[row + 1]].tolist()
        assert [text[start:end] for start, end in spans] == sentence
        assert all(token.split() == [token] for token in sentence)
        edges = [0, *(edge for span in spans for edge in span), len(text)]
        assert edges == sorted(edges)
        gaps = "".join(text[start:end] for start, end in zip(edges[::2], edges[1::2], strict=True))
        assert all(gap.isspace() or unicodedata.category(gap) == "Cf" for gap in gaps)


@given(texts)
def test_neighbours_in_a_batch_change_nothing(batch):
    assert tokenize(batch)[0].to_lists() == [words(text) for text in batch]


@given(st.text(TRICKY, max_size=40))
def test_composed_and_decomposed_text_split_alike(text):
    decomposed = words(unicodedata.normalize("NFD", text))
    assert [unicodedata.normalize("NFC", token) for token in decomposed] == words(unicodedata.normalize("NFC", text))


def test_pretokenized_text_splits_at_every_kind_of_white_space():
    spaces = [chr(code) for code in range(sys.maxunicode + 1) if chr(code).isspace()]
    _, offsets = tokenize(["a," + "a,".join(spaces)], pretokenized=True)
    assert offsets.tolist() == [[3 * number, 3 * number + 2] for number in range(len(spaces))]


def test_symbols_after_a_url_are_not_part_of_it():
    assert words("http://example.org/a" + "%$" * 10_000)[:3] == ["http://example.org/a", "%", "$"]


def test_chinese_and_japanese_are_split_into_words():
    if not word_splitters.has_cjk_splitters():
        pytest.skip("needs the cjk extra")
    assert words("我们明天去北京。") == ["我们", "明天", "去", "北京", "。"]
    assert words("学生が本を読む。") == ["学生", "が", "本", "を", "読む", "。"]
    assert word_splitters.splitter_notice(["我们明天去北京。"]) is None


def test_without_splitters_ideographs_stand_alone_and_the_notice_names_the_extra(monkeypatch):
    monkeypatch.setattr(word_splitters, "has_cjk_splitters", lambda: False)
    assert words("学生がパンを") == ["学", "生", "が", "パン", "を"]
    assert "[cjk]" in word_splitters.splitter_notice(["plain", "我们明天去北京。"])
    assert word_splitters.splitter_notice(["café", "我们 明天 去 北京"]) is None


def test_awkward_inputs_lose_nothing(shared):
    for row in (shared / "inputs/awkward.jsonl").read_text().splitlines():
        text = json.loads(row)["text"]
        assert "".join(words(text)) == "".join(text.split())
