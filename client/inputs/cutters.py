"""The reader of each format. They are imported on use, so that the commonest input, plain text, starts soonest."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path

from cascadeparse.client.inputs.formats import text_format
from cascadeparse.client.inputs.lines import Cutter, Lines
from cascadeparse.client.inputs.options import InputFormat, InputOptions
from cascadeparse.client.inputs.prose import Paragraphs
from cascadeparse.client.inputs.sources import STDIN, Blocks, name_of
from cascadeparse.models.errors import InputError
from cascadeparse.models.records import Item, Mode

_JSON_DOCUMENT = r'\s*(?:\[\s*\{|\{ *\n\s+")'


def text_cutter(options: InputOptions, name: str, head: str) -> Cutter:
    match text_format(name, head, options):
        case "conllu":
            from cascadeparse.client.inputs.conllu import ConlluSentences

            return ConlluSentences(name)
        case "jsonl":
            from cascadeparse.client.inputs.jsonl import Rows

            if options.field is None:
                raise needs_field(name)
            _refuse_json_document(name, head)
            return Rows(name, options.field, keep_blank=options.mode != "prose")
        case "csv" | "tsv" as kind:
            from cascadeparse.client.inputs.tables.delimited import Table

            by_line = options.mode != "prose"
            or_lines = by_line and options.input_format == "auto"
            return Table(name, options.field, tabs=kind == "tsv", keep_blank=by_line, or_lines=or_lines)
        case "html":
            from cascadeparse.client.inputs.documents import html

            return _Whole(name, options.mode, html.read_html, html.MOST_CHARACTERS, "HTML")
        case "markdown":
            from cascadeparse.client.inputs.documents import markdown

            return _Whole(name, options.mode, markdown.read_markdown, markdown.MOST_CHARACTERS, "Markdown")
        case "srt" | "vtt":
            from cascadeparse.client.inputs.documents import subtitles

            return _Whole(name, options.mode, subtitles.read_subtitles, subtitles.MOST_CHARACTERS, "subtitles")
    return Paragraphs(name) if options.mode == "prose" else Lines(name)


def submission_cutter(name: str, head: str) -> Cutter:
    from cascadeparse.client.inputs.submissions import Submissions

    _refuse_json_document(name, head)
    return Submissions(name)


def binary_items(kind: InputFormat, path: str, blocks: Blocks, options: InputOptions) -> Iterator[Item]:
    name = name_of(path)
    if kind == "pdf":
        from cascadeparse.client.inputs.documents import pdf

        return pdf.read_pdf(name, _all_bytes(name, blocks, pdf.MOST_BYTES, "a PDF"), options)
    if kind == "docx":
        from cascadeparse.client.inputs.documents import word

        return word.read_word(name, _all_bytes(name, blocks, word.MOST_BYTES, "a Word document"), options)
    if kind == "mail":
        from cascadeparse.client.inputs.documents import mail

        return mail.read_mail(name, _all_bytes(name, blocks, mail.MOST_BYTES, "mail"), options)
    from cascadeparse.client.inputs.tables import parquet

    if path != STDIN and Path(path).is_file():
        with Path(path).open("rb") as file:
            if file.read(4) == b"PAR1":
                return parquet.read_parquet(name, path, options)
    return parquet.read_parquet(name, _all_bytes(name, blocks, parquet.MOST_BYTES, "Parquet in a pipe"), options)


def needs_field(name: str) -> InputError:
    return InputError(
        f"{name} is JSON: name the field that holds the text, as in --field text "
        "(or read it as it is with --input-format text)"
    )


def _refuse_json_document(name: str, head: str) -> None:
    if re.match(_JSON_DOCUMENT, head):
        program = ".[]" if head.lstrip().startswith("[") else "."
        raise InputError(f"{name} is JSON but not one object on each line: pipe it through jq -c '{program}'")


def _all_bytes(name: str, blocks: Blocks, most: int, what: str) -> bytes:
    from io import BytesIO

    data = BytesIO()
    for block in blocks:
        if isinstance(block, bytes) and data.write(block) and data.tell() > most:
            raise InputError(f"{name} is over the limit of {most:,} bytes for {what}; split it")
    return data.getvalue()


class _Whole:
    """A document that is read once all of it has come."""

    def __init__(
        self, name: str, mode: Mode, read: Callable[[str, str, Mode], Iterator[Item]], most: int, what: str
    ) -> None:
        self._name, self._mode, self._read, self._most, self._what = name, mode, read, most, what
        self._pieces: list[str] = []
        self._characters = 0

    def feed(self, text: str) -> list[Item]:
        self._pieces.append(text)
        self._characters += len(text)
        if self._characters > self._most:
            raise InputError(
                f"{self._name} is over the limit of {self._most:,} characters for {self._what}; "
                "split it, or read it as it is with --input-format text"
            )
        return []

    def release(self) -> list[Item]:
        return []

    def finish(self) -> Iterable[Item]:
        text, self._pieces = "".join(self._pieces), []
        return self._read(self._name, text, self._mode)
