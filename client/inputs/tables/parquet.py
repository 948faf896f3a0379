"""The rows of a Parquet file."""

from __future__ import annotations

import base64
from collections.abc import Iterator
from itertools import chain, islice
from typing import Any

from cascadeparse.client.inputs.jsonl import portable
from cascadeparse.client.inputs.lines import refused, too_long
from cascadeparse.client.inputs.options import InputOptions
from cascadeparse.client.inputs.tables.columns import text_column
from cascadeparse.models.errors import InputError, MissingExtraError
from cascadeparse.models.records import MAX_ITEM_BYTES, Item, Source

# For a file that comes through a pipe or compressed. One on disk is read in place, at any size.
MOST_BYTES = 200_000_000
MOST_IN_ROW_GROUP = 1_000_000_000
_MOST_IN_MEAN_ROW = 10 * MAX_ITEM_BYTES
_BATCH_ROWS = 64


def read_parquet(name: str, data: bytes | str, options: InputOptions) -> Iterator[Item]:
    """`data` is the content, or a path."""
    try:
        import pyarrow
        from pyarrow.parquet import ParquetFile
    except ImportError:
        raise MissingExtraError(f"{name} is Parquet, and reading it", "documents") from None
    try:
        with pyarrow.OSFile(data) if isinstance(data, str) else pyarrow.BufferReader(data) as stream:
            metadata = ParquetFile(stream).metadata
            for group in map(metadata.row_group, range(metadata.num_row_groups)):
                if group.total_byte_size > min(MOST_IN_ROW_GROUP, _MOST_IN_MEAN_ROW * max(group.num_rows, 1)):
                    raise InputError(
                        f"{name}: a row group unpacks to over the limit of {MOST_IN_ROW_GROUP:,} bytes, "
                        f"or {_MOST_IN_MEAN_ROW:,} a row; write smaller ones"
                    )
            # As dictionaries, a long value that many rows share is in memory once.
            leaves = [metadata.schema.column(number).path for number in range(metadata.num_columns)]
            file = ParquetFile(stream, read_dictionary=[leaf for leaf in leaves if "." not in leaf], pre_buffer=False)
            yield from _items(name, file.schema_arrow.names, _rows(file), options)
    except InputError:
        raise
    except (pyarrow.ArrowException, OSError, ValueError, OverflowError, RecursionError, LookupError) as error:
        raise InputError(f"{name} cannot be read as Parquet: {error}") from None


def _rows(file: Any) -> Iterator[list[Any] | None]:
    """None stands for a row that is too long."""
    for batch in file.iter_batches(_BATCH_ROWS, use_threads=False):
        for cells in zip(*batch.columns, strict=True):
            row = [cell.as_py() for cell in cells]
            yield None if any(isinstance(cell, str) and len(cell) > MAX_ITEM_BYTES for cell in row) else row


def _items(name: str, names: list[str], rows: Iterator[list[Any] | None], options: InputOptions) -> Iterator[Item]:
    sample = list(islice(rows, _BATCH_ROWS))
    if not sample:
        return
    column = text_column(name, names, list(filter(None, sample)), options.field)
    for number, row in enumerate(chain(sample, rows), 1):
        source = Source(name, number)
        if row is None:
            yield refused("", source, too_long("row"))
        elif isinstance(row[column], str | None):
            fields = {key: _plain(row[place]) for place, key in enumerate(names) if place != column}
            yield Item(row[column] or "", source, portable(fields))
        else:
            yield refused("", source, f"the column {names[column]!r} holds {type(row[column]).__name__}, not text")


def _plain(value: Any) -> Any:
    if isinstance(value, dict):
        return {str(key): _plain(entry) for key, entry in value.items()}
    if isinstance(value, list | tuple):
        return list(map(_plain, value))
    if isinstance(value, bytes):
        return base64.b64encode(value).decode()
    if value is None or isinstance(value, str | int | float):
        return value
    return value.isoformat() if hasattr(value, "isoformat") else str(value)
