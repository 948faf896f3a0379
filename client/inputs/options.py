"""What the user can say about the input."""

from typing import Literal, NamedTuple

from cascadeparse.models.records import Mode

InputFormat = Literal["auto", "text", "jsonl", "conllu"]


class InputOptions(NamedTuple):
    """`field` names the text in a JSONL row. Without `encoding`, input must be UTF-8, UTF-16 or UTF-32."""

    mode: Mode = "prose"
    encoding: str | None = None
    field: str | None = None
    input_format: InputFormat = "auto"
