"""The `cascadeparse` command."""

import os
import sys
from typing import Annotated

import typer

from cascadeparse.client import terminal
from cascadeparse.client.commands import evaluate, generations, parsing, querying, serving, storage, training
from cascadeparse.client.commands.options import Command
from cascadeparse.client.protocol import PROGRAM_VERSION
from cascadeparse.models.errors import CascadeparseError

app = typer.Typer(
    name="cascadeparse",
    help="Scored phrases and trees from raw text in any language, with no treebank.",
    epilog="Example: echo 'The bear sleeps in a cave.' | cascadeparse parse",
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)

_COMMANDS: dict[str, list[tuple[Command, str]]] = {
    "Parse and query": [
        (parsing.parse, "parse article.txt --min-score 0.8"),
        (parsing.submit, "submit trees.mrg --stream theirs"),
        (querying.query, "query --top 20% --per-length"),
        (querying.phrases, "phrases --top 50"),
        (querying.explain, "explain 17"),
    ],
    "Learn from the stream": [
        (generations.retrain, "retrain --wait"),
        (generations.models, "models --stream news"),
        (generations.rollback, "rollback 2"),
        (generations.freeze, "freeze --stream news"),
        (generations.unfreeze, "unfreeze --stream news"),
        (generations.export, "export -o news.model --stream news"),
        (generations.load, "load news.model --stream wire"),
    ],
    "With no daemon": [
        (training.train, "train corpus.txt --lines -o corpus.model"),
        (evaluate.evaluate, "eval gold.mrg --model corpus.model --baselines"),
        (training.inspect, "inspect corpus.model"),
    ],
    "Run the daemon": [
        (serving.start, "start --window 20000"),
        (serving.serve, "serve --set synchronous=full"),
        (serving.stop, "stop"),
        (serving.status, "status --json"),
        (serving.metrics, "metrics > cascadeparse.prom"),
        (serving.keygen, "keygen laptop"),
        (storage.backup, "backup backups/monday"),
        (storage.prune, "prune --older-than 30d"),
        (storage.drop, "drop --stream scratch"),
        (storage.check, "check --stream news"),
    ],
}

for _panel, _commands in _COMMANDS.items():
    for _command, _example in _commands:
        app.command(_example.split()[0], epilog=f"Example: cascadeparse {_example}", rich_help_panel=_panel)(_command)


def _print_version(asked: bool) -> None:
    if asked:
        terminal.write(f"cascadeparse {PROGRAM_VERSION}\n")
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    pass


def main() -> None:
    # The products here are small, and idle BLAS threads spin on the cores that the kernels need.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    try:
        app()
    except CascadeparseError as error:
        terminal.notice(str(error))
        sys.exit(error.exit_code)
    except OSError as error:
        terminal.notice(f"cannot use {error.filename}: {error.strerror}" if error.filename else str(error))
        sys.exit(1)
    except UnicodeEncodeError as error:
        terminal.notice(f"an argument is not valid UTF-8: {error.object!a}")
        sys.exit(1)
    finally:
        terminal.progress.clear()
