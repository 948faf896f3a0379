"""Runs under `apart.py`: the columns of a Parquet file, then its rows."""

from __future__ import annotations

import base64
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

MOST_IN_ROW_GROUP = 1_000_000_000
MOST_IN_MEAN_ROW = 10_000_000
_BATCH_ROWS = 64
# Times finer than a microsecond, years past 9999, unknown zones and text that is not UTF-8.
_NOT_IN_PYTHON = (ValueError, OverflowError, LookupError, NotImplementedError)


def values(source: bytes | str) -> Iterator[Any]:
    """First each column's name, and its type unless that is text."""
    import pyarrow
    from pyarrow.parquet import ParquetFile

    stream = pyarrow.OSFile(source) if isinstance(source, str) else pyarrow.BufferReader(source)
    file = ParquetFile(stream, pre_buffer=False, buffer_size=1 << 20)
    for group in map(file.metadata.row_group, range(file.metadata.num_row_groups)):
        if group.total_byte_size > min(MOST_IN_ROW_GROUP, MOST_IN_MEAN_ROW * max(group.num_rows, 1)):
            raise ValueError(
                f"a row group unpacks to over the limit of {MOST_IN_ROW_GROUP:,} bytes, "
                f"or {MOST_IN_MEAN_ROW:,} a row; write smaller ones"
            )
    yield [(column.name, None if _is_text(column.type) else str(column.type)) for column in file.schema_arrow]
    for batch in file.iter_batches(_BATCH_ROWS, use_threads=False):
        for cells in zip(*batch.columns, strict=True):
            yield list(map(_cell, cells))


def _is_text(kind: Any) -> bool:
    import pyarrow

    kind = kind.value_type if pyarrow.types.is_dictionary(kind) else kind
    return str(kind) in ("string", "large_string", "string_view", "null")


def _cell(scalar: Any) -> Any:
    import pyarrow

    with suppress(*_NOT_IN_PYTHON):
        return _plain(scalar.as_py())
    if isinstance(scalar, pyarrow.StructScalar):
        return {name: _cell(entry) for name, entry in scalar.items()}
    if isinstance(scalar, pyarrow.ListScalar):
        return list(map(_cell, scalar.values))
    if isinstance(scalar, pyarrow.BinaryScalar):
        return scalar.as_buffer().to_pybytes().decode(errors="replace")
    with suppress(*_NOT_IN_PYTHON):
        return scalar.cast(pyarrow.string()).as_py().replace(" ", "T", 1)
    return _cell(scalar.value) if isinstance(scalar.value, pyarrow.Scalar) else _plain(scalar.value)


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
