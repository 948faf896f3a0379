"""What is deleted leaves the disk, and what is unused leaves the memory."""

import os
import random
import re
import signal
import sqlite3
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import pytest
import toy
from harness import ask, frame, until

from cascadeparse.client import Item, Source
from cascadeparse.daemon.store import erasure
from cascadeparse.daemon.store.connection import open_for_writing, scalar

TEXT = toy.english(1000)
KILLED_ERASURE = """
import os, pathlib, sys
from cascadeparse.daemon.store import connection, erasure, writing
db = connection.open_for_writing(pathlib.Path(sys.argv[1]), "normal")
db.conn.set_trace_callback(lambda sql: sys.argv[2] in sql and os.kill(os.getpid(), 9))
list(writing.delete_sentences(db, 1, 201)), list(erasure.erase(db))
"""


def traces(daemon, word):
    """The numbers that follow the word anywhere in the home's files, the index's shortened keys among them."""
    files = [path.read_bytes() for path in daemon.home.path.rglob("*") if path.is_file()]
    return {int(number) for content in files for number in re.findall(rb"%b(\d{5})" % word.encode(), content)}


def marked(word, numbers, rng):
    return [
        Item(
            f"{rng.choice(TEXT)} {n % 97}{n}{word}{n:05}" + " on" * rng.choice([0, 0, 30, 1500]) * (n % 7 == 0),
            Source(f"{word}{n:05}"),
            {"note": f"{word}{n:05}"},
        )
        for n in numbers
    ]


def test_dropped_and_pruned_text_leaves_every_file(daemon):
    rng = random.Random(0)
    daemon.start(window=100)
    for first in range(0, 1500, 15):
        for word in ("first", "second", "third"):
            daemon.send(marked(word, range(first, first + 15), rng), word)
    with daemon.client("first") as first, daemon.client("second") as second, daemon.client("third") as third:
        assert len(traces(daemon, "first")) == 1500
        first.drop()
        assert traces(daemon, "first") == set()
        second.prune(keep=400)
        assert traces(daemon, "second") == set(range(1100, 1500))
        third.drop()
        assert traces(daemon, "third") == set()
        assert second.check()["integrity"] == "ok" and len(list(second.query(contains="the"))) > 100


def test_erasing_loses_nothing_that_arrives_meanwhile_and_uses_no_id_again(daemon):
    kept = daemon.start().send(TEXT * 5)
    last = daemon.send(TEXT[:5], "brief")[-1].id
    with daemon.client() as client, daemon.client("brief") as brief, ThreadPoolExecutor() as pool:
        brief.drop()
        assert daemon.send(TEXT[:1], "brief")[0].id == last + 1
        dropping = pool.submit(brief.drop)
        while not dropping.done():
            kept += daemon.send(TEXT[:3])
        assert dropping.result() == {"deleted": 1} and list(client.query()) == kept
        assert list(client.query(contains="boat")) == [record for record in kept if "boat" in record.tokens]
        assert client.check()["integrity"] == "ok"
    assert daemon.sql("SELECT count(*) FROM sentences") == [(len(kept),)]


def test_an_erasure_that_is_killed_or_out_of_room_loses_nothing_and_is_finished_later(daemon):
    kept = daemon.start(window=50).send(marked("word", range(600), random.Random(0)))[200:]
    daemon.kill(signal.SIGTERM)
    for statement in ("INTO texts_fts_data SELECT", "texts_fresh RENAME", "DROP TABLE texts_spent"):
        command = [sys.executable, "-c", KILLED_ERASURE, daemon.home.database, statement]
        assert subprocess.run(command).returncode == -signal.SIGKILL
    daemon.sql("DROP TABLE texts_spent")
    daemon.sql("VACUUM")
    with closing(open_for_writing(daemon.home.database, "normal")) as db:
        scalar(db, f"PRAGMA max_page_count = {scalar(db, 'PRAGMA page_count') + 20}")
        with pytest.raises(sqlite3.OperationalError, match="full"):
            list(erasure.erase(db))
        assert erasure.is_owed(db) and not db["texts_fresh"].exists()
    with daemon.start().client() as client:
        assert client.prune(keep=400)["deleted"] == 0 and traces(daemon, "word") == set(range(200, 600))
        assert list(client.query()) == kept and client.check()["integrity"] == "ok"
        assert list(client.query(contains="boat")) == [record for record in kept if "boat" in record.tokens]


