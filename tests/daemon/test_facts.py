"""Stored facts are those of the stored parses, however far the table is filled."""

import asyncio
import csv
import io
from collections import defaultdict

import pytest
import toy
from harness import json_lines, until

from cascadeparse.client import AsyncClient
from cascadeparse.client.outputs.lookup import csv_lines

TEXT = toy.english(4000)


def expected(records, **wanted):
    ids = defaultdict(set)
    for record in records:
        for triple in record.minimal_triples:
            holds = all(f" {words} " in f" {getattr(triple, part).lower()} " for part, words in wanted.items())
            if triple.stance == "asserted" and holds:
                ids[tuple(part.lower() for part in triple[:3])].add(record.id)
    return {parts: sorted(own) for parts, own in ids.items()}


def found(client, **wanted):
    facts = client.facts(**wanted)
    assert [fact.count for fact in facts] == sorted((len(fact.ids) for fact in facts), reverse=True)
    return {(fact.subject.lower(), fact.relation.lower(), fact.object.lower()): fact.ids for fact in facts}


def in_sql(daemon, stream):
    ids = defaultdict(set)
    sql = "SELECT sentence_id, lower(subject), lower(relation), lower(object) FROM facts WHERE stream = ?"
    for id, *parts in daemon.sql(sql, stream):
        ids[tuple(parts)].add(id)
    return {parts: sorted(own) for parts, own in ids.items()}


def test_facts_are_those_of_the_records_through_a_backlog_a_switch_and_pruning(running, client):
    records = list(client.parse(TEXT, mode="tokenized"))
    running.send(TEXT[:50], "neighbour")
    records += client.parse("Ada Byrne, the keeper, painted the boat.")
    searches = [{"subject": "old boat"}, {"relation": "painted", "object": "river"}, {"relation": "be"}]
    for wanted in [*searches, {}, *searches]:
        assert found(client, **wanted) == expected(records, **wanted) != {}
    assert found(client, subject="boat old") == found(client, subject="boa") == found(client, object='" OR *') == {}
    assert in_sql(running, client.stream) == expected(records)
    assert min(fact.confidence for fact in client.facts(min_confidence=0.9)) >= 0.9
    assert client.facts(top=3) == client.facts()[:3]

    client.retrain()
    client.prune(keep=400)
    assert found(client) == expected(client.query()) == in_sql(running, client.stream)
    generations = running.sql("SELECT DISTINCT generation FROM facts WHERE stream = ? ORDER BY 1", client.stream)
    assert generations == [(0,), (1,)]
    client.drop()
    assert running.sql("SELECT count(*) FROM statements WHERE sentence NOT IN (SELECT id FROM texts)") == [(0,)]


def test_the_table_fills_itself_is_indexed_and_follows_the_extractor(daemon):
    wanted = expected(daemon.start().send(TEXT[:100]))
    until(lambda: in_sql(daemon, "default") == wanted)
    daemon.send(TEXT[:1], "other")
    daemon.run("drop", "--stream", "other", "--yes")
    for part in ("subject", "relation", "object"):
        plan = str(daemon.sql(f"EXPLAIN QUERY PLAN SELECT * FROM facts WHERE {part} = 'the boat'"))
        assert f"(block=? AND {part}=?)" in plan
    daemon.sql("UPDATE statements SET subject = 'what an earlier version read'")
    daemon.sql("UPDATE notes SET value = -1 WHERE name = 'extractor'")
    daemon.restart()
    until(lambda: in_sql(daemon, "default") == wanted)


def test_the_command_leads_back_to_files_and_keeps_cells_text(running, client, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    text = (
        "The engineer built a wall.\n\nIf the engineer builds a bridge, we will leave.\n\nThe Engineer built a wall.\n"
    )
    (tmp_path / "=cmd.txt").write_text(text)

    def run(*arguments):
        return running.run(*arguments, "--stream", client.stream).stdout

    records = json_lines(run("parse", "=cmd.txt"))
    (fact,) = json_lines(run("facts", "--subject", "ENGINEER"))
    assert (fact["relation"], fact["count"], fact["ids"]) == ("built", 2, [records[0]["id"], records[2]["id"]])
    assert fact["sources"] == [{"name": "=cmd.txt", "line": 1}, {"name": "=cmd.txt", "line": 5}]
    (row,) = csv.DictReader(io.StringIO(run("facts", "--object", "wall", "--format", "csv")))
    assert (row["count"], row["sources"]) == ("2", "'=cmd.txt:1 | =cmd.txt:5")
    assert run("facts", "--top", 0) == ""
    rows = json_lines(run("query", "--format", "triples", "--minimal"))
    assert [row["object"] for row in rows] == [t.object for record in client.query() for t in record.minimal_triples]
    assert len(asyncio.run(AsyncClient(home=running.home.path, stream=client.stream).facts(subject="engineer"))) == 1


@pytest.mark.parametrize("cell", ["=1+1", "+1", "-1", "@SUM(A1)", "\t=1", " =1", "＝1"])
def test_no_cell_is_a_formula(cell):
    assert csv_lines([[cell, -1]]) == f"'{cell.strip()},-1\n"
