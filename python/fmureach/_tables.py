"""Between the program's CSV and data frames or arrays. NumPy comes late, since pytest always loads the package."""

from __future__ import annotations

import csv
import io
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from ._errors import InputError

#: A `pandas.DataFrame` if pandas is installed, or else a structured `numpy.ndarray`. Both give a column by its name.
Table = Any

#: Larger whole numbers are not all floats.
EXACT = 2**53


def _text(cell: str) -> str:
    """Without the apostrophe that keeps a spreadsheet from taking it for a formula."""
    return re.sub(r"^'(?=[-=+@\t\r])", "", cell)


def _numbers(cells: Sequence[str]) -> Any:
    import numpy

    values = numpy.array([float(cell or "nan") for cell in cells], dtype=float)
    if (abs(values) >= EXACT).any() and all(cell.lstrip("-").isdigit() for cell in cells):
        whole = [int(cell) for cell in cells]
        return numpy.array(whole, dtype=numpy.int64 if max(whole) < 2**63 else numpy.uint64)
    return values


def read(content: bytes, text_columns: int = 0) -> Table:
    """All but the first so many columns are numbers. An empty cell is NaN."""
    import numpy

    heading, *rows = csv.reader(io.StringIO(content.decode("utf-8"), newline=""))
    columns: dict[str, Any] = {}
    for index, name in enumerate(map(_text, heading)):
        cells = [row[index] for row in rows]
        # A variable named `t` has the same columns in a tube as the time in a mode.
        while name in columns:
            name += "'"
        columns[name] = numpy.array([*map(_text, cells)], dtype=str) if index < text_columns else _numbers(cells)
    try:
        import pandas
    except ImportError:
        return numpy.rec.fromarrays([*columns.values()], dtype=[(name, own.dtype) for name, own in columns.items()])
    return pandas.DataFrame(columns)


def write(table: Any, path: Path) -> None:
    """Takes a data frame, a structured array, or a dict of columns."""
    if _is_time(getattr(getattr(table, "index", None), "name", None)) and not any(map(_is_time, table.columns)):
        table = table.reset_index()
    names = [*(table.keys() if hasattr(table, "keys") else getattr(getattr(table, "dtype", None), "names", None) or [])]
    if not any(map(_is_time, names)):
        cure = "give a path, a data frame, a structured array or a dict of lists, with `time` and each input"
        raise InputError.of("`input` is no table with a column `time`", cure)
    columns = {name: _cells(name, table[name]) for name in sorted(names, key=lambda own: not _is_time(own))}
    if len({len(column) for column in columns.values()}) != 1:
        raise InputError.of("the columns of `input` are not all as long", "give each a value for every time")
    with path.open("w", encoding="utf-8", newline="") as file:
        csv.writer(file).writerows([columns, *zip(*columns.values())])


def _is_time(name: object) -> bool:
    return str(name).lower() == "time"


def _cells(name: str, column: Any) -> list[Any]:
    import numpy

    values = numpy.asarray(column)
    if values.ndim != 1 or values.dtype.kind == "M":
        raise InputError.of(f"`{name}` of `input` is no column of numbers", "give a number for each time, in seconds")
    if values.dtype.kind == "m":
        values = values / numpy.timedelta64(1, "s")
    return [int(value) if isinstance(value, bool) else value for value in values.tolist()]
