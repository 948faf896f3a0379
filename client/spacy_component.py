"""The spaCy component "cascadeparse". An entry point registers it, so `nlp.add_pipe` finds it unimported."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from itertools import islice

from spacy.language import Language
from spacy.tokens import Doc, Span, SpanGroup, Token
from spacy.util import minibatch

from cascadeparse.client.client import Client
from cascadeparse.client.protocol.messages import DEFAULT_STREAM
from cascadeparse.models.errors import InputError
from cascadeparse.models.records import Item, Record

Parse = Callable[[list[Item]], Iterator[Record]]


@Language.factory(
    "cascadeparse",
    default_config={"model": "starter", "daemon": False, "stream": DEFAULT_STREAM, "address": None},
    assigns=["doc.spans", "token.is_sent_start"],
)
def make_component(nlp: Language, name: str, model: str, daemon: bool, stream: str, address: str | None) -> Component:
    """In this process with `model`; or, with `daemon` or an `address`, through a stream that stores and learns."""
    nlp.vocab.get_noun_chunks = _noun_chunks  # type: ignore[assignment]
    if daemon or address:
        return Component(Client(address, stream=stream).parse)
    from cascadeparse.models.parser import Parser

    return Component(Parser.load(model).parse)


class Component:
    """Fills `doc.spans` with "sentences", "constituents" and "chunks"; the first and last have `attrs["scores"]`."""

    def __init__(self, parse: Parse) -> None:
        self._parse = parse

    def __call__(self, doc: Doc) -> Doc:
        return next(self.pipe([doc]))

    def pipe(self, docs: Iterable[Doc], *, batch_size: int = 64) -> Iterator[Doc]:
        for batch in minibatch(docs, batch_size):  # type: ignore[no-untyped-call]
            sentences = [_sentences(doc) for doc in batch]
            items = [
                Item(doc[tokens[0].i : tokens[-1].i + 1].text, tokens=[token.text for token in tokens])
                for doc, own in zip(batch, sentences, strict=True)
                for tokens in own
            ]
            records = iter(list(self._parse(items)))
            for doc, own in zip(batch, sentences, strict=True):
                _annotate(doc, own, list(islice(records, len(own))))
                yield doc


def _sentences(doc: Doc) -> list[list[Token]]:
    """Each sentence's tokens, without those that are whitespace. Boundaries set earlier are kept."""
    if len(doc) > 1 and not doc.has_annotation("SENT_START"):
        from cascadeparse.models.text.sentences import split_sentences

        starts = {start for start, _ in split_sentences(doc.text)[1:]}
        for token in doc[1:]:
            token.is_sent_start = token.idx in starts
    spans = doc.sents if len(doc) > 1 else [doc[:]]
    return [tokens for span in spans if (tokens := [token for token in span if not token.is_space])]


def _annotate(doc: Doc, sentences: list[list[Token]], records: list[Record]) -> None:
    def group(name: str, label: str, places: Callable[[Record], Iterable[tuple[int, int]]]) -> SpanGroup:
        spans = [
            Span(doc, tokens[start].i, tokens[end - 1].i + 1, label)
            for tokens, record in zip(sentences, records, strict=True)
            for start, end in places(record)
        ]
        doc.spans[name] = filled = SpanGroup(doc, name=name, spans=spans)
        return filled

    for tokens, record in zip(sentences, records, strict=True):
        if record.error:
            raise InputError(f"the sentence at character {tokens[0].idx}: {record.error}")
    group("sentences", "S", lambda record: record.spans[:1]).attrs["scores"] = [record.score for record in records]
    group("constituents", "X", lambda record: record.spans)
    confidences = [confidence for record in records for confidence in record.chunk_confidence]
    group("chunks", "C", lambda record: record.chunk_spans).attrs["scores"] = confidences
    doc.noun_chunks_iterator = _noun_chunks  # type: ignore[attr-defined]


def _noun_chunks(doclike: Doc | Span) -> Iterator[tuple[int, int, int]]:
    """Chunks are unlabelled; in most languages most of them are noun phrases."""
    doc = doclike.doc
    start, end = (doclike.start, doclike.end) if isinstance(doclike, Span) else (0, len(doc))
    for chunk in doc.spans.get("chunks", ()):
        if start <= chunk.start and chunk.end <= end:
            yield chunk.start, chunk.end, doc.vocab.strings.add("NP")
