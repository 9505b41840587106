"""Row-by-row reading, for text formats whose columns can change in mid-file."""

import csv
from collections.abc import Iterator, Sequence

import numpy as np

from spanwatch.core.arrays import Floats
from spanwatch.core.parsing import numbers
from spanwatch.ingest.formats.lines import MAX_COLUMNS, Source
from spanwatch.ingest.formats.table import readings, warn_once

BATCH_CELLS = 300_000


def numbered_rows(
    source: Source, separator: str, warnings: list[str], *, quoted: bool
) -> Iterator[tuple[int, list[str]]]:
    """Line numbers and cells. A last line that has no line end and falls short of the one before is left out."""
    unended = 0

    def lines() -> Iterator[str]:
        nonlocal unended
        for chunk in source.chunks(0, 1):
            unended = 0 if chunk.ended else chunk.first_line
            yield from source.lines_of(chunk.data)

    reader = csv.reader(lines(), delimiter=separator, quotechar='"' if quoted else None, skipinitialspace=True)
    before: list[str] = []
    try:
        for cells in reader:
            if len(cells) > 2 * MAX_COLUMNS:
                raise csv.Error(f"over {MAX_COLUMNS} columns")
            if reader.line_num == unended and cells and _falls_short(cells, before):
                warn_once(warnings, f"{source.name}, line {unended}: the last line looks cut off and is left out.")
                return
            yield reader.line_num, cells
            before = cells
    except csv.Error as error:
        raise source.error(reader.line_num, str(error), "Export the file again") from None


def _falls_short(cells: list[str], before: list[str]) -> bool:
    """Fewer cells, or a last cell that is less than the one above it but for the digits and a sign."""
    if len(cells) != len(before):
        return len(cells) < len(before) and any(before[len(cells) :])
    last, above = cells[-1], before[-1]
    return last != above and (last in ("", "-") or _decimals(last) < _decimals(above))


def _decimals(cell: str) -> int:
    return len(cell.replace(",", ".").partition(".")[2])


def cell_numbers(source: Source, cells: Sequence[str], lines: Sequence[int], *, comma_is_decimal: bool) -> Floats:
    """Converts cells to readings. These formats never mark thousands."""
    texts = [cell.replace(",", ".") for cell in cells] if comma_is_decimal else cells
    try:
        return readings(np.array(texts, np.float64))
    except ValueError:
        return readings(np.array([_number(source, text, line) for text, line in zip(texts, lines, strict=True)]))


def _number(source: Source, text: str, line: int) -> float:
    try:
        return float(text.replace("−", "-"))
    except ValueError:
        if numbers.is_missing(text):
            return np.nan
        raise source.error(line, f"{text[:60]!r} is not a number", "Correct or empty it") from None
