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
    if getattr(getattr(table, "index", None), "name", None) == "time" and "time" not in table:
        table = table.reset_index()
    names: Any = table.keys() if hasattr(table, "keys") else getattr(getattr(table, "dtype", None), "names", None)
    try:
        columns = {
            name: [_cell(value) for value in table[name]] for name in sorted(names, key=lambda own: own != "time")
        }
    except TypeError:
        cure = (
            "give a path, a data frame, a structured array or a dict of lists, with `time` and a column for each input"
        )
        raise InputError.of("`input` is no table of named columns", cure) from None
    if len({len(column) for column in columns.values()}) != 1:
        raise InputError.of("the columns of `input` are not all as long", "give each a value for every time")
    with path.open("w", encoding="utf-8", newline="") as file:
        csv.writer(file).writerows([columns, *zip(*columns.values())])


def _cell(value: Any) -> Any:
    value = value.item() if hasattr(value, "item") else value
    return int(value) if isinstance(value, bool) else value
