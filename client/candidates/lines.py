"""The lines of a text file, in any encoding and compression that the other readers accept."""

from __future__ import annotations

from collections.abc import Iterator

from cascadeparse.client.inputs.decoding import check_encoding, read_decoded


def filled_lines(path: str, encoding: str | None) -> Iterator[tuple[int, str]]:
    """The lines that are not blank, each with its number."""
    return ((number, line) for number, line in enumerate(_lines(path, encoding), 1) if line.strip())


def _lines(path: str, encoding: str | None) -> Iterator[str]:
    check_encoding(encoding)
    unfinished: list[str] = []
    for text in read_decoded(path, encoding):
        if isinstance(text, str):
            *finished, rest = text.split("\n")
            for end in finished:
                yield "".join([*unfinished, end])
                unfinished.clear()
            unfinished.append(rest)
    yield "".join(unfinished)
