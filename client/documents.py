"""Keeping a stream in step with files on this machine."""

from __future__ import annotations

import hashlib
import os
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import msgspec

from cascadeparse.client.inputs import InputOptions
from cascadeparse.client.inputs.decoding import check_encoding
from cascadeparse.client.inputs.reading import read_one
from cascadeparse.client.inputs.sources import STDIN, find_files, name_of
from cascadeparse.client.protocol import messages
from cascadeparse.client.protocol.errors import CursorError
from cascadeparse.client.protocol.messages import File, Standing
from cascadeparse.models.errors import InputError, MissingExtraError
from cascadeparse.models.records import Item

if TYPE_CHECKING:
    from cascadeparse.client.client import Client

# Small files are replaced together, since each replacement has the window counted again.
_GROUP_CHARACTERS = 2_000_000
_ATTEMPTS = 3


class Document(NamedTuple):
    """A file: its local `path`, what the daemon is told of it, and what the stream has stored of it."""

    path: str
    file: File
    standing: Standing


class Replacement(NamedTuple):
    """One transaction: the files, the `ids` of their new sentences, and how many old ones were `deleted`."""

    documents: list[Document]
    ids: range
    deleted: int
    refusals: list[str]
    notice: str | None


def survey(client: Client, paths: Sequence[str], options: InputOptions) -> list[Document]:
    """The regular files among the paths or under them, each once."""
    files: dict[str, tuple[str, File]] = {}
    for path in find_files(paths) if paths else []:
        if path != STDIN and os.path.isfile(path):  # noqa: PTH113 - Path.is_file raises where permission is lacking
            place = absolute(path)
            files.setdefault(place, (path, File(name_of(path), place, _digest(path, options))))
    documents, listed = [], list(files.values())
    for first in range(0, len(listed), messages.MAX_FILES):
        some = listed[first : first + messages.MAX_FILES]
        found = client.call(messages.Files(stream=client.stream, files=[file for _, file in some]))["files"]
        documents += [Document(*own, msgspec.convert(known, Standing)) for own, known in zip(some, found, strict=True)]
    return documents


def absolute(path: str) -> str:
    """A symbolic link to a file is not resolved, since it may later point to a new version of the document."""
    given = Path(path)
    is_folder = os.path.isdir(given)  # noqa: PTH112 - Path.is_dir raises where permission is lacking
    return name_of(os.path.realpath(given) if is_folder else str(Path(os.path.realpath(given.parent), given.name)))


def _digest(path: str, options: InputOptions) -> str | None:
    """Of the bytes and of the options that were set, since other options give other sentences."""
    chosen = {name: value for name, value in options._asdict().items() if value != options._field_defaults[name]}
    try:
        with Path(path).open("rb") as file:
            digest = hashlib.file_digest(file, "sha256")
    except OSError:
        return None
    digest.update(repr(sorted(chosen.items())).encode())
    return digest.hexdigest()


def note_stored(client: Client, documents: Sequence[Document]) -> None:
    """After a plain `parse`, so that a later update can skip these. One that is now there twice must be replaced."""
    files = [
        msgspec.structs.replace(own.file, digest=None) if own.standing.sentences else own.file for own in documents
    ]
    for first in range(0, len(files), messages.MAX_FILES):
        client.call(messages.Files(stream=client.stream, files=files[first : first + messages.MAX_FILES], stored=True))


def check_updatable(paths: Sequence[str], options: InputOptions) -> None:
    check_encoding(options.encoding)
    for path in paths or [STDIN]:
        if path == STDIN or (os.path.exists(path) and not (Path(path).is_file() or Path(path).is_dir())):  # noqa: PTH110
            raise InputError(f"only files and folders can be updated, and {name_of(path)} is neither")


def replace(
    client: Client,
    documents: Sequence[Document],
    paths: Sequence[str],
    options: InputOptions,
    on_skip: Callable[[str], None],
) -> Iterator[Replacement]:
    """Store these files in place of their earlier versions. One that cannot be read whole keeps what is stored."""
    group: list[Document] = []
    items: list[Item] = []
    size = 0
    for document in documents:
        try:
            own = _read(document, options, on_skip, is_named=document.path in paths)
        except (InputError, MissingExtraError) as error:
            on_skip(f"a file, which is left as it was stored: {error}")
            continue
        own_size = sum(item.size for item in own)
        if group and (size + own_size > _GROUP_CHARACTERS or len(group) == messages.MAX_FILES):
            yield _send(client, group, items, options)
            group, items, size = [], [], 0
        group.append(document)
        items += own
        size += own_size
    if group:
        yield _send(client, group, items, options)


def _read(document: Document, options: InputOptions, on_skip: Callable[[str], None], *, is_named: bool) -> list[Item]:
    other = document.standing.other_path
    if other and Path(other).exists() and not Path(other).samefile(document.path):
        raise InputError(f"the stored {document.file.name} is {other}: give this one's whole path, or `forget` that")
    items = read_one(document.path, options, on_skip, is_named=is_named)
    if len(msgspec.msgpack.encode(items)) > messages.MAX_MODEL_BYTES:
        raise InputError(
            f"{document.file.name} has over {messages.MAX_MODEL_BYTES:,} bytes of text, "
            "too much to replace in one step: `forget` it, then `parse` it"
        )
    return items


def _send(client: Client, group: list[Document], items: list[Item], options: InputOptions) -> Replacement:
    """A daemon that restarts loses the parts so far. By the upload's name it knows a resend that it has stored."""
    data, upload, files = msgspec.msgpack.encode(items), os.urandom(12).hex(), [own.file for own in group]
    for attempt in range(1, _ATTEMPTS + 1):
        try:
            for position in range(0, len(data), messages.MODEL_PART_BYTES):
                part = data[position : position + messages.MODEL_PART_BYTES]
                request = messages.Replace(
                    stream=client.stream,
                    upload=upload,
                    size=len(data),
                    position=position,
                    data=part,
                    mode=options.mode,
                    files=files,
                )
                result = client.call(request)
            break
        except CursorError:
            if attempt == _ATTEMPTS:
                raise
    ids = range(result["first"], result["first"] + result["sentences"])
    return Replacement(group, ids, result["deleted"], result["refusals"], result["notice"])
