"""What goes in (`Item`) and what comes out (`Record`). Light enough for any client to import."""

from __future__ import annotations

import warnings
from typing import Annotated, Any, Literal, NamedTuple

import msgspec

from cascadeparse.models.errors import MissingExtraError

Span = tuple[int, int]
Position = Annotated[int, msgspec.Meta(ge=0, le=2**62)]
Kind = Literal["noun", "verb", "adposition", "clause", "other"]
Mode = Literal["prose", "lines", "tokenized"]

OPTIONAL_LISTS = ("span_confidence", "span_kinds", "noun_phrases")

MAX_ITEM_BYTES = 1_000_000
MAX_SENTENCE_TOKENS = 50_000
MAX_TREE_DEPTH = 50_000
# A batch is one transaction of the daemon, and the longest that a small request waits behind a large one.
BATCH_CHARACTERS = 64_000
BATCH_ITEMS = 600


class Source(msgspec.Struct, frozen=True, gc=False):
    """Where a text starts: `line` counts from 1, `start` is in code points from the top of the input."""

    name: str = ""
    line: Position = 1
    start: Position = 0

    def __str__(self) -> str:
        return f"{self.name or 'input'}, line {self.line}"


class Item(msgspec.Struct, omit_defaults=True, forbid_unknown_fields=True):
    """One unit of input: a line, a paragraph of prose, or another parser's tree.

    Given `tokens` are used as they are. A submitted tree is `tokens` with `spans`, or `brackets`.
    `error` marks input that its reader refused, so that it keeps its place in the output.
    """

    text: str = ""
    source: Source | None = None
    fields: dict[str, Any] | None = None
    tokens: list[str] | None = None
    spans: list[Span] | None = None
    chunks: list[Span] | None = None
    brackets: str | None = None
    error: str | None = None

    @property
    def size(self) -> int:
        """About how many characters it holds."""
        fields = 0 if self.fields is None else len(msgspec.msgpack.encode(self.fields))
        return fields + (len(self.text) or len(self.brackets or "") or 6 * len(self.tokens or ()))


class Chunk(NamedTuple):
    """A phrase: tokens `[start, end)`, and `record.text[start_char:end_char]`."""

    text: str
    start: int
    end: int
    start_char: int
    end_char: int
    confidence: float


class Record(msgspec.Struct, omit_defaults=True):
    """One scored parse. `id` is None for what is not stored; scores are None where there is no parse.

    `span_confidence` and `span_kinds` run beside `spans`. They and `noun_phrases` are None where the parser, or the
    version that stored the record, did not give them.
    """

    id: int | None
    stream: str | None
    generation: int | None
    source: Source | None
    text: str
    tokens: list[str]
    offsets: list[Span]
    spans: list[Span]
    chunk_spans: list[Span] = msgspec.field(name="chunks")
    chunk_confidence: list[float]
    score: float | None
    pupa: float | None
    sepa: float | None
    fields: dict[str, Any] | None = None
    error: str | None = None
    span_confidence: list[float] | None = None
    span_kinds: list[Kind] | None = None
    noun_phrase_spans: list[Span] | None = msgspec.field(name="noun_phrases", default=None)

    @property
    def chunks(self) -> list[Chunk]:
        chunks = []
        for (start, end), confidence in zip(self.chunk_spans, self.chunk_confidence, strict=True):
            first, last = self.offsets[start][0], self.offsets[end - 1][1]
            chunks.append(Chunk(self.text[first:last], start, end, first, last, confidence))
        return chunks

    def to_dict(self) -> dict[str, Any]:
        """The record as the CLI prints it."""
        plain: dict[str, Any] = msgspec.json.decode(msgspec.json.encode(self))
        return plain | {name: None for name in OPTIONAL_LISTS if name not in plain}

    def to_nltk(self) -> Any:
        """An `nltk.Tree` over the tokens: the root is S, chunks are C and other spans X."""
        try:
            from nltk import Tree
        except ImportError:
            raise MissingExtraError("Conversion to nltk.Tree", "nltk") from None
        root = Tree("S", [])
        chunks = set(self.chunk_spans)
        waiting = [span for span in reversed(self.spans) if span != (0, len(self.tokens))]
        path = [(root, len(self.tokens))]
        for position, token in enumerate(self.tokens):
            while path[-1][1] <= position:
                path.pop()
            while waiting and waiting[-1][0] == position:
                span = waiting.pop()
                node = Tree("C" if span in chunks else "X", [])
                path[-1][0].append(node)
                path.append((node, span[1]))
            path[-1][0].append(token)
        return root


class Outcome(NamedTuple):
    """What became of a batch: its records as JSON Lines, and what the user should be told."""

    records: bytes
    sentences: int
    refusals: list[str]
    notice: str | None

    def to_records(self) -> list[Record]:
        if self.notice:
            warnings.warn(self.notice, stacklevel=3)
        return decode_records(self.records)


_RECORDS = msgspec.json.Decoder(Record)


def refusal_of(refused: Item | Record) -> str:
    return f"{refused.source or 'an item'}: {refused.error}"


def decode_records(lines: bytes) -> list[Record]:
    return _RECORDS.decode_lines(lines)
