"""Commands that read what is stored."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from cascadeparse.client import terminal
from cascadeparse.client.client import Client
from cascadeparse.client.commands.options import Format, Json, MinScore, seconds, with_client
from cascadeparse.client.outputs import render
from cascadeparse.client.protocol.messages import MAX_COUNT

_EXAMPLE_WIDTH = 70


@with_client
def query(
    client: Client,
    min_score: MinScore = None,
    top: Annotated[str | None, typer.Option(metavar="N|P%", help="The best N, or P percent, best first.")] = None,
    per_length: Annotated[bool, typer.Option("--per-length", help="Take --top of each sentence length.")] = False,
    worst: Annotated[bool, typer.Option("--worst", help="Take --top from the other end.")] = False,
    last: Annotated[int | None, typer.Option(min=0, max=MAX_COUNT, help="Look only at the last N sentences.")] = None,
    since: Annotated[str | None, typer.Option(help="Look only this far back: 10m, 2h, 7d.")] = None,
    contains: Annotated[str | None, typer.Option(help="Sentences that hold this word or phrase.")] = None,
    after: Annotated[int, typer.Option(metavar="ID", min=0, max=MAX_COUNT, help="Only later sentences.")] = 0,
    min_length: Annotated[
        int, typer.Option(min=0, max=MAX_COUNT, help="Only sentences of this many tokens or more.")
    ] = 0,
    current: Annotated[bool, typer.Option("--current", help="Only parses of the serving generation.")] = False,
    follow: Annotated[bool, typer.Option("--follow", "-f", help="Go on printing as sentences arrive.")] = False,
    format: Format = None,
) -> None:
    """Print stored parses: all of them in id order, unless options narrow or rank them."""
    for page in client.query_jsonl(
        min_score=min_score,
        top=top,
        per_length=per_length,
        worst=worst,
        last=last,
        since=seconds(since),
        contains=contains,
        after=after,
        min_length=min_length,
        current=current,
        follow=follow,
    ):
        terminal.write_records(page, format)
        if follow:
            terminal.end_if_unread()


@with_client
def phrases(
    client: Client,
    top: Annotated[int, typer.Option(min=0, max=MAX_COUNT, help="How many phrases.")] = 20,
    min_confidence: Annotated[float, typer.Option(min=0, max=1, help="Count chunks at least this sure.")] = 0.9,
    json: Annotated[bool, typer.Option("--json", help="Print JSONL, as in a pipe.")] = False,
) -> None:
    """The most frequent confident phrases of a stream's window, with an example of each."""
    found = client.phrases(top=top, min_confidence=min_confidence)
    if json or not sys.stdout.isatty():
        for phrase in found:
            terminal.write_json(phrase)
    else:
        rows = ((p["count"], p["phrase"], p["example_id"], _around(p["phrase"], p["example"])) for p in found)
        terminal.write_table(("count", "phrase", "id", "example"), rows)


def _around(phrase: str, sentence: str) -> str:
    sentence = " ".join(sentence.split())
    start = max(min(sentence.find(phrase) - _EXAMPLE_WIDTH // 3, len(sentence) - _EXAMPLE_WIDTH), 0)
    end = start + _EXAMPLE_WIDTH
    return "…" * (start > 0) + sentence[start:end] + "…" * (end < len(sentence))


@with_client
def explain(
    client: Client,
    id: Annotated[int, typer.Argument(min=0, max=MAX_COUNT, help="A record's id.")],
    json: Json = False,
) -> None:
    """Show a stored tree, the support for each constituent, and why it scores what it does."""
    found = client.explain(id)
    if json:
        terminal.write_json(found)
        return
    record = found["record"]
    terminal.write(render(record, "tree", terminal=sys.stdout.isatty()) + "\n\n")
    rows = (
        (c["support"], f"{c['weight']:.2f}", c["agreement"], _shortened(record.tokens[slice(*c["span"])]))
        for c in found["constituents"]
    )
    terminal.write_table(("seen", "weight", "agreement", "constituent"), rows)
    parts = ", ".join(f"{name} {value:.2f}" for name, value in found["parts"].items())
    reason = f"the mean of {parts}" if found["merit"] else "as it has fewer than two words"
    terminal.write(
        "\nseen: occurrences of the same word classes between the same neighbours; "
        f"PUPA's weight is 0 at one and 1 at {found['elbow']}.\n"
        "agreement: the share of the committee that finds the same span.\n\n"
        f"Its merit is {found['merit']:.2f}, {reason}.\n"
        f"That beats {found['score']:.0%} of the text that generation {found['generation']} learned from, "
        f"so today it scores {found['score']:.2f}.\n"
        f"It was stored with {record.score:.2f}, under generation {record.generation} and the counts of that moment.\n"
    )


@with_client
def report(
    client: Client,
    output: Annotated[Path, typer.Option("--output", "-o", help="The HTML file to write.")],
    parses: Annotated[int, typer.Option(min=1, max=1000, help="How many of the best, and of the worst.")] = 50,
) -> None:
    """Write one self-contained page: scores, generations, top phrases, and the best and worst parses."""
    from cascadeparse.client.report import build_report

    output.write_text(build_report(client, parses=parses), encoding="utf-8")
    terminal.notice(f"wrote {output}")


def _shortened(tokens: list[str]) -> str:
    return " ".join(tokens if len(tokens) <= 10 else [*tokens[:5], "…", *tokens[-4:]])
