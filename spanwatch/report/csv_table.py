"""CSV that stays data when a spreadsheet opens it."""

import csv
import math
from collections.abc import Iterable, Sequence
from typing import TextIO

Cell = str | float | int | None


def write_csv(stream: TextIO, rows: Iterable[Sequence[Cell]]) -> None:
    """Writes rows as CSV. Unknown numbers are empty, and text that looks like a formula gets a leading apostrophe."""
    csv.writer(stream, lineterminator="\n").writerows([_inert(cell) for cell in row] for row in rows)


def _inert(cell: Cell) -> Cell:
    if isinstance(cell, str):
        return f"'{cell}" if cell.lstrip().startswith(("=", "+", "-", "@")) or cell.startswith(("\t", "\r")) else cell
    return None if isinstance(cell, float) and not math.isfinite(cell) else cell
