"""A toy grammar's profile. "saw" is a verb in every sentence, and in the ambiguous ones also offered as a noun."""

import itertools
import json

import pytest

RELATIONS = """\
item:
  i-id :integer :key
  i-input :string

parse:
  parse-id :integer :key
  i-id :integer :key
  readings :integer

result:
  parse-id :integer :key
  result-id :integer
  derivation :string
  mrs :string

tree:
  parse-id :integer :key
  t-version :integer

preference:
  parse-id :integer :key
  t-version :integer
  result-id :integer

score:
  parse-id :integer :key
  result-id :integer
  rank :integer
  score :string
"""
NOUNS = ["owls", "mice", "cats", "frogs"]
LEXICAL_TYPES = {f"{noun}_n": "noun" for noun in NOUNS} | {"saw_n": "noun", "saw_v": "verb", "ate_v": "verb"}


def clause(subject, verb, thing):
    derivation = (
        f'(root (5 subj-head 0 0 3 (1 {subject}_n 0 0 1 ("{subject}")) '
        f'(4 head-comp 0 1 3 (2 {verb}_v 0 1 2 ("{verb}")) (3 {thing}_n 0 2 3 ("{thing}")))))'
    )
    mrs = (
        "[ TOP: h0 RELS: < [ _a_n<0:1> LBL: h1 ARG0: x1 ] [ _b_v<1:2> LBL: h2 ARG0: e2 ARG1: x1 ARG2: x3 ] "
        "[ _c_n<2:3> LBL: h3 ARG0: x3 ] > HCONS: < h0 qeq h2 > ]"
    )
    return derivation, mrs


def compound(first, second, third):
    derivation = (
        f'(root (6 fragment 0 0 3 (5 compound 0 0 3 (4 compound 0 0 2 (1 {first}_n 0 0 1 ("{first}")) '
        f'(2 {second}_n 0 1 2 ("{second}"))) (3 {third}_n 0 2 3 ("{third}")))))'
    )
    mrs = (
        "[ TOP: h0 RELS: < [ _a_n<0:1> LBL: h1 ARG0: x1 ] [ _b_n<1:2> LBL: h2 ARG0: x2 ARG1: x1 ] "
        "[ _c_n<2:3> LBL: h3 ARG0: x3 ] > HCONS: < h0 qeq h3 > ]"
    )
    return derivation, mrs


@pytest.fixture
def items():
    """(text, [(derivation, MRS), ...], index of the gold one)"""
    made = []
    for number, (subject, thing) in enumerate(itertools.permutations(NOUNS, 2)):
        analyses = [clause(subject, "saw", thing), compound(subject, "saw", thing)]
        made.append((f"{subject} saw {thing}", analyses[::-1] if number % 2 else analyses, number % 2))
        made.append((f"{subject} ate {thing}", [clause(subject, "ate", thing)], 0))
    return made


@pytest.fixture
def lexical_types():
    return dict(LEXICAL_TYPES)


@pytest.fixture
def lextypes(tmp_path):
    path = tmp_path / "lextypes.tsv"
    path.write_text("entry\tlextype\n" + "".join(f"{entry}\t{name}\n" for entry, name in LEXICAL_TYPES.items()))
    return path


@pytest.fixture
def profile(tmp_path, items):
    """Item ids start at 10, parse ids at 110 and result ids at 5, so that mixing them up shows."""
    tables = {name: [] for name in ("item", "parse", "result", "tree", "preference", "score")}
    for item, (text, analyses, gold) in enumerate(items, 10):
        parse = item + 100
        tables["item"].append(f"{item}@{text}")
        tables["parse"].append(f"{parse}@{item}@{len(analyses)}")
        tables["result"] += [f"{parse}@{result}@{tree}@{mrs}" for result, (tree, mrs) in enumerate(analyses, 5)]
        tables["tree"].append(f"{parse}@1")
        tables["preference"].append(f"{parse}@1@{gold + 5}")
    folder = tmp_path / "profile"
    folder.mkdir()
    (folder / "relations").write_text(RELATIONS)
    for name, rows in tables.items():
        (folder / name).write_text("".join(f"{row}\n" for row in rows))
    return folder


@pytest.fixture
def jsonl(tmp_path, items):
    path = tmp_path / "candidates.jsonl"
    rows = [
        {"text": text, "candidates": [tree for tree, _ in analyses], "gold": gold} for text, analyses, gold in items
    ]
    path.write_text("".join(json.dumps(row) + "\n" for row in rows))
    return path
