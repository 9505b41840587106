"""Names and units of the columns, from the rows above the readings."""

import re
from collections.abc import Sequence

from spanwatch.config.headings import is_unit, split_heading, stated_unit
from spanwatch.config.splitting import declared_separator, split_line, without_trailing_blanks
from spanwatch.ingest.formats.sniffing import Kind, Record, kind_of
from spanwatch.ingest.formats.table import Column, unique_names

_TIME_WORDS = re.compile(
    r"(?:^|[^a-z])(?:(?:unix|epoch|date|utc|local|mess|uhr|orts)?(?:time|zeit)(?:stamp|stempel|punkt)?|date|datum"
    r"|datumzeit|epoch|unix|elapsed|ts|utc|seconds|sekunden|secs?|millis|milliseconds)(?:$|[^a-z])"
)
_ROWS_CONSIDERED = 12


def names_time(heading: str) -> bool:
    name, unit = split_heading(heading)
    if re.fullmatch(r"t(?:_[mun]?s)?", name) or (name == "T" and unit in ("s", "ms")):
        return True
    return _TIME_WORDS.search(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).lower()) is not None


def is_units_row(cells: Sequence[str]) -> bool:
    filled = [cell for cell in cells if stated_unit(cell) and not _is_time_format(cell)]
    known = sum(cell[0] in "[(" or is_unit(cell) for cell in filled)
    return 2 * known >= len(filled) and not any(names_time(cell) and not is_unit(cell) for cell in filled)


def _is_time_format(cell: str) -> bool:
    return re.search(r"(?i)yy|jj|hh:mm|^\W*(?:utc|gmt|mes?z|ces?t|ts|rn|iso ?8601)\b", cell) is not None


def find_header(above: Sequence[Record], kinds: Sequence[Kind], separator: str) -> tuple[list[str], list[str]]:
    """The row of names and the row of units; either may be empty."""
    rows = [_heading_cells(record, kinds, separator) for record in above[-_ROWS_CONSIDERED:]]
    readings = [index for index, kind in enumerate(kinds) if kind is Kind.NUMBER] or list(range(len(kinds)))
    # With a lone column, any title would fit as well as its name.
    naming = [
        n
        for n, cells in enumerate(rows)
        if len(cells) >= min(2, len(kinds))
        and any(cells[index : index + 1] not in ([], [""]) for index in readings)
        and not cells[0].endswith(":")
    ]
    wide = [n for n in naming if 2 * len(rows[n]) > len(kinds)] or naming[-1:]
    wide = [n for n in wide if not (above[n - len(rows)].is_comment and len(rows[n]) != len(kinds))]
    if not wide:
        return [], []
    worded = [n for n in wide if not is_units_row(rows[n])] or wide[:1]
    timed = [n for n in worded if _names_the_time_column(rows[n], kinds)]
    over_units = [n for n in worded if n + 1 in wide and n + 1 not in worded]
    chosen = (timed or over_units or worded)[-1]
    below = [rows[n] for n in range(chosen + 1, len(rows)) if rows[n] and n in naming]
    units = next((cells for cells in below if is_units_row(cells)), None)
    return rows[chosen], units or next((cells for cells in below if any(map(is_unit, cells))), [])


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
