"""What users stored with a released version must open, whole, in every later one. Never regenerate the fixtures."""

import shutil

import pytest
from harness import ROOT, json_lines

from cascadeparse.client.outputs import render
from cascadeparse.models import Parser

FORMAT_1 = ROOT / "tests" / "fixtures" / "format-1"


def test_a_home_of_format_1_serves_and_learns(daemon):
    shutil.copytree(FORMAT_1 / "home", daemon.home.path)
    expected = json_lines((FORMAT_1 / "records.jsonl").read_text(encoding="utf-8"))
    expected = [record | dict.fromkeys(("span_confidence", "span_kinds", "noun_phrases")) for record in expected]
    with daemon.start(window=25).client() as default, daemon.client("learned") as learned:
        assert [record.to_dict() for client in (default, learned) for record in client.query()] == expected
        assert [record.tokens[:2] for record in default.query(contains="granite")] == [["The", "engineer"]]
        assert (
            default.rank(["(NP (NP (N we) (N catch)) (N fish))", "(S (N we) (VP (V catch) (N fish)))"])[0][0]["index"]
            == 1
        )

        last = expected[-1]
        (again,) = daemon.send([last["text"]], "learned")
        assert (again.generation, again.to_dict()["spans"]) == (1, last["spans"])
        assert again.chunk_confidence == pytest.approx(last["chunk_confidence"], abs=1e-3)
        assert again.id > max(record["id"] for record in expected)
        assert learned.retrain()["generation"] == 2 and learned.check()["counts_match"]


def test_a_cascade_of_format_1_gives_the_same_trees():
    text = (ROOT / "examples" / "harbour.txt").read_text(encoding="utf-8")
    trees = [
        render(record, "brackets", terminal=False) for record in Parser.load(FORMAT_1 / "cascade.model").parse(text)
    ]
    assert trees[1:4] == (FORMAT_1 / "cascade-trees.txt").read_text(encoding="utf-8").splitlines()
