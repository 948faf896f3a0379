"""From paths to batches: choose each file's format, and never sit on items while waiting."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator, Sequence
from functools import partial

from cascadeparse.client.inputs.decoding import check_encoding, read_decoded
from cascadeparse.client.inputs.lines import Cutter, Lines
from cascadeparse.client.inputs.options import InputFormat, InputOptions
from cascadeparse.client.inputs.prose import Paragraphs
from cascadeparse.client.inputs.sources import Pause, find_files, name_of
from cascadeparse.models.errors import InputError
from cascadeparse.models.records import BATCH_CHARACTERS, BATCH_ITEMS, Item

_SUFFIXES: dict[str, InputFormat] = {"jsonl": "jsonl", "ndjson": "jsonl", "json": "jsonl", "conllu": "conllu"}
_CONLLU_START = re.compile(r"(?:#.*\n|\n)*+1(?:-\d+)?(?:\t[^\t\n]+){9}\n")
_JSON_START = re.compile(r'\s*\{\s*"[^"\n]*"\s*:')
_JSON_DOCUMENT = re.compile(r'\s*(?:\[\s*\{|\{ *\n\s+")')

# Given a file's name and its first piece of text.
ChooseCutter = Callable[[str, str], Cutter]


def read_text(paths: Sequence[str], options: InputOptions) -> Iterator[list[Item]]:
    """Batches of paragraphs, lines or rows, in order. No paths, or "-", is standard input.

    An empty batch means that the next read may block: the time to collect outstanding replies.
    Missing files are reported by this call; a fault within a file, after the items before it.
    """
    files = find_files(paths)
    check_encoding(options.encoding)
    for path in files:
        if _format_of(name_of(path), "", options) == "jsonl" and options.field is None:
            raise _needs_field(name_of(path))
    return _batches(_read_items(files, options.encoding, partial(_text_cutter, options)))


def read_submissions(paths: Sequence[str], options: InputOptions) -> Iterator[list[Item]]:
    """Batches of trees, in brackets or as JSONL, in the manner of `read_text`."""
    files = find_files(paths)
    check_encoding(options.encoding)
    return _batches(_read_items(files, options.encoding, _submission_cutter))


def read_whole(path: str, encoding: str | None = None) -> str:
    """All the text of one file, decompressed and decoded."""
    check_encoding(encoding)
    return "".join(piece for piece in read_decoded(path, encoding) if isinstance(piece, str))


def _format_of(name: str, head: str, options: InputOptions) -> InputFormat:
    if options.input_format != "auto":
        return options.input_format
    if options.field is not None:
        return "jsonl"
    _, dot, suffix = name.lower().removesuffix(".gz").rpartition(".")
    if dot and suffix in _SUFFIXES:
        return _SUFFIXES[suffix]
    if _CONLLU_START.match(head):
        return "conllu"
    return "jsonl" if options.mode == "prose" and _JSON_START.match(head) else "text"


def _text_cutter(options: InputOptions, name: str, head: str) -> Cutter:
    input_format = _format_of(name, head, options)
    if input_format == "text":
        return Paragraphs(name) if options.mode == "prose" else Lines(name)
    # Imported here so that the commonest input, plain text, starts soonest.
    if input_format == "conllu":
        from cascadeparse.client.inputs.conllu import ConlluSentences

        return ConlluSentences(name)
    from cascadeparse.client.inputs.jsonl import Rows

    if options.field is None:
        raise _needs_field(name)
    _refuse_json_document(name, head)
    return Rows(name, options.field, keep_blank=options.mode != "prose")


def _submission_cutter(name: str, head: str) -> Cutter:
    from cascadeparse.client.inputs.submissions import Submissions

    _refuse_json_document(name, head)
    return Submissions(name)


def _needs_field(name: str) -> InputError:
    return InputError(
        f"{name} is JSON: name the field that holds the text, as in --field text "
        "(or read it as it is with --input-format text)"
    )


def _refuse_json_document(name: str, head: str) -> None:
    if _JSON_DOCUMENT.match(head):
        program = ".[]" if head.lstrip().startswith("[") else "."
        raise InputError(f"{name} is JSON but not one object on each line: pipe it through jq -c '{program}'")


def _read_items(files: list[str], encoding: str | None, choose: ChooseCutter) -> Iterator[list[Item] | None]:
    """Items as they are completed, and None before each wait."""
    for path in files:
        cutter: Cutter | None = None
        try:
            for piece in read_decoded(path, encoding):
                if isinstance(piece, str):
                    cutter = cutter or choose(name_of(path), piece)
                    yield cutter.feed(piece)
                elif piece is Pause.WAITING:
                    yield None
                elif cutter and (released := cutter.release()):
                    yield released
                    yield None
        except InputError:
            if cutter:
                yield cutter.release()
            raise
        if cutter:
            yield cutter.finish()


def _batches(arrivals: Iterator[list[Item] | None]) -> Iterator[list[Item]]:
    batch: list[Item] = []
    characters = 0
    try:
        for items in arrivals:
            for item in items or ():
                size = item.size
                if batch and (characters + size > BATCH_CHARACTERS or len(batch) == BATCH_ITEMS):
                    yield batch
                    batch, characters = [], 0
                batch.append(item)
                characters += size
            if items is None:
                if batch:
                    yield batch
                    batch, characters = [], 0
                yield []
    except InputError:
        if batch:
            yield batch
        raise
    if batch:
        yield batch