def test_retention_erases_too_and_so_does_a_drop_that_a_reader_held_up(daemon):
    daemon.start(window=20, retain_sentences=50).send(marked("kept", range(300), random.Random(0)))
    daemon.send(marked("dropped", range(30), random.Random(0)), "other")
    with closing(sqlite3.connect(daemon.home.database)) as reader, daemon.client("other") as other:
        reader.execute("BEGIN").execute("SELECT count(*) FROM sentences").fetchall()
        other.drop()
        daemon.kill()
    daemon.start()
    until(lambda: not traces(daemon, "dropped") and traces(daemon, "kept") == set(range(250, 300)))


def test_an_unfinished_query_keeps_replaced_parses_only_in_its_stream_and_while_it_is_wanted(daemon):
    def parses(stream):
        tables = "parses JOIN epochs e ON e.id = epoch JOIN streams s ON s.id = e.stream"
        return daemon.sql(f"SELECT count(*) FROM {tables} WHERE name = ?", stream)[0][0]

    daemon.start()
    for stream in "abc":
        daemon.send(TEXT, stream)
    with daemon.socket() as socket:
        assert ask(socket, frame("query", stream="a"))["result"]["cursor"]
    with daemon.spawn("query", "--stream", "b", stdin=subprocess.DEVNULL) as piped:
        piped.stdout.readline()
        piped.stdout.close()
    for stream in "abc":
        with daemon.client(stream) as client:
            if stream == "c":
                next(client.query())
            client.rollback(0)
    until(lambda: parses("b") == parses("c") == 1000)
    assert parses("a") == 2000


def loaded(daemon):
    with daemon.client() as client:
        return {name for name, stream in client.status()["streams"].items() if stream["loaded"]}


def test_streams_over_the_budget_are_unloaded_and_come_back_the_same(daemon, tmp_path, toy_parser):
    toy_parser.save(tmp_path / "toy")
    results = []
    for budget, names in ((1000, "a"), (1, "bcdefghi")):
        daemon.restart(stream_memory_mb=budget, window=300)
        for name in names:
            with daemon.client(name) as client:
                client.load(tmp_path / "toy")
        for first in range(0, 600, 200):
            with ThreadPoolExecutor(3) as pool:
                last = list(pool.map(lambda name, first=first: daemon.send(TEXT[first : first + 200], name), names))
        results += [[(record.spans, record.score, record.pupa) for record in own] for own in last]
    assert results[1:] == results[:1] * 8
    until(lambda: len(loaded(daemon)) < 8)
    with daemon.client("b") as client:
        assert client.explain(next(client.query(last=1)).id)["generation"] == 1 and client.check()["counts_match"]


@pytest.mark.parametrize("sentences", [1, 300])
def test_other_streams_are_written_while_one_loads(daemon, tmp_path, toy_parser, sentences):
    toy_parser.save(tmp_path / "toy")
    with daemon.start().client("slow") as client:
        client.load(tmp_path / "toy")
    daemon.kill(signal.SIGTERM)
    # A model file that takes as long to read as this test likes.
    (model,) = daemon.home.models.iterdir()
    content = model.read_bytes()
    model.unlink()
    os.mkfifo(model)
    daemon.start()
    with ThreadPoolExecutor() as pool:
        waiting = pool.submit(daemon.send, TEXT[:sentences], "slow")
        with model.open("wb") as pipe:
            assert len(pool.submit(daemon.send, TEXT[:300], "other").result(60)) == 300 and not waiting.done()
            pipe.write(content)
        assert {record.generation for record in waiting.result()} == {1}
