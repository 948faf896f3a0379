"""Commands that send text or trees."""

import sys
from typing import Annotated

import typer

from cascadeparse.client import newcomer, terminal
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
    learn: Annotated[
        bool, typer.Option(help="Have the stream learn first from files in a language that its model does not know.")
    ] = True,
) -> None:
    """Parse text into scored phrases and trees, and store them. Starts the daemon if none runs."""
    if scheduler is not None and model is None:
        raise InputError("--scheduler needs --model: a cluster parses without the daemon")
    refusals = terminal.Refusals()
    batches = read_text(files or [], reading, refusals.add)
    if not files and sys.stdin.isatty():
        terminal.notice("reading text from the keyboard; Ctrl-D ends it")
    if model is None:
        if learn and newcomer.are_files(files or []):
            batches = newcomer.learning_first(client, batches, reading.mode)
        outcomes = client.send(batches, mode=reading.mode, min_score=min_score, join=True)
    else:
        from cascadeparse.client import offline

        outcomes = offline.parse(model, batches, reading.mode, min_score, scheduler)
    terminal.write_outcomes(outcomes, format, refusals, kinds=kinds)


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
