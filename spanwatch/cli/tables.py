"""Tables for the terminal."""

from collections.abc import Iterable, Sequence


def print_table(header: Sequence[str], rows: Iterable[Sequence[object]], *, digits: int = 4) -> None:
    """Aligned columns, never cut or wrapped. An unknown value is a dash."""
    lines = [list(header), *([cell_text(cell, digits) for cell in row] for row in rows)]
    widths = [max(len(line[column]) for line in lines) for column in range(len(header))]
    lines.insert(1, ["-" * width for width in widths])
    for line in lines:
        print("  ".join(cell.ljust(width) for cell, width in zip(line, widths, strict=True)).rstrip())


def cell_text(cell: object, digits: int = 4) -> str:
    if cell is None:
        return "-"
    if isinstance(cell, bool):
        return "yes" if cell else "no"
    if isinstance(cell, float):
        return f"{cell:.0f}" if 10**digits <= abs(cell) < 1e7 else f"{cell:.{digits}g}"
    return "".join(letter if letter.isprintable() else " " for letter in str(cell))
