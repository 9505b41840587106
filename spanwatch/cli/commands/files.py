"""`inspect` and `count`: a look at one logger file, without a site."""

import math
from collections.abc import Sequence
from contextlib import closing
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from spanwatch.cli.file_options import FileOptions, with_file_options
from spanwatch.cli.options import JsonOption, print_json, warn
from spanwatch.cli.progress import show_progress
from spanwatch.cli.tables import print_aligned
from spanwatch.core.errors import InputError
from spanwatch.core.times import iso

if TYPE_CHECKING:
    from spanwatch.ingest.counting import SpooledCount
    from spanwatch.ingest.survey import ColumnReader

app = typer.Typer()

FileArgument = Annotated[Path, typer.Argument(metavar="FILE", help="A logger file in any known format.")]
_CLASSES = 10


@app.command()
@with_file_options
def inspect(file: FileArgument, file_options: FileOptions, as_json: JsonOption = False) -> None:
    """Show a file's format, time span and columns. Times without a zone are UTC, unless --timezone is given."""
    from spanwatch.ingest.formats.detect import read_tables
    from spanwatch.ingest.survey import Survey

    survey = Survey()
    with show_progress() as report:
        for table in read_tables(file, file_options.applied_to()):
            survey.add(table, lambda rows: report("Rows read", rows, None))
    warn(*survey.warnings)
    start, end = (None if time is None else iso(time) for time in (survey.start_ns, survey.end_ns))
    summary = {"format": ", ".join(survey.formats), "rows": survey.rows, "start": start, "end": end}
    if as_json:
        print_json(summary | {"columns": list(map(asdict, survey.columns.values()))})
        return
    _print_table([(key.capitalize(), value) for key, value in summary.items()], left=2)
    print()
    rows = [(column.name, column.unit, column.valid, column.min, column.max) for column in survey.columns.values()]
    _print_table([("Column", "Unit", "Valid", "Min", "Max"), *rows], left=2)


@app.command()
@with_file_options
def count(
    file: FileArgument,
    column: Annotated[str, typer.Option("--column", metavar="NAME", help="The column to count.")],
    file_options: FileOptions,
    gate: Annotated[float, typer.Option("--gate", metavar="G", help="Drop cycles with a smaller range.")] = 0.0,
    as_json: JsonOption = False,
) -> None:
    """Count the rainflow cycles of one column, in the file's unit. Only missing values are left out."""
    from spanwatch.ingest.counting import SpooledCount
    from spanwatch.ingest.formats.detect import read_tables
    from spanwatch.ingest.survey import ColumnReader

    if not 0 <= gate < math.inf:
        raise InputError(f"--gate is {gate}. Give a range of 0 or more, in the column's unit.")
    reader = ColumnReader(column)
    with closing(SpooledCount(gate)) as counted:
        with show_progress() as report:
            for values in reader.values(read_tables(file, file_options.applied_to()), str(file)):
                counted.add(values)
                report("Samples counted", reader.samples, None)
        warn(*reader.warnings)
        if not counted.is_finite():
            raise InputError(f"{file}: {column!r} holds numbers too large to be readings. Remove them.")
        (_print_cycles if as_json else _print_spectrum)(reader, counted)


def _print_cycles(reader: "ColumnReader", counted: "SpooledCount") -> None:
    print(f'{{"samples": {reader.samples}, "cycles": [', end="")
    for index, table in enumerate(counted.tables()):
        cycles = zip(*(part.tolist() for part in table), strict=True)
        text = ", ".join(f'{{"range": {size}, "mean": {mean}, "count": {number}}}' for size, mean, number in cycles)
        print(", " * bool(index) + text, end="")
    print("]}")


def _print_spectrum(reader: "ColumnReader", counted: "SpooledCount") -> None:
    import numpy as np

    largest = max((float(ranges.max()) for ranges, _, _ in counted.tables()), default=None)
    sums, edges = np.zeros(_CLASSES), np.linspace(0, 1, _CLASSES + 1)
    for ranges, _, counts in counted.tables():
        sums += np.histogram(ranges / (largest or 1), edges, weights=counts)[0]
    unit = f" [{reader.column.unit}]" if reader.column and reader.column.unit else ""
    totals = [("Samples", reader.samples), ("Cycles", f"{sums.sum():.1f}"), (f"Largest range{unit}", largest)]
    _print_table(totals, left=2)
    if largest:
        rows = [(edges[n] * largest, edges[n + 1] * largest, f"{sums[n]:.1f}") for n in range(_CLASSES)]
        print()
        _print_table([(f"Range from{unit}", "to", "Cycles"), *rows], left=0)


def _print_table(rows: Sequence[Sequence[object]], left: int) -> None:
    print_aligned([[_cell_text(cell) for cell in row] for row in rows], left=left)


def _cell_text(cell: object) -> str:
    text = "-" if cell is None else f"{cell:.6g}" if isinstance(cell, float) else str(cell)
    return text if text.isprintable() else repr(text)
