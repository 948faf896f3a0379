"""Nothing is stored behind a `parse` that failed."""

import msgspec
import pytest
import toy
from harness import ask, frame

from cascadeparse.client import Item
from cascadeparse.client.protocol.errors import RequestError

TEXT = toy.english(600)


def parse(client, id, texts, **fields):
    return frame("parse", id=id, stream=client.stream, items=[{"text": text} for text in texts], **fields)


def codes(socket, frames):
    for request in frames:
        socket.send(request)
    replies = [msgspec.msgpack.decode(socket.recv()) for _ in frames]
    return {reply["id"]: reply["error"] and reply["error"]["code"] for reply in replies}


@pytest.mark.parametrize(
    "fault", [{"mode": "verse"}, {"colour": "red"}, {"mode": "x" * (5 << 20)}, {"v": 2}], ids=range(4)
)
def test_a_refused_request_stops_those_behind_it_and_no_later_one(running, client, fault):
    frames = [parse(client, "a", ["One."]), parse(client, "b", ["Two."], **fault), parse(client, "c", ["Three."])]
    with running.socket() as socket:
        found = codes(socket, frames)
        assert found["a"] is None and found["b"] == found["c"] is not None
        assert ask(socket, parse(client, "d", ["Four."]))["error"] is None
    assert [record.text for record in client.query()] == ["One.", "Four."]


def test_what_is_stored_of_a_flood_has_no_holes(running, client):
    batches = [[f"{number} {text}" for text in TEXT[:40]] for number in range(300)]
    frames = [parse(client, str(number), batch, mode="tokenized") for number, batch in enumerate(batches)]
    with running.socket(rcvhwm=0) as socket:
        for request in frames:
            socket.send(request)
        while (reply := msgspec.msgpack.decode(socket.recv()))["id"] != "299":
            pass
    assert reply["error"]["code"] == "busy"
    texts = [record.text for record in client.query()]
    assert texts and texts == [text for batch in batches for text in batch][: len(texts)]


def test_a_strict_connection_stores_nothing_after_a_failure_however_late(running, client):
    with running.socket(routing_id=b"strict-" + client.stream.encode()) as socket:
        assert ask(socket, parse(client, "a", ["One."], mode="verse"))["error"]["code"] == "request"
        assert "earlier request failed" in ask(socket, parse(client, "b", ["Two."]))["error"]["message"]
        assert ask(socket, frame("status"))["error"] is None
    assert list(client.query()) == []


def test_the_client_stores_nothing_behind_a_bad_batch_and_then_carries_on(client):
    with pytest.raises(RequestError):
        list(client.send([[Item("One.")], [Item("Two.", spans=["x"])], [Item("Three.")]], mode="lines"))
    list(client.parse("Four."))
    assert [record.text for record in client.query()] == ["One.", "Four."]
