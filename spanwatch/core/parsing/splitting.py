"""Cutting lines of text into cells."""

import csv
import re
from collections.abc import Iterator, Sequence
from contextlib import suppress

SEPARATORS = {"tab": "\t", "semicolon": ";", "bar": "|", "comma": ",", "space": " "}
_SEPARATOR_LINE = re.compile(r'"?sep=(.)"?[;,\t ]*', re.IGNORECASE)
_WORD = re.compile(r'"([^"]*)"|([^ \t]+)')
_MOST_LINES_IN_A_CELL = 10


def declared_separator(first_line: str) -> str | None:
    """The separator of Excel's `sep=;` line."""
    declared = _SEPARATOR_LINE.fullmatch(first_line)
    return declared[1] if declared and declared[1] in SEPARATORS.values() else None


def split_line(line: str, separator: str) -> list[str]:
    """The cells, unquoted and trimmed. A space stands for any run of spaces and tabs."""
    if separator == " ":
        return [quoted or word for quoted, word in _WORD.findall(line)]
    cells = line.split(separator)
    if '"' in line:
        with suppress(csv.Error):  # an oversized cell, which is no reading; the plain cut will do
            cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    return [cell.strip() for cell in cells]


def join_quoted(lines: Sequence[str], separator: str) -> Iterator[tuple[int, str]]:
    """Index and text of each record. A quoted cell may hold line breaks, but a stray quote swallows no rows."""
    opens = re.compile(rf'(?:^|{re.escape(separator)}) ?"(?:[^"]|"")*+$')
    closes = re.compile(rf'(?:[^"{re.escape(separator)}]|"")*+"(?:{re.escape(separator)}|$)')
    index = 0
    while index < len(lines):
        first, record = index, lines[index]
        index += 1
        while record.count('"') % 2 and opens.search(record):
            ahead = lines[index : index + _MOST_LINES_IN_A_CELL]
            last = next((n for n, line in enumerate(ahead) if '"' in line or separator in line), None)
            if last is None or not closes.match(ahead[last]):
                break
            record = " ".join([record, *ahead[: last + 1]])
            index += last + 1
        yield first, record


def without_trailing_blanks(cells: list[str]) -> list[str]:
    end = len(cells)
    while end and not cells[end - 1]:
        end -= 1
    return cells[:end]
