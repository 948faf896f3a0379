"""Commands that send text or trees."""

import sys
from collections.abc import Iterable, Iterator
from typing import Annotated

import typer

from cascadeparse.client import terminal
from cascadeparse.client.client import Client
from cascadeparse.client.commands.options import (
    Encoding,
    Files,
    Format,
    Kinds,
    MinScore,
    Scheduler,
    with_client,
    with_input,
)
from cascadeparse.client.inputs import InputOptions, read_submissions, read_text
from cascadeparse.models.errors import InputError
from cascadeparse.models.records import Outcome, decode_records
from cascadeparse.models.text.language import looks_foreign

_SAMPLE_RECORDS, _SAMPLE_TOKENS = 100, 1000


@with_client
@with_input
def parse(
    client: Client,
    reading: InputOptions,
    files: Files = None,
    format: Format = None,
    kinds: Kinds = False,
    min_score: MinScore = None,
    model: Annotated[
        str | None, typer.Option(help="Parse in this process with a model file, or 'starter'; store nothing.")
    ] = None,
    scheduler: Scheduler = None,
) -> None:
    """Parse text into scored phrases and trees, and store them. Starts the daemon if none runs."""
    if scheduler is not None and model is None:
        raise InputError("--scheduler needs --model: a cluster parses without the daemon")
    refusals = terminal.Refusals()
    batches = read_text(files or [], reading, refusals.add)
    if not files and sys.stdin.isatty():
        terminal.notice("reading text from the keyboard; Ctrl-D ends it")
    if model is None:
        outcomes = client.send(batches, mode=reading.mode, min_score=min_score)
    else:
        from cascadeparse.client import offline

        outcomes = offline.parse(model, batches, reading.mode, min_score, scheduler)
    if model in (None, "starter"):
        outcomes = _with_language_advice(outcomes, offline=model is not None)
    terminal.write_outcomes(outcomes, format, refusals, kinds=kinds)


def _with_language_advice(outcomes: Iterable[Outcome], *, offline: bool) -> Iterator[Outcome]:
    """Say so, once, if the English starter model is parsing what is not English."""
    tokens: list[str] = []
    is_settled = False
    for outcome in outcomes:
        yield outcome
        if is_settled:
            continue
        records = decode_records(b"\n".join(outcome.records.split(b"\n", _SAMPLE_RECORDS)[:_SAMPLE_RECORDS]))
        tokens += [token for record in records for token in record.tokens]
        is_settled = len(tokens) > _SAMPLE_TOKENS or any(record.generation for record in records)
        if not any(record.generation for record in records) and looks_foreign(tokens):
            is_settled = True
            remedy = "learn a model with `cascadeparse train`" if offline else "then run `cascadeparse retrain`"
            terminal.notice(
                "this text does not look like English, which is all that the starter model knows. For trees that "
                f"fit it, {'' if offline else 'send a few thousand sentences to a --stream of their own, '}{remedy}"
            )


@with_client
def submit(
    client: Client,
    files: Files = None,
    format: Format = None,
    kinds: Kinds = False,
    min_score: MinScore = None,
    encoding: Encoding = None,
) -> None:
    """Score and store another parser's trees: brackets, or JSONL with tokens and spans."""
    refusals = terminal.Refusals()
    batches = read_submissions(files or [], InputOptions(encoding=encoding), refusals.add)
    terminal.write_outcomes(client.send(batches, mode="tokenized", min_score=min_score), format, refusals, kinds=kinds)
