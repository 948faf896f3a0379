"""Runs under `apart.py`: the name of each visible sheet of a workbook, then its rows as CSV, each with its number."""

from __future__ import annotations

import datetime
import io
from collections.abc import Iterator
from typing import Any


def values(source: bytes) -> Iterator[Any]:
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    workbook = CalamineWorkbook.from_filelike(io.BytesIO(source))
    names = [
        sheet.name
        for sheet in workbook.sheets_metadata
        if sheet.visible == SheetVisibleEnum.Visible and sheet.typ == SheetTypeEnum.WorkSheet
    ]
    yield len(names)
    for name in names:
        sheet = workbook.get_sheet_by_name(name)
        for number, row in enumerate(sheet.iter_rows() if sheet.start else (), 1):
            if any(cell != "" for cell in row):
                yield name, number, ",".join('"' + _written(cell).replace('"', '""') + '"' for cell in row)


def _written(cell: object) -> str:
    if isinstance(cell, float) and cell.is_integer() and abs(cell) < 1e15:
        return str(int(cell))
    return cell.isoformat() if isinstance(cell, datetime.date | datetime.time) else str(cell).replace("\r\n", "\n")
