"""A file that was read wrongly: with the wrong separator, a title above its header, or no rows."""

import re
from collections.abc import Hashable, Iterable

import pandas as pd

_ROWS_SEARCHED = 20
_UNNAMED = re.compile(r"Unnamed: \d+|__UNNAMED__\d+|_duplicated_\d+|")


def explain_layout(frame: pd.DataFrame, expected: Iterable[Hashable] = ()) -> str:
    """Say how a frame seems to have been read wrongly from its file, and how to read it.

    Parameters
    ----------
    frame : DataFrame
        The frame as it was read.
    expected : iterable of column names, default=()
        Columns that it should have had, but lacks. They are looked for in its first rows.

    Returns
    -------
    str
        The cause and the cure, or "" if nothing points to one.
    """
    if not len(frame):
        return "It has no rows. Check the file, and any filter or merge that was applied to it."
    names = [str(name) for name in frame.columns]
    wanted = {str(name) for name in expected}
    if len(names) > 1 and not wanted and not _mostly_unnamed(names):
        return ""
    head = frame.head(_ROWS_SEARCHED)
    # Where lines have more fields than the header, pandas makes an index of the first ones.
    rows = [
        [*(label if isinstance(label, tuple) else [label]), *cells]
        for label, cells in zip(head.index, head.to_numpy(object), strict=True)
    ]
    lines = [",".join(cell for cell in row if isinstance(cell, str)) for row in rows]
    if len(names) == 1 and (arguments := _separator(names[0], lines, frame.index)):
        return (
            f"Its one column, {_shorten(names[0])}, holds whole lines: the file was read with the "
            f"wrong separator. Use pd.read_csv(path, {arguments})."
        )
    header = _header_row(frame, rows, wanted)
    if header is None:
        return ""
    cells = [cell for cell in rows[header] if isinstance(cell, str)]
    return (
        f"Its header seems to be in row {header} (counting from 0), which holds "
        f"{_shorten(', '.join(cells))}: the file has a title above it. Read it with "
        f"header={header + 1}."
    )


def _separator(header: str, lines: list[str], index: pd.Index) -> str:
    """The arguments of `read_csv` that would split these lines; nothing if none would."""
    if ";" in header and (index.nlevels > 1 or index.dtype.kind == "O"):
        return "sep=';', decimal=','"
    for mark in ";\t|,":
        if mark in header and all(line.count(mark) >= header.count(mark) for line in lines):
            return f"sep={mark!r}"
    # Words have spaces too, so here every line must have the header's fields, and a number.
    width, split = len(header.split()), [line.split() for line in lines]
    if width > 2 and all(len(row) == width and any(map(_is_number, row)) for row in split):
        return r"sep=r'\s+'"
    return ""


def _header_row(frame: pd.DataFrame, rows: list[list[object]], expected: set[str]) -> int | None:
    """The first row that holds the expected names; or, under unnamed columns, only words."""
    for at, row in enumerate(rows):
        cells = [cell for cell in row if isinstance(cell, str)]
        if expected and expected <= {x.strip('" ') for c in cells for x in re.split("[;\t|,]", c)}:
            return at
    if not _mostly_unnamed(list(map(str, frame.columns))):
        return None
    for at, row in enumerate(rows[:-1]):
        names = row[-frame.shape[1] :]
        if all(isinstance(name, str) for name in names) and not any(map(_is_number, names)):
            return at if any(map(_is_number, rows[at + 1][-frame.shape[1] :])) else None
    return None


def _mostly_unnamed(names: list[str]) -> bool:
    return sum(bool(_UNNAMED.fullmatch(name)) for name in names) >= max(1, len(names) / 2)


def _is_number(cell: object) -> bool:
    return bool(pd.notna(pd.to_numeric(str(cell), errors="coerce")))


def _shorten(text: str) -> str:
    return repr(text if len(text) <= 60 else f"{text[:57]}...")
