"""Names and units of the columns, from the rows above the readings."""

import re
from collections.abc import Sequence
from itertools import zip_longest

from spanwatch.core.parsing.headings import is_unit, may_be_unit, split_heading, stated_unit
from spanwatch.core.parsing.splitting import declared_separator, split_line, without_trailing_blanks
from spanwatch.ingest.formats.sniffing import Kind, Record, kind_of
from spanwatch.ingest.formats.table import Column, unique_names

_TIME_WORDS = re.compile(
    r"(?:^|[^a-z])(?:(?:unix|epoch|date|utc|local|mess|uhr|orts)?(?:time|zeit)(?:stamp|stempel|punkt)?|date|datum"
    r"|datumzeit|epoch|unix|elapsed|ts|utc|seconds|sekunden|secs?|millis|milliseconds)(?:$|[^a-z])"
)
_UNITS_LABEL = re.compile(r"(?i)unit|einheit")
_ROWS_CONSIDERED = 12


def names_time(heading: str) -> bool:
    name, unit = split_heading(heading)
    if re.fullmatch(r"t(?:_[mun]?s)?", name) or (name == "T" and unit in ("s", "ms")):
        return True
    return _TIME_WORDS.search(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).lower()) is not None


def is_units_row(cells: Sequence[str]) -> bool:
    filled = [
        cell for cell in cells if stated_unit(cell) and not _is_time_format(cell) and not _UNITS_LABEL.match(cell)
    ]
    known = sum(cell[0] in "[(" or may_be_unit(cell) for cell in filled if cell.lower() != "strain")
    return 2 * known >= len(filled) and not any(names_time(cell) and not is_unit(cell) for cell in filled)


def _is_time_format(cell: str) -> bool:
    return re.search(r"(?i)yy|jj|hh:mm|^\W*(?:utc|gmt|mes?z|ces?t|ts|rn|iso ?8601)\b", cell) is not None


def find_header(above: Sequence[Record], kinds: Sequence[Kind], separator: str) -> tuple[list[str], list[str]]:
    """The row of names and the row of units; either may be empty."""
    found = [(_heading_cells(record, kinds, separator), record.is_comment) for record in above[-_ROWS_CONSIDERED:]]
    found = [(cells, is_comment) for cells, is_comment in found if _stands_over_readings(cells, kinds)]
    # A comment can be the header, but only if it fits exactly and no plain row follows that does.
    has_plain = bool(found) and not found[-1][1] and len(found[-1][0]) >= len(kinds)
    rows = [cells for cells, is_comment in found if not is_comment or (len(cells) == len(kinds) and not has_plain)]
    if not rows:
        return [], []
    chosen = _row_of_names(rows, kinds)
    below = rows[chosen + 1 :]
    units = [*filter(is_units_row, below), *(cells for cells in below if any(map(may_be_unit, cells)))]
    return rows[chosen], units[0] if units else []


def _stands_over_readings(cells: list[str], kinds: Sequence[Kind]) -> bool:
    over = [cell for cell, kind in zip(cells, kinds, strict=False) if kind is Kind.NUMBER or Kind.NUMBER not in kinds]
    return len(cells) >= min(2, len(kinds)) and any(over) and not cells[0].endswith(":")


def _row_of_names(rows: list[list[str]], kinds: Sequence[Kind]) -> int:
    """The lowest row that names the time column, else the one over the units, else the lowest that is not units."""
    stamp = kinds.index(Kind.STAMP) if Kind.STAMP in kinds else None

    def labels_stamp(cells: list[str]) -> bool:
        cell = "" if stamp is None else "".join(cells[stamp : stamp + 1])
        return cell[:1].isalpha() and not is_unit(cell) and not _is_time_format(cell) and not _UNITS_LABEL.match(cell)

    wide = [n for n, cells in enumerate(rows) if 2 * len(cells) > len(kinds)] or [len(rows) - 1]
    worded = [n for n in wide if not is_units_row(rows[n]) or labels_stamp(rows[n])] or wide[:1]
    timed = [n for n in worded if _names_the_time_column(rows[n], kinds)]
    over_units = [n for n in worded if n + 1 in wide and n + 1 not in worded]
    labelled = [n for n in worded[-2:] if labels_stamp(rows[n]) and len(rows[n]) >= len(kinds)]
    chosen = (timed or over_units or labelled or worded)[-1]
    # Under a row of groups, such as Strain, Strain, come the channels' own names.
    if chosen + 1 in worded and len(set(rows[chosen])) < len(set(rows[chosen + 1])) == len(rows[chosen + 1]):
        rows[chosen + 1] = [own or group for own, group in zip_longest(rows[chosen + 1], rows[chosen], fillvalue="")]
        return chosen + 1
    return chosen


def _names_the_time_column(cells: list[str], kinds: Sequence[Kind]) -> bool:
    index = kinds.index(Kind.STAMP) if Kind.STAMP in kinds else 0
    is_note = any(kind_of(cell) in (Kind.STAMP, Kind.CLOCK) for cell in cells)
    return index < len(cells) and names_time(cells[index]) and not is_note and len(cells) >= len(kinds) - 1


def _heading_cells(record: Record, kinds: Sequence[Kind], separator: str) -> list[str]:
    text = record.text
    if declared_separator(text):
        return []
    if record.is_comment and not re.match(rf'"?[#%]"?{re.escape(separator.strip() or ";")}', text):
        text = re.sub(r"(?i)^\s*[#%/!*]+ *(?:(?:columns?|fields|spalten|units?|einheiten) *: *)?", "", text)
    if separator != " ":
        return without_trailing_blanks(split_line(text, separator))
    # Between spaces a heading's place is known only if the count comes out.
    glued = [word.strip('"') for word in re.findall(r'"[^"]*"|\S+(?: +[\[(][^\])]*[\])]| CH=\d+)*', text)]
    for words in (glued, split_line(text, " "), re.split(r"\t+\s*|\s{2,}", text.strip())):
        if len(placed := _spread_over_time(words, kinds)) == len(kinds):
            return placed
    return []


def _spread_over_time(words: list[str], kinds: Sequence[Kind]) -> list[str]:
    """Spaces cut one time stamp into date, time of day and perhaps AM or a zone, all under one heading."""
    lacking = len(kinds) - len(words)
    if Kind.CLOCK not in kinds or lacking <= 0:
        return words
    clock = kinds.index(Kind.CLOCK)
    has_own_name = len(words) > clock and names_time(words[clock])
    start = clock + has_own_name
    if any(kind is Kind.NUMBER for kind in kinds[start : start + lacking]):
        return words
    return [*words[:start], *[""] * lacking, *words[start:]]


def columns_of(names: Sequence[str], units: Sequence[str], width: int) -> list[Column]:
    padded = zip(unique_names([*names, *[""] * width][:width]), [*units, *[""] * width], strict=False)
    return [Column(name, stated_unit(unit) or split_heading(name)[1]) for name, unit in padded]
